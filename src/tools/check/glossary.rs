//! Learns what a program means by the names in its stack comments.
//!
//! A definition that agrees with its comment is a witness that its names mean what they usually do. One
//! that disagrees is a witness for each assumption that would make it agree. A fault rarely finds a second
//! witness, and a convention of the program's own rarely lacks one.

use super::data::{self, Mismatch};
use super::names::{CELL, NOTHING, NameKind, NamedItem, PAIR, Size, is_plural};
use super::promise::{Allowed, Assumption, Promise};
use crate::analysis::paths::Paths;
use crate::code::PerClass;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// The sizes that a program may give a name.
#[rustfmt::skip]
const SIZES: [Size; 10] = [
    NOTHING, CELL, PAIR, PerClass([3, 0]), PerClass([4, 0]),
    PerClass([0, 1]), PerClass([0, 2]), PerClass([0, 3]), PerClass([0, 4]), PerClass([0, 6]),
];
/// A size that no name has. A definition that agrees even with this says nothing of the name.
const ABSURD: Size = PerClass([101, 0]);
/// How many other witnesses it takes to change the meaning of a letter or a standard name, or how comments are written.
const MANY_WITNESSES: usize = 2;
/// How many witnesses for the usual meaning of a program's own name outweigh one for another meaning.
const WEIGHT_OF_UNUSUAL: usize = 3;
/// The most assumptions that are combined to explain one comment, and the most that they are chosen from.
const MOST_COMBINED: usize = 3;
const MOST_CANDIDATES: usize = 12;

/// What the callers of a definition show of it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Callers {
    #[default]
    Silent,
    /// One would agree with its own comment only if the callee did what its comment seems to say.
    ExpectComment,
    /// One agrees with its own comment, given what the callee really does.
    ExpectCode,
}

/// How well an assumption must explain a comment to be believed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Loose,
    /// The code must touch every input that the comment then names.
    Exact,
}

/// The texts of some comments. A comment that has been copied is one witness.
type Witnesses = FxHashSet<String>;

#[derive(Default)]
pub(super) struct Glossary {
    /// For each stem, the witnesses for its usual meaning.
    usual: FxHashMap<String, Witnesses>,
    /// For each assumption, its witnesses, and whether each takes the item in question or only gives it.
    unusual: FxHashMap<Assumption, FxHashMap<String, bool>>,
}

fn explains(allowed: &Allowed, paths: &Paths, fit: Fit) -> bool {
    data::mismatch(allowed, paths).is_none()
        && match fit {
            Fit::Loose => data::has_allowed_path(allowed, paths),
            Fit::Exact => paths.known().any(|path| allowed.contains_exactly(path.effect())),
        }
}

/// Everything that might be assumed of a comment.
fn assumptions(promise: &Promise) -> Vec<Assumption> {
    let stems = promise.stems().into_iter().cartesian_product(SIZES);
    let stems = stems.map(|(stem, size)| Assumption::Stem(stem.to_owned(), size));
    let habits = [Assumption::FloatsUnnamed, Assumption::KeptInputsUnnamed];
    stems.chain(SIZES.map(Assumption::OwnNames)).chain(habits).collect()
}

impl Glossary {
    /// Learns from a definition that agrees with its comment `text` as that is usually read.
    pub(super) fn note_agreement(&mut self, text: &str, promise: &Promise, paths: &Paths) {
        for stem in promise.stems() {
            if self.usual.get(stem).is_some_and(|witnesses| witnesses.contains(text)) {
                continue;
            }
            let absurd = promise.allowed(&[&Assumption::Stem(stem.to_owned(), ABSURD)]);
            if !paths.known().any(|path| absurd.contains_exactly(path.effect()))
                && (!data::has_allowed_path(&absurd, paths)
                    || explains(&promise.allowed(&[]), paths, Fit::Exact))
            {
                self.usual.entry(stem.to_owned()).or_default().insert(text.to_owned());
            }
        }
    }

    /// Learns from a definition that does not.
    pub(super) fn note_disagreement(&mut self, text: &str, promise: &Promise, paths: &Paths) {
        for assumption in assumptions(promise) {
            if explains(&promise.allowed(&[&assumption]), paths, Fit::Exact) {
                let takes = matches!(&assumption, Assumption::Stem(stem, _) if promise.takes(stem));
                self.unusual.entry(assumption).or_default().insert(text.to_owned(), takes);
            }
        }
    }

    /// Whether the program gives this comment's names their usual meanings, as far as is known.
    pub(super) fn reads_as_usual(&self, promise: &Promise) -> bool {
        promise.stems().into_iter().cartesian_product(SIZES).all(|(stem, size)| {
            let witnesses =
                self.unusual.get(&Assumption::Stem(stem.to_owned(), size)).map_or(0, FxHashMap::len);
            witnesses < MANY_WITNESSES.max(self.usual_witnesses(stem))
        })
    }

