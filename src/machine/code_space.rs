//! Executable memory. It is mapped twice, once to run and once to write, so no page allows both.

use super::region::PAGE;
use super::{Addresses, Arena, arch};
use crate::code::Cell;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, MutexGuard};

#[derive(Debug)]
pub(crate) struct CodeSpace {
    range: Range<Cell>,
    /// Where the writable view starts.
    alias: AtomicI64,
    arena: Mutex<Arena>,
}

fn checked(result: Cell) -> io::Result<Cell> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Maps `len` executable bytes at `start`, and gives the address of a second, writable view. Linux `perf` takes
/// names from a map only for anonymous memory, so that is tried first.
///
/// # Safety
/// Whatever is mapped at `start` is replaced.
unsafe fn map_twice(start: Cell, len: usize) -> io::Result<Cell> {
    let map = |address: Cell, access: i32, flags: i32, fd: i32| {
        let flags = libc::MAP_SHARED | libc::MAP_NORESERVE | flags;
        // SAFETY: only `start` is ever given with MAP_FIXED, and the caller gives that up.
        checked(unsafe { libc::mmap(address as *mut _, len, libc::PROT_READ | access, flags, fd, 0) } as Cell)
    };
    // SAFETY: these change only the mappings that are made here.
    unsafe {
        let alias = map(0, libc::PROT_WRITE, libc::MAP_ANONYMOUS, -1)?;
        // With an old size of 0, this maps the same pages again.
        if libc::mremap(alias as *mut _, 0, len, libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED, start) as Cell
            == start
            && libc::mprotect(start as *mut _, len, libc::PROT_READ | libc::PROT_EXEC) == 0
        {
            return Ok(alias);
        }
        libc::munmap(alias as *mut _, len);
        let file = OwnedFd::from_raw_fd(checked(
            libc::memfd_create(c"firth-code".as_ptr(), libc::MFD_CLOEXEC).into(),
        )? as i32);
        checked(libc::ftruncate(file.as_raw_fd(), len as libc::off_t).into())?;
        map(start, libc::PROT_EXEC, libc::MAP_FIXED, file.as_raw_fd())?;
        map(0, libc::PROT_WRITE, 0, file.as_raw_fd())
    }
}

impl CodeSpace {
    /// Maps the code area. Fails if the system refuses executable memory, or the processor has no port.
    pub(crate) fn new(at: &Addresses) -> io::Result<CodeSpace> {
        if cfg!(portable) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        // SAFETY: this is the part of the machine's reservation that is for code.
        let alias = unsafe { map_twice(at.code.start, (at.code.end - at.code.start) as usize) }?;
        Ok(CodeSpace {
            range: at.code.clone(),
            alias: alias.into(),
            arena: Mutex::new(Arena::new(at.code.clone())),
        })
    }

    fn arena(&self) -> MutexGuard<'_, Arena> {
        super::lock::unpoisoned(&self.arena)
    }

    /// Finds a place for `code`, lets `relocate` patch it for that address, and makes it runnable there.
    pub(crate) fn install(
        &self,
        code: &mut [u8],
        relocate: impl FnOnce(&mut [u8], Cell) -> Option<()>,
    ) -> Option<Range<Cell>> {
        let piece = self.arena().take(code.len())?;
        if relocate(code, piece.start).is_none() {
            self.arena().give_back(piece);
            return None;
        }
        // SAFETY: the piece is within the mapping, and nobody else has it.
        unsafe { self.write(piece.start, code) };
        Some(piece)
    }

    /// # Safety
    /// The code must fit at `start`, and no other thread may be using that place.
    unsafe fn write(&self, start: Cell, code: &[u8]) {
        let writable = start - self.range.start + self.alias.load(Ordering::Relaxed);
        // SAFETY: the writable view is as large as the range.
        unsafe { std::ptr::copy_nonoverlapping(code.as_ptr(), writable as *mut u8, code.len()) };
        arch::flush_instructions(start..start + code.len() as Cell);
    }

    fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }

    /// A copy of all the installed code, from which `unshare` rebuilds it after a `fork`.
    pub(crate) fn snapshot(&self) -> Vec<u8> {
        let end = self.arena().high_water_mark();
        self.bytes(self.range.start..end)
    }

    /// Gives the child of a `fork`, which has only one thread, its own code pages, filled from `snapshot`.
    pub(crate) fn unshare(&self, snapshot: &[u8]) -> io::Result<()> {
        // SAFETY: this value owns both views, and no compiled code runs until they are as they were.
        unsafe {
            libc::munmap(self.alias.load(Ordering::Relaxed) as *mut _, self.len());
            self.alias.store(map_twice(self.range.start, self.len())?, Ordering::Relaxed);
            self.write(self.range.start, snapshot);
        }
        Ok(())
    }

    /// Takes back code that nothing will run again. No other thread may be running this system's code.
    pub(crate) fn release(&self, piece: Range<Cell>) {
        // QEMU before 8.1 does not see code being replaced through the other view, even after a cache
        // flush. It does drop its translations of pages that stop being executable.
        if cfg!(target_arch = "aarch64") {
            let start = piece.start - (piece.start - self.range.start) % PAGE as Cell;
            for access in [libc::PROT_READ, libc::PROT_READ | libc::PROT_EXEC] {
                // SAFETY: the pages are within the mapping, and end up as they were.
                unsafe { libc::mprotect(start as *mut _, (piece.end - start) as usize, access) };
            }
        }
        self.arena().give_back(piece);
    }

    pub(crate) fn bytes(&self, piece: Range<Cell>) -> Vec<u8> {
        assert!(self.range.start <= piece.start && piece.end <= self.range.end);
        // SAFETY: the piece is within the readable mapping.
        unsafe { std::slice::from_raw_parts(piece.start as *const u8, (piece.end - piece.start) as usize) }
            .to_vec()
    }

    /// Makes all the code that has been installed safe for any thread to run.
    pub(crate) fn synchronise_all(&self) {
        arch::discard_all_prefetch();
    }

    /// Makes code that another thread has installed safe for this thread to run.
    pub(crate) fn synchronise(&self) {
        arch::discard_prefetch();
    }
}

impl Drop for CodeSpace {
    fn drop(&mut self) {
        // SAFETY: this value owns the writable view. The executable one goes with the machine's reservation.
        unsafe { libc::munmap(*self.alias.get_mut() as *mut _, self.len()) };
    }
}
