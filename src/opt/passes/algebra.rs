//! Identities of integer arithmetic and of flags.
//!
//! Each rule holds for all wrapping 64-bit values, and gives something simpler, or moves a constant
//! to the right and outwards, where it can meet another or join an address. Floats are never reassociated.

use super::gvn::Rewriter;
use super::known_bits::{is_flag, is_non_negative, possible_bits};
use crate::code::Prim::*;
use crate::opt::prelude::*;

const LOW_HALF: Cell = 0xffff_ffff;

impl Rewriter<'_> {
    pub(super) fn simplify(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        match *args {
            [a, b, flag] => self.simplify_select(a, b, flag),
            [a, b] => match (self.graph.as_constant(a), self.graph.as_constant(b)) {
                (None, Some(n)) => self.on_constant(prim, a, n).or_else(|| self.on_two(prim, a, b)),
                (Some(_), None) if let Some(swapped) = prim.swapped() => Some(self.make(swapped, &[b, a])),
                (Some(_), Some(_)) => None,
                _ => self.on_two(prim, a, b),
            },
            [a] if matches!(prim, ToBits | OfBits) => {
                let undoes = matches!(self.graph[a].kind, Kind::Pure(ToBits | OfBits));
                undoes.then(|| self.graph[a].args[0])
            }
            _ => None,
        }
    }

    /// Rules for `x` with the constant `n`.
    fn on_constant(&mut self, prim: Prim, x: Value, n: Cell) -> Option<Value> {
        let inner =
            self.graph.as_binary(x).and_then(|(prim, y, m)| Some((prim, y, self.graph.as_constant(m)?)));
        let bits = || possible_bits(self.graph, x);
        Some(match (prim, n, inner) {
            (Add | Sub | Or | Xor | Shl | Shr | Sar | Rol, 0, _) | (Mul, 1, _) => x,
            (Mul, 0, _) | (Or, -1, _) => self.graph.int(n),
            // x - n = x + -n
            (Sub, ..) => self.make_with(Add, x, n.wrapping_neg()),
            (Mul, -1, _) => self.negate(x),
            (Mul, ..) if n.count_ones() == 1 => self.make_with(Shl, x, n.trailing_zeros().into()),
            (Shl | Shr | Sar | Rol, ..0 | 64.., _) => self.make_with(prim, x, n & 63),
            (Div | Mod | UDiv | UMod, ..) => return self.divide(prim, x, n),
            // (y + m) + n = y + (m + n)
            (Add | Mul | And | Or | Xor, _, Some((same, y, m))) if same == prim => {
                self.make_with(prim, y, prim.eval([m, n, 0]))
            }
            // (y << m) << n = y << (m + n)
            (Shl | Shr | Sar, _, Some((same, y, m @ 0..64))) if same == prim && m + n < 64 => {
                self.make_with(prim, y, m + n)
            }
            // (y + m) * n = y * n + m * n
            (Shl | Mul, _, Some((Add, y, m))) => {
                let scaled = self.make_with(prim, y, n);
                self.make_with(Add, scaled, prim.eval([m, n, 0]))
            }
            // (y * m) << n = y * (m << n)
            (Shl, _, Some((Mul, y, m))) => self.make_with(Mul, y, m << n),
            (Mul, _, Some((Shl, y, m @ 0..64))) => self.make_with(Mul, y, n << m),
            // A shift there and back is a mask.
            (Shr, _, Some((Shl, y, m))) | (Shl, _, Some((Shr | Sar, y, m))) if m == n => {
                self.make_with(And, y, prim.eval([-1, n, 0]))
            }
            // The mask keeps all the bits that x can have, or none.
            (And, ..) if bits() & !n as u64 == 0 => x,
            (And, ..) if bits() & n as u64 == 0 => self.graph.int(0),
            // (y + m) & n = y + (m & n), if n clears only low bits that y lacks. This rounds the end of a `+loop`.
            (And, _, Some((Add, y, m)))
                if n.wrapping_neg().count_ones() == 1 && possible_bits(self.graph, y) & !n as u64 == 0 =>
            {
                self.make_with(Add, y, m & n)
            }
            (And, LOW_HALF, _) if let Some((y, count)) = self.rotation(x, 32) => {
                self.make_with(Rol32, y, count)
            }
            (Shr, ..) if bits() >> n == 0 => self.graph.int(0),
            (Sar, ..) if is_non_negative(self.graph, x) => self.make_with(Shr, x, n),
            // ~(a < b) = a >= b
            (Xor, -1, _) if let Some(opposite) = self.opposite(x) => opposite,
            _ if prim.kind() == PrimKind::Compare && prim.inputs()[0] == RegClass::Int => {
                return self.compare(prim, x, n);
            }
            _ => return None,
        })
    }

    fn compare(&mut self, prim: Prim, x: Value, n: Cell) -> Option<Value> {
        let most = possible_bits(self.graph, x) as Cell;
        let orders = !matches!(prim, Eq | Ne);
        Some(match (prim, n, self.graph.as_binary(x)) {
            // The answer is the same for every value that x can have.
            _ if most >= 0 && orders && prim.eval([0, n, 0]) == prim.eval([most, n, 0]) => {
                self.graph.int(prim.eval([0, n, 0]))
            }
            (Eq | Ne, ..) if n & !most != 0 => self.graph.int(prim.eval([0, 1, 0])),
            // A test of a flag is the flag, or its inverse.
            (Ne | Lt, 0, _) | (Eq, -1, _) if is_flag(self.graph, x) => x,
            (Eq | Ge, 0, _) | (Ne, -1, _) if is_flag(self.graph, x) => self.make_with(Xor, x, -1),
            // a - b = 0 is a = b
            (Eq | Ne, 0, Some((Sub | Xor, a, b))) => self.make(prim, &[a, b]),
            // y + n carries just when y is at least -n. This is the end test of `+loop`.
            (ULt | UGe, 2.., _)
                if let Some((y, m)) = self.graph.with_constant(x, Add)
                    && m == n =>
            {
                self.make_with(prim.negated()?, y, -n)
            }
            // Inverting both sides reverses their order.
            (ULt | UGe, 1.., _) if let Some((y, -1)) = self.graph.with_constant(x, Xor) => {
                self.make_with(prim.negated()?, y, -n)
            }
            // No unsigned number is below 0.
            (ULt, 1, _) | (ULe, 0, _) => self.make_with(Eq, x, 0),
            (UGe, 1, _) | (UGt, 0, _) => self.make_with(Ne, x, 0),
            (ULt | UGe, 0, _) => self.graph.int(prim.eval([0, 0, 0])),
            _ => return None,
        })
    }

    /// Rules for any two values. The first that matches is used.
    fn on_two(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        self.equal_operands(prim, a, b)
            .or_else(|| self.masks(prim, a, b))
            .or_else(|| self.addends_outwards(prim, a, b))
            .or_else(|| self.cancellation(prim, a, b))
            .or_else(|| self.shifts_to_rotation(prim, a, b))
            .or_else(|| self.constant_outwards(prim, a, b))
    }

    /// x & x = x, x + x = x << 1, and x - x or x < x is what it is for 0.
    fn equal_operands(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        match prim {
            _ if a != b => None,
            And | Or => Some(a),
            Add => Some(self.make_with(Shl, a, 1)),
            Sub | Xor | Eq | Ne | Lt | Le | Gt | Ge | ULt | ULe | UGt | UGe => {
                Some(self.graph.int(prim.eval([0; 3])))
            }
            _ => None,
        }
    }

    fn masks(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        let (x, mask) = self.graph.with_constant(b, And)?;
        match prim {
            // a << (x & 63) = a << x
            Shl | Shr | Sar | Rol if mask & 63 == 63 => Some(self.make(prim, &[a, x])),
            // x - (x & m) = x & ~m
            Sub if x == a => Some(self.make_with(And, a, !mask)),
            _ => None,
        }
    }

    fn addends_outwards(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        let (a_sum, b_sum) = (self.graph.with_constant(a, Add), self.graph.with_constant(b, Add));
        let ((x, m), (y, n)) = (a_sum.unwrap_or((a, 0)), b_sum.unwrap_or((b, 0)));
        Some(match prim {
            // x + m = x + n is m = n
            Eq | Ne if x == y => self.graph.int(prim.eval([m, n, 0])),
            // (x + m) - b = (x - b) + m
            Add | Sub if a_sum.is_some() && self.graph.as_constant(b).is_none() => {
                let inner = self.make(prim, &[x, b]);
                self.make_with(Add, inner, m)
            }
            // k - (y + n) = (k - n) - y
            Add | Sub
                if b_sum.is_some()
                    && let Some(k) = self.graph.as_constant(a) =>
            {
                let constant = self.graph.int(prim.eval([k, n, 0]));
                self.make(prim, &[constant, y])
            }
            // a - (y + n) = (a - y) + -n
            Add | Sub if b_sum.is_some() => {
                let inner = self.make(prim, &[a, y]);
                self.make_with(Add, inner, prim.eval([0, n, 0]))
            }
            _ => return None,
        })
    }

    fn cancellation(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        Some(match (prim, self.graph.as_binary(a), self.graph.as_binary(b)) {
            // (x + y) - x = y, and the same for xor
            (Sub, Some((Add, x, y)), _) | (Xor, Some((Xor, x, y)), _) if x == b => y,
            // (x + y) - y = x, the same for xor, and (x - y) + y = x
            (Sub, Some((Add, x, y)), _) | (Xor, Some((Xor, x, y)), _) | (Add, Some((Sub, x, y)), _)
                if y == b =>
            {
                x
            }
            // x - (x - y) = y
            (Sub, _, Some((Sub, x, y))) if x == a => y,
            // k - (x - y) = (y - x) + k
            (Sub, _, Some((Sub, x, y))) if self.graph.as_constant(a).is_some() => {
                let reversed = self.make(Sub, &[y, x]);
                self.make(Add, &[reversed, a])
            }
            // y + (x - y) = x
            (Add, _, Some((Sub, x, y))) if y == a => x,
            // a + (0 - y) = a - y
            (Add | Sub, _, Some((Sub, zero, y))) if self.graph.as_constant(zero) == Some(0) => {
                self.make(if prim == Add { Sub } else { Add }, &[a, y])
            }
            _ => return None,
        })
    }

    /// (x << n) | (x >> 64 - n) rotates x, and likewise for 32 bits.
    fn shifts_to_rotation(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        matches!(prim, Or | Xor | Add).then_some(())?;
        if let Some((x, count)) = self.rotation_of(a, b, 64) {
            return Some(self.make_with(Rol, x, count));
        }
        let (x, count) = self.masked_rotation(a, b).or(self.masked_rotation(b, a))?;
        Some(self.make_with(Rol32, x, count))
    }

    /// (x & m) & b = (x & b) & m
    fn constant_outwards(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        let (x, m) = self.graph.with_constant(a, prim).filter(|_| matches!(prim, And | Or | Xor | Mul))?;
        (self.graph.as_constant(b).is_none() && !is_flag(self.graph, a)).then_some(())?;
        let inner = self.make(prim, &[x, b]);
        Some(self.make_with(prim, inner, m))
    }

    fn simplify_select(&mut self, a: Value, b: Value, flag: Value) -> Option<Value> {
        let (test, inverted) = self.plain_test(flag);
        Some(match (self.graph.as_constant(a), self.graph.as_constant(b)) {
            _ if a == b => a,
            _ if test != flag => self.make(Select, &if inverted { [b, a, test] } else { [a, b, test] }),
            (Some(-1), Some(0)) => self.make_with(Ne, flag, 0),
            (Some(0), Some(-1)) => self.make_with(Eq, flag, 0),
            _ => return None,
        })
    }

    pub(super) fn negate(&mut self, x: Value) -> Value {
        let zero = self.graph.int(0);
        self.make(Sub, &[zero, x])
    }

    /// The comparison that gives the other flag.
    fn opposite(&mut self, flag: Value) -> Option<Value> {
        let (prim, a, b) = self.graph.as_binary(flag)?;
        Some(self.make(prim.negated()?, &[a, b]))
    }

    /// Strips `0=`, `0<>` and `invert` from a flag, and says whether that has inverted its truth.
    pub(super) fn plain_test(&self, mut flag: Value) -> (Value, bool) {
        let mut inverted = false;
        while self.passes.has(Pass::Algebra)
            && let Some((prim, x, constant)) = self.graph.as_binary(flag)
        {
            inverted ^= match (prim, self.graph.as_constant(constant)) {
                (Ne, Some(0)) => false,
                (Eq, Some(0)) => true,
                (Xor, Some(-1)) if is_flag(self.graph, x) => true,
                _ => break,
            };
            flag = x;
        }
        (flag, inverted)
    }

    /// The value and count of a rotation of `width` bits, of which `a` and `b` are the two shifts.
    fn rotation_of(&self, a: Value, b: Value, width: Cell) -> Option<(Value, Cell)> {
        let shifts =
            |left, right| self.graph.with_constant(left, Shl).zip(self.graph.with_constant(right, Shr));
        let ((x, up), (y, down)) = shifts(a, b).or(shifts(b, a))?;
        let fits = width == 64 || possible_bits(self.graph, x) >> width == 0;
        (x == y && (1..width).contains(&up) && down == width - up && fits).then_some((x, up))
    }

    fn rotation(&self, value: Value, width: Cell) -> Option<(Value, Cell)> {
        let (_, a, b) = self.graph.as_binary(value).filter(|binary| matches!(binary.0, Or | Xor))?;
        self.rotation_of(a, b, width)
    }

    /// A rotation of 32 bits, of which `a` is the left shift after masking and `b` the right shift.
    fn masked_rotation(&self, a: Value, b: Value) -> Option<(Value, Cell)> {
        let (shifted, _) = self.graph.with_constant(a, And).filter(|masked| masked.1 == LOW_HALF)?;
        self.graph.with_constant(shifted, Shl).and(self.rotation_of(shifted, b, 32))
    }
}
