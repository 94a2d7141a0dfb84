//! Compares what a definition does to the data and float stacks with what its comment allows.

use super::allowed::Allowed;
use super::comment::Comment;
use super::{Fault, Report};
use crate::analysis::paths::{Parting, Path, Paths};
use crate::code::{PerClass, Pos, RegClass, SourceMap, Span};
use crate::tools::effects::alternatives;
use crate::tools::source::name_at;
use itertools::Itertools;

#[derive(Clone, Copy)]
pub(super) enum Mismatch {
    /// No path has an effect that is allowed.
    Effect,
    /// Some have and some have not, and here they meet or end.
    Branches(Pos),
    Loop(Parting),
}

fn total(change: PerClass<i32>) -> i32 {
    change[RegClass::Int] + change[RegClass::Float]
}

/// Whether some changes go up and others down. They may then be meant to cancel out.
pub(super) fn go_both_ways(mut changes: impl Iterator<Item = i32> + Clone) -> bool {
    changes.clone().any(|change| change > 0) && changes.any(|change| change < 0)
}

/// Whether some path is known to have an allowed effect.
pub(super) fn has_allowed_path(allowed: &Allowed, paths: &Paths) -> bool {
    paths.known().any(|path| allowed.fits(path))
}

/// A loop that takes the stack further from what is allowed in each round.
fn drifting_loop(allowed: &Allowed, paths: &Paths) -> Option<Parting> {
    let fits = |path: &Path| allowed.fits(path);
    if !paths.unbounded || paths.met_unknown && paths.known().all(fits) {
        return None;
    }
    // The first exit is that with the fewest rounds.
    let first = paths.known().next().filter(|path| !fits(path));
    // A loop that has balanced rounds too may need its others, as when the last one leaves a result.
    let needs_drift = first.is_some() && has_allowed_path(allowed, paths);
    let is_drift = |round: &&Parting| {
        let is_steady = |other: &Parting| other.pos == round.pos && other.change == PerClass::default();
        // It may be there to take the many items that were pushed before it, or to push those that are promised.
        let closes_gap = paths.known().next().map(Path::net).or(paths.before_drift).is_some_and(|start| {
            allowed.changes().all(|change| (change - total(start)) * total(round.change).signum() > 1)
        });
        let is_optional = paths.iterations.iter().any(is_steady) && (round.is_doubtful || needs_drift)
            || allowed.varies && (round.is_doubtful || allowed.by_flag.is_none());
        !(is_steady(round) || is_optional || closes_gap)
    };
    paths.iterations.iter().find(is_drift).copied()
}

/// How the paths contradict what is allowed, if they surely do.
pub(super) fn mismatch(allowed: &Allowed, paths: &Paths) -> Option<Mismatch> {
    match paths.sees_depth || allowed.is_open() {
        true => mismatch_without_drift(allowed, paths),
        false => mismatch_at_exits(allowed, paths),
    }
}

/// For a word that works on any number of items, whose loops and branches may be meant to be unbalanced.
fn mismatch_without_drift(allowed: &Allowed, paths: &Paths) -> Option<Mismatch> {
    // Its comment may name the items that it counts, as in `( x -- flag ) depth 0>`.
    let only_counts = paths.sees_depth && paths.known().all(|path| allowed.has_outputs(path.effect()));
    let has_right_change = |path: &Path| allowed.changes().contains(&total(path.net()));
    let is_wrong = |path: &Path| !(allowed.fits(path) || has_right_change(path));
    let is_plain = paths.before_drift.is_none() || allowed.is_open();
    let has_steady_path = paths.known().any(|path| !path.has_drifted);
    (is_plain && has_steady_path && !only_counts && paths.known().all(is_wrong)).then_some(Mismatch::Effect)
}

