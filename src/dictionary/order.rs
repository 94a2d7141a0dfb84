//! Word lists and the search order.

use super::{Dictionary, ListId, WordId, WordList};
use crate::code::throw::Outcome;
use crate::code::{CELL, Cell, DefId};
use crate::machine::Machine;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SearchOrder {
    /// The word lists to search, last one first.
    pub(crate) lists: Vec<ListId>,
    /// The list that new words go into.
    pub(crate) current: ListId,
}

/// The variables `context` and `current`, which mirror the search order and which programs may store into.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct OrderCells {
    address: Cell,
    /// The values that the system stored last, by which it notices a store by the program.
    shown: [Cell; 2],
}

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
    /// Makes a word list, and gives its identifier: the address of a cell that holds its number.
    pub(crate) fn add_list(&mut self, machine: &Machine, case_sensitive: bool) -> Outcome<Cell> {
        machine.align()?;
        let wid = machine.comma(self.lists.len() as Cell)?;
        self.lists.push(WordList { wid, case_sensitive });
        Ok(wid)
    }

    pub(crate) fn list_ids(&self) -> impl DoubleEndedIterator<Item = ListId> + use<> {
        (0..self.lists.len()).map(ListId::new)
    }

    pub(crate) fn wid(&self, list: ListId) -> Cell {
        self.lists[list.index()].wid
    }

    pub(crate) fn list_at(&self, machine: &Machine, wid: Cell) -> Option<ListId> {
        let number = machine.fetch(wid).ok().map(|index| index as usize);
        let number = number.filter(|index| self.lists.get(*index).is_some_and(|list| list.wid == wid));
        number.or_else(|| self.lists.iter().position(|list| list.wid == wid)).map(ListId::new)
    }

    /// Makes the two cells at `address` the variables `context` and `current`.
    pub(crate) fn mirror_order(&mut self, machine: &Machine, address: Cell) {
        self.naming.order_cells.get_or_insert(OrderCells { address, shown: [0; 2] });
        self.synchronise_order(machine);
    }

    /// Applies any store to `context` or `current` to the search order, and then updates both variables.
    pub(crate) fn synchronise_order(&mut self, machine: &Machine) {
        let Some(OrderCells { address, shown }) = self.naming.order_cells else { return };
        let [first, current] = [0, 1].map(|index| {
            let wid = machine.fetch(address + index as Cell * CELL).ok();
            wid.filter(|wid| *wid != shown[index]).and_then(|wid| self.list_at(machine, wid))
        });
        let order = &mut self.naming.order;
        order.current = current.unwrap_or(order.current);
        if let (Some(list), Some(place)) = (first, order.lists.last_mut()) {
            *place = list;
        }
        let shown = [order.lists.last().copied(), Some(order.current)]
            .map(|list| list.map_or(0, |list| self.wid(list)));
        _ = machine.store(address, shown[0]).and_then(|()| machine.store(address + CELL, shown[1]));
        self.naming.order_cells = Some(OrderCells { address, shown });
    }

    pub(crate) fn change_order(&mut self, machine: &Machine, change: impl FnOnce(&mut SearchOrder)) {
        self.synchronise_order(machine);
        change(&mut self.naming.order);
        self.synchronise_order(machine);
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
