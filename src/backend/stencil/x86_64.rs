//! What stencil code needs that is particular to x86-64: frames, calls and relocation.
//!
//! The stencils' arguments are in rdi (stack), rsi, rdx, rcx, r8 (items) and r9 (frame).

use crate::code::Cell;
use std::ops::Range;

/// The register in which the memory convention returns the top item.
pub(super) const RESULT: u8 = 1;

/// `mov r9, rsp`
pub(super) const LOAD_FRAME: &[u8] = &[0x49, 0x89, 0xe1];
/// `call [rdx]; mov rdi, rax`
pub(super) const CALL: &[u8] = &[0xff, 0x12, 0x48, 0x89, 0xc7];
/// `mov rax, rdi; leave; ret`
pub(super) const RETURN: &[u8] = &[0x48, 0x89, 0xf8, 0xc9, 0xc3];

const UNSIGNED: u16 = 10;
const SIGNED: u16 = 11;

/// `push rbp; mov rbp, rsp; sub rsp, bytes`
pub(super) fn enter(code: &mut Vec<u8>, bytes: u32) {
    code.extend([0x55, 0x48, 0x89, 0xe5]);
    if bytes > 0 {
        code.extend([0x48, 0x81, 0xec].into_iter().chain(bytes.to_le_bytes()));
    }
}

/// Whether the hole can take `value`, wherever in `space` the code comes to lie.
pub(super) fn fits(kind: u16, value: Cell, space: &Range<Cell>) -> bool {
    let short = |value: Cell| i32::try_from(value).is_ok();
    match kind {
        UNSIGNED => value >= 0 && short(value),
        SIGNED => short(value),
        _ => short(value.wrapping_sub(space.start)) && short(value.wrapping_sub(space.end)),
    }
}

/// Patches the hole at the start of `code`, whose address is `place`.
pub(super) fn patch(code: &mut [u8], kind: u16, value: Cell, place: Cell) {
    let value = if is_absolute(kind) { value } else { value - place };
    code[..4].copy_from_slice(&(value as i32).to_le_bytes());
}

/// Whether the patch does not depend on the address of the code.
pub(super) fn is_absolute(kind: u16) -> bool {
    kind == UNSIGNED || kind == SIGNED
}
