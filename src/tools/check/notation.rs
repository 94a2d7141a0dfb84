//! Notices comments in a notation that the checker may not know.
//!
//! Programs write stack comments in many ways of their own, and no list of them can be complete. So if words
//! mostly disagree with the comments that have some unusual mark, it is the checker that is taken to be wrong.

use rustc_hash::{FxHashMap, FxHashSet};

/// The punctuation that nearly all programs use alike: inside a name, before one, after one, and by itself.
const INSIDE: &str = "-_|+/^*':,#";
const LEADING: &str = "#\"<+-*&^";
const TRAILING: &str = "'\">?#!:^,|;";
const ALONE: &[&str] = &["(", ")", "{", "}", "{:", ":}", "--", "|", ";", "?", "#", "...", ".."];
/// How many words must disagree with comments that have one mark. One alone is more often at fault.
const LEAST_WITNESSES: usize = 2;

/// The unusual marks in `comment`, each as a pattern such as `a\b` or `a.`.
fn marks(comment: &str) -> impl Iterator<Item = String> {
    let words = comment.split(' ').filter(|word| !ALONE.contains(word) && !word.starts_with('"'));
    words.flat_map(|word| {
        word.char_indices().filter(|(_, mark)| !mark.is_alphanumeric()).filter_map(|(at, mark)| {
            let has_name = |part: &str| part.contains(char::is_alphanumeric);
            let (usual, pattern) = match (has_name(&word[..at]), has_name(&word[at..])) {
                (true, true) => (INSIDE, format!("a{mark}b")),
                (false, true) => (LEADING, format!("{mark}a")),
                (true, false) => (TRAILING, format!("a{mark}")),
                (false, false) => ("", word.to_owned()),
            };
            (!usual.contains(mark)).then_some(pattern)
        })
    })
}

/// For each unusual mark, the comments with it that their words agree with, and those that they do not.
#[derive(Default)]
pub(super) struct Notation {
    agreeing: FxHashMap<String, FxHashSet<String>>,
    disagreeing: FxHashMap<String, FxHashSet<String>>,
}

impl Notation {
    pub(super) fn note(&mut self, comment: &str, agrees: bool) {
        let witnesses = if agrees { &mut self.agreeing } else { &mut self.disagreeing };
        for mark in marks(comment) {
            witnesses.entry(mark).or_default().insert(comment.to_owned());
        }
    }

    /// A mark in `comment` that several words disagree with, and fewer agree with.
    pub(super) fn misread(&self, comment: &str) -> Option<String> {
        marks(comment).find(|mark| {
            let [agreeing, disagreeing] =
                [&self.agreeing, &self.disagreeing].map(|all| all.get(mark).map_or(0, FxHashSet::len));
            disagreeing >= LEAST_WITNESSES && disagreeing > agreeing
        })
    }
}
