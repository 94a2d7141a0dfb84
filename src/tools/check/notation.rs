//! Notices comments in a notation that the checker may not know.
//!
//! Programs write stack comments in many ways of their own, and no list of them can be complete. So if words
//! mostly disagree with the comments that have some unusual mark, it is the checker that is taken to be wrong.

use super::names::{ItemPart, is_prose, label};
use rustc_hash::{FxHashMap, FxHashSet};

/// The punctuation that nearly all programs use alike: inside a name, before one, after one, and by itself.
const INSIDE: &str = "-_|+/^*':,#";
const LEADING: &str = "#\"<+-";
const TRAILING: &str = "'\">?#!:^,|;";
const ALONE: &[&str] = &["(", ")", "{", "}", "{:", ":}", "--", "|", ";", "?", "#"];
/// How many words must disagree with comments that have one mark. One alone is more often at fault.
const LEAST_WITNESSES: usize = 2;

/// Something in a comment that is not plain names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnusualMark {
    /// As a pattern such as `a\b` or `a.`.
    Punctuation(String),
    Prose,
    /// An effect after the first that names no stack.
    SecondEffect,
}

impl std::fmt::Display for UnusualMark {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            UnusualMark::Punctuation(pattern) => write!(out, "`{pattern}`"),
            UnusualMark::Prose => write!(out, "prose"),
            UnusualMark::SecondEffect => write!(out, "second effect"),
        }
    }
}

fn punctuation(word: &str) -> impl Iterator<Item = UnusualMark> {
    word.char_indices().filter(|(_, mark)| !mark.is_alphanumeric()).filter_map(|(at, mark)| {
        let has_name = |part: &str| part.contains(char::is_alphanumeric);
        let (usual, pattern) = match (has_name(&word[..at]), has_name(&word[at..])) {
            (true, true) => (INSIDE, format!("a{mark}b")),
            (false, true) => (LEADING, format!("{mark}a")),
            (true, false) => (TRAILING, format!("a{mark}")),
            (false, false) => ("", word.to_owned()),
        };
        (!usual.contains(mark)).then_some(UnusualMark::Punctuation(pattern))
    })
}

fn marks(comment: &str) -> Vec<UnusualMark> {
    let words = || comment.split(' ').filter(|word| !ALONE.contains(word) && !word.starts_with('"'));
    let is_labelled = |word: &&str| matches!(label(word), Some(ItemPart::Float | ItemPart::Return));
    let unlabelled = comment.matches(" -- ").count().saturating_sub(words().filter(is_labelled).count());
    let others = [(words().any(is_prose), UnusualMark::Prose), (unlabelled > 1, UnusualMark::SecondEffect)];
    words()
        .flat_map(punctuation)
        .chain(others.into_iter().filter_map(|(is_there, mark)| is_there.then_some(mark)))
        .collect()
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
    pub(super) fn misread(&self, comment: &str) -> Option<UnusualMark> {
        marks(comment).into_iter().find(|mark| {
            let [agreeing, disagreeing] =
                [&self.agreeing, &self.disagreeing].map(|all| all.get(mark).map_or(0, FxHashSet::len));
            disagreeing >= LEAST_WITNESSES && disagreeing > agreeing
        })
    }
}
