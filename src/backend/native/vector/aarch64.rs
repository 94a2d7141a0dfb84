//! Vector loops for NEON.

use super::{ConstantPool, Placed, VectorAssembler, VectorRegister, cell_offset};
use crate::code::{CELL, Cell, Width};
use crate::opt::graph::{NARROWEST_VECTOR, Signedness::*, StreamAccess, VectorOp::*};

/// General registers, by their numbers.
const ARGUMENTS: u32 = 0;
const COUNT: u32 = 1;
const POSITION: u32 = 2;
const FIRST_POINTER: u32 = 3;
const TEMPORARIES: [u32; 2] = [16, 17];
/// Vector registers for the steps within an operation.
const SCRATCH: [u32; 2] = [30, 31];

const LDR: u32 = 0xf940_0000;
const STR: u32 = 0xf900_0000;
const ADD: u32 = 0x8b00_0000;
const ADD_IMMEDIATE: u32 = 0x9100_0000;
const SUB_IMMEDIATE: u32 = 0xd100_0000;
const SUBS_IMMEDIATE: u32 = 0xf100_0000;
const MOVZ: u32 = 0xd280_0000;
const MOVZ_32: u32 = 0x5280_0000;
const MOVK_32_HIGH: u32 = 0x72a0_0000;
const ADD_SXTW: u32 = 0x8b20_c000;
const B_LOWER: u32 = 0x5400_0003;
const B_NOT_LOWER: u32 = 0x5400_0002;
const CBNZ: u32 = 0xb500_0000;
const RET: u32 = 0xd65f_03c0;

const LDUR_VECTOR: u32 = 0x3c40_0000;
const STUR_VECTOR: u32 = 0x3c00_0000;
const LDR_LITERAL_VECTOR: u32 = 0x9c00_0000;
const DUP: u32 = 0x4e00_0c00;
const FMOV_TO_GENERAL: u32 = 0x9e66_0000;
const UMAXP_4S: u32 = 0x6ea0_a400;
const EXT: u32 = 0x6e00_0000;
const UXTL: u32 = 0x2f00_a400;
const XTN: u32 = 0x0e21_2800;
const FCVTL: u32 = 0x0e61_7800;
const FCVTN: u32 = 0x0e61_6800;
const NEG_2D: u32 = 0x6ee0_b800;
const USHL_2D: u32 = 0x6ee0_4400;
const FCMGT: u32 = 0x6ee0_e400;
const FCMGE: u32 = 0x6e60_e400;
const ORR: u32 = 0x4ea0_1c00;
const BSL: u32 = 0x6e60_1c00;
const BIT: u32 = 0x6ea0_1c00;
const BIF: u32 = 0x6ee0_1c00;

/// A call must keep v8 to v15.
fn number(register: VectorRegister) -> u32 {
    (if register < 8 { register } else { register + 8 }) as u32
}

fn size_field(lane: Cell) -> u32 {
    lane.ilog2() << 22
}

/// The instruction for an operation that takes one, with its registers left out.
fn single(instr: &Placed) -> u32 {
    let (size, bits) = (size_field(instr.lane), 8 * instr.lane as u32);
    match instr.op {
        UpperHalf => EXT | (instr.size as u32 / 2) << 11,
        Add => 0x4e20_8400 | size,
        Sub => 0x6e20_8400 | size,
        Mul => 0x4e20_9c00 | size,
        And => 0x4e20_1c00,
        Or => ORR,
        Xor => 0x6e20_1c00,
        Shl(count) => 0x4f00_5400 | (bits + u32::from(count)) << 16,
        Shr(count) => 0x6f00_0400 | (2 * bits - u32::from(count)) << 16,
        Sar(count) => 0x4f00_0400 | (2 * bits - u32::from(count)) << 16,
        ShlBy => USHL_2D,
        Eq => 0x6e20_8c00 | size,
        Gt(Signed) => 0x4e20_3400 | size,
        Gt(Unsigned) => 0x6e20_3400 | size,
        Min(Signed) => 0x4e20_6c00 | size,
        Min(Unsigned) => 0x6e20_6c00 | size,
        Max(Signed) => 0x4e20_6400 | size,
        Max(Unsigned) => 0x6e20_6400 | size,
        AddPairs => 0x6e20_2800 | size,
        FAdd => 0x4e60_d400,
        FSub => 0x4ee0_d400,
        FMul => 0x6e60_dc00,
        FDiv => 0x6e60_fc00,
        FSqrt => 0x6ee1_f800,
        FFloor => 0x4e61_9800,
        FTrunc => 0x4ee1_9800,
        FRound => 0x4e61_8800,
        FEq => 0x4e60_e400,
        ToFloat => 0x4e61_d800,
        other => unreachable!("{other:?} has been legalised, or has another form"),
    }
}

