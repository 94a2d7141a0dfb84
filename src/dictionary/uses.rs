//! Where the source has named each word, for `where`.

use super::WordId;
use crate::code::Pos;
use itertools::Itertools;

/// Repeated uses are dropped once there may be this many, so that text which is interpreted in a loop fills no memory.
const FEWEST_SWEPT: usize = 1 << 20;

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
    /// The furthest position so far. A use beyond it repeats none.
    furthest: Pos,
    /// How many uses since the last sweep were not beyond it.
    suspects: usize,
}

impl NameUses {
    #[inline]
    pub(crate) fn add(&mut self, word: WordId, pos: Pos, epoch: WordId) {
        self.all.push(NameUse { word, pos, epoch });
        self.suspects += usize::from(pos <= self.furthest);
        self.furthest = self.furthest.max(pos);
        if self.suspects >= FEWEST_SWEPT.max(self.all.len() / 2) {
            self.sweep();
        }
    }

    #[cold]
    fn sweep(&mut self) {
        self.all = self.all.iter().copied().unique_by(|it| (it.word, it.pos)).collect();
        self.suspects = 0;
    }

    /// Drops the uses that came after `word` was made.
    pub(super) fn forget(&mut self, word: WordId) {
        while self.all.pop_if(|it| it.epoch > word).is_some() {}
    }

    pub(crate) fn of(&self, word: WordId) -> impl Iterator<Item = Pos> {
        self.all.iter().filter(move |it| it.word == word).map(|it| it.pos).unique()
    }
}
