//! The headers of words in data space.
//!
//! A header is the name, a cell with the word's number, and the two cells of its code field, whose address is
//! the execution token. The body follows. The dictionary keeps its own copy of all this, as programs may overwrite it.

use super::{Checkpoint, Dictionary, Word, WordId, WordKind};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, Pos};
use crate::diagnostics::{Fallible, fail};
use crate::engine::Engine;
use crate::machine::Machine;

pub(crate) use crate::code::BODY;

/// The offset in bytes from the start of a header to its code field.
fn code_field_offset(name: &[u8]) -> Cell {
    name.len().next_multiple_of(CELL as usize) as Cell + CELL
}

impl Dictionary {
    /// Lays down a header for a word that is not visible yet and has no definition.
    pub(crate) fn add_header(
        &mut self,
        engine: &Engine,
        name: &[u8],
        kind: WordKind,
        pos: Pos,
    ) -> Outcome<WordId> {
        let (machine, offset) = (&engine.machine, code_field_offset(name));
        let start = Checkpoint { word: self.next_id(), def: engine.program.next_id(), here: machine.here() };
        machine.align()?;
        while !engine.may_reuse(machine.here() + offset) {
            machine.allot(CELL)?;
        }
        let nt = machine.allot(offset + BODY)? + offset;
        machine.put_bytes(nt - offset, name)?;
        for (at, value) in [(nt - CELL, start.word.0.into()), (nt, 0), (nt + CELL, 0)] {
            machine.store(at, value)?;
        }
        let is_listed = !name.is_empty() && kind != WordKind::Local;
        let (built_in, list) = (!self.is_running(), is_listed.then_some(self.naming.order.current));
        Ok(self.add(name, Word { nt, xt: nt, kind, built_in, list, pos, start, ..Word::default() }))
    }

    pub(crate) fn name_address(&self, word: WordId) -> Cell {
        self[word].nt - code_field_offset(self.name(word))
    }

    /// The word with this name token or execution token.
    #[inline]
    pub(crate) fn word_at(&self, machine: &Machine, token: Cell) -> Option<WordId> {
        let number = machine.at.data.contains(&token).then(|| machine.fetch(token - CELL).ok())?? as usize;
        let has_token = |index: &usize| self.words.get(*index).is_some_and(|word| word.nt == token);
        // The fallback for an overwritten number. Words loaded on demand lie elsewhere, so sort by `start.here`.
        let search = || self.words.binary_search_by_key(&token, |word| word.nt.max(word.start.here)).ok();
        Some(number).filter(has_token).or_else(|| search().filter(has_token)).map(WordId::new)
    }

    /// The latest word, for `immediate` and the like to change. Fails if a program would change a built-in one.
    pub(crate) fn own_latest(&self) -> Fallible<WordId> {
        if self.is_running() && self[self.naming.latest].built_in {
            return fail(Throw::UNSUPPORTED, "no word has been defined yet");
        }
        Ok(self.naming.latest)
    }

    pub(crate) fn change_latest(&mut self, change: impl FnOnce(&mut Word)) -> Fallible {
        self.own_latest().map(|word| change(&mut self[word]))
    }

    /// Makes `word` the action of each unresolved `forward` declaration of its name.
    pub(crate) fn resolve_forwards(&mut self, machine: &Machine, word: WordId) -> Outcome {
        let mut forwards = std::mem::take(&mut self.forwards);
        let waits = |old: &mut WordId| {
            !self[word].built_in
                && self[*old].list == self[word].list
                && self.name(*old).eq_ignore_ascii_case(self.name(word))
        };
        let stored = forwards
            .extract_if(.., waits)
            .try_for_each(|old| machine.store(self[old].xt + BODY, self[word].xt));
        self.forwards = forwards;
        stored
    }
}