#[derive(Default)]
pub(super) struct NeonAssembler {
    code: Vec<u8>,
    pool: ConstantPool,
    /// The start of the rounds in progress, and the branches that leave them.
    top: usize,
    exits: Vec<usize>,
}

/// Puts a distance in bytes into a conditional branch or a literal load.
fn aim(field: &mut [u8], distance: i32) {
    let bits = (distance >> 2) as u32 & 0x7_ffff;
    field.iter_mut().zip((bits << 5).to_le_bytes()).for_each(|(byte, more)| *byte |= more);
}

impl NeonAssembler {
    fn put(&mut self, instruction: u32, result: u32, a: u32, b: u32) {
        self.code.extend((instruction | b << 16 | a << 5 | result).to_le_bytes());
    }

    fn with_immediate(&mut self, instruction: u32, register: u32, value: Cell) {
        self.put(instruction | (value as u32) << 10, register, register, 0);
    }

    fn with_cell(&mut self, instruction: u32, register: u32, cell: usize) {
        self.put(instruction | (cell_offset(cell) as u32 / CELL as u32) << 10, register, ARGUMENTS, 0);
    }

    fn branch_out(&mut self, instruction: u32, register: u32) {
        self.exits.push(self.code.len());
        self.put(instruction, register, 0, 0);
    }

    /// Loads or stores the items of one round, in the low bytes of `register`.
    fn transfer(&mut self, instruction: u32, register: u32, access: StreamAccess, lane: Cell) {
        let ([address, far], item) = (TEMPORARIES, access.width.bytes());
        self.put(ADD | item.ilog2() << 10, address, FIRST_POINTER + access.pointer as u32, POSITION);
        let is_near = (-256..256).contains(&access.offset);
        if !is_near {
            self.put(MOVZ_32, far, access.offset as u32 & 0xffff, 0);
            self.put(MOVK_32_HIGH, far, access.offset as u32 >> 16, 0);
            self.put(ADD_SXTW, address, address, far);
        }
        let offset = if is_near { access.offset as u32 & 0x1ff } else { 0 };
        let size = if item == lane { 1 << 23 } else { (NARROWEST_VECTOR / lane * item).ilog2() << 30 };
        self.put(instruction | size | offset << 12, register, address, 0);
    }

    fn load(&mut self, result: u32, access: StreamAccess, lane: Cell) {
        self.transfer(LDUR_VECTOR, result, access, lane);
        for log in access.width.bytes().ilog2()..lane.ilog2() {
            self.put(
                if access.width == Width::F32 { FCVTL } else { UXTL | 8 << log << 16 },
                result,
                result,
                0,
            );
        }
    }

    fn store(&mut self, mut value: u32, access: StreamAccess, lane: Cell) {
        for log in (access.width.bytes().ilog2()..lane.ilog2()).rev() {
            self.put(
                if access.width == Width::F32 { FCVTN } else { XTN | size_field(1 << log) },
                SCRATCH[0],
                value,
                0,
            );
            value = SCRATCH[0];
        }
        self.transfer(STUR_VECTOR, value, access, lane);
    }

