//! Access to the memory that Forth programs address.

use super::{CodeField, Machine, Stack};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, Width};

/// # Safety
/// The cell must be mapped, or a fault must be able to unwind the caller.
#[inline]
pub(crate) unsafe fn read(address: Cell) -> Cell {
    // SAFETY: the caller vouches for the address, or for unwinding if it faults.
    unsafe { (address as *const Cell).read_unaligned() }
}

/// # Safety
/// The cell must be mapped, or a fault must be able to unwind the caller.
#[inline]
pub(crate) unsafe fn write(address: Cell, value: Cell) {
    // SAFETY: the caller vouches for the address, or for unwinding if it faults.
    unsafe { (address as *mut Cell).write_unaligned(value) }
}

#[repr(C, packed)]
#[derive(Clone, Copy)]
struct Unaligned<T>(T);

/// Loads a value of `width`. The load is volatile, because it must fault even if the address is null.
///
/// # Safety
/// A fault must be able to unwind the caller.
#[inline]
pub(crate) unsafe fn load(width: Width, address: Cell) -> Cell {
    unsafe fn get<T: Copy>(address: Cell) -> T {
        // SAFETY: the caller vouches for the address, or for unwinding if it faults.
        unsafe { (address as *const Unaligned<T>).read_volatile().0 }
    }
    // SAFETY: the caller vouches for the address, or for unwinding if it faults.
    unsafe {
        match width {
            Width::U8 => get::<u8>(address).into(),
            Width::U16 => get::<u16>(address).into(),
            Width::U32 => get::<u32>(address).into(),
            Width::U64 | Width::F64 => get(address),
            Width::F32 => f64::from(get::<f32>(address)).to_bits() as Cell,
        }
    }
}

/// Stores the low part of `value`, or for `F32` the rounded float, in `width`.
///
/// # Safety
/// A fault must be able to unwind the caller.
#[inline]
pub(crate) unsafe fn store(width: Width, address: Cell, value: Cell) {
    unsafe fn put<T: Copy>(address: Cell, value: T) {
        // SAFETY: the caller vouches for the address, or for unwinding if it faults.
        unsafe { (address as *mut Unaligned<T>).write_volatile(Unaligned(value)) }
    }
    // SAFETY: the caller vouches for the address, or for unwinding if it faults.
    unsafe {
        match width {
            Width::U8 => put(address, value as u8),
            Width::U16 => put(address, value as u16),
            Width::U32 => put(address, value as u32),
            Width::U64 | Width::F64 => put(address, value),
            Width::F32 => put(address, f64::from_bits(value as u64) as f32),
        }
    }
}

/// The parts of `bytes` that lie between long stretches of zeros.
pub(crate) fn nonzero_runs(bytes: &[u8]) -> impl Iterator<Item = std::ops::Range<usize>> {
    const GAP: usize = 32;
    let mut at = 0;
    std::iter::from_fn(move || {
        while bytes.get(at..at + GAP) == Some(&[0; GAP]) {
            at += GAP;
        }
        let start = at + bytes[at..].iter().position(|byte| *byte != 0)?;
        at = start;
        while let Some(last) = bytes[at..bytes.len().min(at + GAP)].iter().rposition(|byte| *byte != 0) {
            at += last + 1;
        }
        Some(start..at)
    })
}

/// Touches every page of a range, so that a bad one faults. It has the type `Entry` to run under `protect`.
unsafe extern "C" fn touch<const WRITE: bool>(start: Cell, len: Cell, _: *const CodeField) -> Stack {
    for address in (start..start + len).step_by(4096).chain([start + len - 1]) {
        // SAFETY: this runs under a handler and owns nothing.
        unsafe {
            let byte = load(Width::U8, address);
            if WRITE {
                store(Width::U8, address, byte);
            }
        }
    }
    Stack { sp: start, tos: len }
}

impl Machine {
    /// Checks that a range is readable, or writable if `WRITE`. Rust code must, as a fault cannot unwind it.
    #[inline(always)]
    fn probe<const WRITE: bool>(&self, address: Cell, len: Cell) -> Outcome {
        let end = address.checked_add(len).filter(|_| len >= 0).ok_or(Throw::BAD_ADDRESS)?;
        let within = |range: &std::ops::Range<Cell>| range.start <= address && end <= range.end;
        if len == 0
            || within(&self.at.data)
            || within(&self.input_area())
            || within(&self.stacks.locals.range())
        {
            return Ok(());
        }
        self.probe_elsewhere::<WRITE>(address, len)
    }

    /// Checks a range that is neither in data space nor in the input.
    #[inline(never)]
    fn probe_elsewhere<const WRITE: bool>(&self, address: Cell, len: Cell) -> Outcome {
        let end = address + len;
        if self.at.heap.start <= address && end <= self.at.heap.end {
            // Most of the heap has not been handed out, and a wild length must not make Rust code read it all.
            let is_in_use = end - self.get(super::Var::HeapTop) <= super::region::PAGE as Cell;
            return if is_in_use || WRITE { Ok(()) } else { Err(Throw::BAD_ADDRESS) };
        }
        // SAFETY: `touch` owns nothing.
        let touched = self.as_current(|| unsafe {
            self.protect(touch::<WRITE>, Stack { sp: address, tos: len }, std::ptr::null(), false)
        });
        touched.map(drop).map_err(|_| Throw::BAD_ADDRESS)
    }

    /// Borrows memory at an address that a program gave, after checking it. See `MachineRef` on its lifetime.
    #[inline]
    pub(crate) fn bytes(&self, address: Cell, len: Cell) -> Outcome<&[u8]> {
        self.probe::<false>(address, len)?;
        Ok(if len == 0 {
            &[]
        } else {
            // SAFETY: every page of the range is readable.
            unsafe { std::slice::from_raw_parts(address as *const u8, len as usize) }
        })
    }

    pub(crate) fn copy_bytes(&self, address: Cell, len: Cell) -> Outcome<Vec<u8>> {
        let (bytes, mut copy) = (self.bytes(address, len)?, Vec::new());
        copy.try_reserve_exact(bytes.len()).map_err(|_| Throw::OUT_OF_MEMORY)?;
        copy.extend_from_slice(bytes);
        Ok(copy)
    }

    pub(crate) fn put_bytes(&self, address: Cell, bytes: &[u8]) -> Outcome {
        self.probe::<true>(address, bytes.len() as Cell)?;
        if !bytes.is_empty() {
            // SAFETY: every page of the range is writable, and `copy` allows overlap.
            unsafe { std::ptr::copy(bytes.as_ptr(), address as *mut u8, bytes.len()) };
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn fetch(&self, address: Cell) -> Outcome<Cell> {
        self.probe::<false>(address, CELL)?;
        // SAFETY: `probe` has found the cell readable.
        Ok(unsafe { read(address) })
    }

    #[inline]
    pub(crate) fn store(&self, address: Cell, value: Cell) -> Outcome {
        self.probe::<true>(address, CELL)?;
        // SAFETY: `probe` has found the cell writable.
        unsafe { write(address, value) };
        Ok(())
    }
}

impl super::Addresses {
    /// The profile counter at `address`, as an atomic, since compiled code on another thread may be updating it.
    pub(crate) fn counter(&self, address: Cell) -> &std::sync::atomic::AtomicI64 {
        let within = |range: &std::ops::Range<Cell>| range.contains(&address);
        assert!(address % CELL == 0 && (within(&self.counters) || within(&self.data)));
        // SAFETY: the cell is aligned, and mapped for as long as anything compiles for this machine.
        unsafe { std::sync::atomic::AtomicI64::from_ptr(address as *mut Cell) }
    }
}
