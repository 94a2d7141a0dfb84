//! The primitives in Cranelift's IR.

use super::lower::Lowerer;
use super::type_of;
use crate::code::{Prim, PrimKind, RegClass, Width};
use crate::opt::graph::{Kind, Value};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, types::*};

fn lanes_of(class: RegClass) -> ir::Type {
    if class == RegClass::Int { I64X2 } else { F64X2 }
}

enum Test {
    Int(IntCC),
    Float(FloatCC),
}

fn test_of(prim: Prim) -> Option<Test> {
    Some(match prim {
        Prim::Eq => Test::Int(IntCC::Equal),
        Prim::Ne => Test::Int(IntCC::NotEqual),
        Prim::Lt => Test::Int(IntCC::SignedLessThan),
        Prim::Le => Test::Int(IntCC::SignedLessThanOrEqual),
        Prim::Gt => Test::Int(IntCC::SignedGreaterThan),
        Prim::Ge => Test::Int(IntCC::SignedGreaterThanOrEqual),
        Prim::ULt => Test::Int(IntCC::UnsignedLessThan),
        Prim::ULe => Test::Int(IntCC::UnsignedLessThanOrEqual),
        Prim::UGt => Test::Int(IntCC::UnsignedGreaterThan),
        Prim::UGe => Test::Int(IntCC::UnsignedGreaterThanOrEqual),
        Prim::FEq => Test::Float(FloatCC::Equal),
        Prim::FNe => Test::Float(FloatCC::NotEqual),
        Prim::FLt => Test::Float(FloatCC::LessThan),
        Prim::FLe => Test::Float(FloatCC::LessThanOrEqual),
        _ => return None,
    })
}

