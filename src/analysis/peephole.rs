//! Simplifies a block as steps are added to it.
//!
//! This is only what stack effects and stencils need: literals reach the shuffles, branches and
//! `execute`s that take them. Every rule keeps or lowers the number of steps.

use crate::code::*;

/// The deepest literal `pick` or `roll` that becomes a shuffle.
const DEEPEST: i64 = 63;

#[derive(Clone, Copy)]
pub(crate) struct Peephole<'a> {
    pub(crate) program: &'a Program,
    /// The serial of the word being compiled. Only earlier words may become direct calls.
    pub(crate) serial: u64,
}

/// The last three operations, oldest first.
#[inline]
fn tail(steps: &[Step]) -> [Option<Op>; 3] {
    let op = |back: usize| steps.get(steps.len().wrapping_sub(back)).map(|step| step.op);
    [op(3), op(2), op(1)]
}

fn is_flag(op: Op) -> bool {
    matches!(op, Op::Prim(prim) if prim.kind() == PrimKind::Compare)
}

impl Peephole<'_> {
    pub(crate) fn push(self, steps: &mut Vec<Step>, step: Step) {
        if !self.rewrite(steps, step) {
            steps.push(step);
        }
    }

    fn replace(self, steps: &mut Vec<Step>, count: usize, ops: &[Op], origin: Origin) -> bool {
        steps.truncate(steps.len() - count);
        for &op in ops {
            self.push(steps, Step { op, origin });
        }
        true
    }

    /// Adds `step` in a simpler form, if there is one.
    pub(crate) fn rewrite(self, steps: &mut Vec<Step>, step: Step) -> bool {
        use {crate::code::Prim as P, Op::*};
        let tail = tail(steps);
        let mut replace = |count: usize, ops: &[Op]| self.replace(steps, count, ops, step.origin);
        match (tail, step.op) {
            (_, Roll(_, 0)) | ([_, Some(Lit(RegClass::Int, _)), Some(FaultIf(_))], _) => true,
            ([_, _, Some(Lit(a, n))], Pick(b, 0)) if a == b => replace(0, &[Lit(a, n)]),
            ([_, Some(Lit(a, n)), Some(Lit(b, _))], Pick(c, 1)) if a == b && b == c => {
                replace(0, &[Lit(a, n)])
            }
            ([_, Some(Lit(a, m)), Some(Lit(b, n))], Roll(c, 1)) if a == b && b == c => {
                replace(2, &[Lit(a, n), Lit(a, m)])
            }
            ([_, _, Some(Lit(a, _) | Pick(a, _) | Get(a, _))], Drop(b)) if a == b => replace(1, &[]),
            ([_, _, Some(Roll(a, 1))], Roll(b, 1)) if a == b => replace(1, &[]),
            ([_, _, Some(NonZero)], Drop(RegClass::Int)) => replace(1, &[Op::DROP]),
            ([_, _, Some(Lit(RegClass::Int, 0))], FaultIf(_)) => replace(1, &[]),
            ([_, _, Some(Lit(RegClass::Int, xt))], Execute) => match self.program.fixed_at(xt) {
                Some(def) if def.serial < self.serial => replace(1, &[Call(def.id)]),
                _ => false,
            },
            ([_, _, Some(Lit(RegClass::Int, n @ 0..=DEEPEST))], Call(id)) => {
                match self.program.get(id).and_then(|def| def.idiom) {
                    Some(Idiom::Pick(class)) => replace(1, &[Pick(class, n as u16)]),
                    Some(Idiom::Roll) => replace(1, &[Roll(RegClass::Int, n as u16)]),
                    None => false,
                }
            }
            ([_, _, Some(Lit(class, a))], Prim(p)) if p.is_pure() && p.inputs() == [class] => {
                replace(1, &[Lit(p.output().unwrap_or(class), p.eval([a, 0, 0]))])
            }
            ([_, Some(Lit(x, a)), Some(Lit(y, b))], Prim(p)) if p.is_pure() && p.inputs() == [x, y] => {
                replace(2, &[Lit(p.output().unwrap_or(x), p.eval([a, b, 0]))])
            }
            ([_, _, Some(Op::SWAP)], Prim(p)) => p.swapped().is_some_and(|p| replace(1, &[Prim(p)])),
            ([_, _, Some(Lit(RegClass::Int, 0))], Prim(P::Add | P::Sub | P::Or | P::Xor)) => replace(1, &[]),
            ([_, _, Some(Lit(RegClass::Int, n))], Prim(P::Sub)) => {
                replace(1, &[Op::int(n.wrapping_neg()), Prim(P::Add)])
            }
            (
                [Some(Lit(RegClass::Int, a)), Some(Prim(P::Add)), Some(Lit(RegClass::Int, b))],
                Prim(P::Add),
            ) => replace(3, &[Op::int(a.wrapping_add(b)), Prim(P::Add)]),
            ([_, Some(NonZero), Some(Lit(RegClass::Int, 0))], Prim(p @ (P::Eq | P::Ne))) => {
                replace(2, &[Op::DROP, Op::int(p.eval([1, 0, 0]))])
            }
            ([_, Some(flag), Some(Lit(RegClass::Int, 0))], Prim(P::Ne)) if is_flag(flag) => replace(1, &[]),
            ([_, Some(Prim(p)), Some(Lit(RegClass::Int, 0))], Prim(P::Eq))
            | ([_, Some(Prim(p)), Some(Lit(RegClass::Int, -1))], Prim(P::Xor)) => {
                p.negated().is_some_and(|p| replace(2, &[Prim(p)]))
            }
            _ => false,
        }
    }

    /// Gives `block` its end, simplified if the last steps decide or invert the branch.
    pub(crate) fn close(self, block: &mut Block, end: End) {
        block.end = end;
        let steps = &mut block.steps;
        if let [_, Some(Op::Lit(RegClass::Int, _)), Some(Op::FaultIf(_))] = tail(steps) {
            block.end = End::Unreachable;
            return;
        }
        let End::Branch { nonzero, zero, counted } = end else { return };
        let origin = steps.last().map(|step| step.origin).unwrap_or_default();
        let (count, ops, end): (usize, &[Op], End) = match tail(steps) {
            [_, _, Some(Op::Lit(RegClass::Int, flag))] => {
                (1, &[], End::Jump(if flag != 0 { nonzero } else { zero }))
            }
            [_, _, Some(Op::NonZero)] => (1, &[Op::DROP], End::Jump(nonzero)),
            [_, Some(Op::Lit(RegClass::Int, 0)), Some(Op::Prim(Prim::Ne))] => (2, &[], end),
            [_, Some(Op::Lit(RegClass::Int, 0)), Some(Op::Prim(Prim::Eq))] if !counted => {
                (2, &[], End::Branch { nonzero: zero, zero: nonzero, counted })
            }
            _ if nonzero == zero => (0, &[Op::DROP], End::Jump(zero)),
            _ => return,
        };
        self.replace(steps, count, ops, origin);
        self.close(block, end);
    }
}
