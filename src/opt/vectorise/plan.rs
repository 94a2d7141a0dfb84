//! Sorts what a loop does into the parts of a vector loop: its streams, its variables and its ways out.

use super::evolution::{Evolution, Recurrence};
use super::iteration::Touch;
use super::terms::{Storage, Term};
use crate::code::Prim::*;
use crate::opt::prelude::*;

/// A way out that is taken when `counter`, which grows by `step`, stands in `relation` to the invariant `limit`.
#[derive(Clone, Copy)]
pub(super) struct CountedExit {
    pub(super) relation: Prim,
    pub(super) counter: Term,
    pub(super) step: Cell,
    pub(super) limit: Term,
}

#[derive(Default)]
pub(super) struct VectorPlan {
    /// The addresses that move by one item in each iteration.
    pub(super) streams: Vec<Touch>,
    /// The addresses that do not move.
    pub(super) variables: Vec<Touch>,
    pub(super) descends: bool,
    pub(super) counted_exits: Vec<CountedExit>,
    /// Ways out that are taken in the first iteration or never.
    pub(super) invariant_exits: Vec<Term>,
    /// Ways out that must be tested in every lane.
    pub(super) lane_exits: Vec<Term>,
    /// Whether the scalar loop must do a whole iteration afterwards, to give the temporaries their values.
    pub(super) has_temporaries: bool,
    /// Whether a lane whose iteration does not store writes back what was there. That could undo a store of another
    /// thread, so the vector loop may run only while there is none.
    pub(super) writes_back: bool,
}

impl VectorPlan {
    pub(super) fn new(evolution: &mut Evolution) -> Option<VectorPlan> {
        let mut plan = VectorPlan::default();
        for touch in evolution.iteration.touches.clone() {
            let (base, size) = (touch.address.base, touch.address.width.bytes());
            if evolution.is_invariant(base) {
                plan.variables.push(touch);
                continue;
            }
            let step = evolution.constant_step(base).filter(|step| [size, -size].contains(step))?;
            (plan.streams.is_empty() || plan.descends == (step < 0)).then_some(())?;
            plan.descends = step < 0;
            plan.streams.push(touch);
        }
        let mut seen = FxHashSet::default();
        for flag in evolution.iteration.exits.clone() {
            plan.add_exit(evolution, flag, &mut seen);
        }
        let is_stream =
            |storage| plan.streams.iter().any(|stream| Storage::Memory(stream.address) == storage);
        plan.writes_back =
            evolution.iteration.updates.iter().any(|found| found.is_conditional && is_stream(found.storage));
        plan.has_temporaries =
            evolution.recurrences.iter().any(|found| matches!(found.1, Recurrence::Temporary));
        let may_miss_store = evolution.iteration.is_fenced && !plan.variables.is_empty();
        let may_miss_temporary = plan.has_temporaries && !plan.lane_exits.is_empty();
        (!plan.streams.is_empty() && !may_miss_store && !may_miss_temporary).then_some(plan)
    }

    fn add_exit(&mut self, evolution: &mut Evolution, flag: Term, seen: &mut FxHashSet<Term>) {
        if !seen.insert(flag) {
            return;
        }
        if evolution.is_invariant(flag) {
            self.invariant_exits.push(flag);
        } else if let Some(exit) = counted_exit(evolution, flag) {
            self.counted_exits.push(exit);
        } else if let Some(either) = alternatives(evolution, flag) {
            either.into_iter().for_each(|flag| self.add_exit(evolution, flag, seen));
        } else {
            self.lane_exits.push(flag);
        }
    }
}

/// The two flags of which `flag` says that either is true.
fn alternatives(evolution: &mut Evolution, flag: Term) -> Option<[Term; 2]> {
    let terms = &mut evolution.terms;
    let inverse = terms.with_constant(flag, Xor).filter(|xor| xor.1 == -1).map(|xor| xor.0);
    let (prim, a, b) = terms.as_binary(inverse.unwrap_or(flag))?;
    (terms.truth(a) == a && terms.truth(b) == b).then_some(())?;
    match (prim, inverse) {
        (Or, None) => Some([a, b]),
        (And, Some(_)) => Some([terms.not(a), terms.not(b)]),
        _ => None,
    }
}

fn counted_exit(evolution: &mut Evolution, flag: Term) -> Option<CountedExit> {
    let (prim, a, b) =
        evolution.terms.as_binary(flag).filter(|binary| binary.0.kind() == PrimKind::Compare)?;
    let swapped = prim.swapped()?;
    let (relation, counter, limit) = if evolution.is_invariant(b) { (prim, a, b) } else { (swapped, b, a) };
    let step =
        evolution.constant_step(counter).filter(|step| step.checked_abs().is_some_and(|size| size > 0))?;
    evolution.is_invariant(limit).then_some(CountedExit { relation, counter, step, limit })
}

/// An invariant, and the value that it must have for a stream's stride to be one item. A loop that only stores
/// at such a stride is left alone: that is a sieve, or the like, and its stride is not one item.
pub(super) fn unit_stride(evolution: &mut Evolution) -> Option<(Term, Cell)> {
    let touches = evolution.iteration.touches.clone();
    touches
        .iter()
        .any(|touch| touch.last_load > 0 && !evolution.is_invariant(touch.address.base))
        .then_some(())?;
    let (mut stride, mut wanted) = touches.iter().find_map(|touch| {
        let stride =
            evolution.step(touch.address.base).filter(|step| evolution.terms.as_constant(*step).is_none())?;
        Some((stride, touch.address.width.bytes()))
    })?;
    loop {
        let (inner, factor) = match evolution.terms.as_binary(stride) {
            Some((Shl | Mul, inner, by)) if let Some(constant) = evolution.terms.as_constant(by) => {
                let is_shift = evolution.terms.with_constant(stride, Shl).is_some();
                (inner, if is_shift { Shl.eval([1, constant, 0]) } else { constant })
            }
            _ => return Some((stride, wanted)),
        };
        (wanted.checked_rem(factor)? == 0).then_some(())?;
        (stride, wanted) = (inner, wanted / factor);
    }
}
