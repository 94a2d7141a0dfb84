//! Vector loops for AVX2, in the VEX encoding, and for AVX-512, in the EVEX encoding.

use super::{ConstantPool, Placed, VectorAssembler, VectorRegister, cell_offset};
use crate::code::{CELL, Cell, Width};
use crate::opt::graph::{
    MOST_VECTOR_POINTERS, NARROWEST_VECTOR, Signedness::*, StreamAccess, VectorOp::*, VectorUnit,
};

/// General registers, by their numbers: rax, rsi and rdi.
const POSITION: u8 = 0;
const COUNT: u8 = 6;
const ARGUMENTS: u8 = 7;
/// rcx, rdx and r8 to r11, and then registers that must be saved: rbx and r12 to r14.
const POINTERS: [u8; MOST_VECTOR_POINTERS] = [1, 2, 8, 9, 10, 11, 3, 12, 13, 14];
const UNSAVED_POINTERS: usize = 6;
/// The mask registers: for comparisons, and for the lanes that the round which aligns a loop stores.
const MASK: u8 = 1;
const STORED_LANES: u8 = 2;
/// A loop is aligned only if it makes this many rounds, as the next round must wait for the store of that one.
const FEWEST_ALIGNED_ROUNDS: Cell = 24;
/// In place of a second source register.
const NONE: u8 = 0;

const IF_CARRY: u8 = 0x82;
const IF_NO_CARRY: u8 = 0x83;
const IF_NOT_ZERO: u8 = 0x85;

#[derive(Clone, Copy)]
enum ImpliedPrefix {
    None,
    P66,
    PF3,
    PF2,
}

#[derive(Clone, Copy)]
struct AvxOpcode {
    prefix: ImpliedPrefix,
    /// 1, 2 or 3, for the escapes 0F, 0F38 and 0F3A.
    map: u8,
    byte: u8,
    /// The W bit in the EVEX encoding, where it mostly means 64-bit lanes, and in the VEX encoding.
    evex_w: bool,
    vex_w: bool,
}

const fn opcode(map: u8, byte: u8) -> AvxOpcode {
    AvxOpcode { prefix: ImpliedPrefix::P66, map, byte, evex_w: false, vex_w: false }
}

impl AvxOpcode {
    const fn wide_if(self, evex_w: bool) -> AvxOpcode {
        AvxOpcode { evex_w, ..self }
    }

    const fn wide(self) -> AvxOpcode {
        self.wide_if(true)
    }

    const fn always_wide(self) -> AvxOpcode {
        AvxOpcode { vex_w: true, ..self.wide() }
    }

    const fn after(self, prefix: ImpliedPrefix) -> AvxOpcode {
        AvxOpcode { prefix, ..self }
    }
}

const VMOVDQU_LOAD: AvxOpcode = opcode(1, 0x6f).after(ImpliedPrefix::PF3);
const VMOVDQU_STORE: AvxOpcode = opcode(1, 0x7f).after(ImpliedPrefix::PF3);
const VMOVQ_FROM_GENERAL: AvxOpcode = opcode(1, 0x6e).always_wide();
const VMOVQ_STORE: AvxOpcode = opcode(1, 0xd6).wide();
const VMOVD_STORE: AvxOpcode = opcode(1, 0x7e);
const VPEXTRW: AvxOpcode = opcode(3, 0x15);
const VEXTRACTI128: AvxOpcode = opcode(3, 0x39);
const VEXTRACTI64X4: AvxOpcode = opcode(3, 0x3b).wide();
const VPSHUFB: AvxOpcode = opcode(2, 0x00);
const VPBLENDVB: AvxOpcode = opcode(3, 0x4c);
const VPTEST: AvxOpcode = opcode(2, 0x17);
const VCVTPS2PD: AvxOpcode = opcode(1, 0x5a).after(ImpliedPrefix::None);
const VCVTPD2PS: AvxOpcode = opcode(1, 0x5a).wide();
const VCVTQQ2PD: AvxOpcode = opcode(1, 0xe6).after(ImpliedPrefix::PF3).wide();
const VSQRTPD: AvxOpcode = opcode(1, 0x51).wide();
const VROUNDPD: AvxOpcode = opcode(3, 0x09).wide();
const VCMPPD: AvxOpcode = opcode(1, 0xc2).wide();
const KORTESTQ_MASK: [u8; 5] = [0xc4, 0xe1, 0xf8, 0x98, 0xc0 | MASK << 3 | MASK];
/// `bzhi rax, [rip + ...], rax` up to its ModRM byte, and `kmovq k2, rax`.
const BZHI_POSITION: [u8; 4] = [0xc4, 0xe2, 0xf8, 0xf5];
const KMOVQ_STORED_LANES: [u8; 5] = [0xc4, 0xe1, 0xfb, 0x92, 0xc0 | STORED_LANES << 3 | POSITION];
const VZEROUPPER: [u8; 3] = [0xc5, 0xf8, 0x77];
const RET: u8 = 0xc3;

