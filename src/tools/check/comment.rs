//! Finds the stack comment of a definition, and splits it into its parts.

use super::items::{ItemPart, ItemSizes, count, label};
use crate::code::{Def, PerClass, RegClass, SourceMap, Span, StackEffect};
use crate::tools::source::Cursor;
use itertools::Itertools;

/// What a comment says of the data and float stacks.
#[derive(Clone)]
pub(super) struct Promise {
    inputs: ItemSizes,
    outputs: ItemSizes,
}

impl Promise {
    /// Whether some reading of the comment allows `effect`. It may name inputs that are never touched.
    pub(super) fn allows(&self, effect: StackEffect) -> bool {
        self.inputs.all.iter().any(|inputs| {
            let outputs = PerClass::from_fn(|class| inputs[class].wrapping_add_signed(effect.net(class)));
            RegClass::ALL.iter().all(|class| effect.inputs[*class] <= inputs[*class])
                && self.outputs.all.contains(&outputs)
        })
    }

    /// Whether the comment offers a choice, as `x true | false` does.
    pub(super) fn has_alternatives(&self) -> bool {
        self.inputs.has_alternatives || self.outputs.has_alternatives
    }

    /// The effect, if there is little doubt of it.
    pub(super) fn effect(&self) -> Option<StackEffect> {
        Some(StackEffect { inputs: self.inputs.sole()?, outputs: self.outputs.sole()? })
    }

    /// Also allows for any of the inputs to be parsed text.
    pub(super) fn allow_parsing(&mut self) {
        let fewer = |&PerClass([cells, floats]): &_| (0..cells).map(move |fewer| PerClass([fewer, floats]));
        let with_fewer: Vec<_> = self.inputs.all.iter().flat_map(fewer).collect();
        self.inputs.all.extend(with_fewer);
    }

    /// Also allows for the address that a `does>` part is given, which comments often leave out.
    pub(super) fn allow_body(&mut self) {
        let with_body = self.inputs.all.iter().map(|size| PerClass([size.0[0] + 1, size.0[1]])).collect_vec();
        self.inputs.all.extend(with_body);
    }
}

#[derive(Clone)]
pub(super) struct Comment {
    pub(super) span: Span,
    /// The comment on one line, without any prose after `=`.
    pub(super) text: String,
    /// What the comment says. None if the effect is variable, or cannot be read with confidence.
    pub(super) promise: Option<Promise>,
    pub(super) mentions_return_stack: bool,
}

fn is_dashes(word: &str) -> bool {
    word.len() > 1 && word.bytes().all(|byte| byte == b'-')
}

/// The words of a comment up to its prose, with `--` for the separator. None if it is not about stacks.
fn effect_words(text: &str) -> Option<Vec<&str>> {
    let mut words: Vec<&str> =
        text.split_whitespace().take_while(|word| !["=", "\\"].contains(word)).collect();
    let single =
        !words.iter().any(|word| is_dashes(word)) && words.iter().filter(|word| **word == "-").count() == 1;
    words.iter_mut().filter(|word| is_dashes(word) || single && **word == "-").for_each(|word| *word = "--");
    words.contains(&"--").then_some(words)
}

/// The comment that follows the name of `def`. That of a colon definition may be on later lines.
pub(super) fn of(sources: &SourceMap, def: &Def, is_colon: bool) -> Option<Comment> {
    let mut cursor = Cursor::new(sources, def.span.start)?;
    if *cursor.name() != *def.name && !is_colon {
        return None;
    }
    let line_end = cursor.at + { cursor }.until(b'\n').len();
    let (mut found, mut place): (Vec<String>, _) = (Vec::new(), 0..0);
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
                match line.trim().strip_prefix("( ").and_then(|inner| inner.split_once(')')) {
                    _ if !found.is_empty() => continue,
                    Some((inner, _)) => inner.to_owned(),
                    None if start < line_end && line.contains(" --") => line.into_owned(),
                    None => continue,
                }
            }
            b"{" | b"{:" if is_colon && found.is_empty() => return locals(cursor, start),
            _ if opener.eq_ignore_ascii_case(b"recursive") => continue,
            _ => break,
        };
        if effect_words(&text).is_some() {
            let start = if found.is_empty() { start } else { place.start };
            place = start..end.unwrap_or(cursor.at);
            found.push(text);
        }
    }
    let comments: Vec<Vec<&str>> = found.iter().filter_map(|text| effect_words(text)).collect();
    let text = comments.iter().map(|words| format!("( {} )", words.join(" "))).join(" ");
    let mentions_return_stack = comments.iter().flatten().any(|word| word.starts_with("R:") || *word == "r:");
    let (span, promise) = (cursor.span(place), promise(&comments));
    (!found.is_empty()).then_some(Comment { span, text, promise, mentions_return_stack })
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
            section.push(item);
        }
        if item != *word {
            sections.push(Vec::new());
        }
    }
    sections.retain(|section| section.contains(&"--"));
    sections
}

