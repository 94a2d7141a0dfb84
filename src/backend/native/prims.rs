//! The primitives in Cranelift's IR.

use super::lower::Lowerer;
use super::type_of;
use crate::code::{Prim, Prim::*, PrimKind, Width};
use crate::opt::graph::{Kind, Value};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types::*};

fn int_condition(prim: Prim) -> Option<IntCC> {
    Some(match prim {
        Eq => IntCC::Equal,
        Ne => IntCC::NotEqual,
        Lt => IntCC::SignedLessThan,
        Le => IntCC::SignedLessThanOrEqual,
        Gt => IntCC::SignedGreaterThan,
        Ge => IntCC::SignedGreaterThanOrEqual,
        ULt => IntCC::UnsignedLessThan,
        ULe => IntCC::UnsignedLessThanOrEqual,
        UGt => IntCC::UnsignedGreaterThan,
        UGe => IntCC::UnsignedGreaterThanOrEqual,
        _ => return None,
    })
}

fn float_condition(prim: Prim) -> Option<FloatCC> {
    Some(match prim {
        FEq => FloatCC::Equal,
        FNe => FloatCC::NotEqual,
        FLt => FloatCC::LessThan,
        FLe => FloatCC::LessThanOrEqual,
        _ => return None,
    })
}

impl Lowerer<'_> {
    /// Whether `value` is a comparison, or a few of them joined by `and` and `or`.
    fn is_test(&self, value: Value, depth: u32) -> bool {
        match self.graph.as_binary(value) {
            Some((And | Or, a, b)) => depth > 0 && self.is_test(a, depth - 1) && self.is_test(b, depth - 1),
            found => found.is_some_and(|(prim, ..)| prim.kind() == PrimKind::Compare),
        }
    }

    /// A value with the truth of `flag`, or if `inverts` the opposite. For a comparison it is 0 or 1, and
    /// the Forth flag of -1 is never made.
    pub(super) fn condition(&mut self, flag: Value, inverts: bool) -> ir::Value {
        let Some((prim, a, b)) = self.graph.as_binary(flag).filter(|_| self.is_test(flag, 2)) else {
            let value = self.value(flag);
            return if inverts { self.at.ins().icmp_imm_s(IntCC::Equal, value, 0) } else { value };
        };
        if let Some(code) = int_condition(prim) {
            let (a, b) = (self.value(a), self.value(b));
            self.at.ins().icmp(if inverts { code.complement() } else { code }, a, b)
        } else if let Some(code) = float_condition(prim) {
            let (a, b) = (self.value(a), self.value(b));
            self.at.ins().fcmp(if inverts { code.complement() } else { code }, a, b)
        } else {
            let (a, b) = (self.condition(a, inverts), self.condition(b, inverts));
            if (prim == And) != inverts { self.at.ins().band(a, b) } else { self.at.ins().bor(a, b) }
        }
    }

    fn bit(&mut self, test: Value) -> ir::Value {
        let condition = self.condition(test, false);
        self.at.ins().uextend(I64, condition)
    }

    /// -1 if a truncating division left a remainder whose sign is not the divisor's, else 0.
    fn rounded_up(&mut self, rest: ir::Value, divisor: ir::Value) -> ir::Value {
        let differs = self.at.ins().bxor(rest, divisor);
        let sign = self.at.ins().sshr_imm_u(differs, 63);
        self.at.ins().select(rest, sign, rest)
    }

    /// Flooring takes several steps after a division. Most operands are not negative, and need none.
    fn divide(&mut self, prim: Prim, node: Value) -> ir::Value {
        let [a, b] = [0, 1].map(|at| self.value(self.graph[node].args[at]));
        let signs = self.at.ins().bor(a, b);
        let is_negative = self.at.ins().icmp_imm_s(IntCC::SignedLessThan, signs, 0);
        self.unless_rare(
            is_negative,
            |lowerer| if prim == Div { lowerer.at.ins().udiv(a, b) } else { lowerer.at.ins().urem(a, b) },
            |lowerer| lowerer.plain(prim, node),
        )
    }

    pub(super) fn pure(&mut self, prim: Prim, node: Value) -> ir::Value {
        let args = &self.graph[node].args;
        match (prim, self.graph.as_constant(args[args.len() - 1])) {
            _ if prim.kind() == PrimKind::Compare => {
                let bit = self.bit(node);
                return self.at.ins().ineg(bit);
            }
            (Div | Mod, None) => return self.divide(prim, node),
            (Add, _) => {
                let (a, b) = (self.addend(args[0]), self.addend(args[1]));
                return self.at.ins().iadd(a, b);
            }
            (And, Some(1)) if self.is_test(args[0], 2) => return self.bit(args[0]),
            (Sub, _) if self.is_test(args[1], 2) => {
                let (a, bit) = (self.value(args[0]), self.bit(args[1]));
                return self.at.ins().iadd(a, bit);
            }
            (And, Some(mask @ (0xff | 0xffff | 0xffff_ffff))) => {
                let value = self.value(args[0]);
                let narrow =
                    self.at.ins().ireduce([I8, I16, I32][mask.count_ones().ilog2() as usize - 3], value);
                return self.at.ins().uextend(I64, narrow);
            }
            _ => {}
        }
        self.plain(prim, node)
    }

    /// An operation that needs only the values of its operands.
    fn plain(&mut self, prim: Prim, node: Value) -> ir::Value {
        let a = self.value(self.graph[node].args[0]);
        let b = self.graph[node].args.get(1).map_or(a, |arg| self.value(*arg));
        let args = &self.graph[node].args;
        match prim {
            Add => self.at.ins().iadd(a, b),
            Sub if self.graph.as_constant(args[0]) == Some(0) => self.at.ins().ineg(b),
            Sub => self.at.ins().isub(a, b),
            Mul => self.at.ins().imul(a, b),
            MulHigh => self.at.ins().smulhi(a, b),
            UMulHigh => self.at.ins().umulhi(a, b),
            Div => {
                let quotient = self.at.ins().sdiv(a, b);
                let product = self.at.ins().imul(quotient, b);
                let rest = self.at.ins().isub(a, product);
                let excess = self.rounded_up(rest, b);
                self.at.ins().iadd(quotient, excess)
            }
            Mod => {
                let rest = self.at.ins().srem(a, b);
                let excess = self.rounded_up(rest, b);
                let correction = self.at.ins().band(excess, b);
                self.at.ins().iadd(rest, correction)
            }
            UDiv => self.at.ins().udiv(a, b),
            UMod => self.at.ins().urem(a, b),
            And => self.at.ins().band(a, b),
            Or => self.at.ins().bor(a, b),
            Xor => self.at.ins().bxor(a, b),
            Shl => self.at.ins().ishl(a, b),
            Shr => self.at.ins().ushr(a, b),
            Sar => self.at.ins().sshr(a, b),
            Rol => self.at.ins().rotl(a, b),
            Rol32 => {
                let narrow = self.at.ins().ireduce(I32, a);
                let rotated = self.at.ins().rotl(narrow, b);
                self.at.ins().uextend(I64, rotated)
            }
            Clz => self.at.ins().clz(a),
            Select => {
                let condition = self.condition(args[2], false);
                self.at.ins().select(condition, a, b)
            }
            FAdd => self.at.ins().fadd(a, b),
            FSub => self.at.ins().fsub(a, b),
            FMul => self.at.ins().fmul(a, b),
            FDiv => self.at.ins().fdiv(a, b),
            FNeg => self.at.ins().fneg(a),
            FAbs => self.at.ins().fabs(a),
            FSqrt => self.at.ins().sqrt(a),
            FFloor => self.at.ins().floor(a),
            FTrunc => self.at.ins().trunc(a),
            FRound => self.at.ins().nearest(a),
            ToFloat => self.at.ins().fcvt_from_sint(F64, a),
            ToInt => self.at.ins().fcvt_to_sint_sat(I64, a),
            ToBits => self.at.ins().bitcast(I64, MemFlagsData::new(), a),
            OfBits => self.at.ins().bitcast(F64, MemFlagsData::new(), a),
            Eq | Ne | Lt | Le | Gt | Ge | ULt | ULe | UGt | UGe | FEq | FNe | FLt | FLe => {
                unreachable!("comparisons are lowered above")
            }
            Load8 | Load16 | Load32 | Load | LoadSf | LoadF | Store8 | Store16 | Store32 | Store
            | StoreSf | StoreF => {
                unreachable!("accesses are lowered by width")
            }
        }
    }

    /// A load, store, reload or spill.
    pub(super) fn access(
        &mut self,
        node: Value,
        flags: MemFlagsData,
        base: ir::Value,
        offset: i32,
    ) -> Option<ir::Value> {
        let node = &self.graph[node];
        let access = match node.kind {
            Kind::Load(prim, _) | Kind::Store(prim, _) => prim.kind(),
            Kind::Reload(_) => Prim::load(node.class).kind(),
            _ => Prim::store(node.class).kind(),
        };
        let PrimKind::Store(width) = access else {
            return Some(match access {
                PrimKind::Load(Width::U8) => self.at.ins().uload8(I64, flags, base, offset),
                PrimKind::Load(Width::U16) => self.at.ins().uload16(I64, flags, base, offset),
                PrimKind::Load(Width::U32) => self.at.ins().uload32(flags, base, offset),
                PrimKind::Load(Width::F32) => {
                    let single = self.at.ins().load(F32, flags, base, offset);
                    self.at.ins().fpromote(F64, single)
                }
                _ => self.at.ins().load(type_of(node.class), flags, base, offset),
            });
        };
        let narrow = [I8, I16, I32].into_iter().find(|narrow| i64::from(narrow.bytes()) == width.bytes());
        let value = match (width, narrow, self.graph.as_constant(node.args[0])) {
            (Width::F32, ..) => {
                let double = self.value(node.args[0]);
                self.at.ins().fdemote(F32, double)
            }
            (_, Some(narrow), Some(constant)) => {
                self.at.ins().iconst(narrow, constant & ((1 << narrow.bits()) - 1))
            }
            (_, Some(narrow), None) => {
                let wide = self.value(node.args[0]);
                self.at.ins().ireduce(narrow, wide)
            }
            (_, None, _) => self.value(node.args[0]),
        };
        self.at.ins().store(flags, value, base, offset);
        None
    }
}
