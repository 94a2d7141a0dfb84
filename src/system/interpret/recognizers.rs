//! The recognizers. Each says what a name stands for, or gives None to let the next one try.

use super::{Assignment, System, Translation};
use crate::code::{Cell, RegClass};
use crate::diagnostics::Fallible;
use crate::dictionary::{BODY, WordKind};
use crate::input::number::{self, Number};
use crate::machine::Var;

type Recognized = Fallible<Option<Translation>>;

/// In the order in which they are tried.
pub(super) const ALL: &[fn(&mut System, &[u8]) -> Recognized] =
    &[local, word, assignment, qualified_word, number, string, token, body];

fn cells(values: &[Cell]) -> Recognized {
    Ok(Some(Translation::Literals(values.iter().map(|value| (RegClass::Int, *value)).collect())))
}

fn local(forth: &mut System, name: &[u8]) -> Recognized {
    Ok(forth.compiler.find_local(name).filter(|_| forth.is_compiling()).map(Translation::Local))
}

fn word(forth: &mut System, name: &[u8]) -> Recognized {
    forth.dictionary.synchronise_order(&forth.machine);
    Ok(match forth.dictionary.find(name) {
        // A number must not make the system index its extra words. In hexadecimal, `dec.` is still a word.
        None if number::parse(name, 10).is_some() => None,
        found => forth.prefer_extra(name, found)?.map(Translation::Word),
    })
}

/// `->name` and `+>name`.
fn assignment(forth: &mut System, name: &[u8]) -> Recognized {
    let (how, target) = match name {
        [b'-', b'>', target @ ..] => (Assignment::Store, target),
        [b'+', b'>', target @ ..] => (Assignment::Add, target),
        _ => return Ok(None),
    };
    how.to(forth, target, forth.is_compiling())
}

/// `vocabulary:name`, where vocabularies may be nested.
fn qualified_word(forth: &mut System, mut name: &[u8]) -> Recognized {
    let mut list = None;
    while let Some(colon) = memchr::memchr(b':', name) {
        let (dictionary, prefix) = (&forth.dictionary, &name[..colon]);
        let word = list.map_or_else(|| dictionary.find(prefix), |list| dictionary.find_in(prefix, list));
        let word = word.and_then(|word| forth.word_at(dictionary[word].xt)).map(|word| &dictionary[word]);
        let Some(word) = word.filter(|word| word.kind == WordKind::Vocabulary) else { break };
        (list, name) =
            (dictionary.list_at(&forth.machine, forth.machine.fetch(word.xt + BODY)?), &name[colon + 1..]);
    }
    Ok(list.map_or(Ok(None), |list| forth.find_in(name, list))?.map(Translation::Word))
}

fn number(forth: &mut System, name: &[u8]) -> Recognized {
    match number::parse(name, forth.machine.get(Var::Base)) {
        Some(Number::Single(value)) => {
            forth.machine.set(Var::DecimalPlaces, -1);
            cells(&[value])
        }
        Some(Number::Double(value, places)) => {
            forth.machine.set(Var::DecimalPlaces, places);
            cells(&[value as Cell, (value >> 64) as Cell])
        }
        Some(Number::Float(value)) => {
            Ok(Some(Translation::Literals(smallvec::smallvec![(RegClass::Float, value.to_bits() as Cell)])))
        }
        None => Ok(None),
    }
}

/// `"text"`, which may have blanks and escapes.
fn string(forth: &mut System, name: &[u8]) -> Recognized {
    let [b'"', ..] = name else { return Ok(None) };
    forth.input.unparse_name(1);
    forth.push_string(&forth.input.parse_escaped()?)?;
    cells(&forth.pop_all::<2>()?)
}

/// A backquote and a name for its execution token, or two for its name token.
fn token(forth: &mut System, name: &[u8]) -> Recognized {
    match name {
        [b'`', b'`', rest @ ..] if let Some(word) = forth.find(rest)? => cells(&[forth.dictionary[word].nt]),
        [b'`', rest @ ..] if let Some(word) = forth.find(rest)? => cells(&[forth.dictionary[word].xt]),
        _ => Ok(None),
    }
}

/// `<name>`, for the address of a word's data.
fn body(forth: &mut System, name: &[u8]) -> Recognized {
    let [b'<', name @ .., b'>'] = name else { return Ok(None) };
    let word = forth.dictionary.find(name).map(|word| &forth.dictionary[word]);
    let with_data = word.filter(|word| !matches!(word.kind, WordKind::Colon | WordKind::Primitive));
    with_data.map_or(Ok(None), |word| cells(&[word.xt + BODY]))
}