fn mismatch_at_exits(allowed: &Allowed, paths: &Paths) -> Option<Mismatch> {
    let are_opposed = go_both_ways(paths.iterations.iter().map(|round| total(round.change)));
    if are_opposed && paths.known().count() != 1 {
        return None;
    }
    if let Some(round) = drifting_loop(allowed, paths).filter(|_| !are_opposed) {
        return Some(Mismatch::Loop(round));
    }
    if allowed.needs_branches() && paths.fixed().is_some() && paths.known().all(|path| path.flag().is_none())
    {
        return Some(Mismatch::Effect);
    }
    let fitting = paths.known().filter(|path| allowed.fits(path));
    // However a comment without alternatives is read, it is read in one way for all paths.
    let meant = fitting.min_by_key(|path| path.is_doubtful()).map(Path::net).filter(|_| !allowed.varies);
    let (good, bad): (Vec<&Path>, Vec<&Path>) =
        paths.known().partition(|path| allowed.fits(path) && meant.is_none_or(|net| net == path.net()));
    if paths.unbounded || bad.is_empty() {
        return None;
    }
    let Some(right) = good.first() else {
        // With only doubtful paths known, the one that is meant may be among those that are not.
        return (paths.is_complete() || bad.iter().any(|path| !path.is_doubtful()))
            .then_some(Mismatch::Effect);
    };
    // Two tests of one variable give paths that no run takes, some too deep and some too shallow.
    let side = |path: &&Path| good.iter().map(|good| (total(path.net()) - total(good.net())).signum()).sum();
    if go_both_ways(bad.iter().filter(|path| !path.is_doubtful()).map(side)) {
        return None;
    }
    let wrong = bad.iter().find(|path| !path.is_doubtful())?;
    let explains =
        |join: &&Parting| total(join.change).abs() == (total(wrong.net()) - total(right.net())).abs();
    let join = paths.joins.iter().find(explains).filter(|_| wrong.end == right.end);
    Some(Mismatch::Branches(join.map_or(wrong.end, |join| join.pos)))
}

/// The path that leaves more, if there are two and that one is allowed.
pub(super) fn fuller_of_two<'a>(allowed: &Allowed, paths: &'a Paths) -> Option<&'a Path> {
    let fuller = paths.known().max_by_key(|path| total(path.net()))?;
    (paths.exits.len() == 2 && paths.is_complete() && allowed.fits(fuller)).then_some(fuller)
}

/// The path that is allowed, if there are two and the other is not.
pub(super) fn right_one_of_two<'a>(allowed: &Allowed, paths: &'a Paths) -> Option<&'a Path> {
    paths.known().filter(|path| allowed.fits(path)).exactly_one().ok().filter(|_| paths.exits.len() == 2)
}

/// Whether a word may be right only because a callee does not always do what its comment says.
pub(super) fn relies_on_variation(allowed: &Allowed, by_code: &Paths, by_comments: &Paths) -> bool {
    let is_allowed = |path: &Path| allowed.changes().contains(&total(path.net()));
    by_code.exits.len() > by_comments.exits.len()
        && by_code.known().any(is_allowed)
        && !by_comments.known().any(is_allowed)
}

/// By how many items the first known path leaves the stacks deeper than the nearest allowed effect.
pub(super) fn surplus(allowed: &Allowed, paths: &Paths) -> Option<i32> {
    let found = total(paths.known().next()?.net());
    allowed.changes().map(|change| found - change).min_by_key(|surplus| surplus.abs())
}

impl Mismatch {
    /// The `surplus`, if all the paths are wrong.
    pub(super) fn surplus(self, allowed: &Allowed, paths: &Paths) -> Option<i32> {
        surplus(allowed, paths).filter(|_| matches!(self, Mismatch::Effect))
    }

    pub(super) fn report(
        self,
        sources: &SourceMap,
        word: &str,
        name: Span,
        comment: &Comment,
        paths: &Paths,
    ) -> Report {
        let found = || alternatives(paths.known());
        let (fault, at, message) = match self {
            Mismatch::Effect => (Fault::Effect, name, format!("`{word}` has the effect {}", found())),
            Mismatch::Branches(pos) => {
                let message = format!("the branches of `{word}` leave different depths: {}", found());
                (Fault::Branches, name_at(sources, pos).1, message)
            }
            Mismatch::Loop(Parting { pos, change, .. }) => {
                let (class, stack) = if change[RegClass::Int] != 0 {
                    (RegClass::Int, "")
                } else {
                    (RegClass::Float, "float ")
                };
                let (verb, count) =
                    (if change[class] > 0 { "grows" } else { "shrinks" }, change[class].abs());
                let message =
                    format!("this loop in `{word}` {verb} the {stack}stack by {count} in each round");
                (Fault::Loop, name_at(sources, pos).1, message)
            }
        };
        let message = format!("{message}, but its comment says {}", comment.text);
        Report {
            fault,
            word: word.to_owned(),
            message,
            at,
            related: Some((comment.span, "the stack comment")),
        }
    }
}
