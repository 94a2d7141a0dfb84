//! Finds the stack comment of a definition, and splits it into its parts.

use super::items::Items;
use super::names::{ItemPart, NameContext, is_prose, label};
use super::promise::{EffectForm, Promise};
use super::prose::{self, GAP};
use crate::code::{Def, PerClass, RegClass, SourceMap, Span};
use crate::tools::source::Cursor;
use itertools::Itertools;

/// The fewest blanks that make a `GAP`.
const GAP_WIDTH: usize = 2;

#[derive(Clone)]
pub(super) struct Comment {
    pub(super) span: Span,
    /// The comment on one line, without any prose after `=`.
    pub(super) text: String,
    /// What the comment says. None if the effect is variable, or cannot be read with confidence.
    pub(super) promise: Option<Promise>,
    pub(super) mentions_return_stack: bool,
}

impl Comment {
    /// Whether this shows what `does>` puts on the stack, like `( n -- n addr )`, and so not what the code does.
    pub(super) fn shows_body_address(&self) -> bool {
        let text = self.text.to_ascii_lowercase();
        let Some((inputs, outputs)) = text.trim_matches(['(', ')']).split_once("--") else { return false };
        let [inputs, outputs] = [inputs, outputs].map(|side| side.split_whitespace().collect_vec());
        let is_address = |name: &str| {
            name == "a" || ["adr", "addr", "pfa", "dfa", "body"].iter().any(|part| name.contains(part))
        };
        outputs.split_last().is_some_and(|(last, kept)| is_address(last) && kept == inputs)
    }
}

fn is_dashes(word: &str) -> bool {
    word.len() > 1 && word.bytes().all(|byte| byte == b'-')
}

/// The words of a comment up to its prose, with `--` for the separator. None if it is not about stacks.
fn effect_words(text: &str) -> Option<Vec<&str>> {
    // Here `\` parts items that are phrases, and does not start a remark.
    if text.split_whitespace().filter(|word| *word == "\\").count() > 1 {
        return None;
    }
    let (mut words, mut end) = (Vec::new(), 0);
    for word in text.split_whitespace().take_while(|word| !["=", "\\"].contains(word)) {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        if !words.is_empty() && (start - end >= GAP_WIDTH || text[end..start].contains(['\t', '\n'])) {
            words.push(GAP);
        }
        words.push(word);
        end = start + word.len();
    }
    let single =
        !words.iter().any(|word| is_dashes(word)) && words.iter().filter(|word| **word == "-").count() == 1;
    words.iter_mut().filter(|word| is_dashes(word) || single && **word == "-").for_each(|word| *word = "--");
    words.contains(&"--").then_some(words)
}

fn shown(words: &[&str]) -> String {
    format!("( {} )", words.iter().filter(|word| **word != GAP).join(" "))
}

/// The results of a comment such as `( or false )`, which goes on from the one before it.
fn more_results(text: &str) -> Option<&str> {
    let text = text.trim_start();
    text.strip_prefix("| ").or_else(|| text.strip_prefix("or ")).filter(|rest| !rest.contains("--"))
}

