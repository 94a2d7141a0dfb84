//! Compares what a definition does to the data and float stacks with what its comment promises.

use super::comment::Comment;
use super::{Fault, Report};
use crate::analysis::paths::{Parting, Path, Paths};
use crate::code::{PerClass, RegClass, SourceMap, Span};
use crate::tools::effects::alternatives;
use crate::tools::source::name_at;

fn total(change: PerClass<i32>) -> i32 {
    change[RegClass::Int] + change[RegClass::Float]
}

/// Whether some changes go up and others down. They may then be meant to cancel out.
pub(super) fn go_both_ways(mut changes: impl Iterator<Item = i32> + Clone) -> bool {
    changes.clone().any(|change| change > 0) && changes.any(|change| change < 0)
}

pub(super) fn check(
    sources: &SourceMap,
    word: &str,
    name: Span,
    comment: &Comment,
    paths: &Paths,
) -> Option<Report> {
    let promise = comment.promise.as_ref()?;
    let report = |fault, at, message: String| {
        let related = Some((comment.span, "the stack comment"));
        let message = format!("{message}, but its comment says {}", comment.text);
        Some(Report { fault, word: word.to_owned(), message, at, related })
    };
    let are_opposed = go_both_ways(paths.iterations.iter().map(|round| total(round.change)));
    if (are_opposed || paths.sees_depth) && paths.known().count() != 1 {
        return None;
    }
    let fits = |path: &&Path| promise.allows(path.effect());
    let (good, bad): (Vec<&Path>, Vec<&Path>) = paths.known().partition(fits);
    // A loop that has balanced rounds too may need its others, as when the last one leaves a result.
    let needs_drift = !good.is_empty() && !paths.known().next().iter().all(fits);
    let is_drift = |round: &&Parting| {
        let is_steady = |other: &Parting| other.pos == round.pos && other.change == PerClass::default();
        !(is_steady(round) || paths.iterations.iter().any(is_steady) && (round.is_doubtful || needs_drift))
    };
    let drift =
        paths.iterations.iter().find(is_drift).filter(|_| paths.unbounded && !promise.has_alternatives());
    if let Some(Parting { pos, change, .. }) = drift.filter(|_| !bad.is_empty() || !paths.met_unknown) {
        let (class, stack) =
            if change[RegClass::Int] != 0 { (RegClass::Int, "") } else { (RegClass::Float, "float ") };
        let (verb, count) = (if change[class] > 0 { "grows" } else { "shrinks" }, change[class].abs());
        let message = format!("this loop in `{word}` {verb} the {stack}stack by {count} in each round");
        return report(Fault::Loop, name_at(sources, *pos).1, message);
    }
    if paths.unbounded || paths.sees_depth || bad.is_empty() {
        return None;
    }
    let found = alternatives(paths.known());
    let Some(right) = good.first() else {
        // With only doubtful paths known, the one that is meant may be among those that are not.
        let is_sure = paths.is_complete() || bad.iter().any(|path| !path.is_doubtful());
        return report(Fault::Effect, name, format!("`{word}` has the effect {found}")).filter(|_| is_sure);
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
    let at = name_at(sources, join.map_or(wrong.end, |join| join.pos)).1;
    report(Fault::Branches, at, format!("the branches of `{word}` leave different depths: {found}"))
}
