//! Laying things down in data space, as `allot` and `,` do.

use super::{Machine, Var};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell};

impl Machine {
    /// The variables for the next free address and the end of the space that this task is filling.
    fn space(&self) -> [Var; 2] {
        if self.get(Var::Space) == 0 { [Var::Here, Var::DataEnd] } else { [Var::ExtraHere, Var::ExtraEnd] }
    }

    pub(crate) fn here(&self) -> Cell {
        self.get(self.space()[0])
    }

    pub(crate) fn set_here(&self, address: Cell) {
        self.set(self.space()[0], address);
    }

    pub(crate) fn allot(&self, bytes: Cell) -> Outcome<Cell> {
        let (here, space) = (self.here(), self.get(Var::DataStart)..=self.get(self.space()[1]));
        let end = here.checked_add(bytes).filter(|end| space.contains(&here) && space.contains(end));
        self.set_here(end.ok_or(Throw::DICTIONARY_FULL)?);
        Ok(here)
    }

    /// Aligns `here` to a cell. It pads with blanks, as Gforth does and as some programs assume.
    pub(crate) fn align(&self) -> Outcome {
        let padding = self.here().wrapping_neg() & (CELL - 1);
        self.put_bytes(self.allot(padding)?, &[b' '; CELL as usize][..padding as usize])
    }

    pub(crate) fn comma(&self, value: Cell) -> Outcome<Cell> {
        let address = self.allot(CELL)?;
        self.store(address, value).map(|()| address)
    }
}