/// Chooses among the maps and bytes of an instruction for lanes of 1, 2, 4 and 8 bytes.
fn by_lane(lane: Cell, choices: [(u8, u8); 4]) -> AvxOpcode {
    let (map, byte) = choices[lane.ilog2() as usize];
    opcode(map, byte).wide_if(lane == CELL)
}

/// An AVX-512 instruction that has one byte for lanes of 1 and 2 bytes and another for 4 and 8, with W for the wider.
fn by_lane_pair(lane: Cell, map: u8, [narrow, wide]: [u8; 2]) -> AvxOpcode {
    opcode(map, if lane < 4 { narrow } else { wide }).wide_if(lane == 2 || lane == CELL)
}

fn broadcast(lane: Cell) -> AvxOpcode {
    by_lane(lane, [(2, 0x78), (2, 0x79), (2, 0x58), (2, 0x59)])
}

/// vpmovzx from items to lanes. With another prefix it is the vpmov of AVX-512, from lanes to items.
fn resize(item: Cell, lane: Cell) -> AvxOpcode {
    let first_for_item = [0x30, 0x33, 0x35][item.ilog2() as usize];
    opcode(2, first_for_item + (lane / item).ilog2() as u8 - 1)
}

/// The instruction for an operation with two operands and a result in a vector register.
fn binary(instr: &Placed) -> AvxOpcode {
    let lane = instr.lane;
    match instr.op {
        Add => by_lane(lane, [(1, 0xfc), (1, 0xfd), (1, 0xfe), (1, 0xd4)]),
        Sub => by_lane(lane, [(1, 0xf8), (1, 0xf9), (1, 0xfa), (1, 0xfb)]),
        Mul if lane == 2 => opcode(1, 0xd5),
        Mul => opcode(2, 0x40).wide_if(lane == CELL),
        MulHalves(Signed) => opcode(2, 0x28).wide(),
        MulHalves(Unsigned) => opcode(1, 0xf4).wide(),
        And => opcode(1, 0xdb),
        Or => opcode(1, 0xeb),
        Xor => opcode(1, 0xef),
        ShlBy => opcode(2, 0x47).always_wide(),
        ShrBy => opcode(2, 0x45).always_wide(),
        Eq => by_lane(lane, [(1, 0x74), (1, 0x75), (1, 0x76), (2, 0x29)]),
        Gt(Signed) => by_lane(lane, [(1, 0x64), (1, 0x65), (1, 0x66), (2, 0x37)]),
        Min(Signed) => by_lane(lane, [(2, 0x38), (1, 0xea), (2, 0x39), (2, 0x39)]),
        Max(Signed) => by_lane(lane, [(2, 0x3c), (1, 0xee), (2, 0x3d), (2, 0x3d)]),
        Min(Unsigned) => by_lane(lane, [(1, 0xda), (2, 0x3a), (2, 0x3b), (2, 0x3b)]),
        Max(Unsigned) => by_lane(lane, [(1, 0xde), (2, 0x3e), (2, 0x3f), (2, 0x3f)]),
        AddBytes => opcode(1, 0xf6),
        FAdd => opcode(1, 0x58).wide(),
        FMul => opcode(1, 0x59).wide(),
        FSub => opcode(1, 0x5c).wide(),
        FDiv => opcode(1, 0x5e).wide(),
        other => unreachable!("{other:?} has been legalised, or has another form"),
    }
}

