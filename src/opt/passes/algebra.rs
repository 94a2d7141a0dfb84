//! Identities of integer arithmetic and of flags.
//!
//! Each rule holds for all wrapping 64-bit values, and gives something simpler, or moves a constant
//! to the right and outwards, where it can meet another or join an address. Floats are never reassociated.

use super::bits::{is_flag, is_natural, possible};
use super::rewrite::Rewriter;
use crate::code::{Cell, Prim, Prim::*, PrimKind};
use crate::opt::graph::Value;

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
                let undoes = matches!(self.graph[a].kind, crate::opt::graph::Kind::Pure(ToBits | OfBits));
                undoes.then(|| self.graph[a].args[0])
            }
            _ => None,
        }
    }

    /// Rules for `x` with the constant `n`.
    fn on_constant(&mut self, prim: Prim, x: Value, n: Cell) -> Option<Value> {
        let inner =
            self.graph.as_binary(x).and_then(|(prim, y, m)| Some((prim, y, self.graph.as_constant(m)?)));
        let bits = || possible(self.graph, x);
        Some(match (prim, n, inner) {
            (Add | Sub | Or | Xor | Shl | Shr | Sar | Rol, 0, _) | (Mul, 1, _) => x,
            (Mul, 0, _) | (Or, -1, _) => self.graph.int(n),
            (Sub, ..) => self.make_with(Add, x, n.wrapping_neg()),
            (Mul, -1, _) => self.negate(x),
            (Mul, ..) if n.count_ones() == 1 => self.make_with(Shl, x, n.trailing_zeros().into()),
            (Shl | Shr | Sar | Rol, ..0 | 64.., _) => self.make_with(prim, x, n & 63),
            (Div | Mod | UDiv | UMod, ..) => return self.divide(prim, x, n),
            // (y % m) % n = y % (m % n)
            (Add | Mul | And | Or | Xor, _, Some((same, y, m))) if same == prim => {
                self.make_with(prim, y, prim.eval([m, n, 0]))
            }
            (Shl | Shr | Sar, _, Some((same, y, m @ 0..64))) if same == prim && m + n < 64 => {
                self.make_with(prim, y, m + n)
            }
            // (y + m) * n = y * n + m * n
            (Shl | Mul, _, Some((Add, y, m))) => {
                let scaled = self.make_with(prim, y, n);
                self.make_with(Add, scaled, prim.eval([m, n, 0]))
            }
            (Shl, _, Some((Mul, y, m))) => self.make_with(Mul, y, m << n),
            (Mul, _, Some((Shl, y, m @ 0..64))) => self.make_with(Mul, y, n << m),
            (Shr, _, Some((Shl, y, m))) | (Shl, _, Some((Shr | Sar, y, m))) if m == n => {
                self.make_with(And, y, prim.eval([-1, n, 0]))
            }
            (And, ..) if bits() & !n as u64 == 0 => x,
            (And, ..) if bits() & n as u64 == 0 => self.graph.int(0),
            (And, LOW_HALF, _) if let Some((y, count)) = self.rotation(x, 32) => {
                self.make_with(Rol32, y, count)
            }
            (Shr, ..) if bits() >> n == 0 => self.graph.int(0),
            (Sar, ..) if is_natural(self.graph, x) => self.make_with(Shr, x, n),
            (Xor, -1, _) if let Some(opposite) = self.opposite(x) => opposite,
            _ if prim.kind() == PrimKind::Compare && prim.inputs()[0] == crate::code::RegClass::Int => {
                return self.compare(prim, x, n);
            }
            _ => return None,
        })
    }

    fn compare(&mut self, prim: Prim, x: Value, n: Cell) -> Option<Value> {
        let most = possible(self.graph, x) as Cell;
        let orders = !matches!(prim, Eq | Ne);
        Some(match (prim, n, self.graph.as_binary(x)) {
            // The answer is the same for every value that x can have.
            _ if most >= 0 && orders && prim.eval([0, n, 0]) == prim.eval([most, n, 0]) => {
                self.graph.int(prim.eval([0, n, 0]))
            }
            (Eq | Ne, ..) if n & !most != 0 => self.graph.int(prim.eval([0, 1, 0])),
            (Ne | Lt, 0, _) | (Eq, -1, _) if is_flag(self.graph, x) => x,
            (Eq | Ge, 0, _) | (Ne, -1, _) if is_flag(self.graph, x) => self.make_with(Xor, x, -1),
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
            (ULt, 1, _) | (ULe, 0, _) => self.make_with(Eq, x, 0),
            (UGe, 1, _) | (UGt, 0, _) => self.make_with(Ne, x, 0),
            (ULt | UGe, 0, _) => self.graph.int(prim.eval([0, 0, 0])),
            _ => return None,
        })
    }

    /// Rules for any two values.
    fn on_two(&mut self, prim: Prim, a: Value, b: Value) -> Option<Value> {
        let (a_sum, b_sum) = (self.graph.with_constant(a, Add), self.graph.with_constant(b, Add));
        let (left, right) = (self.graph.as_binary(a), self.graph.as_binary(b));
        let b_varies = self.graph.as_constant(b).is_none();
        Some(match prim {
            And | Or if a == b => a,
            Sub | Xor | Eq | Ne | Lt | Le | Gt | Ge | ULt | ULe | UGt | UGe if a == b => {
                self.graph.int(prim.eval([0; 3]))
            }
            Shl | Shr | Sar | Rol
                if let Some((count, mask)) = self.graph.with_constant(b, And)
                    && mask & 63 == 63 =>
            {
                self.make(prim, &[a, count])
            }
            // x - (x & m) = x & ~m
            Sub if let Some((x, m)) = self.graph.with_constant(b, And)
                && x == a =>
            {
                self.make_with(And, a, !m)
            }
            // x + m = x + n is m = n
            Eq | Ne
                if let ((x, m), (y, n)) = (a_sum.unwrap_or((a, 0)), b_sum.unwrap_or((b, 0)))
                    && x == y =>
            {
                self.graph.int(prim.eval([m, n, 0]))
            }
            Add if a == b => self.make_with(Shl, a, 1),
            // (x + m) - b = (x - b) + m
            Add | Sub if b_varies && let Some((x, m)) = a_sum => {
                let inner = self.make(prim, &[x, b]);
                self.make_with(Add, inner, m)
            }
            Add | Sub if let Some((y, n)) = b_sum => match self.graph.as_constant(a) {
                Some(m) => {
                    let constant = self.graph.int(prim.eval([m, n, 0]));
                    self.make(prim, &[constant, y])
                }
                None => {
                    let inner = self.make(prim, &[a, y]);
                    self.make_with(Add, inner, prim.eval([0, n, 0]))
                }
            },
            Sub if let Some((Add, x, y)) = left
                && (x == b || y == b) =>
            {
                if x == b {
                    y
                } else {
                    x
                }
            }
            Sub if let Some((Sub, x, y)) = right
                && x == a =>
            {
                y
            }
            Add if let Some((Sub, x, y)) = left
                && y == b =>
            {
                x
            }
            Add if let Some((Sub, x, y)) = right
                && y == a =>
            {
                x
            }
            Add | Sub
                if let Some((Sub, zero, y)) = right
                    && self.graph.as_constant(zero) == Some(0) =>
            {
                self.make(if prim == Add { Sub } else { Add }, &[a, y])
            }
            Xor if let Some((Xor, x, y)) = left
                && (x == b || y == b) =>
            {
                if x == b {
                    y
                } else {
                    x
                }
            }
            Or | Xor | Add if let Some((x, count)) = self.rotation_of(a, b, 64) => {
                self.make_with(Rol, x, count)
            }
            Or | Xor | Add
                if let Some((x, count)) = self.masked_rotation(a, b).or(self.masked_rotation(b, a)) =>
            {
                self.make_with(Rol32, x, count)
            }
            // (x & m) & b = (x & b) & m
            And | Or | Xor | Mul
                if b_varies
                    && !is_flag(self.graph, a)
                    && let Some((x, m)) = self.graph.with_constant(a, prim) =>
            {
                let inner = self.make(prim, &[x, b]);
                self.make_with(prim, inner, m)
            }
            _ => return None,
        })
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

    /// A value that is zero just when `flag` is, or if the second result says so, just when it is not.
    pub(super) fn plain_test(&self, mut flag: Value) -> (Value, bool) {
        let mut inverted = false;
        while self.setting.switches.on("algebra")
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
        let fits = width == 64 || possible(self.graph, x) >> width == 0;
        (x == y && (1..width).contains(&up) && down == width - up && fits).then_some((x, up))
    }

    fn rotation(&self, value: Value, width: Cell) -> Option<(Value, Cell)> {
        let (_, a, b) = self.graph.as_binary(value).filter(|binary| matches!(binary.0, Or | Xor))?;
        self.rotation_of(a, b, width)
    }

    /// The same for 32 bits, where `a` is the left shift after masking.
    fn masked_rotation(&self, a: Value, b: Value) -> Option<(Value, Cell)> {
        let (shifted, _) = self.graph.with_constant(a, And).filter(|masked| masked.1 == LOW_HALF)?;
        self.graph.with_constant(shifted, Shl).and(self.rotation_of(shifted, b, 32))
    }
}
