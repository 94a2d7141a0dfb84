//! Works out which slip lies behind a failure, from the source around it. Advice is a guess, so it changes
//! neither the throw code nor the message.

mod misplaced;
mod operands;
mod unclosed;
mod undefined;

use super::System;
use crate::code::throw::Throw;
use crate::code::{Pos, RegClass, SourceMap, Span};
use crate::diagnostics::{Cause, Excerpt, Failure, ThrowSite};
use crate::dictionary::WordId;
use crate::input::number;

/// How many names on each side of a failure are looked at.
const NEIGHBOURS: usize = 40;
/// The words that define the name after them.
const DEFINERS: &str = ": variable 2variable fvariable constant 2constant fconstant value 2value fvalue create \
    defer buffer: marker vocabulary field: cfield: ffield: +field begin-structure synonym";

/// The words after which another is only named, and does not parse.
const QUOTERS: &str = "postpone [compile] ['] ' [char] char";

/// A place that explains a failure, and what the user might do.
#[derive(Default)]
struct Advice {
    note: Option<(Span, String)>,
    help: Option<String>,
}

struct Adviser<'a> {
    forth: &'a System,
    cause: &'a Cause,
    site: &'a ThrowSite,
    /// The name that the text interpreter had come to, in its line.
    line: Neighbourhood<'a>,
}

/// A name, and the others of its line.
#[derive(Default)]
struct Neighbourhood<'a> {
    name: &'a [u8],
    /// The names on each side, nearest first.
    before: Vec<&'a [u8]>,
    after: Vec<&'a [u8]>,
}

impl<'a> Neighbourhood<'a> {
    fn of(excerpt: &'a Excerpt) -> Neighbourhood<'a> {
        let text = &excerpt.place.text;
        let (before, rest) = text.split_at(excerpt.place.offset.min(text.len()));
        let (name, after) = rest.split_at(excerpt.len.min(rest.len()));
        let (before, after) = (names(before).rev().take(NEIGHBOURS), names(after).take(NEIGHBOURS));
        Neighbourhood { name, before: before.collect(), after: after.collect() }
    }

    /// The name that stands `distance` places before this one. It is empty if there is none.
    fn back(&self, distance: usize) -> &'a [u8] {
        self.before.get(distance - 1).copied().unwrap_or_default()
    }

    /// The name that stands `distance` places after this one. It is empty if there is none.
    fn ahead(&self, distance: usize) -> &'a [u8] {
        self.after.get(distance - 1).copied().unwrap_or_default()
    }
}

fn names(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(|byte| *byte <= b' ').filter(|name| !name.is_empty())
}

/// The names of a span of source, each with its own span.
fn placed_names(sources: &SourceMap, span: Span) -> impl Iterator<Item = (&[u8], Span)> {
    let text = sources.text(span).unwrap_or_default();
    names(text).map(move |name| {
        let start = span.start.plus(name.as_ptr().addr() - text.as_ptr().addr());
        (name, Span { start, end: start.plus(name.len()) })
    })
}

/// The span of the whole text that holds `pos`.
fn whole_text(sources: &SourceMap, pos: Pos) -> Option<Span> {
    let (text, at) = sources.around(pos)?;
    let start = Pos(pos.0 - at as u32);
    Some(Span { start, end: start.plus(text.len()) })
}

/// Where a span of source reads as if it defined `name`.
fn definitions_in(sources: &SourceMap, span: Span, name: &[u8]) -> Vec<Span> {
    let pairs = placed_names(sources, span).zip(placed_names(sources, span).skip(1));
    let defining =
        pairs.filter(|(first, second)| second.0.eq_ignore_ascii_case(name) && is_among(first.0, DEFINERS));
    defining.map(|(_, (_, at))| at).collect()
}

/// Whether `name` is one of the names in `list`, in any case.
fn is_among(name: &[u8], list: &str) -> bool {
    list.split_ascii_whitespace().any(|other| other.as_bytes().eq_ignore_ascii_case(name))
}

/// The advice of the row of `table` that lists `name`.
fn look_up(table: &[(&str, &str)], name: &[u8]) -> Option<String> {
    table.iter().find(|(names, _)| is_among(name, names)).map(|(_, advice)| (*advice).to_owned())
}

fn is_number(name: &[u8]) -> bool {
    number::parse(name, 10).is_some()
}

fn lossy(name: &[u8]) -> std::borrow::Cow<'_, str> {
    String::from_utf8_lossy(name)
}

/// Adds to `failure` what can be guessed of the slip behind it.
pub(super) fn advise(forth: &System, cause: &Cause, site: &ThrowSite, failure: &mut Failure) {
    let at = site.in_text.as_ref().map(|(excerpt, _)| excerpt).or(failure.at.as_ref());
    let adviser = Adviser { forth, cause, site, line: at.map(Neighbourhood::of).unwrap_or_default() };
    let running = failure.backtrace.first().and_then(|frame| frame.at.as_ref()).map(Neighbourhood::of);
    let Advice { note, help } = adviser.unclosed().unwrap_or_default();
    let help = help.or_else(|| adviser.help(failure.throw, running.as_ref()));
    failure.notes.extend(note.and_then(|(span, note)| Some((Excerpt::of(&forth.sources, span)?, note))));
    failure.advice = help;
}

impl Adviser<'_> {
    /// `running` is the place that the innermost of the program's words had come to.
    fn help(&self, throw: Throw, running: Option<&Neighbourhood>) -> Option<String> {
        if let Some(name) = &self.cause.undefined {
            return self.undefined(name);
        }
        match throw {
            Throw::STACK_UNDERFLOW => self.underflow(RegClass::Int),
            Throw::FLOAT_UNDERFLOW => self.underflow(RegClass::Float),
            Throw::BAD_ADDRESS => self.bad_address(running.unwrap_or(&self.line)),
            Throw::COMPILE_ONLY => self.outside_definition(),
            Throw::UNBALANCED => self.unbalanced(),
            Throw::NO_NAME => self.parses_too_late(running?),
            Throw::BAD_NAME => self.assignment_to_constant(),
            _ => self.quoted_path(),
        }
    }

    fn find(&self, name: &[u8]) -> Option<WordId> {
        self.forth.dictionary.find(name)
    }

    fn is_known(&self, name: &[u8]) -> bool {
        self.find(name).is_some() || is_number(name)
    }

    /// The program's own word of this name.
    fn find_own(&self, name: &[u8]) -> Option<WordId> {
        self.find(name).filter(|word| !self.forth.dictionary[*word].built_in)
    }
}
