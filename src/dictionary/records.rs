//! Tables of facts about words and word lists that Forth code reads directly, as a call of Rust code costs far more.
//!
//! A record is filled in when Forth code first misses it, and its key is cleared when what it describes changes.
//! `forth/interpreter.fs` is the reader.

use super::{Dictionary, ListId, WordId};
use crate::code::Cell;
use crate::machine::{Machine, Var};
use std::sync::atomic::{AtomicI64, Ordering};

/// A key, which is a name token or a word list's identifier, and three facts.
type Record = [AtomicI64; 4];

const IS_VISIBLE: Cell = 1;
const HAS_COMPILE_TIME_ACTION: Cell = 2;
const IS_NAME_EXPOSED: Cell = 4;
const NAME_LENGTH_SHIFT: u32 = 8;

/// Records by number. The key of an extra one at the start says how many follow.
#[derive(Debug, Default)]
pub(super) struct RecordTable {
    records: Box<[Record]>,
    /// Smaller tables from before, which another thread may still be reading. They claim to have no records.
    retired: Vec<Box<[Record]>>,
}

impl RecordTable {
    #[inline]
    pub(super) fn clear(&self, number: usize) {
        if let Some([key, ..]) = self.records.get(number + 1) {
            key.store(0, Ordering::Relaxed);
        }
    }

    /// Fills in a record, and gives its address. `var` is where Forth code finds the table.
    fn fill(&mut self, machine: &Machine, var: Var, number: usize, cells: [Cell; 4]) -> Cell {
        if number + 1 >= self.records.len() {
            let larger = (0..2 * (number + 1)).map(|_| Record::default()).collect();
            let old = std::mem::replace(&mut self.records, larger);
            old.iter().flatten().take(1).for_each(|count| count.store(0, Ordering::Relaxed));
            self.retired.push(old);
            self.records[0][0].store(self.records.len() as Cell - 1, Ordering::Release);
        }
        let record = &self.records[number + 1];
        // The key comes last.
        record.iter().zip(cells).rev().for_each(|(place, value)| place.store(value, Ordering::Release));
        machine.set(var, self.records.as_ptr() as Cell);
        record.as_ptr() as Cell
    }
}

/// Takes the tables' addresses, which mean nothing to another process, out of memory. The next miss puts them back.
pub(crate) fn hide_records(machine: &Machine) {
    [Var::WordRecords, Var::ListRecords].into_iter().for_each(|var| machine.set(var, 0));
}

impl Dictionary {
    fn token_or_zero(&self, word: Option<WordId>) -> Cell {
        word.map_or(0, |word| self[word].nt)
    }

    /// The address of a record with the word's name token, its execution token, the next older word of its list, and its traits.
    pub(crate) fn word_record(&mut self, machine: &Machine, id: WordId) -> Cell {
        let word = &self[id];
        let traits = (word.name.len() as Cell) << NAME_LENGTH_SHIFT
            | if word.is_name_exposed { IS_NAME_EXPOSED } else { 0 }
            | if word.visible { IS_VISIBLE } else { 0 }
            | if word.compile_time_action().is_some() { HAS_COMPILE_TIME_ACTION } else { 0 };
        let cells = [word.nt, word.xt, self.token_or_zero(word.older), traits];
        self.word_records.fill(machine, Var::WordRecords, id.index(), cells)
    }

    /// The address of a record with the list's identifier and the name token of its newest word.
    pub(crate) fn list_record(&mut self, machine: &Machine, id: ListId) -> Cell {
        let list = &self.lists[id.index()];
        let cells = [list.wid, self.token_or_zero(list.newest), 0, 0];
        self.list_records.fill(machine, Var::ListRecords, id.index(), cells)
    }
}
