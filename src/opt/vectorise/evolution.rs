//! Scalar evolution: how each term changes from one iteration to the next.

use super::iteration::{Iteration, Update};
use super::terms::{Formula, Operator, Storage, Term, Terms};
use crate::code::Prim::*;
use crate::opt::prelude::*;

/// How a variable, or a parameter of the loop, gets its next value.
#[derive(Clone, Copy)]
pub(super) enum Recurrence {
    /// It grows by this invariant.
    Induction(Term),
    /// It is combined with this term, by an operator that is associative and commutative.
    Reduction(Operator, Term),
    /// It gets a value that does not depend on its own.
    Temporary,
}

const REDUCING: [Operator; 8] = [
    Operator::Prim(Add),
    Operator::Prim(And),
    Operator::Prim(Or),
    Operator::Prim(Xor),
    Operator::Min(Signedness::Signed),
    Operator::Max(Signedness::Signed),
    Operator::Min(Signedness::Unsigned),
    Operator::Max(Signedness::Unsigned),
];

/// The value that leaves any other of so many bytes unchanged under one of the reducing operators.
pub(super) fn identity(operator: Operator, bytes: Cell) -> Cell {
    let least_signed = -1 << (8 * bytes - 1);
    match operator {
        Operator::Prim(And) | Operator::Min(Signedness::Unsigned) => -1,
        Operator::Min(Signedness::Signed) => !least_signed,
        Operator::Max(Signedness::Signed) => least_signed,
        _ => 0,
    }
}

pub(super) struct Evolution {
    pub(super) terms: Terms,
    pub(super) iteration: Iteration,
    pub(super) recurrences: Vec<(Storage, Recurrence)>,
    /// For each term so far, whether it is invariant.
    invariance: Vec<bool>,
    steps: FxHashMap<Term, Option<Term>>,
}

impl Evolution {
    /// None if some variable has none of the known recurrences.
    pub(super) fn new(terms: Terms, iteration: Iteration) -> Option<Evolution> {
        let (recurrences, invariance, steps) = Default::default();
        let mut evolution = Evolution { terms, iteration, recurrences, invariance, steps };
        for Update { storage, term, .. } in evolution.iteration.updates.clone() {
            if !matches!(storage, Storage::Memory(address) if !evolution.is_invariant(address.base)) {
                let recurrence = evolution.recurrence(storage, term)?;
                evolution.recurrences.push((storage, recurrence));
            }
        }
        // One scalar iteration must be enough to give the temporaries their values.
        let is_temporary =
            |storage: &Storage| matches!(evolution.recurrence_of(*storage), Some(Recurrence::Temporary));
        let is_stale =
            evolution.users(|formula| matches!(formula, Formula::Start(storage) if is_temporary(storage)));
        evolution.iteration.updates.iter().all(|update| !is_stale[update.term.index()]).then_some(())?;
        let assumed: Vec<Term> = evolution.terms.assumptions.iter().map(|assumption| assumption.0).collect();
        assumed.into_iter().all(|term| evolution.is_invariant(term)).then_some(evolution)
    }

    pub(super) fn is_invariant(&mut self, term: Term) -> bool {
        // A term comes after those that it is made of.
        for next in (self.invariance.len()..=term.index()).map(Term::new) {
            let is_invariant = match &self.terms[next] {
                Formula::Constant(_) | Formula::Outside(_) => true,
                Formula::Start(Storage::Param(_)) => false,
                Formula::Start(storage @ Storage::Memory(address)) => {
                    self.invariance[address.base.index()]
                        && self.iteration.updates.iter().all(|update| update.storage != *storage)
                }
                Formula::Apply(_, operands) => {
                    operands.iter().all(|operand| self.invariance[operand.index()])
                }
            };
            self.invariance.push(is_invariant);
        }
        self.invariance[term.index()]
    }

