//! Learns what a program means by the names in its stack comments.
//!
//! A definition that agrees with its comment is a witness that its names mean what they usually do. One
//! that disagrees is a witness for each assumption that would make it agree. A fault rarely finds a second
//! witness, and a convention of the program's own rarely lacks one.

use super::allowed::Allowed;
use super::data::{self, Mismatch};
use super::names::{CELL, NOTHING, NameKind, NamedItem, PAIR, Size, is_plural};
use super::promise::{Assumption, Promise};
use crate::analysis::paths::Paths;
use crate::code::{PerClass, RegClass, StackEffect};
use crate::tools::effects::alternatives;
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
/// How many definitions must give a name such as `str` one of its sizes, to outweigh one that gives it the other.
const SETTLING_USES: usize = 4;
/// A way of writing comments is the program's only if it shows in one of this many that agree.
const RAREST_HABIT: usize = 20;
/// A name that this many comments get wrong, and no more get right, has no fixed size.
const VARYING_WITNESSES: usize = 3;
/// A slip is of an item or two. A gap of this many is rather a name that stands for them all.
const BULK: i32 = 5;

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
    /// For each stem, the comments that have it and that their definitions disagree with.
    contradicted: FxHashMap<String, Witnesses>,
    /// For each usual size of a name that has several, the number of definitions that need that one.
    chosen: FxHashMap<Assumption, usize>,
    /// The comments that their definitions agree with.
    agreed: Witnesses,
    /// How many of those have plain words side by side, each of which is an item.
    word_lists: usize,
    /// Whether any definition has been seen to take or give a float.
    has_floats: bool,
}

/// Why a definition that disagrees with its comment as that is usually read is not reported.
pub(super) enum Excuse {
    /// It agrees if these are assumed.
    Assuming(Vec<Assumption>),
    /// A name in the comment stands for no fixed number of items.
    Unsized,
}

fn explains(allowed: &Allowed, paths: &Paths, fit: Fit) -> bool {
    data::mismatch(allowed, paths).is_none()
        && match fit {
            Fit::Loose => data::has_allowed_path(allowed, paths),
            Fit::Exact => paths.known().any(|path| allowed.contains_exactly(path.effect())),
        }
}

fn float_count(effect: StackEffect) -> u32 {
    effect.inputs[RegClass::Float] + effect.outputs[RegClass::Float]
}

/// Everything that might be assumed of a comment.
fn assumptions(promise: &Promise) -> Vec<Assumption> {
    let stems = promise.stems().into_iter().cartesian_product(SIZES);
    let stems = stems.map(|(stem, size)| Assumption::Stem(stem.to_owned(), size));
    let habits = [Assumption::FloatsUnnamed, Assumption::KeptInputsUnnamed];
    stems.chain(SIZES.map(Assumption::OwnNames)).chain(habits).collect()
}

/// For each name that is one cell or two by convention, the one that `paths` need, and the other.
pub(super) fn choices(promise: &Promise, paths: &Paths) -> Vec<[Assumption; 2]> {
    let is_either = |item: &&NamedItem| item.kind == NameKind::Own && item.usual == [CELL, PAIR];
    let stems = promise.items().into_iter().filter(is_either).filter_map(|item| item.stems.first()).unique();
    let choice = |stem: &String| {
        let [cell, pair] = [CELL, PAIR].map(|size| Assumption::Stem(stem.clone(), size));
        match [&cell, &pair].map(|size| explains(&promise.allowed(&[size]), paths, Fit::Loose)) {
            [true, false] => Some([cell, pair]),
            [false, true] => Some([pair, cell]),
            _ => None,
        }
    };
    stems.filter_map(choice).collect()
}

impl Glossary {
    pub(super) fn note_choices(&mut self, choices: &[[Assumption; 2]]) {
        choices.iter().for_each(|[needed, _]| *self.chosen.entry(needed.clone()).or_default() += 1);
    }

