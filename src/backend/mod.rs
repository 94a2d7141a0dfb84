//! The ways to run a word. None of them uses another.

pub(crate) mod c;
pub(crate) mod interp;
pub(crate) mod native;
pub(crate) mod stencil;

use crate::code::{Cell, DefId, Frame, Origin};
use crate::machine::Binding;
use std::ops::Range;

/// The source position of the machine code from an offset up to the next site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) offset: u32,
    /// The word and position that the code comes from. None for code that a backtrace does not show.
    pub(crate) origin: Option<Origin>,
    /// The word that the code calls, which may have jumped on to another.
    pub(crate) callee: Option<DefId>,
}

/// Why a back end has made no code for a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Declined {
    CodeSpaceFull,
    /// The word is too large, or needs something that this build or this processor lacks.
    BeyondLimits,
}

/// Machine code that has been put in its place.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub(crate) piece: Range<Cell>,
    /// The address of the first instruction.
    pub(crate) start: Cell,
    /// The bytes of the instructions, without the data after them.
    pub(crate) size: usize,
    /// The way in for the memory convention.
    entry: Cell,
    pub(crate) frames: Vec<Frame>,
    /// The source positions of the code, sorted by offset.
    sites: Vec<Site>,
    /// The calls that are jumps, and so leave no frame.
    pub(crate) tail_calls: Vec<(DefId, Origin)>,
}

impl Compiled {
    pub(crate) fn def(&self) -> DefId {
        self.frames[0].def
    }

    /// A binding that runs this code, which must be kept for as long as it is bound or running.
    pub(crate) fn binding(&self) -> Binding {
        // SAFETY: the back ends put code in the memory convention at `entry`. It needs no payload.
        unsafe { Binding::new(self.entry, std::ptr::null()) }
    }

    pub(crate) fn site_at(&self, address: Cell) -> Option<Site> {
        let after = self.sites.partition_point(|site| self.piece.start + Cell::from(site.offset) <= address);
        self.sites.get(after.checked_sub(1)?).copied()
    }
}
