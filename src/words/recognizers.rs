//! What `forth/extra/recognizers.fs` needs of the text interpreter: its recognizers, and its translations
//! in the form that a program sees, which is items on the stacks under a token.

use crate::code::throw::Throw;
use crate::code::{Cell, RegClass};
use crate::diagnostics::Fallible;
use crate::dictionary::WordKind;
use crate::system::{Assignment, Known, NameBuffer, System, Translation, recognizers, words};
use smallvec::{SmallVec, smallvec};

type Pop = fn(&mut System) -> Fallible<Translation>;

/// How to take each kind of translation off the stacks, by what follows `translate-` in the name of its token.
const KINDS: &[(&str, Pop)] = &[
    ("name", |forth| forth.pop_word().map(Translation::Word)),
    ("local", |forth| forth.local_of(forth.pop_word()?).map(Translation::Local)),
    ("cell", |forth| pop_literals(forth, RegClass::Int, 1)),
    ("dcell", |forth| pop_literals(forth, RegClass::Int, 2)),
    ("float", |forth| pop_literals(forth, RegClass::Float, 1)),
    ("complex", |forth| pop_literals(forth, RegClass::Float, 2)),
    ("scan", |forth| Ok(Translation::Quoted(forth.pop_string()?))),
    ("env", |forth| Ok(Translation::Environment(forth.pop_string()?))),
    ("to", pop_assignment),
];

words! {
    /// Give the first string to the built-in recognizer that the second names.
    "recognize-as" "( c-addr1 u1 c-addr2 u2 -- translation )" hidden => |forth| {
        let recognizer = pop_choice(forth, recognizers::ALL)?;
        let text @ [address, len] = forth.pop_all()?;
        let name = NameBuffer::from_slice(forth.machine.bytes(address, len)?);
        match recognizer(forth, &name)? {
            Some(translation) => push_translation(forth, translation, &name, text),
            None => forth.push(0),
        }
    };
    /// Do action u with a translation of the kind that the string names: 0 interprets, 1 compiles and 2 postpones.
    "translate-as" "( i*x c-addr u1 u -- j*x )" hidden => |forth| {
        let (action, pop) = (forth.pop()?, pop_choice(forth, KINDS)?);
        match (pop(forth)?, action) {
            (translation, 0) => translation.interpret(forth),
            (translation, 1) => translation.compile(forth),
            (translation, _) => translation.postpone(forth),
        }
    };
    /// Whether the text interpreter takes the string for a visible local or a word, as it does `vocabulary:name`.
    "names-word?" "( c-addr u -- flag )" effect(2, 1) hidden => |forth| {
        let name = forth.pop_string()?;
        let is_word = forth.compiler.find_local(&name).is_some() || forth.word_named(&name)?.is_some();
        forth.push_flag(is_word)
    };
    /// The Forth words of the built-in recognizers, with the first on top.
    "default-recs" "( -- xtu ... xt1 u )" hidden => |forth| {
        for (name, _) in recognizers::ALL.iter().rev() {
            let word = forth.needed_word(format!("rec-{name}").as_bytes())?;
            forth.push(forth.dictionary[word].xt)?;
        }
        forth.push(recognizers::ALL.len() as Cell)
    };
    /// Say that the latest word is the system's sequence of recognizers, which the program can now change.
    "expose-recognizers" "( -- )" effect(0, 0) hidden => |forth| {
        forth.dictionary.recognizers = Some(forth.dictionary.naming.latest);
        Ok(())
    };
    /// Whether x is the token of a word, and whether that is a deferred word.
    "token?" "( x -- flag1 flag2 )" effect(1, 2) hidden => |forth| {
        let kind = forth.word_at(forth.pop()?).map(|word| forth.dictionary[word].kind);
        forth.push_flag(kind.is_some()).and_then(|()| forth.push_flag(kind == Some(WordKind::Defer)))
    };
}

/// Pops a string, and gives what `choices` has under that name.
fn pop_choice<T: Copy>(forth: &System, choices: &[(&str, T)]) -> Fallible<T> {
    let [address, len] = forth.pop_all()?;
    let which = forth.machine.bytes(address, len)?;
    Ok(choices.iter().find(|(name, _)| name.as_bytes().iter().eq(which)).ok_or(Throw::BAD_ARGUMENT)?.1)
}

fn pop_literals(forth: &System, class: RegClass, count: usize) -> Fallible<Translation> {
    let items = (0..count).map(|_| forth.machine.pop_from(class)).collect::<Result<Vec<_>, _>>()?;
    Ok(Translation::Literals(class, items.into_iter().rev().collect()))
}

fn pop_assignment(forth: &mut System) -> Fallible<Translation> {
    let word = forth.pop_word()?;
    let (how, _) = *Assignment::ALL.get(forth.pop()? as usize).ok_or(Throw::BAD_ARGUMENT)?;
    Ok(match forth.dictionary[word].kind {
        WordKind::Local => Translation::AssignLocal(forth.local_of(word)?, how),
        _ => Translation::AssignWord(word, how),
    })
}

/// Pushes a translation as a Forth recognizer gives it: data, then a token. `name` is a copy of the recognized `text`.
fn push_translation(forth: &mut System, translation: Translation, name: &[u8], text: [Cell; 2]) -> Fallible {
    let mut class = RegClass::Int;
    let (items, token): (SmallVec<[Cell; 2]>, _) = match translation {
        Translation::Token(token) => return forth.push(token),
        Translation::Word(word) => (smallvec![forth.dictionary[word].nt], Known::TranslateName),
        Translation::Local(_) => {
            let word = forth.word_for_local(name)?;
            (smallvec![forth.dictionary[word].nt], Known::TranslateLocal)
        }
        Translation::Literals(of, items) => {
            class = of;
            let token = match (of, items.len()) {
                (RegClass::Int, 1) => Known::TranslateCell,
                (RegClass::Int, _) => Known::TranslateDouble,
                (RegClass::Float, 1) => Known::TranslateFloat,
                (RegClass::Float, _) => Known::TranslateComplex,
            };
            (items.into_iter().collect(), token)
        }
        Translation::Quoted(_) => (text.into(), Known::TranslateQuoted),
        // The name lies between `${` and `}`.
        Translation::Environment(name) => {
            (smallvec![text[0] + 2, name.len() as Cell], Known::TranslateEnvironment)
        }
        Translation::AssignWord(word, how) => {
            (smallvec![how as Cell, forth.dictionary[word].nt], Known::TranslateTo)
        }
        // The name of the local follows `->` or the like.
        Translation::AssignLocal(_, how) => {
            let word = forth.word_for_local(name.get(2..).unwrap_or_default())?;
            (smallvec![how as Cell, forth.dictionary[word].nt], Known::TranslateTo)
        }
    };
    items.into_iter().try_for_each(|item| forth.machine.push_to(class, item))?;
    forth.run(token)
}