/// The comment that follows the name of `def`. That of a colon definition may be on later lines.
pub(super) fn of(sources: &SourceMap, def: &Def, is_colon: bool) -> Option<Comment> {
    let mut cursor = Cursor::new(sources, def.span.start)?;
    if *cursor.name() != *def.name && !is_colon {
        return None;
    }
    let line_end = cursor.at + { cursor }.until(b'\n').len();
    let (mut found, mut place): (Vec<String>, _) = (Vec::new(), 0..0);
    // A comment without a separator, which may give inputs: `( a n ) ( F: x -- y )`, `( a n ) { c -- a' n' }`.
    let mut bare: Option<String> = None;
    // How many effects come before the first on a later line without parentheses, which may be about that line.
    let mut certain = None;
    loop {
        let opener = cursor.name();
        let start = cursor.at - opener.len();
        let mut end = None;
        let text = match opener {
            _ if start > line_end && !is_colon => break,
            b"(" => String::from_utf8_lossy(cursor.until(b')')).into_owned(),
            b"\\" => {
                let line = cursor.until(b'\n').trim_ascii_end();
                end = Some(start + 1 + line.len());
                let line = String::from_utf8_lossy(line);
                let inner = line.trim().trim_start_matches("or ").strip_prefix("( ");
                match inner.and_then(|inner| inner.split_once(')')) {
                    Some((inner, _)) => inner.to_owned(),
                    None if line.contains(" --") && (start < line_end || !found.is_empty()) => {
                        certain = certain.or((start > line_end).then_some(found.len()));
                        line.into_owned()
                    }
                    None if more_results(&line).is_some() => line.into_owned(),
                    None => continue,
                }
            }
            b"{" | b"{:" if is_colon && found.is_empty() => {
                let mut comment = locals(cursor, start)?;
                comment.promise.iter_mut().zip(&bare).for_each(|(promise, bare)| allow_inputs(promise, bare));
                return Some(comment);
            }
            _ if opener.eq_ignore_ascii_case(b"recursive") => continue,
            _ => break,
        };
        if let Some((last, results)) = found.last_mut().zip(more_results(&text)) {
            *last = format!("{} | {}", last.trim_end(), results.trim());
        } else if effect_words(&text).is_some() {
            place.start = if found.is_empty() { start } else { place.start };
            found.push(text);
        } else {
            bare = bare.or(found.is_empty().then_some(text));
            continue;
        }
        place.end = end.unwrap_or(cursor.at);
    }
    let comments: Vec<Vec<&str>> = found.iter().filter_map(|text| effect_words(text)).collect();
    let text = comments.iter().map(|words| shown(words)).join(" ");
    let mentions_return_stack = comments.iter().flatten().any(|word| word.starts_with("R:") || *word == "r:");
    let (span, mut promise) = (cursor.span(place), promise(&comments).filter(Promise::says_something));
    if let (Some(whole), Some(certain)) = (&mut promise, certain) {
        whole.forms.extend(
            comments.get(..certain).and_then(self::promise).into_iter().flat_map(|first| first.forms),
        );
    }
    if let (Some(promise), Some(inputs), [floats]) = (&mut promise, &bare, &comments[..])
        && part_of(floats) == ItemPart::Float
    {
        let data = inputs.split_whitespace().chain(["--"]).collect_vec();
        promise.forms.extend(form(Some(&data), Some(floats)).filter(|form| !form.inputs.is_open()));
    }
    if let (Some(promise), Some(inputs), [["--", ..]]) =
        (&mut promise, &bare, &comments.iter().map(Vec::as_slice).collect_vec()[..])
        // A single word is more often a remark.
        && inputs.split_whitespace().count() > 1
    {
        allow_inputs(promise, inputs);
    }
    (!found.is_empty()).then_some(Comment { span, text, promise, mentions_return_stack })
}

/// Also allows for the `bare` comment, which has no separator, to name further inputs, unless it is prose.
fn allow_inputs(promise: &mut Promise, bare: &str) {
    let words = bare.split_whitespace().collect_vec();
    let context = NameContext { whole: &words, part: ItemPart::Data, apart: false };
    if let Some(inputs) = prose::inputs(&words, context).filter(|_| !words.iter().any(|word| is_prose(word)))
    {
        promise.allow_further_inputs(&inputs);
    }
}

/// Splits a comment into effects with one `--` each: at `;`, and at a label that has a `--` of its own.
fn sections<'a>(words: &[&'a str]) -> Vec<Vec<&'a str>> {
    let mut sections = vec![Vec::new()];
    for (at, word) in words.iter().enumerate() {
        let is_complete = sections.last().is_some_and(|section| section.contains(&"--"));
        if is_complete && label(word).is_some() && words[at..].contains(&"--") {
            sections.push(Vec::new());
        }
        let item = word.trim_end_matches(';');
        if let Some(section) = sections.last_mut().filter(|_| !item.is_empty()) {
            section.extend((item != GAP || !section.is_empty()).then_some(item));
        }
        if item != *word {
            sections.push(Vec::new());
        }
    }
    sections.retain(|section| section.contains(&"--"));
    sections
}

fn part_of(section: &[&str]) -> ItemPart {
    label(section[0]).unwrap_or(ItemPart::Data)
}

fn promise(comments: &[Vec<&str>]) -> Option<Promise> {
    let sections: Vec<Vec<&str>> = comments.iter().flat_map(|words| sections(words)).collect();
    let for_data = (0..sections.len()).filter(|at| part_of(&sections[*at]) == ItemPart::Data).collect_vec();
    // A float effect goes with the data effect before it, or else with the first.
    let floats_for = |nth: usize| {
        let start = if nth == 0 { 0 } else { for_data[nth] };
        let own = &sections[start..for_data.get(nth + 1).copied().unwrap_or(sections.len())];
        own.iter().find(|section| part_of(section) == ItemPart::Float).map(Vec::as_slice)
    };
    let data = |nth: usize| for_data.get(nth).map(|at| &sections[*at][..]);
    let mut promise = Promise::of(vec![form(data(0), floats_for(0))?]);
    // A further effect may be the float stack's, or another outcome, or that of a word that this one defines.
    if floats_for(0).is_none() && data(1).is_some() {
        promise.forms.extend(form(data(0), data(1)));
    }
    // So may that on the control-flow stack, if the word compiles the code that the first is about.
    let others = (1..for_data.len()).filter_map(|nth| {
        let section = data(nth).map(|section| section.strip_prefix(&["C:"]).unwrap_or(section))?;
        Some((section, form(Some(section), floats_for(nth))?))
    });
    for (section, mut other) in others {
        // After the first, the inputs may go without saying.
        if section[0] == "--" {
            other.inputs = Items::Readings(vec![other.inputs, promise.forms[0].inputs.clone()]);
        }
        promise.forms.push(other);
        promise.lists_effects = true;
    }
    Some(promise)
}

