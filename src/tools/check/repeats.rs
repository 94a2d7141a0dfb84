//! Finds the reports that have one cause: a callee that does not do what all its callers expect.

use itertools::Itertools;
use rustc_hash::FxHashSet;

/// How many words must be wrong in the same way for the word that they all call to be the cause.
const LEAST_CALLERS: usize = 3;

/// A word that a definition calls.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct CalledWord {
    pub(super) serial: u64,
    pub(super) name: String,
}

/// The callees of a word that is reported, and how many items too many it leaves.
pub(super) struct Symptom<'a> {
    pub(super) callees: &'a [CalledWord],
    pub(super) surplus: i32,
}

/// The words that may be causes, each with the indices of its symptoms; those with the most come first. All of a
/// cause's callers leave too many items, or all too few. A word that is called by some definition that agrees
/// with its comment is `trusted`, and no cause.
pub(super) fn causes<'a>(
    symptoms: &[Option<Symptom<'a>>],
    trusted: &FxHashSet<u64>,
) -> Vec<(&'a CalledWord, Vec<usize>)> {
    let calls = symptoms.iter().enumerate().flat_map(|(index, symptom)| {
        symptom.iter().flat_map(move |&Symptom { callees, surplus }| {
            callees.iter().map(move |callee| ((callee, surplus.signum()), index))
        })
    });
    calls
        .filter(|((callee, _), _)| !trusted.contains(&callee.serial))
        .into_group_map()
        .into_iter()
        .map(|((callee, _), callers)| (callee, callers))
        .filter(|(_, callers)| callers.len() >= LEAST_CALLERS)
        .sorted_by_key(|(callee, callers)| (std::cmp::Reverse(callers.len()), callee.serial, callers[0]))
        .collect()
}