/// The operand that the ModRM byte's r/m field names.
#[derive(Clone)]
enum RegisterOrMemory {
    Register(u8),
    /// At a base register, plus an offset, plus the position times the scale if there is one.
    Memory(u8, i32, Option<Cell>),
    Constant(Vec<u8>),
}
use RegisterOrMemory::*;

fn stream(access: StreamAccess) -> RegisterOrMemory {
    Memory(POINTERS[access.pointer], access.offset, Some(access.width.bytes()))
}

fn argument(cell: usize) -> RegisterOrMemory {
    Memory(ARGUMENTS, cell_offset(cell), None)
}

pub(super) struct AvxAssembler {
    unit: VectorUnit,
    code: Vec<u8>,
    pool: ConstantPool,
    /// The start of the rounds in progress, and the jumps that leave them.
    top: usize,
    exits: Vec<usize>,
    /// The mask register for stores, or 0 to store every lane.
    store_mask: u8,
}

impl AvxAssembler {
    pub(super) fn new(unit: VectorUnit) -> AvxAssembler {
        let (code, pool, top, exits, store_mask) = Default::default();
        AvxAssembler { unit, code, pool, top, exits, store_mask }
    }

    fn is_evex(&self) -> bool {
        self.unit == VectorUnit::Avx512
    }

    fn scratch(&self) -> u8 {
        self.unit.registers() as u8
    }

    /// Displacements always have 32 bits, as EVEX would scale shorter ones.
    fn modrm(&mut self, reg: u8, rm: RegisterOrMemory) {
        let reg = (reg & 7) << 3;
        match rm {
            Register(register) => self.code.push(0xc0 | reg | register & 7),
            Memory(base, offset, scale) => {
                const NO_INDEX: u8 = 4 << 3;
                let index = scale.map_or(NO_INDEX, |scale| (scale.ilog2() as u8) << 6 | POSITION << 3);
                let has_offset = offset != 0 || base & 7 == 5;
                self.code.extend([u8::from(has_offset) << 7 | reg | 4, index | base & 7]);
                self.code.extend(offset.to_le_bytes().iter().filter(|_| has_offset));
            }
            Constant(bytes) => {
                self.code.push(reg | 5);
                self.pool.uses.push((self.code.len(), bytes));
                self.code.extend([0; 4]);
            }
        }
    }

    /// An instruction on 64-bit general registers.
    fn general(&mut self, byte: u8, reg: u8, rm: RegisterOrMemory) {
        self.code.extend([0x48 | reg >> 3 << 2, byte]);
        self.modrm(reg, rm);
    }

    fn add_to(&mut self, register: u8, amount: Cell) {
        self.general(0x83, 0, Register(register));
        self.code.push(amount as u8);
    }

    /// Sets the carry if fewer iterations were left.
    fn take_iterations(&mut self, lanes: Cell) {
        self.general(0x83, 5, Register(COUNT));
        self.code.push(lanes as u8);
    }

    /// Gives the place of the jump's distance.
    fn jump(&mut self, condition: u8) -> usize {
        self.code.extend([0x0f, condition, 0, 0, 0, 0]);
        self.code.len() - 4
    }

    fn aim(&mut self, jump: usize, target: usize) {
        self.code[jump..jump + 4].copy_from_slice(&(target as i32 - jump as i32 - 4).to_le_bytes());
    }

    fn land_exits(&mut self) {
        std::mem::take(&mut self.exits).into_iter().for_each(|exit| self.aim(exit, self.code.len()));
    }

