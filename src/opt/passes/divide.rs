//! Division by a constant as multiplication and shifts, after Granlund and Montgomery.

use super::gvn::Rewriter;
use super::known_bits::is_non_negative;
use crate::code::Prim::*;
use crate::opt::prelude::*;

impl Rewriter<'_> {
    pub(super) fn divide(&mut self, prim: Prim, x: Value, divisor: Cell) -> Option<Value> {
        let floored = matches!(prim, Div | Mod);
        Some(match prim {
            // Flooring makes x / -d the same as (-x) / d, but -x may not fit; so this is left alone.
            _ if divisor <= 0 => return None,
            _ if divisor.count_ones() > 1 && !self.passes.has(Pass::Divide) => {
                (floored && is_non_negative(self.graph, x)).then_some(())?;
                self.make_with(if prim == Div { UDiv } else { UMod }, x, divisor)
            }
            Mod | UMod if divisor.count_ones() == 1 => self.make_with(And, x, divisor - 1),
            Mod | UMod => {
                let quotient = self.make_with(if floored { Div } else { UDiv }, x, divisor);
                let product = self.make_with(Mul, quotient, divisor);
                self.make(Sub, &[x, product])
            }
            _ if divisor.count_ones() == 1 => {
                self.make_with(if floored { Sar } else { Shr }, x, divisor.trailing_zeros().into())
            }
            _ if is_non_negative(self.graph, x) => self.natural_quotient(x, divisor),
            // For a negative x, floor(x / d) = ~(~x / d).
            Div => {
                let sign = self.make_with(Sar, x, 63);
                let natural = self.make(Xor, &[x, sign]);
                let quotient = self.natural_quotient(natural, divisor);
                self.make(Xor, &[quotient, sign])
            }
            // The multiplier has 65 bits; its top one is the addition.
            _ => {
                let log = ceiling_log(divisor);
                let multiplier = ((1u128 << (64 + log)) / divisor as u128 + 1) as Cell;
                let high = self.make_with(UMulHigh, x, multiplier);
                let rest = self.make(Sub, &[x, high]);
                let half = self.make_with(Shr, rest, 1);
                let sum = self.make(Add, &[half, high]);
                self.make_with(Shr, sum, Cell::from(log) - 1)
            }
        })
    }

    /// The quotient by multiplication, for an `x` below 2^63 and a divisor that is not a power of two.
    fn natural_quotient(&mut self, x: Value, divisor: Cell) -> Value {
        let log = ceiling_log(divisor);
        let multiplier = ((1u128 << (63 + log)) / divisor as u128 + 1) as Cell;
        let high = self.make_with(UMulHigh, x, multiplier);
        self.make_with(Shr, high, Cell::from(log) - 1)
    }
}

fn ceiling_log(n: Cell) -> u32 {
    (n - 1).ilog2() + 1
}