    /// Each of the three instructions overwrites another of its operands.
    fn select(&mut self, result: u32, [a, b, mask]: [u32; 3]) {
        if result == a {
            self.put(BIF, result, b, mask);
        } else if result == b {
            self.put(BIT, result, a, mask);
        } else {
            if result != mask {
                self.put(ORR, result, mask, mask);
            }
            self.put(BSL, result, a, b);
        }
    }
}

impl VectorAssembler for NeonAssembler {
    fn enter(&mut self, pointers: usize) {
        self.with_cell(LDR, COUNT, 0);
        (0..pointers).for_each(|pointer| self.with_cell(LDR, FIRST_POINTER + pointer as u32, 1 + pointer));
        self.put(MOVZ, POSITION, 0, 0);
    }

    fn splat(&mut self, result: VectorRegister, cell: usize, lane: Cell) {
        self.with_cell(LDR, TEMPORARIES[0], cell);
        self.put(DUP, number(result), TEMPORARIES[0], lane as u32);
    }

    fn constant(&mut self, result: VectorRegister, bytes: Vec<u8>) {
        self.pool.uses.push((self.code.len(), bytes));
        self.put(LDR_LITERAL_VECTOR, number(result), 0, 0);
    }

    fn advance(&mut self, items: Cell) {
        if items != 0 {
            self.with_immediate(if items > 0 { ADD_IMMEDIATE } else { SUB_IMMEDIATE }, POSITION, items.abs());
        }
    }

    fn begin_rounds(&mut self, lanes: Cell) {
        self.with_immediate(SUBS_IMMEDIATE, COUNT, lanes);
        self.branch_out(B_LOWER, 0);
        self.top = self.code.len();
    }

    fn instruction(&mut self, instr: &Placed) {
        let operand = |at: usize| instr.operands.get(at).map_or(0, |register| number(*register));
        let (lane, result, a, b) = (instr.lane, number(instr.result), operand(0), operand(1));
        match instr.op {
            Position => self.put(DUP, result, POSITION, lane as u32),
            Load(access) => self.load(result, access, lane),
            Store(access) => self.store(a, access, lane),
            Leave => {
                self.put(UMAXP_4S, SCRATCH[0], a, a);
                self.put(FMOV_TO_GENERAL, TEMPORARIES[0], SCRATCH[0], 0);
                self.branch_out(CBNZ, TEMPORARIES[0]);
            }
            MulHalves(signedness) => {
                const SMULL_2S: u32 = 0x0ea0_c000;
                self.put(XTN | size_field(4), SCRATCH[0], a, 0);
                self.put(XTN | size_field(4), SCRATCH[1], b, 0);
                self.put(SMULL_2S | u32::from(signedness == Unsigned) << 29, result, SCRATCH[0], SCRATCH[1]);
            }
            ShrBy => {
                self.put(NEG_2D, SCRATCH[0], b, 0);
                self.put(USHL_2D, result, a, SCRATCH[0]);
            }
            Select => self.select(result, [a, b, operand(2)]),
            FLt => self.put(FCMGT, result, b, a),
            FLe => self.put(FCMGE, result, b, a),
            _ => self.put(single(instr), result, a, b),
        }
    }

    fn end_rounds(&mut self, lanes: Cell) {
        self.with_immediate(SUBS_IMMEDIATE, COUNT, lanes);
        let again = self.code.len();
        self.put(B_NOT_LOWER, 0, 0, 0);
        aim(&mut self.code[again..], self.top as i32 - again as i32);
        let end = self.code.len();
        self.exits.drain(..).for_each(|exit| aim(&mut self.code[exit..], (end - exit) as i32));
        self.with_immediate(ADD_IMMEDIATE, COUNT, lanes);
    }

    fn give(&mut self, register: VectorRegister, cell: usize) {
        self.put(FMOV_TO_GENERAL, TEMPORARIES[0], number(register), 0);
        self.with_cell(STR, TEMPORARIES[0], cell);
    }

    fn finish(mut self, _: usize) -> Vec<u8> {
        self.with_cell(STR, COUNT, 0);
        self.put(RET, 0, 0, 0);
        self.pool.append_to(&mut self.code, aim);
        self.code
    }
}
