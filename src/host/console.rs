//! Remembers whether standard output stands in the middle of a line, for those who share its terminal.

use std::sync::atomic::{AtomicBool, Ordering};

static MID_LINE: AtomicBool = AtomicBool::new(false);

pub(super) fn note_output(last_byte: u8) {
    MID_LINE.store(last_byte != b'\n', Ordering::Relaxed);
}

/// Whether the program has left a line unfinished, which the caller is to end.
pub(crate) fn end_line() -> bool {
    MID_LINE.swap(false, Ordering::Relaxed)
}
