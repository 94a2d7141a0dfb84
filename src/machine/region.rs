//! Reserves address space with `mmap`, and makes parts of it accessible.

use crate::code::Cell;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(super) const MIB: usize = 1 << 20;
/// A multiple of every page size in use.
pub(super) const PAGE: usize = 64 << 10;
/// Addresses between Firth's own fixed ones and those of executables and libraries.
const FAR_ZONE: Range<usize> = 4 << 40..64 << 40;
/// How many places in the far zone are tried. They all fail where addresses are short.
const FAR_ATTEMPTS: usize = 4;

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

    /// Reserves `len` bytes so that the offset `anchor` lies at a multiple of `alignment`. Also says whether they
    /// are in the far zone, where the system maps nothing unless it is asked to.
    pub(super) fn aligned(len: usize, anchor: usize, alignment: usize) -> io::Result<(Region, bool)> {
        static HANDED_OUT: AtomicUsize = AtomicUsize::new(0);
        let lead = anchor.next_multiple_of(alignment) - anchor;
        for _ in 0..FAR_ATTEMPTS {
            let place = HANDED_OUT.fetch_add((lead + len).next_multiple_of(alignment), Ordering::Relaxed);
            let wanted = FAR_ZONE.start + place % FAR_ZONE.len() + lead;
            if let Some(region) = Some(Region::reserve(wanted, len)?).filter(|region| region.start == wanted)
            {
                return Ok((region, true));
            }
        }
        let wide = std::mem::ManuallyDrop::new(Region::reserve(0, len + alignment)?);
        let skipped = (wide.start + anchor).next_multiple_of(alignment) - anchor - wide.start;
        wide.unmap(0..skipped);
        wide.unmap(skipped + len..wide.len);
        Ok((Region { start: wide.start + skipped, len }, false))
    }

    /// Gives up a part, by offsets. Nothing else may be mapped there while the region lives.
    pub(super) fn unmap(&self, part: Range<usize>) {
        assert!(part.end <= self.len);
        // SAFETY: the part lies within this mapping.
        unsafe { libc::munmap((self.start + part.start) as *mut _, part.len()) };
    }

    /// Makes a part, given by offsets, readable and writable.
    pub(super) fn open(&self, part: Range<usize>) -> io::Result<()> {
        self.protect(part, libc::PROT_READ | libc::PROT_WRITE)
    }

    /// Makes a part, given by offsets, inaccessible.
    pub(super) fn close(&self, part: Range<usize>) -> io::Result<()> {
        self.protect(part, libc::PROT_NONE)
    }

    fn protect(&self, part: Range<usize>, access: libc::c_int) -> io::Result<()> {
        assert!(part.end <= self.len);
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

    /// Refuses large pages, where a system gives them unasked.
    pub(super) fn keep_pages_small(&self) {
        // SAFETY: advice about this mapping, which changes no contents.
        unsafe { libc::madvise(self.start as *mut _, self.len, libc::MADV_NOHUGEPAGE) };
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
