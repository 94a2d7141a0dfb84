//! Compares what a definition does to the data and float stacks with what its comment allows.

use super::comment::Comment;
use super::promise::Allowed;
use super::{Fault, Report};
use crate::analysis::paths::{Parting, Path, Paths};
use crate::code::{PerClass, Pos, RegClass, SourceMap, Span};
use crate::tools::effects::alternatives;
use crate::tools::source::name_at;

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
    paths.known().any(|path| allowed.contains(path.effect()))
}

/// A loop that takes the stack further from what is allowed in each round.
fn drifting_loop(allowed: &Allowed, paths: &Paths) -> Option<Parting> {
    let fits = |path: &Path| allowed.contains(path.effect());
    if !paths.unbounded || allowed.varies || paths.met_unknown && paths.known().all(fits) {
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
        let is_optional = paths.iterations.iter().any(is_steady) && (round.is_doubtful || needs_drift);
        !(is_steady(round) || is_optional || closes_gap)
    };
    paths.iterations.iter().find(is_drift).copied()
}

/// How the paths contradict what is allowed, if they surely do.
pub(super) fn mismatch(allowed: &Allowed, paths: &Paths) -> Option<Mismatch> {
    let are_opposed = go_both_ways(paths.iterations.iter().map(|round| total(round.change)));
    if paths.sees_depth {
        // Its comment may name the items that it counts, as in `( x -- flag ) depth 0>`.
        let is_wrong = |path: &Path| !allowed.contains(path.effect()) && !allowed.has_outputs(path.effect());
        let is_plain = paths.before_drift.is_none() && paths.known().any(|path| !path.is_doubtful());
        return (is_plain && paths.known().all(is_wrong)).then_some(Mismatch::Effect);
    }
    if are_opposed && paths.known().count() != 1 {
        return None;
    }
    if let Some(round) = drifting_loop(allowed, paths).filter(|_| !are_opposed) {
        return Some(Mismatch::Loop(round));
    }
    let (good, bad): (Vec<&Path>, Vec<&Path>) =
        paths.known().partition(|path| allowed.contains(path.effect()));
    if paths.unbounded || bad.is_empty() {
        return None;
    }
    let Some(right) = good.first() else {
        // With only doubtful paths known, the one that is meant may be among those that are not.
        let is_sure = paths.is_complete() || bad.iter().any(|path| !path.is_doubtful());
        return is_sure.then_some(Mismatch::Effect);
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

impl Mismatch {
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
