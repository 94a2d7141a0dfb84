//! Terms: the values of one iteration, as expressions in what held when it began.
//!
//! Equal terms are one term. All are cells: a float is its bits.

use crate::code::Prim::*;
use crate::opt::passes::interval::Interval;
use crate::opt::passes::known_bits::possible_bits;
use crate::opt::prelude::*;
use smallvec::SmallVec;

index! { Term }

/// Memory at the value of a term plus an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub(super) base: Term,
    pub(super) offset: i32,
    pub(super) width: Width,
}

/// Something that keeps a value from one iteration to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Storage {
    Param(Value),
    Memory(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    /// The flag of a `Select` is 0 or -1.
    Prim(Prim),
    Min(Signedness),
    Max(Signedness),
    /// A float as `sf!` stores it.
    ToSingle,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Formula {
    Constant(Cell),
    /// A value from before the loop.
    Outside(Value),
    /// What something holds when the iteration begins.
    Start(Storage),
    Apply(Operator, SmallVec<[Term; 3]>),
}

#[derive(Default)]
pub(super) struct Terms {
    formulas: Vec<(Formula, Interval)>,
    known: FxHashMap<Formula, Term>,
    /// Invariant terms, each with a simpler one that stands for it. A check before the loop finds them equal.
    pub(super) assumptions: Vec<(Term, Term)>,
}

impl std::ops::Index<Term> for Terms {
    type Output = Formula;

    fn index(&self, term: Term) -> &Formula {
        &self.formulas[term.index()].0
    }
}

impl Terms {
    pub(super) fn len(&self) -> usize {
        self.formulas.len()
    }

    pub(super) fn interval(&self, term: Term) -> Interval {
        self.formulas[term.index()].1
    }

    fn intern(&mut self, formula: Formula, interval: Interval) -> Term {
        let term = *self.known.entry(formula).or_insert_with_key(|formula| {
            self.formulas.push((formula.clone(), interval));
            Term::new(self.formulas.len() - 1)
        });
        self.assumptions
            .iter()
            .find(|assumption| assumption.0 == term)
            .map_or(term, |assumption| assumption.1)
    }

    pub(super) fn constant(&mut self, value: Cell) -> Term {
        self.intern(Formula::Constant(value), Interval::only(value))
    }

    pub(super) fn as_constant(&self, term: Term) -> Option<Cell> {
        if let Formula::Constant(value) = self[term] { Some(value) } else { None }
    }

    pub(super) fn as_binary(&self, term: Term) -> Option<(Prim, Term, Term)> {
        match &self[term] {
            Formula::Apply(Operator::Prim(prim), operands) if operands.len() == 2 => {
                Some((*prim, operands[0], operands[1]))
            }
            _ => None,
        }
    }

    /// The other operand and the constant of `prim` applied to a constant.
    pub(super) fn with_constant(&self, term: Term, prim: Prim) -> Option<(Term, Cell)> {
        let (_, a, b) = self.as_binary(term).filter(|binary| binary.0 == prim)?;
        Some((a, self.as_constant(b)?))
    }

    /// The operand and the number of bits of a sign extension.
    pub(super) fn as_sign_extension(&self, term: Term) -> Option<(Term, u32)> {
        let (shifted, down) = self.with_constant(term, Sar)?;
        let (operand, up) = self.with_constant(shifted, Shl)?;
        (up == down && (1..64).contains(&up)).then(|| (operand, 64 - up as u32))
    }

    /// A value from before the loop, with `depth` levels of its arithmetic, so that assumptions reach into that.
    pub(super) fn outside(&mut self, graph: &Graph, value: Value, depth: u32) -> Term {
        match graph[value].kind {
            Kind::Const(constant) => self.constant(constant),
            Kind::Pure(prim @ (Add | Sub | Xor | Shl | Sar)) if depth > 0 => {
                let [a, b] = [0, 1].map(|at| self.outside(graph, graph[value].args[at], depth - 1));
                self.prim(prim, &[a, b])
            }
            _ => self.intern(Formula::Outside(value), Interval::new(0, possible_bits(graph, value).into())),
        }
    }

    pub(super) fn start(&mut self, storage: Storage) -> Term {
        let interval = match storage {
            Storage::Memory(address) => Interval::of_item(address.width),
            Storage::Param(_) => Interval::ANY,
        };
        self.intern(Formula::Start(storage), interval)
    }

    pub(super) fn prim(&mut self, prim: Prim, operands: &[Term]) -> Term {
        self.apply(Operator::Prim(prim), operands)
    }

    pub(super) fn prim_with(&mut self, prim: Prim, term: Term, constant: Cell) -> Term {
        let constant = self.constant(constant);
        self.prim(prim, &[term, constant])
    }

    /// The flag that is true if `term` is not zero.
    pub(super) fn truth(&mut self, term: Term) -> Term {
        if self.interval(term).is_within(Interval::FLAG) { term } else { self.prim_with(Ne, term, 0) }
    }

    pub(super) fn not(&mut self, flag: Term) -> Term {
        match self.as_binary(flag).and_then(|(prim, a, b)| Some((prim.negated()?, a, b))) {
            Some((opposite, a, b)) => self.prim(opposite, &[a, b]),
            None => self.prim_with(Xor, flag, -1),
        }
    }

    pub(super) fn apply(&mut self, operator: Operator, operands: &[Term]) -> Term {
        if let Operator::Prim(prim) = operator
            && let Some(simpler) = self.simplify(prim, operands)
        {
            return simpler;
        }
        let (a, b) = (self.interval(operands[0]), self.interval(operands[operands.len().min(2) - 1]));
        let interval = match operator {
            // Inverting a negative number, as division by a constant does, gives one that is not.
            Operator::Prim(Xor) if self.with_constant(operands[1], Sar) == Some((operands[0], 63)) => {
                Interval::new(0, a.high.max(!a.low))
            }
            Operator::Prim(prim) => Interval::of_prim(prim, a, b),
            Operator::Min(order) => Interval::of_extreme(a, b, order, i128::min),
            Operator::Max(order) => Interval::of_extreme(a, b, order, i128::max),
            Operator::ToSingle => Interval::ANY,
        };
        if interval.low == interval.high {
            return self.constant(interval.low as Cell);
        }
        self.intern(Formula::Apply(operator, operands.into()), interval)
    }

    fn simplify(&mut self, prim: Prim, operands: &[Term]) -> Option<Term> {
        let constant = |at: usize| self.as_constant(operands[at.min(operands.len() - 1)]);
        let (x, constants) = (operands[0], [constant(0), constant(1), constant(2)]);
        Some(match (prim, constants) {
            (_, [Some(a), Some(b), Some(c)]) => self.constant(prim.eval([a, b, c])),
            (ToBits | OfBits, _) => x,
            (Select, _) => return self.simplify_select(x, operands[1], operands[2]),
            (_, [Some(_), None, _]) if let Some(swapped) = prim.swapped() => {
                self.prim(swapped, &[operands[1], x])
            }
            (Add | Sub | Or | Xor | Shl | Shr | Sar, [_, Some(0), _]) | (Mul, [_, Some(1), _]) => x,
            (And, [_, Some(-1), _]) => x,
            (Sub, [_, Some(n), _]) => self.prim_with(Add, x, n.wrapping_neg()),
            (Add | Xor, [_, Some(n), _]) if let Some((y, m)) = self.with_constant(x, prim) => {
                self.prim_with(prim, y, prim.eval([m, n, 0]))
            }
            (Shr, [_, Some(count), _]) => return self.narrow_division(x, count),
            (Rol, [_, Some(count @ 1..64), _]) => self.rotation(x, count, 64),
            (Rol32, [_, Some(count @ 1..32), _]) => {
                let low = self.prim_with(And, x, u32::MAX.into());
                let rotated = self.rotation(low, count, 32);
                self.prim_with(And, rotated, u32::MAX.into())
            }
            _ => return None,
        })
    }

    fn rotation(&mut self, x: Term, count: Cell, bits: Cell) -> Term {
        let halves = [self.prim_with(Shl, x, count), self.prim_with(Shr, x, bits - count)];
        self.prim(Or, &halves)
    }

    fn simplify_select(&mut self, a: Term, b: Term, flag: Term) -> Option<Term> {
        use Signedness::*;
        let truth = self.truth(flag);
        let ordering = self.as_binary(flag).and_then(|(prim, x, y)| match prim.swapped()? {
            _ if (x, y) == (a, b) => Some(prim),
            swapped => ((y, x) == (a, b)).then_some(swapped),
        });
        Some(match ordering {
            _ if a == b => a,
            _ if truth != flag => self.prim(Select, &[a, b, truth]),
            _ if let Some(known) = self.as_constant(flag) => [a, b][usize::from(known == 0)],
            Some(Lt | Le) => self.apply(Operator::Min(Signed), &[a, b]),
            Some(Gt | Ge) => self.apply(Operator::Max(Signed), &[a, b]),
            Some(ULt | ULe) => self.apply(Operator::Min(Unsigned), &[a, b]),
            Some(UGt | UGe) => self.apply(Operator::Max(Unsigned), &[a, b]),
            _ if self.as_constant(b) == Some(0) => self.prim(And, &[a, flag]),
            _ if self.as_constant(a) == Some(-1) => self.prim(Or, &[b, flag]),
            _ if self.as_constant(a) == Some(0) || self.as_constant(b) == Some(-1) => {
                let opposite = self.not(flag);
                self.prim(Select, &[b, a, opposite])
            }
            _ => return None,
        })
    }

    /// `high >> count`, where that divides a small number by a constant: the same by a smaller multiplier,
    /// since no vector unit gives the high half of a 64-bit product.
    fn narrow_division(&mut self, high: Term, count: Cell) -> Option<Term> {
        let (x, multiplier) = self.with_constant(high, UMulHigh).filter(|_| (0..32).contains(&count))?;
        let most =
            u128::from(u32::try_from(self.interval(x).high).ok().filter(|_| self.interval(x).is_natural())?);
        let (multiplier, shift) = (u128::from(multiplier as u64).max(1), 64 + count as u32);
        let divisor = (1u128 << shift).div_ceil(multiplier);
        // x * m >> s is x / d for all x up to `most`, if the excess of m * d over 2^s is this small.
        let divides =
            |m: u128, s: u32| (m * divisor - (1 << s)).checked_mul(most).is_some_and(|error| error < 1 << s);
        divides(multiplier, shift).then_some(())?;
        let smaller = (0..62).map(|s| ((1u128 << s).div_ceil(divisor), s));
        let (m, s) = smaller.take_while(|(m, _)| m * most < 1 << 63).find(|(m, s)| divides(*m, *s))?;
        let product = self.prim_with(Mul, x, m as Cell);
        Some(self.prim_with(Shr, product, s.into()))
    }
}
