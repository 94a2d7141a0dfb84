//! The types of locals, and how their values lie in a frame.

use super::{CELL, Cell, RegClass};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum LocalType {
    #[default]
    Cell,
    Char,
    Double,
    Float,
    Complex,
    /// An execution token, which naming the local executes.
    Token,
    /// A buffer of this many bytes.
    Buffer(Cell),
}

impl LocalType {
    pub(crate) fn class(self) -> RegClass {
        if matches!(self, LocalType::Float | LocalType::Complex) { RegClass::Float } else { RegClass::Int }
    }

    pub(crate) fn cells(self) -> u32 {
        match self {
            LocalType::Double | LocalType::Complex => 2,
            LocalType::Buffer(bytes) => (bytes as u32).div_ceil(CELL as u32).max(1),
            _ => 1,
        }
    }

    /// For each stack item of such a value, from the top down, the index of the cell that holds it.
    pub(crate) fn layout(self) -> &'static [u32] {
        match self {
            LocalType::Double => &[0, 1],
            LocalType::Complex => &[1, 0],
            _ => &[0],
        }
    }
}
