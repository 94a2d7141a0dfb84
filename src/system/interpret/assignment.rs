//! `to`, `+to`, `is`, `action-of` and `addr`, on a value, a deferred word, a field or a local.

use super::translation::Phrase;
use super::{Known, System, Translation};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell};
use crate::compile::{Access, LocalRef, LocalType};
use crate::diagnostics::{Exception, Fallible, fail, quoted};
use crate::dictionary::{Assigners, BODY, WordId, WordKind};

/// A kind of assignment, such as `to` or `is`. The order is that of the entries of a `to-table:`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Assignment {
    Store,
    Add,
    ActionOf,
    Is,
    Address,
}

impl Known {
    /// The word that adds two values of this type.
    pub(crate) fn adding(of: LocalType) -> Known {
        match of {
            LocalType::Double => Known::AddDoubles,
            LocalType::Float => Known::AddFloats,
            LocalType::Complex => Known::AddComplex,
            _ => Known::Add,
        }
    }
}

impl Assignment {
    /// Every assignment, with its prefix character, such as `-` in `->name`.
    pub(crate) const ALL: [(Assignment, u8); 5] = [
        (Assignment::Store, b'-'),
        (Assignment::Add, b'+'),
        (Assignment::ActionOf, b'@'),
        (Assignment::Is, b'='),
        (Assignment::Address, b'\''),
    ];

    /// The translation of this assignment to the local or word `name`, if there is one.
    pub(super) fn to(
        self,
        forth: &mut System,
        name: &[u8],
        sees_locals: bool,
    ) -> Fallible<Option<Translation>> {
        if let Some(local) = forth.compiler.find_local(name).filter(|_| sees_locals) {
            forth.note_lookup(name, Some(crate::system::Named::Local(local)));
            return Ok(Some(Translation::AssignLocal(local, self)));
        }
        let word =
            forth.word_named(name)?.map(|word| forth.word_at(forth.dictionary[word].xt).unwrap_or(word));
        Ok(word.map(|word| Translation::AssignWord(word, self)))
    }

    fn to_next_name(self, forth: &mut System, sees_locals: bool) -> Fallible<Translation> {
        let name = forth.input.needed_name()?;
        match self.to(forth, &name, sees_locals)? {
            Some(translation) => Ok(translation),
            None => forth.refused_word(&name).map(Translation::Word),
        }
    }

    /// Parses a name, and performs this assignment to it.
    pub(crate) fn interpret(self, forth: &mut System) -> Fallible {
        self.to_next_name(forth, false)?.interpret(forth)
    }

    /// Parses a name, and compiles this assignment to it.
    pub(crate) fn compile(self, forth: &mut System) -> Fallible {
        self.to_next_name(forth, true)?.compile(forth)
    }

    pub(super) fn of_word(self, forth: &mut System, id: WordId) -> Fallible<Phrase> {
        use Assignment::{ActionOf, Add, Address, Is, Store};
        let word = &forth.dictionary[id];
        let (body, name) = (word.xt + BODY, || quoted(forth.dictionary.name(id)));
        let action = match (word.assigners, word.kind, self) {
            (Some(Assigners::Class(class)), ..) => {
                let (locate, table) = (forth.machine.fetch(class)?, forth.machine.fetch(class + CELL)?);
                let action = forth.machine.fetch(table + self as Cell * CELL)?;
                return Ok(Phrase::cells(&[word.xt]).then(locate).then(action));
            }
            (_, _, Address) => return place(forth, id),
            (Some(Assigners::OnBody([store, _])), _, Store | Is) => {
                return Ok(Phrase::cells(&[body]).then(store));
            }
            (Some(Assigners::OnBody([_, add])), _, Add) => return Ok(Phrase::cells(&[body]).then(add)),
            (_, WordKind::Defer, Add) => {
                return fail(
                    Throw::UNSUPPORTED,
                    format!("{} is a deferred word, and cannot be added to", name()),
                );
            }
            (_, WordKind::Value | WordKind::Defer | WordKind::Created, how) => match how {
                Add => Known::AddTo,
                ActionOf => Known::Fetch,
                _ => Known::Store,
            },
            (_, WordKind::TwoValue, Store | Is) => Known::StorePair,
            (_, WordKind::TwoValue, Add) => Known::AddToDouble,
            (_, WordKind::FloatValue, Store | Is) => Known::StoreFloat,
            (_, WordKind::FloatValue, Add) => Known::AddToFloat,
            _ => {
                let message = format!("{} is not a value, a local or a deferred word", name());
                return Err(Exception::new(Throw::BAD_NAME, message));
            }
        };
        Ok(place(forth, id)?.then(forth.xt_of(action)?))
    }

    pub(super) fn compile_for_local(self, forth: &mut System, local: LocalRef) -> Fallible {
        match (self, local.flavour.access) {
            (Assignment::Store | Assignment::Is, _) if matches!(local.flavour.of, LocalType::Buffer(_)) => {
                fail(Throw::BAD_NAME, "this local gives its address; use `!` or `move`")
            }
            (Assignment::Store | Assignment::Is, _) => forth.writer()?.store_local(local),
            (Assignment::Address, Access::Value) => address_of_plain_local(forth, local),
            (Assignment::Address, _) => forth.emit(local.address()),
            (Assignment::Add, Access::Address) => {
                fail(Throw::BAD_NAME, "this local gives its address; use `+!`")
            }
            (_, Access::Address) => fail(Throw::BAD_NAME, "this local gives its address; use `@`"),
            (Assignment::ActionOf, _) => forth.writer()?.fetch_local(local),
            (Assignment::Add, _) => {
                forth.writer()?.fetch_local(local)?;
                forth.compile_known(Known::adding(local.flavour.of))?;
                forth.writer()?.store_local(local)
            }
        }
    }
}

/// Compiles `addr` for a local that is not `addressable:`. Current Gforth only warns of that.
fn address_of_plain_local(forth: &mut System, local: LocalRef) -> Fallible {
    const ADVICE: &str = "put `addressable:` before its name";
    forth.run(Known::RefusesPlainAddress)?;
    if forth.pop()? != 0 {
        return fail(Throw::BAD_NAME, format!("this local has no address; {ADVICE}"));
    }
    forth
        .warn_if_wanted(format!("the address of this local keeps all the word's locals in memory; {ADVICE}"));
    forth.definition()?.locals.is_in_memory = true;
    forth.emit(local.address())
}

/// A phrase for the address of a word's value: in its body, or in the running task's user area.
fn place(forth: &mut System, word: WordId) -> Fallible<Phrase> {
    let xt = forth.dictionary[word].xt;
    Ok(match forth.engine.program.at(xt).filter(|def| def.is_frameless).and_then(|def| def.user_offset()) {
        Some(offset) => Phrase::cells(&[offset]).then(forth.xt_of(Known::UserAddress)?),
        None => Phrase::cells(&[xt + BODY]),
    })
}
