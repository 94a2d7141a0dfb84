//! The ways to run a word. None of them uses another.

pub(crate) mod interp;