    fn masked(&mut self, op: AvxOpcode, size: Cell, reg: u8, source: u8, rm: RegisterOrMemory, mask: u8) {
        let base = if let Register(base) | Memory(base, ..) = rm { base } else { 0 };
        let inverted_bit = |register: u8, bit: u8| !register >> bit & 1;
        let high_bits = inverted_bit(reg, 3) << 7 | inverted_bit(base, 4) << 6 | inverted_bit(base, 3) << 5;
        let (length, sources) =
            ((size / NARROWEST_VECTOR).max(1).ilog2() as u8, (!source & 15) << 3 | op.prefix as u8);
        if self.is_evex() {
            let first = high_bits | inverted_bit(reg, 4) << 4 | op.map;
            let last = length << 5 | inverted_bit(source, 4) << 3 | mask;
            self.code.extend([0x62, first, u8::from(op.evex_w) << 7 | sources | 4, last]);
        } else {
            self.code.extend([0xc4, high_bits | op.map, u8::from(op.vex_w) << 7 | sources | length << 2]);
        }
        self.code.push(op.byte);
        self.modrm(reg, rm);
    }

    fn avx(&mut self, op: AvxOpcode, size: Cell, reg: u8, source: u8, rm: RegisterOrMemory) {
        self.masked(op, size, reg, source, rm, 0);
    }

    fn with_byte(
        &mut self,
        op: AvxOpcode,
        size: Cell,
        [reg, source]: [u8; 2],
        rm: RegisterOrMemory,
        byte: u8,
    ) {
        self.avx(op, size, reg, source, rm);
        self.code.push(byte);
    }

    fn load(&mut self, instr: &Placed, access: StreamAccess) {
        let op = match access.width {
            Width::F32 => VCVTPS2PD,
            width if width.bytes() < instr.lane => resize(width.bytes(), instr.lane),
            _ => VMOVDQU_LOAD,
        };
        self.avx(op, instr.size, instr.result as u8, NONE, stream(access));
    }

    fn store_low(&mut self, register: u8, bytes: Cell, access: StreamAccess) {
        match bytes {
            2 => self.with_byte(VPEXTRW, NARROWEST_VECTOR, [register, NONE], stream(access), 0),
            4 => self.avx(VMOVD_STORE, NARROWEST_VECTOR, register, NONE, stream(access)),
            CELL => self.avx(VMOVQ_STORE, NARROWEST_VECTOR, register, NONE, stream(access)),
            _ if self.is_evex() => {
                let item = access.width.bytes();
                let prefix = if item < 4 { ImpliedPrefix::PF2 } else { ImpliedPrefix::PF3 };
                let vmovdqu = by_lane_pair(item, 1, [VMOVDQU_STORE.byte; 2]).after(prefix);
                self.masked(vmovdqu, bytes, register, NONE, stream(access), self.store_mask);
            }
            _ => self.avx(VMOVDQU_STORE, bytes, register, NONE, stream(access)),
        }
    }

    fn store(&mut self, &Placed { lane, size, operands, .. }: &Placed, access: StreamAccess) {
        let (value, item, scratch) = (operands[0] as u8, access.width.bytes(), self.scratch());
        if access.width == Width::F32 {
            self.avx(VCVTPD2PS, size, scratch, NONE, Register(value));
            self.store_low(scratch, size / 2, access);
        } else if item == lane {
            self.store_low(value, size, access);
        } else if self.is_evex() {
            self.masked(
                resize(item, lane).after(ImpliedPrefix::PF3),
                size,
                value,
                NONE,
                stream(access),
                self.store_mask,
            );
        } else {
            // A shuffle gathers the items at the start of each 128-bit half, and these are stored one by one.
            let sources = (0..NARROWEST_VECTOR).map(|byte| (byte / item * lane + byte % item) as u8 & 15);
            self.avx(VPSHUFB, size, scratch, value, Constant(sources.cycle().take(size as usize).collect()));
            let bytes = NARROWEST_VECTOR / lane * item;
            self.store_low(scratch, bytes, access);
            if size > NARROWEST_VECTOR {
                self.with_byte(VEXTRACTI128, size, [scratch, NONE], Register(scratch), 1);
                self.store_low(
                    scratch,
                    bytes,
                    StreamAccess { offset: access.offset + bytes as i32, ..access },
                );
            }
        }
    }

