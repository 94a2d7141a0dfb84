//! Makes and removes words.
//!
//! A header in data space is the name, a cell with the word's number, and the two cells of its code
//! field, whose address is the execution token. The body follows.

use super::dictionary::{List, Word};
use super::{Kind, ListId, System, WordId};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, CELL, Cell, Code, Def, DefId, Op, Span};
use crate::machine::Var;
use rustc_hash::FxHashMap;

/// From an execution token to the body.
pub(crate) const BODY: Cell = 2 * CELL;

/// What a `marker` puts back, besides removing itself and what came after.
#[derive(Clone, Debug)]
pub(super) struct Mark {
    pub(super) word: WordId,
    pub(super) order: Vec<ListId>,
    pub(super) current: ListId,
}

#[derive(Debug, Default)]
pub(super) struct Headers {
    /// The name that `nextname` or `noname` gave for the next word.
    pub(super) next_name: Option<Vec<u8>>,
    /// The word that `immediate` and `does>` change. The inner parts of a definition do not count.
    pub(super) latest: WordId,
    /// Present once the program has asked for `context` or `current`.
    pub(super) order_cells: Option<super::naming::OrderCells>,
    /// The words from `forward` that wait for a definition.
    pub(super) forwards: Vec<WordId>,
    pub(super) marks: FxHashMap<DefId, Mark>,
    /// The files that `require` need not load again, each with the first word after it was opened.
    pub(super) included: Vec<(Vec<u8>, WordId)>,
}

crate::code::wire!(struct Mark { word, order, current });
crate::code::wire!(struct Headers { next_name, latest, order_cells, forwards, marks, included });

impl System {
    pub(crate) fn here(&self) -> Cell {
        self.machine.get(Var::Here)
    }

    /// Reserves data space, and gives its address.
    pub(crate) fn allot(&mut self, bytes: Cell) -> Outcome<Cell> {
        let (here, space) = (self.here(), self.machine.get(Var::DataStart)..=self.machine.get(Var::DataEnd));
        match here.checked_add(bytes) {
            Some(end) if space.contains(&here) && space.contains(&end) => self.machine.set(Var::Here, end),
            _ => return Err(Throw::DICTIONARY_FULL),
        }
        Ok(here)
    }

    /// Pads with blanks, as Gforth does and as some programs assume.
    pub(crate) fn align(&mut self) -> Outcome {
        self.append(&[b' '; CELL as usize][..(self.here().wrapping_neg() & (CELL - 1)) as usize]).map(drop)
    }

