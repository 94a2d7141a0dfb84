//! Finds the reports that have one cause: a callee that does not do what all its callers expect.

use rustc_hash::{FxHashMap, FxHashSet};

/// How many words must be wrong in the same way for the word that they all call to be the cause.
const LEAST_CALLERS: usize = 3;

/// The callees of a word that is reported, by their serials, and how many items too many it leaves.
pub(super) struct Symptom<'a> {
    pub(super) callees: &'a [u64],
    pub(super) surplus: i32,
}

/// For each symptom, the index of an earlier one that has the same cause. A word that is called by some
/// definition that agrees with its comment is `trusted`, and no cause.
pub(super) fn earlier(symptoms: &[Option<Symptom>], trusted: &FxHashSet<u64>) -> Vec<Option<usize>> {
    let mut callers = FxHashMap::<(u64, i32), Vec<usize>>::default();
    for (index, symptom) in symptoms.iter().enumerate() {
        let Some(Symptom { callees, surplus }) = symptom else { continue };
        for callee in callees.iter().filter(|callee| !trusted.contains(callee)) {
            callers.entry((*callee, *surplus)).or_default().push(index);
        }
    }
    let mut firsts = vec![None::<usize>; symptoms.len()];
    for group in callers.values().filter(|group| group.len() >= LEAST_CALLERS) {
        for later in &group[1..] {
            firsts[*later] = Some(firsts[*later].map_or(group[0], |first| first.min(group[0])));
        }
    }
    firsts
}