    fn compare(&mut self, instr: &Placed, [result, a, b]: [u8; 3]) {
        let (lane, size) = (instr.lane, instr.size);
        let (op, relation) = match instr.op {
            FEq => (VCMPPD, 0),
            FLt => (VCMPPD, 1),
            FLe => (VCMPPD, 2),
            _ if !self.is_evex() => return self.avx(binary(instr), size, result, a, Register(b)),
            Eq => (by_lane_pair(lane, 3, [0x3f, 0x1f]), 0),
            Gt(Signed) => (by_lane_pair(lane, 3, [0x3f, 0x1f]), 6),
            _ => (by_lane_pair(lane, 3, [0x3e, 0x1e]), 6),
        };
        self.with_byte(op, size, [if self.is_evex() { MASK } else { result }, a], Register(b), relation);
        if self.is_evex() && !instr.is_only_mask {
            let vpmovm2 = by_lane_pair(lane, 2, [0x28, 0x38]).after(ImpliedPrefix::PF3);
            self.avx(vpmovm2, size, result, NONE, Register(MASK));
        }
    }

    /// Puts the last operand in the mask register.
    fn fetch_mask(&mut self, instr: &Placed, mask: u8) {
        if !instr.has_fresh_mask {
            let vpmov2m = by_lane_pair(instr.lane, 2, [0x29, 0x39]).after(ImpliedPrefix::PF3);
            self.avx(vpmov2m, instr.size, MASK, NONE, Register(mask));
        }
    }

    fn shift(&mut self, instr: &Placed, count: u8) {
        let extension = match instr.op {
            Shl(_) => 6,
            Shr(_) => 2,
            _ => 4,
        };
        let for_cells = if let Sar(_) = instr.op { 0x72 } else { 0x73 };
        let op = by_lane(instr.lane, [(1, 0x71), (1, 0x71), (1, 0x72), (1, for_cells)]);
        self.with_byte(
            op,
            instr.size,
            [extension, instr.result as u8],
            Register(instr.operands[0] as u8),
            count,
        );
    }

    fn saved(pointers: usize) -> &'static [u8] {
        &POINTERS[pointers.min(UNSAVED_POINTERS)..pointers]
    }

    fn push_or_pop(&mut self, byte: u8, register: u8) {
        self.code.extend([0x40 | register >> 3, byte | register & 7]);
    }
}

impl VectorAssembler for AvxAssembler {
    fn enter(&mut self, pointers: usize) {
        Self::saved(pointers).iter().for_each(|register| self.push_or_pop(0x50, *register));
        for (cell, register) in [COUNT].iter().chain(&POINTERS[..pointers]).enumerate() {
            self.general(0x8b, *register, argument(cell));
        }
        self.general(0x31, POSITION, Register(POSITION));
    }

    fn splat(&mut self, result: VectorRegister, cell: usize, lane: Cell) {
        self.avx(broadcast(lane), self.unit.bytes(), result as u8, NONE, argument(cell));
    }

    fn constant(&mut self, result: VectorRegister, bytes: Vec<u8>) {
        self.avx(VMOVDQU_LOAD, self.unit.bytes(), result as u8, NONE, Constant(bytes));
    }

    fn advance(&mut self, items: Cell) {
        if items != 0 {
            self.add_to(POSITION, items);
        }
    }

    fn begin_rounds(&mut self, lanes: Cell) {
        self.take_iterations(lanes);
        self.exits = vec![self.jump(IF_CARRY)];
        self.top = self.code.len();
    }

    /// The number of lanes to do waits in the first argument's cell, and the position is 0 throughout.
    fn begin_aligning(&mut self, access: StreamAccess, lanes: Cell) -> bool {
        if !self.is_evex() {
            return false;
        }
        self.general(0x81, 7, Register(COUNT));
        self.code.extend(((FEWEST_ALIGNED_ROUNDS * lanes) as i32).to_le_bytes());
        self.exits = vec![self.jump(IF_CARRY)];
        // lea, neg, and, shr: the items up to the next cache line.
        self.code.extend([0x48 | POINTERS[access.pointer] >> 3, 0x8d]);
        self.modrm(POSITION, Memory(POINTERS[access.pointer], access.offset, None));
        self.general(0xf7, 3, Register(POSITION));
        for (byte, extension, immediate) in
            [(0x83, 4, self.unit.bytes() - 1), (0xc1, 5, access.width.bytes().ilog2().into())]
        {
            self.general(byte, extension, Register(POSITION));
            self.code.push(immediate as u8);
        }
        self.general(0x89, POSITION, argument(0));
        self.code.extend(BZHI_POSITION);
        self.modrm(POSITION, Constant(u64::MAX.to_le_bytes().into()));
        self.code.extend(KMOVQ_STORED_LANES);
        self.general(0x31, POSITION, Register(POSITION));
        self.store_mask = STORED_LANES;
        true
    }

