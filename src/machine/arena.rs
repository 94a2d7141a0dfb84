//! Hands out pieces of a range of addresses, and takes them back.

use crate::code::Cell;
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Debug)]
pub(crate) struct Arena {
    unused: Range<Cell>,
    /// The start addresses of the pieces that have been given back, by size.
    free: FxHashMap<Cell, Vec<Cell>>,
}

impl Arena {
    /// Pieces are multiples of this size, which is that of a cache line.
    const ALIGN: usize = 64;

    pub(crate) fn new(range: Range<Cell>) -> Arena {
        Arena { unused: range, free: FxHashMap::default() }
    }

    /// Allocates at least `bytes`. Sizes are rounded to eight steps per doubling, so that freed pieces are reused.
    pub(crate) fn take(&mut self, bytes: usize) -> Option<Range<Cell>> {
        let step = (bytes.next_power_of_two() / 16).max(Arena::ALIGN);
        let size = bytes.max(1).next_multiple_of(step) as Cell;
        let start = match self.free.get_mut(&size).and_then(Vec::pop) {
            Some(start) => start,
            None if self.unused.end - self.unused.start >= size => {
                self.unused.start += size;
                self.unused.start - size
            }
            None => return None,
        };
        Some(start..start + size)
    }

    /// The end of all that has ever been handed out.
    pub(crate) fn high_water_mark(&self) -> Cell {
        self.unused.start
    }

    pub(crate) fn give_back(&mut self, piece: Range<Cell>) {
        self.free.entry(piece.end - piece.start).or_default().push(piece.start);
    }
}