impl Lowerer<'_> {
    /// Whether `value` is a comparison, or a few of them joined by `and` and `or`.
    fn is_test(&self, value: Value, depth: u32) -> bool {
        match self.graph.as_binary(value) {
            Some((Prim::And | Prim::Or, a, b)) => {
                depth > 0 && self.is_test(a, depth - 1) && self.is_test(b, depth - 1)
            }
            found => found.is_some_and(|(prim, ..)| prim.kind() == PrimKind::Compare),
        }
    }

    /// A value that is not zero just when `flag` is, or if `inverts`, just when it is not. For a test it
    /// is 0 or 1, and the flag of -1 is never made.
    pub(super) fn condition(&mut self, flag: Value, inverts: bool) -> ir::Value {
        let Some((prim, a, b)) = self.graph.as_binary(flag).filter(|_| self.is_test(flag, 2)) else {
            let value = self.value(flag);
            return if inverts { self.at.ins().icmp_imm_s(IntCC::Equal, value, 0) } else { value };
        };
        let Some(test) = test_of(prim) else {
            let (a, b) = (self.condition(a, inverts), self.condition(b, inverts));
            return if (prim == Prim::And) != inverts {
                self.at.ins().band(a, b)
            } else {
                self.at.ins().bor(a, b)
            };
        };
        let (a, b) = (self.value(a), self.value(b));
        match test {
            Test::Int(code) => self.at.ins().icmp(if inverts { code.complement() } else { code }, a, b),
            Test::Float(code) => self.at.ins().fcmp(if inverts { code.complement() } else { code }, a, b),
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

    pub(super) fn pure(&mut self, prim: Prim, node: Value) -> ir::Value {
        let args = &self.graph[node].args;
        match (prim, self.graph.as_constant(args[args.len() - 1])) {
            _ if prim.kind() == PrimKind::Compare => {
                let bit = self.bit(node);
                return self.at.ins().ineg(bit);
            }
            (Prim::Add, _) => {
                let (a, b) = (self.addend(args[0]), self.addend(args[1]));
                return self.at.ins().iadd(a, b);
            }
            (Prim::And, Some(1)) if self.is_test(args[0], 2) => return self.bit(args[0]),
            (Prim::Sub, _) if self.is_test(args[1], 2) => {
                let (a, bit) = (self.value(args[0]), self.bit(args[1]));
                return self.at.ins().iadd(a, bit);
            }
            (Prim::And, Some(mask @ (0xff | 0xffff | 0xffff_ffff))) => {
                let value = self.value(args[0]);
                let narrow =
                    self.at.ins().ireduce([I8, I16, I32][mask.count_ones().ilog2() as usize - 3], value);
                return self.at.ins().uextend(I64, narrow);
            }
            _ => {}
        }
        let a = self.value(args[0]);
        let b = args.get(1).map_or(a, |arg| self.value(*arg));
        self.plain(prim, node, a, b)
    }

    fn plain(&mut self, prim: Prim, node: Value, a: ir::Value, b: ir::Value) -> ir::Value {
        let args = &self.graph[node].args;
        match prim {
            Prim::Add => self.at.ins().iadd(a, b),
            Prim::Sub if self.graph.as_constant(args[0]) == Some(0) => self.at.ins().ineg(b),
            Prim::Sub => self.at.ins().isub(a, b),
            Prim::Mul => self.at.ins().imul(a, b),
            Prim::MulHigh => self.at.ins().smulhi(a, b),
            Prim::UMulHigh => self.at.ins().umulhi(a, b),
            Prim::Div => {
                let quotient = self.at.ins().sdiv(a, b);
                let product = self.at.ins().imul(quotient, b);
                let rest = self.at.ins().isub(a, product);
                let excess = self.rounded_up(rest, b);
                self.at.ins().iadd(quotient, excess)
            }
            Prim::Mod => {
                let rest = self.at.ins().srem(a, b);
                let excess = self.rounded_up(rest, b);
                let correction = self.at.ins().band(excess, b);
                self.at.ins().iadd(rest, correction)
            }
            Prim::UDiv => self.at.ins().udiv(a, b),
            Prim::UMod => self.at.ins().urem(a, b),
            Prim::And => self.at.ins().band(a, b),
            Prim::Or => self.at.ins().bor(a, b),
            Prim::Xor => self.at.ins().bxor(a, b),
            Prim::Shl => self.at.ins().ishl(a, b),
            Prim::Shr => self.at.ins().ushr(a, b),
            Prim::Sar => self.at.ins().sshr(a, b),
            Prim::Rol => self.at.ins().rotl(a, b),
            Prim::Rol32 => {
                let narrow = self.at.ins().ireduce(I32, a);
                let rotated = self.at.ins().rotl(narrow, b);
                self.at.ins().uextend(I64, rotated)
            }
            Prim::Clz => self.at.ins().clz(a),
            Prim::Select => {
                let condition = self.condition(args[2], false);
                self.at.ins().select(condition, a, b)
            }
            Prim::FAdd => self.at.ins().fadd(a, b),
            Prim::FSub => self.at.ins().fsub(a, b),
            Prim::FMul => self.at.ins().fmul(a, b),
            Prim::FDiv => self.at.ins().fdiv(a, b),
            Prim::FNeg => self.at.ins().fneg(a),
            Prim::FAbs => self.at.ins().fabs(a),
            Prim::FSqrt => self.at.ins().sqrt(a),
            Prim::FFloor => self.at.ins().floor(a),
            Prim::FTrunc => self.at.ins().trunc(a),
            Prim::FRound => self.at.ins().nearest(a),
            Prim::ToFloat => self.at.ins().fcvt_from_sint(F64, a),
            Prim::ToInt => self.at.ins().fcvt_to_sint_sat(I64, a),
            Prim::ToBits => self.at.ins().bitcast(I64, MemFlagsData::new(), a),
            Prim::OfBits => self.at.ins().bitcast(F64, MemFlagsData::new(), a),
            Prim::Eq
            | Prim::Ne
            | Prim::Lt
            | Prim::Le
            | Prim::Gt
            | Prim::Ge
            | Prim::ULt
            | Prim::ULe
            | Prim::UGt
            | Prim::UGe
            | Prim::FEq
            | Prim::FNe
            | Prim::FLt
            | Prim::FLe => unreachable!("comparisons are lowered above"),
            Prim::Load8
            | Prim::Load16
            | Prim::Load32
            | Prim::Load
            | Prim::LoadSf
            | Prim::LoadF
            | Prim::Store8
            | Prim::Store16
            | Prim::Store32
            | Prim::Store
            | Prim::StoreSf
            | Prim::StoreF => {
                unreachable!("accesses are lowered by width")
            }
        }
    }

    /// An operation on two lanes. Most are written just as for one.
    pub(super) fn wide(&mut self, prim: Prim, node: Value) -> ir::Value {
        let args = &self.graph[node].args;
        let (a, b) = (self.value(args[0]), self.value(args[args.len() - 1]));
        match prim {
            Prim::Select => self.at.ins().splat(lanes_of(self.graph[node].class), a),
            _ => self.plain(prim, node, a, b),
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
        let (is_wide, node) = (self.graph.wide.contains(&node), &self.graph[node]);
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
                _ if is_wide => self.at.ins().load(lanes_of(node.class), flags, base, offset),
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
