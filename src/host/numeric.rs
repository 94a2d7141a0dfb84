//! Services that compute: blocks of memory, wide division, floats as text, and libm.
//!
//! Addresses come straight from the program. A bad one faults, which unwinds these functions.

use crate::code::{Cell, SideEffects};
use libc::{memchr, memcpy, memmem, memmove, memset, strtod};

const PURE: SideEffects = SideEffects::NONE;
const READS: SideEffects = SideEffects::READS.with(SideEffects::FAULTS);
const WRITES: SideEffects = READS.with(SideEffects::WRITES);

super::services! {
    memmove "nnn-" WRITES;
    memcpy "nnn-" WRITES;
    memset "nnn-" WRITES;
    memchr "nnn-n" READS;
    memmem "nnnn-n" READS;
    order_bytes "nnn-n" READS;
    wide_quotient "nnn-n" PURE;
    format_float "nnnnr-n" WRITES;
    strtod "nn-r" READS;
    acos "r-r" PURE;
    acosh "r-r" PURE;
    asin "r-r" PURE;
    asinh "r-r" PURE;
    atan "r-r" PURE;
    atan2 "rr-r" PURE;
    atanh "r-r" PURE;
    cos "r-r" PURE;
    cosh "r-r" PURE;
    exp "r-r" PURE;
    expm1 "r-r" PURE;
    fmod "rr-r" PURE;
    log "r-r" PURE;
    log10 "r-r" PURE;
    log1p "r-r" PURE;
    pow "rr-r" PURE;
    sin "r-r" PURE;
    sinh "r-r" PURE;
    tan "r-r" PURE;
    tanh "r-r" PURE;
}

macro_rules! libm {
    ($($unary:ident)*; $($binary:ident)*) => {
        #[link(name = "m")]
        unsafe extern "C" {
            $(fn $unary(x: f64) -> f64;)*
            $(fn $binary(x: f64, y: f64) -> f64;)*
        }
    };
}
libm!(acos acosh asin asinh atan atanh cos cosh exp expm1 log log10 log1p sin sinh tan tanh; atan2 fmod pow);

/// `memcmp`, giving -1, 0 or 1.
unsafe extern "C" fn order_bytes(a: Cell, b: Cell, len: usize) -> Cell {
    unsafe { libc::memcmp(a as *const _, b as *const _, len) }.signum().into()
}

/// The quotient of an unsigned double by a cell that is greater than its high half.
extern "C" fn wide_quotient(low: u64, high: u64, divisor: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if high < divisor {
        let quotient;
        // SAFETY: with this check the instruction cannot fault.
        unsafe {
            std::arch::asm!("div {}", in(reg) divisor, inout("rax") low => quotient, inout("rdx") high => _, options(pure, nomem, nostack));
        }
        return quotient;
    }
    (u128::from(high) << 64 | u128::from(low)).checked_div(divisor.into()).unwrap_or(0) as u64
}

/// `snprintf` with this many places and always a point, in the style `e` or `f`.
unsafe extern "C" fn format_float(buffer: Cell, size: usize, places: Cell, style: Cell, value: f64) -> Cell {
    let format = if style == b'e'.into() { c"%#.*e" } else { c"%#.*f" };
    unsafe { libc::snprintf(buffer as *mut _, size, format.as_ptr(), places as libc::c_int, value) }.into()
}