fn promise(comments: &[Vec<&str>]) -> Option<Promise> {
    let sections: Vec<Vec<&str>> = comments.iter().flat_map(|words| sections(words)).collect();
    let part = |section: &[&str]| label(section[0]).unwrap_or(ItemPart::Data);
    // A second section for the data stack, and what follows it, is about the words that this one defines.
    let mut own = sections.iter().enumerate().filter(|(_, section)| part(section) == ItemPart::Data);
    let own = &sections[..own.nth(1).map_or(sections.len(), |second| second.0)];
    let [data, floats] =
        [ItemPart::Data, ItemPart::Float].map(|wanted| own.iter().find(|section| part(section) == wanted));
    let apart = data.is_some() && floats.is_some();
    let mut promise = Promise { inputs: ItemSizes::nothing(), outputs: ItemSizes::nothing() };
    for section in [data, floats].into_iter().flatten() {
        let mut sides = section.split(|word| *word == "--");
        let (Some(inputs), Some(outputs), None) = (sides.next(), sides.next(), sides.next()) else {
            return None;
        };
        // Text cannot be a result, so here quotes stand for a string on the stack.
        if outputs.iter().any(|word| word.starts_with('"')) {
            return None;
        }
        let side = |words: &[&str]| count(words, section, part(section), apart);
        promise = Promise {
            inputs: promise.inputs.and(&side(inputs)?),
            outputs: promise.outputs.and(&side(outputs)?),
        };
    }
    data.or(floats).map(|_| promise)
}

/// Reads `{ a f: b | c -- d }`. Without `--` it says nothing of the results.
fn locals(mut cursor: Cursor, start: usize) -> Option<Comment> {
    let names =
        std::iter::repeat_with(|| cursor.name()).take_while(|name| !matches!(*name, b"}" | b":}" | b""));
    let names: Vec<String> = names.map(|name| String::from_utf8_lossy(name).into_owned()).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let (declared, outputs) = names.split_at(names.iter().position(|name| *name == "--")?);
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
    // Here `d:` is the type of the next result, and not the data stack.
    let is_typed = outputs.iter().any(|name| name.eq_ignore_ascii_case("d:"));
    let outputs = count(&outputs[1..], &names, ItemPart::Data, false).filter(|_| !is_typed);
    let text = String::from_utf8_lossy(&cursor.text[start..cursor.at]).split_whitespace().join(" ");
    let span = cursor.span(start..cursor.at);
    let promise = outputs.map(|outputs| Promise { inputs: ItemSizes::any_of(&[inputs]), outputs });
    // A comment that follows may give the float effect, with or without the floats that were declared.
    let next = (cursor.name() == b"(").then(|| String::from_utf8_lossy(cursor.until(b')')));
    let floats =
        next.as_deref().and_then(effect_words).filter(|words| label(words[0]) == Some(ItemPart::Float));
    let Some(floats) = floats else {
        return Some(Comment { span, text, promise, mentions_return_stack: false });
    };
    let text = format!("{text} ( {} )", floats.join(" "));
    let promise = promise.zip(self::promise(&[vec!["--"], floats])).map(|(own, floats)| Promise {
        inputs: ItemSizes::any_of(&[inputs, PerClass([inputs[RegClass::Int], 0])]).and(&floats.inputs),
        outputs: own.outputs.and(&floats.outputs),
    });
    Some(Comment { span, text, promise, mentions_return_stack: false })
}
