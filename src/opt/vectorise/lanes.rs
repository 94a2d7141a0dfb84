//! Turns the terms of an iteration into vector code, with lanes of one size.
//!
//! A lane holds the low bits of its cell. That is enough for a sum, a product or a store. An operation that needs the
//! high bits too is written only if range analysis shows what they are; if not, wider lanes are tried.

use super::evolution::{Evolution, Recurrence, identity};
use super::iteration::low_bytes;
use super::legalise::{VectorWriter, splat};
use super::plan::VectorPlan;
use super::terms::{Address, Formula, Operator, Storage, Term};
use crate::code::Prim::*;
use crate::opt::passes::interval::Interval;
use crate::opt::prelude::*;
use Signedness::*;

/// How an accumulator's value is turned into the contribution of all the iterations to a reduction.
#[derive(Clone, Copy)]
pub(super) enum Total {
    /// This was taken from each term of the sum, so that none was negative.
    Biased(Cell),
    /// Its lane is extended to a cell.
    Extended(Signedness),
}

pub(super) struct Widened {
    pub(super) code: VectorLoop,
    /// The base and the size of the items of each pointer.
    pub(super) pointers: Vec<(Term, Cell)>,
    /// The loop is passed what these are in the first iteration.
    pub(super) scalars: Vec<Term>,
    /// One for each reduction, in their order.
    pub(super) totals: Vec<Total>,
}

struct Widener<'a> {
    evolution: &'a mut Evolution,
    writer: VectorWriter,
    lane: Cell,
    descends: bool,
    pointers: Vec<(Term, Cell)>,
    scalars: Vec<Term>,
    done: FxHashMap<Term, VectorOperand>,
    /// The position of each lane, once it has been needed.
    positions: Option<VectorOperand>,
}

pub(super) fn widen(
    evolution: &mut Evolution,
    plan: &VectorPlan,
    unit: VectorUnit,
    lane: Cell,
) -> Option<Widened> {
    let (pointers, scalars, done, positions) = Default::default();
    let (writer, descends) = (VectorWriter::new(unit), plan.descends);
    let mut widener = Widener { evolution, writer, lane, descends, pointers, scalars, done, positions };
    let masks: Vec<_> = plan.lane_exits.iter().map(|flag| widener.vector(*flag)).collect::<Option<_>>()?;
    if let Some(mask) = masks.into_iter().reduce(|a, b| widener.write(VectorOp::Or, &[a, b])) {
        widener.write(VectorOp::Leave, &[mask]);
    }
    let (mut accumulators, mut totals) = (Vec::new(), Vec::new());
    for (_, recurrence) in widener.evolution.recurrences.clone() {
        if let Recurrence::Reduction(operator, term) = recurrence {
            let (accumulator, total) = widener.reduce(operator, term, accumulators.len())?;
            accumulators.push(accumulator);
            totals.push(total);
        }
    }
    widener.store_all(plan)?;
    let Widener { writer, pointers, scalars, .. } = widener;
    let code =
        VectorLoop { unit, lane, descends, pointers: pointers.len(), body: writer.instrs, accumulators };
    let fits = pointers.len() <= MOST_VECTOR_POINTERS && code.register_pressure() <= unit.registers();
    fits.then_some(Widened { code, pointers, scalars, totals })
}

