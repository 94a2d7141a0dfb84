//! What every part of the front end does for `marker`, for loading on demand and for images.

use super::WordId;
use crate::code::{Cell, DefId, SourceMap};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The state just before a word was made, for rolling back. Each word has one, as `forget` may go back to any.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub(crate) word: WordId,
    pub(crate) def: DefId,
    pub(crate) here: Cell,
}

/// A part of the system whose state programs change, and which markers and images must therefore handle.
pub(crate) trait Part: Persistent {
    /// Drops whatever has been added since the checkpoint.
    fn roll_back(&mut self, _to: Checkpoint) {}

    /// Puts aside the program's work in progress, so that a built-in word can be compiled in its midst.
    fn suspend(&mut self) {}

    fn resume(&mut self) {}
}

/// A value that can be saved in an executable's image, and restored from it.
pub(crate) trait Persistent {
    fn save(&self) -> postcard::Result<Vec<u8>>;
    fn restore(&mut self, bytes: &[u8]) -> postcard::Result<()>;
}

impl<T: Serialize + DeserializeOwned> Persistent for T {
    fn save(&self) -> postcard::Result<Vec<u8>> {
        postcard::to_stdvec(self)
    }

    fn restore(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        postcard::from_bytes(bytes).map(|saved| *self = saved)
    }
}

/// Source text is never dropped, since messages may still point into it.
impl Part for SourceMap {}
