//! Finds the reports that have one cause: a callee that does not do what all its callers expect.

use itertools::Itertools;
use rustc_hash::FxHashSet;

/// How many words must be wrong in the same way for the word that they all call to be the cause.
const LEAST_CALLERS: usize = 3;
/// How many it takes if there is only its comment to say what that word does.
const LEAST_CALLERS_OF_BELIEVED: usize = 2;

/// A word that a definition calls.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct CalledWord {
    pub(super) serial: u64,
    pub(super) name: String,
    /// Whether its effect has been taken from its comment.
    pub(super) is_believed: bool,
}

/// The callees of a word that is reported, and how many items too many it leaves, if all its paths are wrong.
pub(super) struct Symptom<'a> {
    pub(super) callees: &'a [CalledWord],
    pub(super) surplus: Option<i32>,
}

/// The words that may be causes, each with the indices of its symptoms; those with the most come first. All of a
/// cause's callers leave too many items, or all too few, unless it is only believed. A word that is called by some definition that agrees
/// with its comment is `trusted`, and no cause.
pub(super) fn causes<'a>(
    symptoms: &[Option<Symptom<'a>>],
    trusted: &FxHashSet<u64>,
) -> Vec<(&'a CalledWord, Vec<usize>)> {
    let calls = symptoms.iter().enumerate().flat_map(|(index, symptom)| {
        symptom.iter().flat_map(move |&Symptom { callees, surplus }| {
            callees.iter().filter_map(move |callee| {
                let side = if callee.is_believed { 0 } else { surplus?.signum() };
                Some(((callee, side), index))
            })
        })
    });
    calls
        .filter(|((callee, _), _)| !trusted.contains(&callee.serial))
        .into_group_map()
        .into_iter()
        .map(|((callee, _), callers)| (callee, callers))
        .filter(|(callee, callers)| {
            callers.len() >= if callee.is_believed { LEAST_CALLERS_OF_BELIEVED } else { LEAST_CALLERS }
        })
        .sorted_by_key(|(callee, callers)| (std::cmp::Reverse(callers.len()), callee.serial, callers[0]))
        .collect()
}
