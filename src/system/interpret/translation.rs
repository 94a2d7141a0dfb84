//! What a name stands for, and the three things that can be done with it: interpret, compile and postpone.

use super::{Assignment, Known, System};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Op, RegClass};
use crate::compile::{Access, LocalRef, LocalType};
use crate::diagnostics::{Fallible, fail, quoted};
use crate::dictionary::WordId;
use crate::input::unescaped;
use smallvec::SmallVec;

pub(crate) enum Translation {
    Word(WordId),
    Local(LocalRef),
    /// Literals for the stack of this class, deepest first.
    Literals(RegClass, SmallVec<[Cell; 2]>),
    /// A string literal's first name, with its opening quote. The string may go on in the input.
    Quoted(Vec<u8>),
    /// The value of the environment variable of this name, at run time.
    Environment(Vec<u8>),
    AssignWord(WordId, Assignment),
    AssignLocal(LocalRef, Assignment),
    /// A Forth recognizer's translation token: the address of three actions. Its data is on the stacks.
    Token(Cell),
}

/// Literals to push, and then execution tokens to run on them. Most translations reduce to this.
pub(super) struct Phrase {
    class: RegClass,
    items: SmallVec<[Cell; 2]>,
    words: SmallVec<[Cell; 2]>,
}

impl Phrase {
    pub(super) fn cells(items: &[Cell]) -> Phrase {
        Phrase { class: RegClass::Int, items: items.into(), words: SmallVec::new() }
    }

    pub(super) fn then(mut self, xt: Cell) -> Phrase {
        self.words.push(xt);
        self
    }

    /// A phrase that pushes `c-addr u` for a copy of `text` on the heap.
    fn string(forth: &mut System, text: &[u8]) -> Fallible<Phrase> {
        forth.push_string(text)?;
        Ok(Phrase::cells(&forth.pop_all::<2>()?))
    }
}

/// Compiles code that compiles the top item of a stack as a literal.
fn postpone_literal(forth: &mut System, class: RegClass) -> Fallible {
    forth.compile_known(if class == RegClass::Int { Known::LitComma } else { Known::FloatLitComma })
}

fn postpone_call(forth: &mut System, xt: Cell) -> Fallible {
    forth.emit(Op::int(xt)).and_then(|()| forth.compile_known(Known::CompileComma))
}

/// Postpones a local: its value at run time is compiled as a literal, or for an `xt:` local as a call.
fn postpone_local(forth: &mut System, local: LocalRef) -> Fallible {
    if local.flavour.access == Access::Address {
        return forth.emit(local.address()).and_then(|()| postpone_literal(forth, RegClass::Int));
    }
    forth.writer()?.fetch_local(local)?;
    let (of, class) = (local.flavour.of, local.flavour.of.class());
    match of.layout() {
        _ if of == LocalType::Token => forth.compile_known(Known::CompileComma),
        [_] => postpone_literal(forth, class),
        pair => forth
            .emit(Op::Roll(class, 1))
            .and_then(|()| pair.iter().try_for_each(|_| postpone_literal(forth, class))),
    }
}

/// Runs an action of a translation token: 0 interprets, 1 compiles and 2 postpones.
fn run_action(forth: &mut System, token: Cell, action: Cell) -> Fallible {
    forth.execute(forth.machine.fetch(token + action * CELL)?)
}

fn interpret_compile_only(forth: &mut System, word: WordId) -> Fallible {
    let message = format!("{} works only inside a definition", quoted(forth.dictionary.name(word)));
    forth.run(Known::RefusesCompileOnly)?;
    if forth.pop()? != 0 {
        return fail(Throw::COMPILE_ONLY, message);
    }
    forth.warn_if_wanted(message);
    forth.execute_checked(word)
}

impl Translation {
    /// The phrase for a literal, a string or an assignment to a word. Fails for the other translations.
    fn phrase(self, forth: &mut System) -> Fallible<Phrase> {
        match self {
            Translation::Literals(class, items) => Ok(Phrase { class, items, words: SmallVec::new() }),
            Translation::Quoted(name) if forth.input.is_last_name(&name) => {
                forth.input.unparse_name(1);
                forth.parse_escaped().and_then(|text| Phrase::string(forth, &text))
            }
            Translation::Quoted(name) => {
                Phrase::string(forth, &unescaped(name.get(1..).unwrap_or_default()).0)
            }
            Translation::Environment(name) => {
                Ok(Phrase::string(forth, &name)?.then(forth.xt_of(Known::Getenv)?))
            }
            Translation::AssignWord(word, how) => how.of_word(forth, word),
            _ => fail(Throw::COMPILE_ONLY, "a local has no value until its word runs"),
        }
    }

    pub(crate) fn interpret(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) if forth.dictionary[word].compile_only => {
                interpret_compile_only(forth, word)
            }
            Translation::Word(word) => forth.execute_checked(word),
            Translation::Token(token) => run_action(forth, token, 0),
            other => {
                let Phrase { class, items, words } = other.phrase(forth)?;
                items.into_iter().try_for_each(|item| forth.machine.push_to(class, item))?;
                words.into_iter().try_for_each(|xt| forth.execute(xt))
            }
        }
    }

    pub(crate) fn compile(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) => match forth.dictionary[word].compile_time_action() {
                Some(action) => forth.execute(action),
                None => forth.compile_xt(forth.dictionary[word].xt),
            },
            Translation::Local(local) => forth.writer()?.use_local(local),
            Translation::AssignLocal(local, how) => how.compile_for_local(forth, local),
            Translation::Literals(class, items) => {
                items.iter().try_for_each(|item| forth.emit(Op::Lit(class, *item)))
            }
            Translation::Token(token) => run_action(forth, token, 1),
            other => {
                let Phrase { class, items, words } = other.phrase(forth)?;
                items.into_iter().try_for_each(|item| forth.emit(Op::Lit(class, item)))?;
                words.into_iter().try_for_each(|xt| forth.compile_xt(xt))
            }
        }
    }

    /// Appends the translation's compilation semantics to the current definition, as `postpone` does.
    pub(crate) fn postpone(self, forth: &mut System) -> Fallible {
        match self {
            Translation::Word(word) => match forth.dictionary[word].compile_time_action() {
                Some(action) => forth.compile_xt(action),
                None => postpone_call(forth, forth.dictionary[word].xt),
            },
            Translation::Local(local) => postpone_local(forth, local),
            Translation::AssignLocal(..) => {
                fail(Throw::BAD_NAME, "an assignment to a local cannot be postponed")
            }
            Translation::Token(token) => run_action(forth, token, 2),
            other => {
                let Phrase { class, items, words } = other.phrase(forth)?;
                for item in items {
                    forth.emit(Op::Lit(class, item)).and_then(|()| postpone_literal(forth, class))?;
                }
                words.into_iter().try_for_each(|xt| postpone_call(forth, xt))
            }
        }
    }
}
