//! C functions that run Forth words, and what else `forth/extra/c.fs` needs.

use super::os::IO;
use crate::code::{Cell, SideEffects};
use crate::machine::call_back;
use libc::free;

/// Not pure, so that they are never evaluated at compile time: their twins in C do nothing.
const CONVERTS: SideEffects = SideEffects::READS;

super::services! {
    callback_address "n-n" IO;
    to_single "r-r" CONVERTS;
    from_single "r-r" CONVERTS;
    free "n-" IO;
}

/// The most cells and floats that a callback takes. Its frame has a place for each, the cells first.
pub(crate) const CALLBACK_INPUTS: [usize; 2] = [8, 8];

/// Takes every argument that a caller could pass. Those that it has not passed are never looked at.
#[rustfmt::skip]
extern "C" fn enter<T: Copy, const ROW: Cell, const COLUMN: Cell>(
    n0: Cell, n1: Cell, n2: Cell, n3: Cell, n4: Cell, n5: Cell, n6: Cell, n7: Cell,
    r0: f64, r1: f64, r2: f64, r3: f64, r4: f64, r5: f64, r6: f64, r7: f64,
) -> T {
    let floats = [r0, r1, r2, r3, r4, r5, r6, r7].map(|r| r.to_bits() as Cell);
    let result = call_back(8 * ROW + COLUMN, [[n0, n1, n2, n3, n4, n5, n6, n7], floats].as_flattened_mut());
    // SAFETY: `T` is a cell or a double, of which any bits are a value.
    unsafe { std::mem::transmute_copy(&result) }
}

macro_rules! entries {
    ($($row:literal)*) => { [$(entries!(@ $row: 0 1 2 3 4 5 6 7)),*] };
    (@ $row:literal: $($column:literal)*) => {
        [$([enter::<Cell, $row, $column> as *const (), enter::<f64, $row, $column> as *const ()]),*]
    };
}

/// For each callback, the function that returns a cell and the one that returns a double.
const ENTRIES: [[[*const (); 2]; 8]; 8] = entries!(0 1 2 3 4 5 6 7);

/// In the order in which `callback_address` numbers them.
pub(crate) fn callback_addresses() -> impl Iterator<Item = Cell> {
    ENTRIES.into_iter().flatten().flatten().map(|entry| entry as Cell)
}

/// `which` is twice the callback's number, plus 1 if it returns a double.
extern "C" fn callback_address(which: usize) -> Cell {
    callback_addresses().nth(which).unwrap_or(0)
}

/// A `float` travels in the low half of the register that a `double` would take.
extern "C" fn to_single(value: f64) -> f64 {
    f64::from_bits((value as f32).to_bits().into())
}

extern "C" fn from_single(register: f64) -> f64 {
    f32::from_bits(register.to_bits() as u32).into()
}
