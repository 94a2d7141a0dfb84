//! Puts one of the commonest stack slips into the text of a colon definition.

use std::ops::{Range, RangeInclusive};

/// Words that change the depth of a stack, and so can be forgotten.
#[rustfmt::skip]
const FORGOTTEN: &[&str] = &[
    "dup", "drop", "over", "nip", "tuck", "2dup", "2drop", ">r", "r>", "r@", "rdrop", "unloop", "i",
    "+", "-", "*", "and", "or", "=", "<", ">", "!", "c!", "+!", ".", "emit", "type",
    "fdup", "fdrop", "fover", "f+", "f-", "f*", "f/",
];
/// Words, and those that are written for them by mistake.
#[rustfmt::skip]
const CONFUSED: &[(&str, &str)] = &[
    ("dup", "2dup"), ("2dup", "dup"), ("drop", "2drop"), ("2drop", "drop"), ("swap", "over"), ("over", "swap"),
    ("r@", "r>"), ("r>", "r@"), ("1+", "+"), ("0=", "="), ("fswap", "fover"),
];
/// More words before which a `dup` or a `drop` may be left behind.
const PLAIN: &[&str] = &["@", "c@", "rot", "cells", "cr", "if", ";"];
/// Words after which nothing runs, so that a slip there is no fault.
const ENDING: &[&str] = &["again", "exit", "bye", "quit", "abort"];
/// Words that take the next name as text.
#[rustfmt::skip]
const PARSING: &[&str] = &[
    ":", "'", "[']", "char", "[char]", "postpone", "[compile]", "compile", "to", "+to", "is", "[defined]", "[undefined]",
];
/// Words after which names are not compiled as usual, and those that end that.
const ASIDES: &[(&str, &str)] =
    &[("[", "]"), ("{", "}"), ("{:", ":}"), ("locals|", "|"), ("]]", "[["), ("[:", ";]")];

pub(crate) struct Name {
    /// The name, in lower case.
    pub(crate) text: String,
    place: Range<usize>,
}

/// The names from `start` on, without comments and strings.
pub(crate) fn names(text: &[u8], mut start: usize) -> Vec<Name> {
    let mut names: Vec<Name> = Vec::new();
    let find = |from: usize, test: &dyn Fn(u8) -> bool| {
        (from..text.len()).find(|at| test(text[*at])).unwrap_or(text.len())
    };
    loop {
        start = find(start, &|byte| byte > b' ');
        let mut end = find(start, &|byte| byte <= b' ');
        if start == end {
            return names;
        }
        let name = String::from_utf8_lossy(&text[start..end]).to_lowercase();
        let is_parsed = names.last().is_some_and(|last| {
            PARSING.contains(&&*last.text) && text[last.place.end..start].trim_ascii().is_empty()
        });
        match &name[..] {
            _ if is_parsed => names.push(Name { text: name, place: start..end }),
            "\\" | "\\g" => end = find(end, &|byte| byte == b'\n'),
            "(" | ".(" => end = find(end, &|byte| byte == b')') + 1,
            _ if name.ends_with('"') => end = find(end + 1, &|byte| byte == b'"' || byte == b'\n') + 1,
            _ => names.push(Name { text: name, place: start..end }),
        }
        start = end;
    }
}

pub(crate) struct Fault {
    /// The whole file, with the fault.
    pub(crate) text: Vec<u8>,
    pub(crate) description: String,
    /// The lines of the definition.
    pub(crate) lines: RangeInclusive<usize>,
}

/// The names that are compiled into the definition of `word` on this line, up to its `;` or `does>`.
fn body(text: &[u8], line: usize, word: &str) -> Option<Vec<Name>> {
    let start = text.split_inclusive(|byte| *byte == b'\n').take(line - 1).map(<[u8]>::len).sum();
    let mut names = names(text, start).into_iter();
    let (first, name) = names.next().zip(names.next())?;
    if first.text != ":" || name.text != word.to_lowercase() {
        return None;
    }
    let mut body = Vec::new();
    loop {
        let name = names.next()?;
        match &name.text[..] {
            ";" | "does>" => return Some(body.into_iter().chain([name]).collect()),
            // Part of the text may not be compiled at all.
            "[if]" | "[ifdef]" | "[ifundef]" => return None,
            // These parse when the definition runs, and not as it is compiled.
            ":" | "'" | "char" => body.push(name),
            text if PARSING.contains(&text) => _ = names.next(),
            text => match ASIDES.iter().find(|aside| aside.0 == text) {
                Some((_, end)) => {
                    _ = names.find(|name| name.text == *end || *end == "]" && name.text == "]l")
                }
                None => body.push(name),
            },
        }
    }
}

/// Leaves out a word, confuses it with another, or adds one, as `lot` decides. None if there is no place for that.
pub(crate) fn inject(text: &[u8], line: usize, word: &str, lot: u64) -> Option<Fault> {
    let body = body(text, line, word)?;
    let (mut forgotten, mut confused, mut added) = (Vec::new(), Vec::new(), Vec::new());
    let unreachable = body.windows(2).find(|pair| pair[1].text == ";" && ENDING.contains(&&*pair[0].text));
    for name in &body[..body.len() - usize::from(unreachable.is_some())] {
        let other = CONFUSED.iter().find(|pair| pair.0 == name.text);
        let can_be_forgotten = FORGOTTEN.contains(&&*name.text);
        forgotten.extend(can_be_forgotten.then_some((name, String::new())));
        confused.extend(other.map(|pair| (name, pair.1.to_owned())));
        if can_be_forgotten || other.is_some() || PLAIN.contains(&&*name.text) {
            added.extend(["dup", "drop"].map(|extra| (name, format!("{extra} {}", name.text))));
        }
    }
    let kinds: Vec<_> = [forgotten, confused, added].into_iter().filter(|kind| !kind.is_empty()).collect();
    let kind = kinds.get(lot as usize % kinds.len().max(1))?;
    let (name, replacement) = &kind[lot as usize / kinds.len() % kind.len()];
    let line_of = |name: &Name| 1 + text[..name.place.start].iter().filter(|byte| **byte == b'\n').count();
    Some(Fault {
        text: [&text[..name.place.start], replacement.as_bytes(), &text[name.place.end..]].concat(),
        description: format!("`{}` became `{replacement}` on line {}", name.text, line_of(name)),
        lines: line..=line_of(body.last()?),
    })
}
