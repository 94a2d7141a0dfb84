//! Interval arithmetic on cells, which decides comparisons and shows how narrow the lanes of a vector may be.

use crate::opt::prelude::*;

/// The least and the greatest that a cell may be, as a signed number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) low: i128,
    pub(crate) high: i128,
}

impl Interval {
    pub(crate) const ANY: Interval = Interval { low: Cell::MIN as i128, high: Cell::MAX as i128 };
    pub(crate) const FLAG: Interval = Interval { low: -1, high: 0 };

    /// Any cell, if the ends are beyond a cell, as the value may then have wrapped round.
    pub(crate) fn new(low: i128, high: i128) -> Interval {
        Some(Interval { low, high }).filter(|found| found.is_within(Interval::ANY)).unwrap_or(Interval::ANY)
    }

    pub(crate) fn only(value: Cell) -> Interval {
        Interval::new(value.into(), value.into())
    }

    /// The numbers that have this many bits.
    pub(crate) fn of_bits(bits: u32, signedness: Signedness) -> Interval {
        match signedness {
            Signedness::Signed => Interval::new(-1 << (bits - 1), (1 << (bits - 1)) - 1),
            Signedness::Unsigned => Interval::new(0, (1 << bits) - 1),
        }
    }

    /// What a load of this width gives.
    pub(crate) fn of_item(width: Width) -> Interval {
        match width {
            Width::U8 | Width::U16 | Width::U32 => {
                Interval::of_bits(8 * width.bytes() as u32, Signedness::Unsigned)
            }
            _ => Interval::ANY,
        }
    }

    pub(crate) fn is_within(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub(crate) fn is_natural(self) -> bool {
        self.low >= 0
    }

    pub(crate) fn hull(self, other: Interval) -> Interval {
        Interval::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Whether the low `bits` are enough to tell the values apart.
    pub(crate) fn spans_under(self, bits: u32) -> bool {
        self.high - self.low < 1 << bits
    }

    /// How the low `bits` of a value can be extended to give all of it, if they can.
    pub(crate) fn extension(self, bits: u32) -> Option<Signedness> {
        [Signedness::Signed, Signedness::Unsigned]
            .into_iter()
            .find(|way| self.is_within(Interval::of_bits(bits, *way)))
    }

    /// The smallest interval of whole bits around this one, which bitwise operations do not leave.
    fn rounded_to_bits(self) -> Interval {
        let bits = i128::BITS - self.high.max(!self.low).leading_zeros();
        Interval::new(if self.is_natural() { 0 } else { -1 << bits }, (1 << bits) - 1)
    }

    fn times(self, other: Interval) -> Interval {
        let ends =
            [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        Interval::new(
            ends.into_iter().fold(i128::MAX, i128::min),
            ends.into_iter().fold(i128::MIN, i128::max),
        )
    }

    /// What `prim` gives for inputs in `a` and `b`. For a selection these are its alternatives.
    pub(crate) fn of_prim(prim: Prim, a: Interval, b: Interval) -> Interval {
        let count = (b.low == b.high).then_some(b.low as u32 & 63);
        match (prim, count) {
            _ if prim.kind() == PrimKind::Compare => Interval::FLAG,
            (Prim::Add, _) => Interval::new(a.low + b.low, a.high + b.high),
            (Prim::Sub, _) => Interval::new(a.low - b.high, a.high - b.low),
            (Prim::Mul, _) => a.times(b),
            (Prim::Shl, Some(count)) => Interval::new(a.low << count, a.high << count),
            (Prim::Shr, Some(count @ 1..)) if !a.is_natural() => {
                Interval::of_bits(64 - count, Signedness::Unsigned)
            }
            (Prim::Sar | Prim::Shr, Some(count)) => Interval::new(a.low >> count, a.high >> count),
            (Prim::And, _) if let Some(high) = least_natural_bound(a, b) => Interval::new(0, high),
            (Prim::And | Prim::Or | Prim::Xor, _) => a.hull(b).rounded_to_bits(),
            (Prim::Select, _) => a.hull(b),
            _ => Interval::ANY,
        }
    }

    /// The outcome of a comparison, if it is the same for all values in `a` and `b`.
    pub(crate) fn decides(prim: Prim, a: Interval, b: Interval) -> Option<bool> {
        let is_below =
            |a: Interval, b: Interval| (a.high < b.low || a.low >= b.high).then_some(a.high < b.low);
        match prim {
            Prim::Eq => (a.high < b.low || b.high < a.low).then_some(false),
            Prim::Lt => is_below(a, b),
            Prim::Gt => is_below(b, a),
            Prim::ULt => is_below(a.as_unsigned()?, b.as_unsigned()?),
            Prim::UGt => is_below(b.as_unsigned()?, a.as_unsigned()?),
            Prim::Ne | Prim::Le | Prim::Ge | Prim::ULe | Prim::UGe => {
                Interval::decides(prim.negated()?, a, b).map(|outcome| !outcome)
            }
            _ => None,
        }
    }

    /// The same cells as unsigned numbers, if those are one interval too.
    fn as_unsigned(self) -> Option<Interval> {
        let shift = if self.is_natural() { 0 } else { 1 << Cell::BITS };
        (self.is_natural() || self.high < 0)
            .then_some(Interval { low: self.low + shift, high: self.high + shift })
    }

    /// What the lesser or the greater of two values is in. `pick` chooses between two numbers.
    pub(crate) fn of_extreme(
        a: Interval,
        b: Interval,
        order: Signedness,
        pick: fn(i128, i128) -> i128,
    ) -> Interval {
        if order == Signedness::Signed || a.hull(b).is_natural() {
            Interval::new(pick(a.low, b.low), pick(a.high, b.high))
        } else {
            a.hull(b)
        }
    }
}

fn least_natural_bound(a: Interval, b: Interval) -> Option<i128> {
    [a, b].into_iter().filter(|interval| interval.is_natural()).map(|interval| interval.high).min()
}