    fn end_aligning(&mut self) {
        self.general(0x8b, POSITION, argument(0));
        self.general(0x29, POSITION, Register(COUNT));
        self.store_mask = 0;
        self.land_exits();
    }

    fn instruction(&mut self, instr: &Placed) {
        let operand = |at: usize| instr.operands.get(at).map_or(NONE, |register| *register as u8);
        let (size, result, a, b) = (instr.size, instr.result as u8, operand(0), operand(1));
        match instr.op {
            Position => {
                self.avx(VMOVQ_FROM_GENERAL, NARROWEST_VECTOR, result, NONE, Register(POSITION));
                self.avx(broadcast(instr.lane), size, result, NONE, Register(result));
            }
            Load(access) => self.load(instr, access),
            Store(access) => self.store(instr, access),
            Leave => {
                if self.is_evex() {
                    self.fetch_mask(instr, a);
                    self.code.extend(KORTESTQ_MASK);
                } else {
                    self.avx(VPTEST, size, a, NONE, Register(a));
                }
                let jump = self.jump(IF_NOT_ZERO);
                self.exits.push(jump);
            }
            UpperHalf if size <= NARROWEST_VECTOR => {
                self.with_byte(opcode(1, 0x73), size, [3, result], Register(a), size as u8 / 2)
            }
            UpperHalf => {
                let op = if size == 2 * NARROWEST_VECTOR { VEXTRACTI128 } else { VEXTRACTI64X4 };
                self.with_byte(op, size, [a, NONE], Register(result), 1);
            }
            Shl(count) | Shr(count) | Sar(count) => self.shift(instr, count),
            Eq | Gt(_) | FEq | FLt | FLe => self.compare(instr, [result, a, b]),
            Select if self.is_evex() => {
                self.fetch_mask(instr, operand(2));
                self.masked(by_lane_pair(instr.lane, 2, [0x66, 0x64]), size, result, b, Register(a), MASK);
            }
            Select => self.with_byte(VPBLENDVB, size, [result, b], Register(a), operand(2) << 4),
            FSqrt => self.avx(VSQRTPD, size, result, NONE, Register(a)),
            ToFloat => self.avx(VCVTQQ2PD, size, result, NONE, Register(a)),
            // The immediate has the rounding mode, and a bit that keeps inexact results quiet.
            FRound => self.with_byte(VROUNDPD, size, [result, NONE], Register(a), 0b1000),
            FFloor => self.with_byte(VROUNDPD, size, [result, NONE], Register(a), 0b1001),
            FTrunc => self.with_byte(VROUNDPD, size, [result, NONE], Register(a), 0b1011),
            _ => self.avx(binary(instr), size, result, a, Register(b)),
        }
    }

    fn end_rounds(&mut self, lanes: Cell) {
        self.take_iterations(lanes);
        let again = self.jump(IF_NO_CARRY);
        self.aim(again, self.top);
        self.land_exits();
        self.add_to(COUNT, lanes);
    }

    fn give(&mut self, register: VectorRegister, cell: usize) {
        self.avx(VMOVQ_STORE, NARROWEST_VECTOR, register as u8, NONE, argument(cell));
    }

    fn finish(mut self, pointers: usize) -> Vec<u8> {
        self.general(0x89, COUNT, argument(0));
        Self::saved(pointers).iter().rev().for_each(|register| self.push_or_pop(0x58, *register));
        self.code.extend(VZEROUPPER);
        self.code.push(RET);
        self.pool.append_to(&mut self.code, |field, distance| {
            field.copy_from_slice(&(distance - 4).to_le_bytes())
        });
        self.code
    }
}