fn place_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Widener<'_> {
    fn bits(&self) -> u32 {
        8 * self.lane as u32
    }

    fn interval(&self, term: Term) -> Interval {
        self.evolution.terms.interval(term)
    }

    fn write(&mut self, op: VectorOp, operands: &[VectorOperand]) -> VectorOperand {
        self.writer.write(op, self.lane, operands)
    }

    fn apply(&mut self, op: VectorOp, terms: &[Term]) -> Option<VectorOperand> {
        let operands: Vec<_> = terms.iter().map(|term| self.vector(*term)).collect::<Option<_>>()?;
        Some(self.write(op, &operands))
    }

    fn access(&mut self, address: Address) -> StreamAccess {
        let pointer = place_in(&mut self.pointers, (address.base, address.width.bytes()));
        StreamAccess { pointer, offset: address.offset, width: address.width }
    }

    /// Every load comes before the first store.
    fn store_all(&mut self, plan: &VectorPlan) -> Option<()> {
        let mut stores = Vec::new();
        for update in self.evolution.iteration.updates.clone() {
            let Some(stream) =
                plan.streams.iter().find(|stream| Storage::Memory(stream.address) == update.storage)
            else {
                continue;
            };
            let (terms, width) = (&self.evolution.terms, stream.address.width);
            let stored = match (&terms[update.term], terms.with_constant(update.term, And)) {
                (Formula::Apply(Operator::ToSingle, float), _) => float[0],
                _ if width == Width::F32 => return None,
                (_, Some((whole, mask))) if mask == low_bytes(width.bytes()) => whole,
                _ => update.term,
            };
            stores.push((self.access(stream.address), self.vector(stored)?));
        }
        stores.into_iter().for_each(|(access, vector)| _ = self.write(VectorOp::Store(access), &[vector]));
        Some(())
    }

    fn reduce(&mut self, operator: Operator, term: Term, index: usize) -> Option<(Accumulator, Total)> {
        let (interval, mut vector) = (self.interval(term), self.vector(term)?);
        let (operator, lane, total) = if operator == Operator::Prim(Add) {
            interval.spans_under(self.bits()).then_some(())?;
            let is_exact = self.lane == CELL || interval.is_within(Interval::of_bits(self.bits(), Unsigned));
            let bias = if is_exact { 0 } else { interval.low as Cell };
            if bias != 0 {
                vector = self.write(VectorOp::Sub, &[vector, splat(bias, self.lane)]);
            }
            vector = self.writer.widen_sum(self.lane, vector);
            (operator, CELL, Total::Biased(bias))
        } else {
            (self.in_lanes(operator, interval)?, self.lane, Total::Extended(interval.extension(self.bits())?))
        };
        let op = plain_op(operator)?;
        self.writer.accumulate(op, lane, index, vector);
        let mut folder = VectorWriter::new(self.writer.unit);
        let upper = folder.write(VectorOp::UpperHalf, lane, &[VectorOperand::Accumulator(index)]);
        folder.accumulate(op, lane, index, upper);
        Some((Accumulator { identity: identity(operator, lane), lane, fold: folder.instrs }, total))
    }

    /// The order of lanes that agrees with `order` on cells, for values in `interval`.
    fn lane_order(&self, order: Signedness, interval: Interval) -> Option<Signedness> {
        interval.extension(self.bits()).map(|extension| if extension == Signed { order } else { Unsigned })
    }

    fn in_lanes(&self, operator: Operator, interval: Interval) -> Option<Operator> {
        Some(match operator {
            Operator::Min(order) => Operator::Min(self.lane_order(order, interval)?),
            Operator::Max(order) => Operator::Max(self.lane_order(order, interval)?),
            _ => operator,
        })
    }

    fn vector(&mut self, term: Term) -> Option<VectorOperand> {
        if let Some(known) = self.done.get(&term) {
            return Some(*known);
        }
        let vector = match self.evolution.terms[term].clone() {
            Formula::Constant(value) => splat(value, self.lane),
            _ if self.evolution.is_invariant(term) => self.first(term),
            _ if let Some(step) = self.evolution.step(term) => self.progression(term, step)?,
            Formula::Start(Storage::Memory(address)) if !self.evolution.is_invariant(address.base) => {
                let access = self.access(address);
                self.write(VectorOp::Load(access), &[])
            }
            Formula::Apply(Operator::Prim(prim), operands) => self.prim(term, prim, &operands)?,
            Formula::Apply(extreme @ (Operator::Min(_) | Operator::Max(_)), operands) => {
                let interval = self.interval(operands[0]).hull(self.interval(operands[1]));
                self.apply(plain_op(self.in_lanes(extreme, interval)?)?, &operands)?
            }
            _ => return None,
        };
        self.done.insert(term, vector);
        Some(vector)
    }

    /// What `term` is in the first iteration, in every lane.
    fn first(&mut self, term: Term) -> VectorOperand {
        VectorOperand::Uniform(Uniform::Scalar(place_in(&mut self.scalars, term)), self.lane)
    }

    fn progression(&mut self, term: Term, step: Term) -> Option<VectorOperand> {
        let positions = self.positions.unwrap_or_else(|| {
            let lowest = self.write(VectorOp::Position, &[]);
            self.write(VectorOp::Add, &[lowest, VectorOperand::Uniform(Uniform::LaneNumbers, self.lane)])
        });
        self.positions = Some(positions);
        let slope = self.evolution.terms.prim_with(Mul, step, if self.descends { -1 } else { 1 });
        let (op, slope) = match self.evolution.terms.as_constant(slope) {
            Some(negative @ ..0) => (VectorOp::Sub, splat(negative.wrapping_neg(), self.lane)),
            _ => (VectorOp::Add, self.vector(slope)?),
        };
        let operands = [self.first(term), self.write(VectorOp::Mul, &[positions, slope])];
        Some(self.write(op, &operands))
    }

    fn prim(&mut self, term: Term, prim: Prim, operands: &[Term]) -> Option<VectorOperand> {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let (constant, all_ones) = (self.evolution.terms.as_constant(b), low_bytes(self.lane));
        let count = constant.map(|count| count as u8 & 63);
        let fits = |bits: u32, way: Signedness| self.interval(a).is_within(Interval::of_bits(bits, way));
        let halves = self.interval(a).hull(self.interval(b)).extension(32).filter(|_| self.lane == CELL);
        let is_on_floats = prim.inputs()[0] == RegClass::Float || prim.class() == RegClass::Float;
        match (prim, count) {
            _ if is_on_floats && self.lane < CELL => None,
            (And, _) if constant.is_some_and(|mask| mask & all_ones == all_ones) => self.vector(a),
            (Mul, _) if let Some(way) = halves => self.apply(VectorOp::MulHalves(way), operands),
            (Shl, Some(count)) => self.apply(VectorOp::Shl(count), &[a]),
            (Sar, _) if let Some((low, bits)) = self.evolution.terms.as_sign_extension(term) => {
                let spare = self.bits().saturating_sub(bits) as u8;
                let raised = self.apply(VectorOp::Shl(spare), &[low])?;
                Some(self.write(VectorOp::Sar(spare), &[raised]))
            }
            (Sar, Some(count)) if fits(self.bits(), Signed) => self.apply(VectorOp::Sar(count), &[a]),
            (Shr | Sar, Some(count)) if fits(self.bits(), Unsigned) => self.apply(VectorOp::Shr(count), &[a]),
            (Shl | Shr, None) if self.lane == CELL => {
                let count = self.evolution.terms.prim_with(And, b, 63);
                self.apply(if prim == Shl { VectorOp::ShlBy } else { VectorOp::ShrBy }, &[a, count])
            }
            (Select, _) => self.select(a, operands[1], b),
            (FNeg, _) => {
                self.vector(a).map(|float| self.write(VectorOp::Xor, &[float, splat(Cell::MIN, CELL)]))
            }
            (FAbs, _) => {
                self.vector(a).map(|float| self.write(VectorOp::And, &[float, splat(Cell::MAX, CELL)]))
            }
            (Ne | Le | Ge | ULe | UGe | FNe, _) => {
                let opposite = self.evolution.terms.not(term);
                self.vector(opposite).map(|mask| self.writer.not(self.lane, mask))
            }
            (Eq, _) if self.interval(a).hull(self.interval(b)).spans_under(self.bits()) => {
                self.apply(VectorOp::Eq, operands)
            }
            (Gt, _) => self.greater(Signed, a, b),
            (Lt, _) => self.greater(Signed, b, a),
            (UGt, _) => self.greater(Unsigned, a, b),
            (ULt, _) => self.greater(Unsigned, b, a),
            _ => self.apply(plain_op(Operator::Prim(prim))?, operands),
        }
    }

    /// Saves the inverting of a mask, where it can exchange the alternatives instead.
    fn select(&mut self, a: Term, b: Term, flag: Term) -> Option<VectorOperand> {
        let terms = &mut self.evolution.terms;
        let is_inverted = matches!(terms.as_binary(flag), Some((Ne | Le | Ge | ULe | UGe | FNe, ..)))
            || terms.with_constant(flag, Xor).is_some();
        let operands = if is_inverted { [b, a, terms.not(flag)] } else { [a, b, flag] };
        self.apply(VectorOp::Select, &operands)
    }

    fn greater(&mut self, order: Signedness, a: Term, b: Term) -> Option<VectorOperand> {
        let (first, second) = (self.interval(a), self.interval(b));
        // As in `within`: the negative values of one side wrap round to above the other, in a lane as in a cell.
        let wraps_alike = order == Unsigned
            && (first.is_natural() || second.is_natural())
            && first.hull(second).high < 1 << self.bits()
            && [(first, second), (second, first)]
                .iter()
                .all(|(x, y)| x.low >= 0 || x.low + (1 << self.bits()) > y.high);
        let order = self.lane_order(order, first.hull(second)).or(wraps_alike.then_some(Unsigned))?;
        self.apply(VectorOp::Gt(order), &[a, b])
    }
}

/// The operation on vectors that does just what `operator` does.
fn plain_op(operator: Operator) -> Option<VectorOp> {
    macro_rules! same_names {
        ($($name:ident)*) => {
            match operator {
                $(Operator::Prim($name) => VectorOp::$name,)*
                Operator::Min(order) => VectorOp::Min(order),
                Operator::Max(order) => VectorOp::Max(order),
                _ => return None,
            }
        };
    }
    Some(
        same_names!(Add Sub Mul And Or Xor FAdd FSub FMul FDiv FSqrt FFloor FTrunc FRound FEq FLt FLe ToFloat),
    )
}
