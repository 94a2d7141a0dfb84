//! Word lists and the search order.

use super::{Dictionary, ListId, WordId, WordList};
use crate::code::throw::Outcome;
use crate::code::{CELL, Cell, DefId};
use crate::machine::{Machine, Var};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SearchOrder {
    /// The word lists to search, last one first.
    pub(crate) lists: Vec<ListId>,
    /// The list that new words go into.
    pub(crate) current: ListId,
}

/// The layout of the copy of the search order that `forth/order.fs` works on, as indices of cells.
mod layout {
    use crate::code::Cell;

    pub(super) const CURRENT: Cell = 0;
    /// Not 0 once the program has the address of a cell, and so may store into it at any time.
    pub(super) const IS_WATCHED: Cell = 1;
    pub(super) const SIZE: Cell = 2;
    /// The first of the word lists, which is searched last.
    pub(super) const LISTS: Cell = 4;
    pub(super) const MOST_LISTS: usize = 256;
}

/// The low half of the cell at a word list's identifier is this, xor the identifier. The high half is its number.
const LIST_SEAL: u32 = u32::from_be_bytes(*b"list");

impl Default for SearchOrder {
    fn default() -> SearchOrder {
        SearchOrder { lists: vec![ListId::ROOT, ListId::FORTH, ListId::FORTH], current: ListId::FORTH }
    }
}

impl SearchOrder {
    pub(crate) fn for_built_in_source() -> SearchOrder {
        SearchOrder { lists: vec![ListId::HIDDEN, ListId::FORTH], current: ListId::FORTH }
    }

    pub(crate) fn has_forth(&self) -> bool {
        self.lists.contains(&ListId::FORTH)
    }

    /// Stops using all word lists but the `count` oldest.
    pub(super) fn keep_first(&mut self, count: usize) {
        self.lists.retain(|list| list.index() < count);
        if self.current.index() >= count {
            self.current = ListId::FORTH;
        }
    }
}

impl Dictionary {
    /// Makes a word list, and gives its identifier: the address of a cell with its number and a seal.
    pub(crate) fn add_list(&mut self, machine: &Machine, case_sensitive: bool) -> Outcome<Cell> {
        machine.align()?;
        let seal = machine.here() as u32 ^ LIST_SEAL;
        let wid = machine.comma((self.lists.len() as Cell) << u32::BITS | Cell::from(seal))?;
        self.lists.push(WordList { wid, case_sensitive, newest: None });
        Ok(wid)
    }

    pub(crate) fn list_ids(&self) -> impl DoubleEndedIterator<Item = ListId> + use<> {
        (0..self.lists.len()).map(ListId::new)
    }

    pub(crate) fn wid(&self, list: ListId) -> Cell {
        self.lists[list.index()].wid
    }

    #[inline]
    pub(crate) fn list_at(&self, machine: &Machine, wid: Cell) -> Option<ListId> {
        let number = machine.fetch(wid).ok().map(|cell| cell as usize >> u32::BITS);
        let number = number.filter(|index| self.lists.get(*index).is_some_and(|list| list.wid == wid));
        number.or_else(|| self.lists.iter().position(|list| list.wid == wid)).map(ListId::new)
    }

    /// The number of word lists that are older than the address `here`.
    pub(super) fn lists_before(&self, here: Cell) -> usize {
        let newest = self.lists.iter().rposition(|list| list.wid < here).unwrap_or(0);
        newest.max(ListId::EXTRA.index()) + 1
    }

    /// Makes Forth code stop accepting the word lists that going back to `here` removes.
    pub(crate) fn unseal_lists(&self, machine: &Machine, here: Cell) {
        self.lists[self.lists_before(here)..].iter().for_each(|list| _ = machine.store(list.wid, 0));
    }

    /// Keeps a copy of the search order in the cells at `address` from now on.
    pub(crate) fn mirror_order(&mut self, machine: &Machine, address: Cell) {
        self.naming.order_cells = Some(address);
        self.publish_order(machine);
    }

    /// Heeds stores into the copy of the search order from now on, even those that are not announced.
    pub(crate) fn watch_order(&self, machine: &Machine) -> Outcome {
        let Some(cells) = self.naming.order_cells else { return Ok(()) };
        machine.set(Var::OrderChanged, -1);
        machine.store(cells + layout::IS_WATCHED * CELL, -1)
    }

    /// Takes over any change that Forth code has made to its copy of the search order.
    #[inline]
    pub(crate) fn synchronise_order(&mut self, machine: &Machine) {
        if machine.get(Var::OrderChanged) != 0 {
            self.read_order(machine);
        }
    }

    /// Where a cell holds no word list, the order stays as it was, and the cell is put right.
    #[inline(never)]
    fn read_order(&mut self, machine: &Machine) {
        let Some(cells) = self.naming.order_cells else { return };
        let cell = |index: Cell| machine.fetch(cells + index * CELL).unwrap_or(0);
        machine.set(Var::OrderChanged, cell(layout::IS_WATCHED));
        let size = (cell(layout::SIZE) as usize).min(layout::MOST_LISTS);
        let mut order = std::mem::take(&mut self.naming.order.lists);
        order.resize(size, ListId::FORTH);
        let (mut current, mut is_intact) = (self.naming.order.current, size as Cell == cell(layout::SIZE));
        for (list, index) in order.iter_mut().zip(layout::LISTS..).chain([(&mut current, layout::CURRENT)]) {
            match self.list_at(machine, cell(index)) {
                Some(found) => *list = found,
                None => is_intact = false,
            }
        }
        self.naming.order = SearchOrder { lists: order, current };
        if !is_intact {
            self.publish_order(machine);
        }
    }

    /// Overwrites the copy of the search order that Forth code has.
    pub(crate) fn publish_order(&self, machine: &Machine) {
        let (Some(cells), order) = (self.naming.order_cells, &self.naming.order) else { return };
        let lists = &order.lists[order.lists.len().saturating_sub(layout::MOST_LISTS)..];
        let wids = (layout::LISTS..).zip(lists.iter().map(|list| self.wid(*list)));
        let others = [(layout::SIZE, lists.len() as Cell), (layout::CURRENT, self.wid(order.current))];
        wids.chain(others).for_each(|(index, value)| _ = machine.store(cells + index * CELL, value));
    }

    pub(crate) fn change_order(&mut self, machine: &Machine, change: impl FnOnce(&mut SearchOrder)) {
        self.synchronise_order(machine);
        change(&mut self.naming.order);
        self.publish_order(machine);
    }

    /// Makes `marker` remember the present search order.
    pub(crate) fn mark(&mut self, marker: WordId) {
        self.markers.push((marker, self.naming.order.clone()));
    }

    /// Restores the search order saved by the marker whose definition is `def`, and gives that marker.
    pub(crate) fn return_to_mark(&mut self, def: DefId) -> Option<WordId> {
        let (marker, order) =
            self.markers.iter().rfind(|(marker, _)| self[*marker].start.def == def)?.clone();
        self.naming.order = order;
        Some(marker)
    }
}