    /// Appends to data space, and gives the address.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Outcome<Cell> {
        let address = self.allot(bytes.len() as Cell)?;
        self.machine.put_bytes(address, bytes).map(|()| address)
    }

    pub(crate) fn comma(&mut self, value: Cell) -> Outcome {
        self.append(&value.to_ne_bytes()).map(drop)
    }

    pub(crate) fn latest(&self) -> WordId {
        self.headers.latest
    }

    /// The name for a new word: the next in the input, unless one has been given.
    pub(crate) fn new_name(&mut self) -> Outcome<Vec<u8>> {
        self.headers.next_name.take().map_or_else(|| self.needed_name(), Ok)
    }

    /// Lays down a header for a word that is not visible yet and has no definition.
    pub(crate) fn bare_header(&mut self, name: &[u8], kind: Kind) -> Outcome<WordId> {
        let start = (self.here(), self.engine.program.next_id());
        let padded = (name.len() as Cell + CELL - 1) & -CELL;
        self.align()?;
        while !self.engine.may_reuse(self.here() + padded + CELL) {
            self.allot(CELL)?;
        }
        let address = self.allot(padded + CELL + BODY)?;
        let nt = address + padded + CELL;
        // The name may lie in the space that the header takes, as after `word`, so it goes first.
        self.machine.put_bytes(address, name)?;
        for (at, value) in [(nt - CELL, self.dictionary.next_id().0.into()), (nt, 0), (nt + CELL, 0)] {
            self.machine.store(at, value)?;
        }
        let mut word = Word::new(nt, kind, self.token().start, start);
        word.built_in = self.first_user_word.is_none();
        word.list = (!name.is_empty()).then_some(self.dictionary.current);
        Ok(self.dictionary.add(name, word))
    }

    /// The same for a word that becomes the latest.
    pub(crate) fn header(&mut self, name: &[u8], kind: Kind) -> Outcome<WordId> {
        self.follow_order_cells();
        if self.first_user_word.is_some()
            && self.machine.get(Var::Warnings) != 0
            && let Some(old) = self.dictionary.find_in(name, self.dictionary.current)
            && !self.headers.forwards.contains(&old)
        {
            self.warn_briefly(self.token(), format!("redefined {}", String::from_utf8_lossy(name)));
        }
        self.headers.latest = self.bare_header(name, kind)?;
        Ok(self.headers.latest)
    }

    /// A definition for `word`, yet to be completed.
    pub(crate) fn draft(&self, word: WordId, id: DefId, body: Body) -> Def {
        let mut def = Def::new(id, self.dictionary.name(word), self.dictionary[word].nt, body);
        def.span = Span { start: self.dictionary[word].pos, end: self.token().end };
        def.built_in = self.first_user_word.is_none();
        def
    }

    /// Makes `word` visible, and makes it do `body`.
    pub(crate) fn give_body(&mut self, word: WordId, body: Body, framing: Framing) -> Outcome {
        let id = self.engine.reserve()?;
        self.engine.define(self.draft(word, id, body), framing)?;
        let word = &mut self.dictionary[word];
        (word.visible, word.demand) = (true, None);
        Ok(())
    }

    pub(crate) fn give_ops(&mut self, word: WordId, ops: &[Op]) -> Outcome {
        self.give_body(word, Body::Code(Code::of(ops, self.dictionary[word].pos)), Framing::Own)
    }

    /// Defines a word, and gives its execution token.
    pub(crate) fn define_body(&mut self, name: &[u8], kind: Kind, body: Body) -> Outcome<Cell> {
        let word = self.header(name, kind)?;
        self.give_body(word, body, Framing::Own).map(|()| self.dictionary[word].xt)
    }

    /// The word with this name token or execution token.
    pub(crate) fn word_at(&self, token: Cell) -> Option<WordId> {
        let hint = self.machine.at.data.contains(&token).then(|| self.machine.fetch(token - CELL).ok())??;
        self.dictionary.checked(hint, token).or_else(|| self.dictionary.search_by_token(token))
    }

    pub(crate) fn pop_word(&mut self) -> Outcome<WordId> {
        let token = self.pop()?;
        self.word_at(token)
            .ok_or_else(|| self.fail(Throw::BAD_ADDRESS, format!("{token} is not a word's token")))
    }

    pub(crate) fn new_list(&mut self, case_sensitive: bool) -> Outcome<Cell> {
        self.align()?;
        let wid = self.here();
        self.comma(self.dictionary.lists.len() as Cell)?;
        self.dictionary.lists.push(List { wid, case_sensitive });
        Ok(wid)
    }

    pub(crate) fn pop_list(&mut self) -> Outcome<ListId> {
        let wid = self.pop()?;
        self.list_at(wid).ok_or_else(|| self.fail(Throw::BAD_ADDRESS, format!("{wid} is not a word list")))
    }

    pub(super) fn list_at(&self, wid: Cell) -> Option<ListId> {
        let lists = &self.dictionary.lists;
        let hint = self.machine.fetch(wid).ok().map(|index| index as usize);
        let hint = hint.filter(|index| lists.get(*index).is_some_and(|list| list.wid == wid));
        hint.or_else(|| lists.iter().position(|list| list.wid == wid)).map(ListId::new)
    }

    /// Removes `first` and everything that was made after it.
    pub(crate) fn forget(&mut self, first: WordId) {
        self.before_forget.iter().for_each(|watch| watch(self));
        let (here, first_def) = self.dictionary[first].start;
        self.compiler.abandon_from(first);
        self.rules.user.forget(first);
        self.engine.forget(first_def);
        self.machine.set(Var::Here, here);
        self.headers.marks.retain(|_, mark| mark.word < first);
        self.headers.included.retain(|(_, word)| *word <= first);
        self.headers.forwards.retain(|word| *word < first);
        self.on_demand.forget(first);
        self.libraries.forget(first);
        let dictionary = &mut self.dictionary;
        dictionary.truncate(first);
        let own = |id: &WordId| dictionary[*id].list.is_some() && !dictionary[*id].built_in;
        self.headers.latest = dictionary.ids().rfind(own).unwrap_or_default();
        let in_use = |list: &List| list.wid < here;
        let lists = dictionary
            .lists
            .iter()
            .rposition(in_use)
            .map_or(0, |last| last + 1)
            .max(ListId::EXTRA.index() + 1);
        dictionary.lists.truncate(lists);
        dictionary.order.retain(|list| list.index() < lists);
        if dictionary.current.index() >= lists {
            dictionary.current = ListId::FORTH;
        }
    }
}