    /// For each term, whether it is computed from a formula that `is_source`.
    fn users(&self, is_source: impl Fn(&Formula) -> bool) -> Vec<bool> {
        let mut depends = Vec::with_capacity(self.terms.len());
        for term in (0..self.terms.len()).map(Term::new) {
            depends.push(match &self.terms[term] {
                Formula::Apply(_, operands) => operands.iter().any(|operand| depends[operand.index()]),
                formula => is_source(formula),
            });
        }
        depends
    }

    fn recurrence_of(&self, storage: Storage) -> Option<Recurrence> {
        self.recurrences.iter().find(|found| found.0 == storage).map(|found| found.1)
    }

    fn recurrence(&mut self, storage: Storage, next: Term) -> Option<Recurrence> {
        let depends = self.users(|formula| *formula == Formula::Start(storage));
        if !depends[next.index()] {
            return Some(Recurrence::Temporary);
        }
        REDUCING.into_iter().find_map(|operator| {
            let contribution = self.contribution(operator, next, &depends, MOST_REDUCTION_SELECTIONS)?;
            Some(if operator == Operator::Prim(Add) && self.is_invariant(contribution) {
                Recurrence::Induction(contribution)
            } else {
                Recurrence::Reduction(operator, contribution)
            })
        })
    }

    /// The x for which `term` is `operator` applied to x and the variable. `depends` marks the variable's users,
    /// and `depth` is how many more selections may be entered.
    fn contribution(&mut self, operator: Operator, term: Term, depends: &[bool], depth: u32) -> Option<Term> {
        depends[term.index()].then_some(())?;
        let neutral = self.terms.constant(identity(operator, CELL));
        let Formula::Apply(outer, operands) = self.terms[term].clone() else { return Some(neutral) };
        let is_free = |term: Term| !depends[term.index()];
        let depth = depth.checked_sub((outer == Operator::Prim(Select)).into())?;
        let mut inner = |term: Term| self.contribution(operator, term, depends, depth);
        let operands = match (outer, &operands[..]) {
            (Operator::Prim(Select), &[a, b, flag]) if is_free(flag) => vec![inner(a)?, inner(b)?, flag],
            (Operator::Prim(Sub), &[a, b]) if operator == Operator::Prim(Add) && is_free(b) => {
                vec![inner(a)?, b]
            }
            (_, &[a, b] | &[b, a]) if outer == operator && is_free(b) => match inner(a)? {
                rest if rest == neutral => return Some(b),
                rest => vec![rest, b],
            },
            _ => return None,
        };
        Some(self.terms.apply(outer, &operands))
    }

    /// The invariant by which `term` grows in each iteration, if there is one.
    pub(super) fn step(&mut self, term: Term) -> Option<Term> {
        if let Some(known) = self.steps.get(&term) {
            return *known;
        }
        let step = self.find_step(term);
        self.steps.insert(term, step);
        step
    }

    pub(super) fn constant_step(&mut self, term: Term) -> Option<Cell> {
        self.step(term).and_then(|step| self.terms.as_constant(step))
    }

    fn find_step(&mut self, term: Term) -> Option<Term> {
        if self.is_invariant(term) {
            return Some(self.terms.constant(0));
        }
        if let Formula::Start(storage) = self.terms[term] {
            return if let Recurrence::Induction(step) = self.recurrence_of(storage)? {
                Some(step)
            } else {
                None
            };
        }
        let (prim, operands) = match self.terms.as_binary(term)? {
            (prim @ (Add | Sub), a, b) => (prim, [self.step(a)?, self.step(b)?]),
            (prim @ (Mul | Shl), a, b) if self.is_invariant(b) => (prim, [self.step(a)?, b]),
            (Mul, a, b) if self.is_invariant(a) => (Mul, [self.step(b)?, a]),
            (Xor, a, b) if self.terms.as_constant(b) == Some(-1) => (Mul, [self.step(a)?, b]),
            _ => return None,
        };
        Some(self.terms.prim(prim, &operands))
    }
}
