//! Reserves address space with `mmap`, and makes parts of it accessible.

use crate::code::Cell;
use std::io;
use std::ops::Range;

/// A multiple of every page size in use.
pub(super) const PAGE: usize = 64 << 10;

/// An anonymous mapping. Its pages cost nothing until they are touched.
#[derive(Debug)]
pub(super) struct Region {
    start: usize,
    len: usize,
}

impl Region {
    /// Reserves inaccessible memory, at `wanted` if that is free.
    pub(super) fn reserve(wanted: usize, len: usize) -> io::Result<Region> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without MAP_FIXED the address is a hint, and no mapping is replaced.
        let start = unsafe { libc::mmap(wanted as *mut _, len, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Region { start: start as usize, len })
    }

    /// Maps `len` readable and writable bytes, or fewer if the system refuses, at `wanted` if that is free.
    pub(super) fn up_to(wanted: usize, len: usize) -> io::Result<Region> {
        let attempt = Region::reserve(wanted, len).and_then(|region| region.open(0..len).map(|()| region));
        match attempt {
            Err(_) if len > 256 * PAGE => Region::up_to(wanted, (len / 4).next_multiple_of(PAGE)),
            attempt => attempt,
        }
    }

    /// Makes a part, given by offsets, readable and writable.
    pub(super) fn open(&self, part: Range<usize>) -> io::Result<()> {
        assert!(part.end <= self.len);
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the part lies within this mapping.
        match unsafe { libc::mprotect((self.start + part.start) as *mut _, part.len(), access) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// Asks for large pages from `offset` on. They save page faults once a program has shown that it uses much memory.
    pub(super) fn prefer_large_pages(&self, offset: usize) {
        if offset < self.len {
            // SAFETY: advice about a part of this mapping, which changes no contents.
            unsafe { libc::madvise((self.start + offset) as *mut _, self.len - offset, libc::MADV_HUGEPAGE) };
        }
    }

    pub(super) fn range(&self) -> Range<Cell> {
        self.start as Cell..(self.start + self.len) as Cell
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this value owns the mapping.
        unsafe { libc::munmap(self.start as *mut _, self.len) };
    }
}
