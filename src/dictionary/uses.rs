//! Where the source has named each word, for `where`.

use super::WordId;
use crate::code::Pos;
use itertools::Itertools;

/// Repeated uses are dropped once there are this many, so that text which is interpreted in a loop fills no memory.
const FIRST_SWEEP: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
struct NameUse {
    word: WordId,
    pos: Pos,
    /// The number of the next word to be defined at that time.
    epoch: WordId,
}

/// The uses of all words, oldest first.
#[derive(Debug, Default)]
pub(crate) struct NameUses {
    all: Vec<NameUse>,
    /// How many were left by the last sweep.
    swept: usize,
}

impl NameUses {
    pub(crate) fn add(&mut self, word: WordId, pos: Pos, epoch: WordId) {
        self.all.push(NameUse { word, pos, epoch });
        if self.all.len() >= FIRST_SWEEP.max(2 * self.swept) {
            self.all = self.all.iter().copied().unique_by(|it| (it.word, it.pos)).collect();
            self.swept = self.all.len();
        }
    }

    /// Drops the uses that came after `word` was made.
    pub(super) fn forget(&mut self, word: WordId) {
        while self.all.pop_if(|it| it.epoch > word).is_some() {}
    }

    pub(crate) fn of(&self, word: WordId) -> impl Iterator<Item = Pos> {
        self.all.iter().filter(move |it| it.word == word).map(|it| it.pos).unique()
    }
}