/// Reads an effect on the data stack together with one on the float stack.
fn form(data: Option<&[&str]>, floats: Option<&[&str]>) -> Option<EffectForm> {
    let apart = data.is_some() && floats.is_some();
    let (mut all_inputs, mut all_outputs) = (Vec::new(), Vec::new());
    for (section, part) in [(data, ItemPart::Data), (floats, ItemPart::Float)] {
        let Some(section) = section else { continue };
        let (inputs, outputs) = section.split(|word| *word == "--").collect_tuple()?;
        let context = NameContext { whole: section, part, apart };
        all_inputs.push(prose::inputs(inputs, context)?);
        all_outputs.push(prose::results(outputs, context)?);
    }
    data.or(floats)
        .map(|_| EffectForm { inputs: Items::Sequence(all_inputs), outputs: Items::Sequence(all_outputs) })
}

/// Reads `{ a f: b | c -- d }`, and a comment that follows it. Without `--` it says nothing of the results.
fn locals(mut cursor: Cursor, start: usize) -> Option<Comment> {
    let names =
        std::iter::repeat_with(|| cursor.name()).take_while(|name| !matches!(*name, b"}" | b":}" | b""));
    let names: Vec<String> = names.map(|name| String::from_utf8_lossy(name).into_owned()).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let (declared, outputs) =
        names.split_at(names.iter().position(|name| *name == "--").unwrap_or(names.len()));
    let (mut inputs, mut next) = (PerClass([0, 0]), [1, 0]);
    for name in declared.iter().take_while(|name| **name != "|") {
        next = match &name.to_ascii_lowercase()[..] {
            "f:" | "f^" => [0, 1],
            "d:" | "d^" => [2, 0],
            "w:" | "w^" | "c:" | "c^" | "xt:" => [1, 0],
            "\\" | "(" => return None,
            name if name.ends_with('[') => return None,
            _ => {
                inputs = PerClass([inputs.0[0] + next[0], inputs.0[1] + next[1]]);
                [1, 0]
            }
        };
    }
    let mut text = String::from_utf8_lossy(&cursor.text[start..cursor.at]).split_whitespace().join(" ");
    let span = cursor.span(start..cursor.at);
    let next = (cursor.name() == b"(").then(|| String::from_utf8_lossy(cursor.until(b')')));
    let next = next.as_deref().and_then(effect_words);
    if let Some(words) = &next {
        text = format!("{text} {}", shown(words));
    }
    // Here `d:` is the type of the next result, and not the data stack.
    let is_typed = outputs.iter().any(|name| name.eq_ignore_ascii_case("d:"));
    let context = NameContext { whole: &names, part: ItemPart::Data, apart: false };
    let own = || {
        let outputs = prose::results(&outputs[1..], context).filter(|_| !is_typed)?;
        Some(EffectForm { inputs: Items::fixed(&[inputs]), outputs })
    };
    let promise = match next {
        None if outputs.is_empty() => return None,
        None => own().map(|own| Promise::of(vec![own])),
        // The float effect may be with or without the floats that were declared.
        Some(floats) if part_of(&floats) == ItemPart::Float => {
            outputs.first()?;
            own().zip(form(Some(&["--"]), Some(&floats))).map(|(own, floats)| {
                let declared = Items::fixed(&[inputs, PerClass([inputs[RegClass::Int], 0])]);
                let inputs = Items::Sequence(vec![declared, floats.inputs]);
                Promise::of(vec![EffectForm {
                    inputs,
                    outputs: Items::Sequence(vec![own.outputs, floats.outputs]),
                }])
            })
        }
        // And the data effect with or without the locals.
        Some(words) => promise(&[words]).map(|mut promise| {
            let with_locals = |form: &EffectForm| EffectForm {
                inputs: Items::Sequence(vec![form.inputs.clone(), Items::fixed(&[inputs])]),
                outputs: form.outputs.clone(),
            };
            let first = &promise.forms[0];
            let names_locals = first.inputs.sole().is_some_and(|size| size.0[0] >= inputs.0[0]);
            promise.forms.insert(usize::from(names_locals), with_locals(first));
            promise.forms.extend(outputs.first().and_then(|_| own()));
            promise
        }),
    };
    Some(Comment { span, text, promise, mentions_return_stack: false })
}
