//! What stencil code needs that is particular to AArch64: frames, calls and relocation.
//!
//! The stencils' arguments are in x0 (stack), x1 to x4 (items) and x5 (frame). A hole is an `adrp`
//! and its low 12 bits, which reach 4 GiB around the code. For a small value the `adrp` becomes a move.

use crate::code::Cell;
use std::ops::Range;

/// The register in which the memory convention returns the top item.
pub(super) const RESULT: u8 = 0;

/// `mov x5, sp`
pub(super) const LOAD_FRAME: &[u8] = &0x9100_03e5u32.to_le_bytes();
/// `ldr x16, [x2]; blr x16`
pub(super) const CALL: &[u8] = [0xf940_0050u32.to_le_bytes(), 0xd63f_0200u32.to_le_bytes()].as_flattened();
/// `mov sp, x29; ldp x29, x30, [sp], #16; ret`
pub(super) const RETURN: &[u8] =
    [0x9100_03bfu32.to_le_bytes(), 0xa8c1_7bfdu32.to_le_bytes(), 0xd65f_03c0u32.to_le_bytes()].as_flattened();

const PAGE: u16 = 275;
const JUMP: u16 = 282;
const SMALL: Range<Cell> = -0x1_0000..0x1_0000;

/// `stp x29, x30, [sp, #-16]!; mov x29, sp`, and a `sub sp` for each 12 bits of `bytes`.
pub(super) fn enter(code: &mut Vec<u8>, bytes: u32) {
    let parts = [(0xd140_03ff, bytes >> 12), (0xd100_03ff, bytes & 0xfff)];
    let subtractions = parts.into_iter().filter(|part| part.1 != 0).map(|(sub, amount)| sub | amount << 10);
    code.extend([0xa9bf_7bfd, 0x9100_03fd].into_iter().chain(subtractions).flat_map(u32::to_le_bytes));
}

/// By how many bits the instruction scales the low part of an address.
fn scale(kind: u16) -> u32 {
    match kind {
        284..=286 => u32::from(kind - 283),
        _ => 0,
    }
}

/// Whether the hole can take `value`, wherever in `space` the code comes to lie.
pub(super) fn fits(kind: u16, value: Cell, space: &Range<Cell>) -> bool {
    let near = |from: Cell| value.abs_diff(from) < 0xffff_0000;
    match kind {
        PAGE => SMALL.contains(&value) || (near(space.start) && near(space.end)),
        _ => value.trailing_zeros() >= scale(kind),
    }
}

/// Patches the hole at the start of `code`, whose address is `place`.
pub(super) fn patch(code: &mut [u8], kind: u16, value: Cell, place: Cell) {
    let old = u32::from_le_bytes([code[0], code[1], code[2], code[3]]);
    let (page, pages) = (value as u32 & 0xf000, ((value >> 12) - (place >> 12)) as u32);
    let new = match kind {
        PAGE if SMALL.contains(&value) && value >= 0 => 0xd280_0000 | page << 5 | old & 31,
        PAGE if SMALL.contains(&value) => 0x9280_0000 | (!page & 0xffff) << 5 | old & 31,
        PAGE => old | (pages & 3) << 29 | (pages >> 2 & 0x7_ffff) << 5,
        JUMP => old | ((value - place) >> 2) as u32 & 0x3ff_ffff,
        _ => old | (value as u32 & 0xfff) >> scale(kind) << 10,
    };
    code[..4].copy_from_slice(&new.to_le_bytes());
}

/// Whether the patch does not depend on the address of the code.
pub(super) fn is_absolute(kind: u16) -> bool {
    kind != PAGE && kind != JUMP
}