    /// The size that the program gives a name, if one of these `choices` is all but alone in needing the other.
    pub(super) fn overruled<'a>(&self, choices: &'a [[Assumption; 2]]) -> Option<&'a Assumption> {
        let uses = |size| self.chosen.get(size).copied().unwrap_or(0);
        choices
            .iter()
            .find(|[needed, other]| uses(other) >= SETTLING_USES * uses(needed).pow(2))
            .map(|[_, other]| other)
    }

    /// Learns from a definition that agrees with its comment `text` as that is usually read.
    pub(super) fn note_agreement(&mut self, text: &str, promise: &Promise, paths: &Paths) {
        self.note_floats(paths);
        if self.agreed.insert(text.to_owned()) {
            self.word_lists += usize::from(promise.may_have_phrase());
        }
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
        self.note_floats(paths);
        // Words that have one comment and vary in different ways are no copies.
        let variation = if paths.known().count() > 1 { alternatives(paths.known()) } else { String::new() };
        for stem in promise.own_stems() {
            self.contradicted.entry(stem).or_default().insert(format!("{text}{variation}"));
        }
        for assumption in assumptions(promise) {
            if explains(&promise.allowed(&[&assumption]), paths, Fit::Exact) {
                let takes = matches!(&assumption, Assumption::Stem(stem, _) if promise.takes(stem));
                let is_habit = assumption == Assumption::FloatsUnnamed;
                let witnesses = self.unusual.entry(assumption).or_default();
                // Comments that leave out the floats are often the same without being copies.
                let is_another = is_habit && witnesses.contains_key(text);
                witnesses.insert(
                    if is_another { format!("{text} {}", witnesses.len()) } else { text.to_owned() },
                    takes,
                );
            }
        }
    }

    fn note_floats(&mut self, paths: &Paths) {
        self.has_floats |= paths.known().any(|path| float_count(path.effect()) > 0);
    }

    /// The one effect that a comment promises. A name such as `r` is a cell in a program without floats, and
    /// in one with floats only the word's code can tell.
    pub(super) fn effect_of(&self, promise: &Promise, found: &Paths) -> Option<StackEffect> {
        let effect = promise.effect()?;
        let as_cells = |size: Size| PerClass([size[RegClass::Int] + size[RegClass::Float], 0]);
        let in_cells = StackEffect { inputs: as_cells(effect.inputs), outputs: as_cells(effect.outputs) };
        let shows_floats = found.known().any(|path| float_count(path.effect()) > 0);
        match in_cells != effect && !shows_floats && promise.allowed(&[]).contains_exactly(in_cells) {
            true => (!self.has_floats || found.known().count() > 0).then_some(in_cells),
            false => Some(effect),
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

    /// How many comments with this stem are wrong, but for those that agree on another size for it.
    fn unexplained_witnesses(&self, stem: &str) -> usize {
        let agreeing =
            SIZES.iter().filter_map(|size| self.unusual.get(&Assumption::Stem(stem.to_owned(), *size)));
        let explained = agreeing.map(FxHashMap::len).filter(|count| *count >= MANY_WITNESSES).max();
        self.contradicted.get(stem).map_or(0, Witnesses::len).saturating_sub(explained.unwrap_or(0))
    }

    /// Whether a name in the comment may stand for any number of items.
    fn has_unsized_name(&self, promise: &Promise, mismatch: Mismatch, paths: &Paths) -> bool {
        let surplus = data::surplus(&promise.allowed(&[]), paths).map(i32::abs);
        let is_bulk = matches!(mismatch, Mismatch::Effect) && surplus.is_some_and(|surplus| surplus >= BULK);
        // Where the effect is plain to see, `?` is a flag.
        let is_flag = |stem: &str| stem == "?" && paths.fixed().is_some() && surplus == Some(1);
        promise.items().iter().filter(|item| item.kind == NameKind::Own).any(|item| {
            let Some(stem) = item.stems.last().filter(|stem| !is_flag(stem)) else { return false };
            let contradicted = self.unexplained_witnesses(stem);
            match self.usual_witnesses(stem) {
                0 if item.is_opaque || is_bulk => true,
                0 if is_plural(stem) && matches!(mismatch, Mismatch::Loop(_)) => true,
                usual if item.is_opaque => contradicted > usual,
                usual => contradicted >= VARYING_WITNESSES.max(2 * usual),
            }
        })
    }

    /// A plausible reading of the comment `text` that does away with the mismatch in any of `tracings`.
    pub(super) fn excuse(
        &self,
        text: &str,
        promise: &Promise,
        mismatch: Mismatch,
        tracings: [&Paths; 2],
        callers: Callers,
    ) -> Option<Excuse> {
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
        let fitting = attested.powerset().take_while(|set| set.len() <= MOST_COMBINED).find_map(|set| {
            let if_fits = |set: Vec<&Assumption>, fit| {
                let allowed = promise.allowed(&set);
                tracings
                    .iter()
                    .any(|paths| explains(&allowed, paths, fit))
                    .then(|| set.into_iter().cloned().collect())
            };
            if_fits(set.clone(), Fit::Loose).or_else(|| {
                guessed.iter().find_map(|(guess, fit)| {
                    if_fits([&set[..], &[guess]].concat(), fit.unwrap_or(Fit::Exact))
                })
            })
        });
        fitting
            .map(Excuse::Assuming)
            .or(self.has_unsized_name(promise, mismatch, tracings[0]).then_some(Excuse::Unsized))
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
            Assumption::FloatsUnnamed | Assumption::KeptInputsUnnamed => {
                others >= MANY_WITNESSES.max(self.agreed.len() / RAREST_HABIT)
            }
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
            NOTHING => {
                let may_be_phrase = self.word_lists < MANY_WITNESSES && all(|item| item.has_neighbour);
                (items.len() == 1 && (may_be_phrase || all(|item| item.looks_like_prose)))
                    .then_some(Fit::Exact)
            }
            PAIR if all(|item| item.looks_wide) => Some(Fit::Loose),
            _ if all(|item| item.looks_wide) => Some(Fit::Exact),
            // A plural is more often a count than two items.
            _ if all(|item| item.stems.last().is_some_and(|stem| is_plural(stem))) && *size != PAIR => {
                Some(Fit::Exact)
            }
            // It is no accident if one size is right for several items.
            _ if items.len() > 1 && all(|item| item.kind != NameKind::Standard && item.truth.is_none()) => {
                Some(Fit::Exact)
            }
            _ => (is_confirmed && all(|item| item.kind == NameKind::Own)).then_some(Fit::Exact),
        }
    }
}
