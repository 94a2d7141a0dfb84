//! The recognizers. Each says what a name stands for, or gives None to let the next one try.

use super::{Assignment, System, Translation};
use crate::code::throw::Throw;
use crate::code::{Cell, RegClass};
use crate::diagnostics::{Fallible, fail, quoted};
use crate::dictionary::{BODY, WordId, WordKind};
use crate::input::number::{self, Number};
use crate::machine::Var;
use crate::system::Named;

type Recognized = Fallible<Option<Translation>>;
type Recognizer = fn(&mut System, &[u8]) -> Recognized;

/// The recognizers, in the order in which they are tried. Each has its Forth word's name, without `rec-`.
pub(crate) const ALL: &[(&str, Recognizer)] = &[
    ("name", local_or_word),
    ("scope", |forth, name| Ok(qualified_word(forth, name)?.map(Translation::Word))),
    ("number", integer),
    ("float", float),
    ("complex", complex),
    ("string", string),
    ("to", assignment),
    ("dtick", |forth, name| token(forth, name.strip_prefix(b"``"), |word| word.nt)),
    ("tick", |forth, name| token(forth, name.strip_prefix(b"`"), |word| word.xt)),
    ("body", body),
    ("env", environment),
    ("meta", chosen_recognizer),
];

fn cells(values: &[Cell]) -> Recognized {
    Ok(Some(Translation::Literals(RegClass::Int, values.into())))
}

fn floats(values: &[f64]) -> Translation {
    Translation::Literals(RegClass::Float, values.iter().map(|value| value.to_bits() as Cell).collect())
}

#[inline(always)]
pub(super) fn local_or_word(forth: &mut System, name: &[u8]) -> Recognized {
    if let Some(local) = forth.compiler.find_local(name).filter(|_| forth.is_compiling()) {
        forth.note_lookup(name, Some(Named::Local(local)));
        return Ok(Some(Translation::Local(local)));
    }
    forth.dictionary.synchronise_order(&forth.machine);
    // One word that is loaded on demand reads as a number. It is a character until the program has to do with tasks.
    let is_number = || name.iter().all(u8::is_ascii_digit) || number::whole(name, 10).is_some();
    let may_be_extra = || !is_number() || forth.engine.has_tasks && name == b"'s";
    let found = match forth.dictionary.find(name) {
        None if !may_be_extra() => None,
        Some(word) if forth.is_final(word) => Some(word),
        found => forth.prefer_extra(name, found)?,
    };
    let base = forth.machine.get(Var::Base);
    let hides_number =
        |word: &WordId| base > 10 && number::parse(name, base).is_some() && forth.yields(*word);
    let found = found.filter(|word| !hides_number(word));
    forth.note_lookup(name, found.map(Named::Word));
    Ok(found.map(Translation::Word))
}

/// Finds the word for `vocabulary:name`, where vocabularies may be nested.
pub(super) fn qualified_word(forth: &mut System, mut name: &[u8]) -> Fallible<Option<WordId>> {
    let mut list = None;
    while let Some(colon) = memchr::memchr(b':', name) {
        let (dictionary, prefix) = (&forth.dictionary, &name[..colon]);
        let word = list.map_or_else(|| dictionary.find(prefix), |list| dictionary.find_in(prefix, list));
        let word = word.and_then(|word| forth.word_at(dictionary[word].xt)).map(|word| &dictionary[word]);
        let Some(word) = word.filter(|word| word.kind == WordKind::Vocabulary) else { break };
        (list, name) =
            (dictionary.list_at(&forth.machine, forth.machine.fetch(word.xt + BODY)?), &name[colon + 1..]);
    }
    list.map_or(Ok(None), |list| forth.find_in(name, list))
}

fn integer(forth: &mut System, name: &[u8]) -> Recognized {
    let base = forth.machine.get(Var::Base);
    match number::whole(name, base).or_else(|| number::grouped(name, base)) {
        Some(Number::Single(value)) => {
            forth.machine.set(Var::DecimalPlaces, -1);
            cells(&[value])
        }
        Some(Number::Double(value, places)) => {
            forth.machine.set(Var::DecimalPlaces, places);
            cells(&[value as Cell, (value >> 64) as Cell])
        }
        _ => Ok(None),
    }
}

