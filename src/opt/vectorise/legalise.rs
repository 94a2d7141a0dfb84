//! Legalisation: writes each operation on vectors with the instructions that a unit has.

use super::iteration::low_bytes;
use crate::opt::prelude::*;
use Signedness::*;
use VectorOp::*;
use VectorUnit::*;

pub(super) struct VectorWriter {
    pub(super) unit: VectorUnit,
    pub(super) instrs: Vec<VectorInstr>,
}

/// The constant in every lane of this size.
pub(super) fn splat(value: Cell, lane: Cell) -> VectorOperand {
    VectorOperand::Uniform(Uniform::Constant(value & low_bytes(lane)), lane)
}

fn sign_bit(lane: Cell) -> VectorOperand {
    splat(1 << (8 * lane - 1), lane)
}

impl VectorWriter {
    pub(super) fn new(unit: VectorUnit) -> VectorWriter {
        VectorWriter { unit, instrs: Vec::new() }
    }

    pub(super) fn not(&mut self, lane: Cell, mask: VectorOperand) -> VectorOperand {
        self.write(Xor, lane, &[mask, splat(-1, lane)])
    }

    /// Combines `operand` into an accumulator.
    pub(super) fn accumulate(
        &mut self,
        op: VectorOp,
        lane: Cell,
        accumulator: usize,
        operand: VectorOperand,
    ) {
        self.write(op, lane, &[VectorOperand::Accumulator(accumulator), operand]);
        self.instrs.last_mut().into_iter().for_each(|instr| instr.into = Some(accumulator));
    }

    /// Adds unsigned lanes into 64-bit lanes that have the same total.
    pub(super) fn widen_sum(&mut self, lane: Cell, operand: VectorOperand) -> VectorOperand {
        match (lane, self.unit) {
            (CELL, _) => operand,
            (1, Avx2 | Avx512) => self.write(AddBytes, lane, &[operand, splat(0, CELL)]),
            _ => {
                let pairs = self.write(AddPairs, lane, &[operand]);
                self.widen_sum(2 * lane, pairs)
            }
        }
    }

    pub(super) fn write(&mut self, op: VectorOp, lane: Cell, operands: &[VectorOperand]) -> VectorOperand {
        self.expand(op, lane, operands).unwrap_or_else(|| {
            self.instrs.push(VectorInstr { op, lane, operands: operands.into(), into: None });
            VectorOperand::Result(Vector::new(self.instrs.len() - 1))
        })
    }

    /// Writes an operation that the unit lacks, or that has a cheaper form. None for any other.
    fn expand(&mut self, op: VectorOp, lane: Cell, operands: &[VectorOperand]) -> Option<VectorOperand> {
        let (a, b) = (*operands.first()?, *operands.last()?);
        Some(match (op, lane, self.unit) {
            (Shl(0) | Shr(0) | Sar(0), ..) => a,
            (Shl(count) | Shr(count), ..) if Cell::from(count) >= 8 * lane => splat(0, lane),
            (Sar(count), ..) if Cell::from(count) >= 8 * lane => {
                self.write(Sar(8 * lane as u8 - 1), lane, &[a])
            }
            (Shl(count) | Shr(count), 1, Avx2 | Avx512) => {
                let shifted = self.write(op, 2, &[a]);
                self.write(
                    And,
                    lane,
                    &[shifted, splat(if op == Shl(count) { -1 << count } else { 0xff >> count }, lane)],
                )
            }
            (Sar(count), 1, Avx2 | Avx512) | (Sar(count), CELL, Avx2) => {
                let (shifted, sign) = (
                    self.write(Shr(count), lane, &[a]),
                    splat(1 << (8 * lane - 1 - Cell::from(count)), lane),
                );
                let flipped = self.write(Xor, lane, &[shifted, sign]);
                self.write(Sub, lane, &[flipped, sign])
            }
            (Mul, ..)
                if let VectorOperand::Uniform(Uniform::Constant(factor), _) = b
                    && factor.count_ones() == 1 =>
            {
                self.write(Shl(factor.trailing_zeros() as u8), lane, &[a])
            }
            (Mul, 1, Avx2 | Avx512) => self.multiply_bytes(a, b),
            (Mul, CELL, Avx2 | Neon) => self.multiply_cells(a, b),
            (Gt(Unsigned), _, Avx2) => {
                let flipped = [a, b].map(|operand| self.flip_sign(lane, operand));
                self.write(Gt(Signed), lane, &flipped)
            }
            (Min(order) | Max(order), CELL, Avx2 | Neon) => {
                let is_first = self.write(Gt(order), lane, &if op == Max(order) { [a, b] } else { [b, a] });
                self.write(Select, lane, &[a, b, is_first])
            }
            (AddPairs, _, Avx2 | Avx512) => {
                let even = self.write(And, 2 * lane, &[a, splat(low_bytes(lane), 2 * lane)]);
                let odd = self.write(Shr(8 * lane as u8), 2 * lane, &[a]);
                self.write(Add, 2 * lane, &[even, odd])
            }
            (ToFloat, _, Avx2) => self.float_of(a),
            _ => return None,
        })
    }

