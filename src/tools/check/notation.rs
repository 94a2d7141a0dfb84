//! Notices comments in a notation that the checker may not know.
//!
//! Programs write stack comments in many ways of their own, and no list of them can be complete. So if words
//! mostly disagree with the comments that have some unusual mark, it is the checker that is taken to be wrong.

use rustc_hash::{FxHashMap, FxHashSet};

/// The punctuation that nearly all programs use alike: inside a name, before one, after one, and by itself.
const INSIDE: &str = "-_|+/^*':,#<>=%";
const LEADING: &str = "#\"<+-*&^";
const TRAILING: &str = "'\">?#!:^,|;%";
const ALONE: &str = "(){}:-|;?#.+*/^%<>=!&";

/// How many words must disagree with comments that have one mark. One alone is more often at fault.
const LEAST_WITNESSES: usize = 2;

/// A punctuation character, and whether there is part of a name before it and after it.
type UnusualMark = (char, [bool; 2]);

fn marks(comment: &str) -> impl Iterator<Item = UnusualMark> {
    comment.split(' ').filter(|word| !word.starts_with('"')).flat_map(|word| {
        let name = [word.find(char::is_alphanumeric), word.rfind(char::is_alphanumeric)];
        word.char_indices().filter(|(_, mark)| mark.is_ascii_punctuation()).filter_map(move |(at, mark)| {
            let sides = [name[0].is_some_and(|first| first < at), name[1].is_some_and(|last| last > at)];
            let usual = match sides {
                [true, true] => INSIDE,
                [false, true] => LEADING,
                [true, false] => TRAILING,
                [false, false] => ALONE,
            };
            (!usual.contains(mark)).then_some((mark, sides))
        })
    })
}

/// For each unusual mark, the comments with it that their words agree with, and those that they do not.
#[derive(Default)]
pub(super) struct Notation {
    agreeing: FxHashMap<UnusualMark, FxHashSet<String>>,
    disagreeing: FxHashMap<UnusualMark, FxHashSet<String>>,
}

impl Notation {
    pub(super) fn note(&mut self, comment: &str, agrees: bool) {
        let witnesses = if agrees { &mut self.agreeing } else { &mut self.disagreeing };
        for mark in marks(comment) {
            witnesses.entry(mark).or_default().insert(comment.to_owned());
        }
    }

    /// A mark in `comment` that several words disagree with, and fewer agree with.
    pub(super) fn misread(&self, comment: &str) -> Option<char> {
        let is_misread = |mark: &UnusualMark| {
            let [agreeing, disagreeing] =
                [&self.agreeing, &self.disagreeing].map(|all| all.get(mark).map_or(0, FxHashSet::len));
            disagreeing >= LEAST_WITNESSES && disagreeing > agreeing
        };
        marks(comment).find(is_misread).map(|(character, _)| character)
    }
}