fn float(forth: &mut System, name: &[u8]) -> Recognized {
    Ok(number::real(name).filter(|_| forth.machine.get(Var::Base) == 10).map(|value| floats(&[value])))
}

/// Recognizes a complex literal, such as `1e+2ei`.
fn complex(forth: &mut System, name: &[u8]) -> Recognized {
    Ok(number::complex(name).filter(|_| forth.machine.get(Var::Base) == 10).map(|parts| floats(&parts)))
}

/// Recognizes the start of a string literal, which may go on up to the end of the line.
fn string(forth: &mut System, name: &[u8]) -> Recognized {
    let is_string = name.starts_with(b"\"") && !forth.input.is_unclosed_string(name);
    Ok(is_string.then(|| Translation::Quoted(name.into())))
}

/// Recognizes an assignment, such as `->name` or `+>name`.
fn assignment(forth: &mut System, name: &[u8]) -> Recognized {
    let [mark, b'>', target @ ..] = name else { return Ok(None) };
    let Some((how, _)) = Assignment::ALL.iter().find(|(_, known)| known == mark) else { return Ok(None) };
    match how.to(forth, target, forth.is_compiling())? {
        Some(Translation::AssignWord(word, Assignment::ActionOf | Assignment::Is))
            if forth.dictionary[word].kind == WordKind::Value =>
        {
            fail(Throw::UNSUPPORTED, format!("{} is a value, not a deferred word", quoted(target)))
        }
        translation => Ok(translation),
    }
}

fn token(forth: &mut System, name: Option<&[u8]>, which: fn(&crate::dictionary::Word) -> Cell) -> Recognized {
    let word = name.map_or(Ok(None), |name| forth.word_named(name))?;
    let Some(word) = word else { return Ok(None) };
    forth.hand_out(forth.dictionary[word].xt)?;
    cells(&[which(&forth.dictionary[word])])
}

/// Recognizes `<name>` or `<name+offset>`, an address in a word's body.
fn body(forth: &mut System, name: &[u8]) -> Recognized {
    let [b'<', name @ .., b'>'] = name else { return Ok(None) };
    if let Some(address) = body_of(forth, name)? {
        return cells(&[address]);
    }
    let Some(plus) = memchr::memrchr(b'+', name) else { return Ok(None) };
    let Some(Number::Single(offset)) = number::parse(&name[plus + 1..], forth.machine.get(Var::Base)) else {
        return Ok(None);
    };
    body_of(forth, &name[..plus])?.map_or(Ok(None), |address| cells(&[address.wrapping_add(offset)]))
}

/// The body of the word `name` or `vocabulary:name`, if it is of a kind that has one.
fn body_of(forth: &mut System, name: &[u8]) -> Fallible<Option<Cell>> {
    let word = match forth.dictionary.find(name) {
        None => qualified_word(forth, name)?,
        Some(word) => Some(forth.with_body(word)?),
    };
    let word = word.map(|word| &forth.dictionary[word]);
    Ok(word
        .filter(|word| !matches!(word.kind, WordKind::Colon | WordKind::Primitive))
        .map(|word| word.xt + BODY))
}

/// Recognizes `${NAME}`, an environment variable.
fn environment(_: &mut System, name: &[u8]) -> Recognized {
    let variable = name.strip_prefix(b"${").and_then(|rest| rest.strip_suffix(b"}"));
    Ok(variable.map(|variable| Translation::Environment(variable.into())))
}

/// Recognizes `name?text` by running `rec-name` on the text, as in `float?1.`.
fn chosen_recognizer(forth: &mut System, name: &[u8]) -> Recognized {
    let Some(mark) = memchr::memchr(b'?', name) else { return Ok(None) };
    let Some(recognizer) = forth.find(&[b"rec-", &name[..mark]].concat())? else { return Ok(None) };
    forth.ask_recognizer(forth.dictionary[recognizer].xt, &name[mark + 1..])
}