    fn usual_witnesses(&self, stem: &str) -> usize {
        self.usual.get(stem).map_or(0, Witnesses::len)
    }

    /// Whether some plausible reading of the comment `text` does away with the mismatch in any of `tracings`.
    pub(super) fn excuses(
        &self,
        text: &str,
        promise: &Promise,
        mismatch: Mismatch,
        tracings: &[&Paths],
        callers: Callers,
    ) -> bool {
        let is_many = |stem: &&str| is_plural(stem) && self.usual_witnesses(stem) == 0;
        if matches!(mismatch, Mismatch::Loop(_)) && promise.stems().iter().any(is_many) {
            return true;
        }
        let (all, items) = (assumptions(promise), promise.items());
        let fit = |assumption| {
            let about: Vec<&NamedItem> = items
                .iter()
                .copied()
                .filter(|item| Assumption::size_of(assumption, item).is_some())
                .collect();
            if self.is_attested(assumption, text, &about) {
                return Some((assumption, None));
            }
            self.fit_without_witness(assumption, &about, callers).map(|fit| (assumption, Some(fit)))
        };
        let (attested, guessed): (Vec<_>, Vec<_>) =
            all.iter().filter_map(fit).partition(|found| found.1.is_none());
        let attested = attested.into_iter().map(|found| found.0).take(MOST_CANDIDATES);
        // At most one guess is added to what other definitions attest.
        attested.powerset().take_while(|set| set.len() <= MOST_COMBINED).any(|set| {
            let fits = |set: &[&Assumption], fit| {
                let allowed = promise.allowed(set);
                tracings.iter().any(|paths| explains(&allowed, paths, fit))
            };
            fits(&set, Fit::Loose)
                || guessed
                    .iter()
                    .any(|(guess, fit)| fits(&[&set[..], &[guess]].concat(), fit.unwrap_or(Fit::Exact)))
        })
    }

    /// Whether other comments than `text` show that the program means this by `items`.
    fn is_attested(&self, assumption: &Assumption, text: &str, items: &[&NamedItem]) -> bool {
        let Some(witnesses) = self.unusual.get(assumption) else { return false };
        let others = witnesses.len() - usize::from(witnesses.contains_key(text));
        match assumption {
            Assumption::Stem(stem, size) => {
                let against = self.usual_witnesses(stem);
                // If one word makes such an item and another takes it, that is as good as a name of the program's own.
                let is_passed = !witnesses.values().all_equal();
                let is_open = |item: &&NamedItem| {
                    item.kind == NameKind::Own || item.kind == NameKind::Letter && is_passed
                };
                match *size != NOTHING && items.iter().all(is_open) {
                    true => others > 0 && others * WEIGHT_OF_UNUSUAL >= against,
                    false => others >= MANY_WITNESSES && others >= against,
                }
            }
            Assumption::OwnNames(_) => false,
            Assumption::FloatsUnnamed | Assumption::KeptInputsUnnamed => others >= MANY_WITNESSES,
        }
    }

    /// How well an assumption about `items` must fit that no other comment supports. None if it is not plausible.
    fn fit_without_witness(
        &self,
        assumption: &Assumption,
        items: &[&NamedItem],
        callers: Callers,
    ) -> Option<Fit> {
        let (Assumption::Stem(_, size) | Assumption::OwnNames(size)) = assumption else { return None };
        let is_confirmed = callers == Callers::ExpectCode;
        let against = match assumption {
            Assumption::Stem(stem, _) => self.usual_witnesses(stem),
            _ => items
                .iter()
                .filter_map(|item| item.stems.last())
                .map(|stem| self.usual_witnesses(stem))
                .max()?,
        };
        if items.is_empty() || callers == Callers::ExpectComment || against > usize::from(is_confirmed) {
            return None;
        }
        let all = |test: fn(&NamedItem) -> bool| items.iter().all(|item| test(item));
        match *size {
            NOTHING => (items.len() == 1 && all(|item| item.looks_like_prose)).then_some(Fit::Exact),
            PAIR if all(|item| item.looks_wide) => Some(Fit::Loose),
            _ if all(|item| item.looks_wide) => Some(Fit::Exact),
            // It is no accident if one size is right for several items.
            _ if items.len() > 1 && all(|item| item.kind != NameKind::Standard) => Some(Fit::Exact),
            _ => (is_confirmed && all(|item| item.kind == NameKind::Own)).then_some(Fit::Exact),
        }
    }
}
