//! `see`: a word's source, and what has been inferred of it.

use super::decompile::decompile;
use super::effects::{def_at, describe};
use super::name_of;
use super::source::{self, Opener};
use crate::code::{CELL, Def, Op, RegClass, Span};
use crate::diagnostics::Fallible;
use crate::dictionary::{WordId, WordKind};
use crate::system::{System, words};
use std::sync::Arc;

words! {
    /// Show the word's source, and its inferred effect.
    "see" "( \"name\" -- )" effect(0, 0) => |forth| forth.parse_word().and_then(|word| see(forth, word));
    /// The same as `see`, for an execution token.
    "xt-see" "( xt -- )" effect(1, 0) => |forth| forth.pop_word().and_then(|word| see(forth, word));
}

fn see(forth: &mut System, word: WordId) -> Fallible {
    let def = def_at(forth, forth.dictionary[word].xt)?;
    let mut text = definition(forth, word, &def)?;
    if forth.dictionary[word].immediate {
        text += if def.code().is_some() { " immediate" } else { ", and is immediate" };
    }
    text += &format!("\n\\ {}\n", describe(&forth.engine.program, &def));
    forth.print(text.as_bytes())
}

fn definition(forth: &System, word: WordId, def: &Def) -> Fallible<String> {
    let name = name_of(forth, word);
    let cell = |n: i64| forth.machine.fetch(def.xt + (2 + n) * CELL);
    let float = |bits: i64| format!("{:e}", f64::from_bits(bits as u64));
    let ops: Vec<Op> = def.as_written().iter().flat_map(|code| &code.instrs).map(|instr| instr.op).collect();
    Ok(match (forth.dictionary[word].kind, &ops[..]) {
        (WordKind::Alias, _) => format!("' {} alias {name}", def.display_name()),
        (WordKind::Vocabulary, _) => format!("vocabulary {name}"),
        (WordKind::Marker, _) => format!("marker {name}"),
        (_, []) => format!("\\ {name} is not written in Forth"),
        (WordKind::Constant, [Op::Lit(RegClass::Int, n), _]) => format!("{n} constant {name}"),
        (WordKind::Constant, [Op::Lit(RegClass::Float, r), _]) => format!("{} fconstant {name}", float(*r)),
        (WordKind::Constant, [Op::Lit(_, a), Op::Lit(_, b), _]) => format!("{a} {b} 2constant {name}"),
        (WordKind::Value, [Op::User(_), ..]) => format!("uvalue {name}"),
        (WordKind::Defer, [Op::User(_), ..]) => format!("udefer {name}"),
        (WordKind::Created, [Op::User(_), _]) => format!("user {name}"),
        (WordKind::Value, _) => format!("{} value {name}", cell(0)?),
        (WordKind::TwoValue, _) => format!("{} {} 2value {name}", cell(1)?, cell(0)?),
        (WordKind::FloatValue, _) => format!("{} fvalue {name}", float(cell(0)?)),
        (WordKind::Defer, [_, _, Op::Execute, _]) => match forth.word_at(cell(0)?) {
            Some(action) if forth.dictionary.name(action) == b"unset-defer" => format!("defer {name}"),
            Some(action) if !forth.dictionary.name(action).is_empty() => {
                format!("defer {name}  ' {} is {name}", name_of(forth, action))
            }
            _ => match forth.engine.program.at(cell(0)?) {
                Some(action) => format!("defer {name}\n{} is {name}", colon(forth, &action, ":noname")),
                None => format!("defer {name}  {} is {name}", cell(0)?),
            },
        },
        (WordKind::Created, [Op::Lit(..), _]) => {
            let cursor = source::Cursor::new(&forth.sources, def.span.start);
            let is_variable =
                cursor.is_some_and(|cursor| cursor.previous().1.eq_ignore_ascii_case(b"variable"));
            format!("{} {name}", if is_variable { "variable" } else { "create" })
        }
        (WordKind::Created | WordKind::Defer, [Op::Lit(..), Op::Call(part), _]) => {
            let part = forth.engine.program.callee(*part);
            match source::opener(&forth.sources, &part) {
                Some((Opener::Does, _)) => format!("create {name}\n{}", colon(forth, &part, "does>")),
                _ if is_part(forth, &part) => format!("create {name}\n{}", decompile(forth, &part, "does>")),
                _ => format!("create {name}  ' {} set-does>", part.display_name()),
            }
        }
        _ => colon(forth, def, &format!(": {name}")),
    })
}

/// Whether `def` has no name of its own.
fn is_part(forth: &System, def: &Def) -> bool {
    forth.word_at(def.xt).is_none_or(|word| forth.dictionary.name(word).is_empty())
}

/// The code after the `does>` with which `def` ends, if it does.
pub(super) fn does_part(forth: &System, def: &Def) -> Option<Arc<Def>> {
    let program = &forth.engine.program;
    def.code()?.instrs.windows(2).rev().find_map(|pair| match (pair[0].op, pair[1].op) {
        (Op::Lit(RegClass::Int, xt), Op::Call(taker)) if &*program.get(taker)?.name == b"set-does>" => {
            program.at(xt).filter(|part| part.serial > def.serial && is_part(forth, part))
        }
        _ => None,
    })
}

/// The text of a colon definition. If it has none, its code is decompiled under `head`.
fn colon(forth: &System, def: &Def, head: &str) -> String {
    let parts = std::iter::successors(does_part(forth, def), |part| does_part(forth, part));
    let end = parts.last().map_or(def.span.end, |last| last.span.end);
    let text =
        source::opener(&forth.sources, def).and_then(|(_, start)| forth.sources.text(Span { start, end }));
    text.map_or_else(|| decompile(forth, def, head), |text| String::from_utf8_lossy(text).into_owned())
}