    fn flip_sign(&mut self, lane: Cell, operand: VectorOperand) -> VectorOperand {
        match operand {
            VectorOperand::Uniform(Uniform::Constant(value), own) if own == lane => {
                splat(value ^ 1 << (8 * lane - 1), lane)
            }
            _ => self.write(Xor, lane, &[operand, sign_bit(lane)]),
        }
    }

    /// Multiplies the even and the odd bytes apart, in 16-bit lanes.
    fn multiply_bytes(&mut self, a: VectorOperand, b: VectorOperand) -> VectorOperand {
        let even = self.write(Mul, 2, &[a, b]);
        let even = self.write(And, 2, &[even, splat(0xff, 2)]);
        let odd = [self.write(Shr(8), 2, &[a]), self.write(And, 2, &[b, splat(0xff00, 2)])];
        let odd = self.write(Mul, 2, &odd);
        self.write(Or, 2, &[even, odd])
    }

    /// Long multiplication, with digits of 32 bits.
    fn multiply_cells(&mut self, a: VectorOperand, b: VectorOperand) -> VectorOperand {
        let mut high_by_low = |high: VectorOperand, low: VectorOperand| {
            let high = self.write(Shr(32), CELL, &[high]);
            self.write(MulHalves(Unsigned), CELL, &[high, low])
        };
        let mut middle = high_by_low(a, b);
        if !matches!(b, VectorOperand::Uniform(Uniform::Constant(0..=0xffff_ffff), _)) {
            let other = high_by_low(b, a);
            middle = self.write(Add, CELL, &[middle, other]);
        }
        let parts = [self.write(Shl(32), CELL, &[middle]), self.write(MulHalves(Unsigned), CELL, &[a, b])];
        self.write(Add, CELL, &parts)
    }

    /// Makes each half of a cell the mantissa of a float, takes away the offsets that this adds, and adds the two.
    /// Only that addition rounds.
    fn float_of(&mut self, cells: VectorOperand) -> VectorOperand {
        let float = |value: f64| splat(value.to_bits() as Cell, CELL);
        let (low_offset, high_offset) = (2f64.powi(52), 2f64.powi(84) + 2f64.powi(63));
        let low = self.write(And, CELL, &[cells, splat(low_bytes(4), CELL)]);
        let low = self.write(Or, CELL, &[low, float(low_offset)]);
        let high = self.write(Shr(32), CELL, &[cells]);
        let high = self.write(Xor, CELL, &[high, float(high_offset)]);
        let high = self.write(FSub, CELL, &[high, float(high_offset + low_offset)]);
        self.write(FAdd, CELL, &[high, low])
    }
}
