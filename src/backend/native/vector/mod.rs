//! Machine code for vector loops. Cranelift's vectors have only 128 bits, so these have assemblers of their own.
//!
//! A loop is a leaf function with no frame. Its one argument points to cells that hold its arguments, and then its
//! results. Its body is written once for each size of vector, widest first. Each copy runs while there are
//! iterations enough, and no lane leaves; the next then does what it can of the rest.

mod aarch64;
mod x86_64;

use crate::code::{CELL, Cell};
use crate::opt::graph::*;
use itertools::Itertools;

/// A vector register, by its place among those that the unit has for values.
type VectorRegister = usize;

/// One instruction, with its registers.
struct Placed<'a> {
    op: VectorOp,
    lane: Cell,
    /// The size of the vectors in bytes.
    size: Cell,
    result: VectorRegister,
    operands: &'a [VectorRegister],
    /// Whether this is a comparison that is used only as a mask, and before any other mask is made or used.
    is_only_mask: bool,
    /// Whether the last operand is such a result of a comparison.
    has_fresh_mask: bool,
}

trait VectorAssembler {
    /// Takes the count and the pointers from the arguments.
    fn enter(&mut self, pointers: usize);

    /// Puts the argument in this cell into each lane.
    fn splat(&mut self, result: VectorRegister, cell: usize, lane: Cell);

    /// Loads these bytes, which fill the widest vector.
    fn constant(&mut self, result: VectorRegister, bytes: Vec<u8>);

    /// Adds to the position, which counts items from those of the first iteration to the first lane.
    fn advance(&mut self, items: Cell);

    /// Starts a loop that runs while this many iterations are left.
    fn begin_rounds(&mut self, lanes: Cell);

    /// Starts a single round, if the unit can, that does only the iterations before `access` is aligned.
    fn begin_aligning(&mut self, _access: StreamAccess, _lanes: Cell) -> bool {
        false
    }

    fn end_aligning(&mut self) {}

    fn instruction(&mut self, instr: &Placed);

    fn end_rounds(&mut self, lanes: Cell);

    /// Stores the low 64 bits of a register in this cell.
    fn give(&mut self, register: VectorRegister, cell: usize);

    /// Returns the count that is left, and gives the code.
    fn finish(self, pointers: usize) -> Vec<u8>;
}

/// The widest unit that this processor has. The first processors with AVX-512 slow down when it is used;
/// those lack VBMI2.
pub(crate) fn detect(allows_avx512: bool) -> Option<VectorUnit> {
    #[cfg(target_arch = "x86_64")]
    let (has_avx2, has_avx512) = {
        use std::arch::is_x86_feature_detected as has;
        (
            has!("avx2"),
            has!("avx512bw") && has!("avx512dq") && has!("avx512vl") && has!("avx512vbmi2") && has!("bmi2"),
        )
    };
    #[cfg(not(target_arch = "x86_64"))]
    let (has_avx2, has_avx512) = (false, false);
    let units = [
        (VectorUnit::Avx512, has_avx512 && allows_avx512),
        (VectorUnit::Avx2, has_avx2),
        (VectorUnit::Neon, cfg!(target_arch = "aarch64")),
    ];
    units.into_iter().find_map(|(unit, is_present)| is_present.then_some(unit))
}

/// The code, which needs no relocation. Its entry is at its start.
pub(super) fn assemble(code: &VectorLoop) -> Vec<u8> {
    match code.unit {
        VectorUnit::Neon => LoopWriter::new(code, aarch64::NeonAssembler::default()).write(),
        unit => LoopWriter::new(code, x86_64::AvxAssembler::new(unit)).write(),
    }
}

struct LoopWriter<'a, A> {
    code: &'a VectorLoop,
    assembler: A,
    /// The uniform vectors that have registers of their own, which follow those of the accumulators.
    pinned: Vec<(Uniform, Cell)>,
}

impl<'a, A: VectorAssembler> LoopWriter<'a, A> {
    fn new(code: &'a VectorLoop, assembler: A) -> Self {
        let uniforms =
            code.body.iter().flat_map(|instr| &instr.operands).filter_map(|operand| match *operand {
                VectorOperand::Uniform(uniform, lane) => Some((uniform, lane)),
                _ => None,
            });
        let pinned = uniforms.unique().take(code.unit.registers() - code.register_pressure()).collect();
        LoopWriter { code, assembler, pinned }
    }

    fn write(mut self) -> Vec<u8> {
        let code = self.code;
        self.assembler.enter(code.pointers);
        let identities =
            code.accumulators.iter().map(|found| (Uniform::Constant(found.identity), found.lane));
        for (register, (uniform, lane)) in identities.chain(self.pinned.clone()).enumerate() {
            self.make(register, uniform, lane);
        }
        self.align();
        for size in (1..=code.unit.bytes().ilog2()).rev().map(|log| 1 << log) {
            if size >= NARROWEST_VECTOR {
                self.rounds(size);
            }
            let unfolded = code.accumulators.iter().filter(|accumulator| accumulator.lane < size);
            unfolded.for_each(|accumulator| self.instructions(&accumulator.fold, size));
        }
        (0..code.accumulators.len()).for_each(|register| self.assembler.give(register, 1 + register));
        self.assembler.finish(code.pointers)
    }

    /// A vector that spans two cache lines takes twice as long, and most so when it is stored.
    fn align(&mut self) {
        let code = self.code;
        let accesses = code.body.iter().filter_map(|instr| match instr.op {
            VectorOp::Load(access) | VectorOp::Store(access) => Some(access),
            _ => None,
        });
        let can_repeat_lanes = code.accumulators.is_empty() && !code.descends;
        if let Some(last) =
            accesses.rev().find(|access| access.width.bytes() == code.lane && can_repeat_lanes)
            && self.assembler.begin_aligning(last, code.unit.bytes() / code.lane)
        {
            self.instructions(&code.body, code.unit.bytes());
            self.assembler.end_aligning();
        }
    }

    fn rounds(&mut self, size: Cell) {
        let (lanes, descends) = (size / self.code.lane, self.code.descends);
        // Going down, the first lane is that of the round's last iteration.
        let lead = if descends { lanes - 1 } else { 0 };
        self.assembler.advance(-lead);
        self.assembler.begin_rounds(lanes);
        self.instructions(&self.code.body, size);
        self.assembler.advance(if descends { -lanes } else { lanes });
        self.assembler.end_rounds(lanes);
        self.assembler.advance(lead);
    }

    fn make(&mut self, register: VectorRegister, uniform: Uniform, lane: Cell) {
        let value_in = |number: Cell| if let Uniform::Constant(value) = uniform { value } else { number };
        let bytes = |number: Cell| value_in(number).to_le_bytes().into_iter().take(lane as usize);
        match uniform {
            Uniform::Scalar(index) => self.assembler.splat(register, 1 + self.code.pointers + index, lane),
            _ => self
                .assembler
                .constant(register, (0..self.code.unit.bytes() / lane).flat_map(bytes).collect()),
        }
    }

    /// Allocates registers in one pass, as the code is straight. A result may take the register of an operand.
    fn instructions(&mut self, instrs: &[VectorInstr], size: Cell) {
        let (last, reserved) = (last_uses(instrs), self.code.accumulators.len());
        let mut free: Vec<VectorRegister> =
            (reserved + self.pinned.len()..self.code.unit.registers()).rev().collect();
        let take =
            |free: &mut Vec<VectorRegister>| free.pop().expect("the register pressure has been checked");
        let only_masks: Vec<bool> =
            (0..instrs.len()).map(|at| is_only_mask(&instrs[..=last[at]], at)).collect();
        let mut homes = Vec::with_capacity(instrs.len());
        for (at, instr) in instrs.iter().enumerate() {
            let (mut operands, mut ending) = (Vec::new(), Vec::new());
            for operand in &instr.operands {
                operands.push(match *operand {
                    VectorOperand::Accumulator(index) => index,
                    VectorOperand::Result(vector) => {
                        ending.extend((last[vector.index()] == at).then_some(homes[vector.index()]));
                        homes[vector.index()]
                    }
                    VectorOperand::Uniform(uniform, lane) => {
                        match self.pinned.iter().position(|pin| *pin == (uniform, lane)) {
                            Some(pin) => reserved + pin,
                            None => {
                                let register = take(&mut free);
                                self.make(register, uniform, lane);
                                ending.push(register);
                                register
                            }
                        }
                    }
                });
            }
            free.extend(ending.into_iter().unique());
            let result = instr.into.unwrap_or_else(|| take(&mut free));
            free.extend((last[at] == at && instr.into.is_none()).then_some(result));
            homes.push(result);
            let is_only_mask = only_masks[at];
            let has_fresh_mask = matches!(instr.operands.last(), Some(VectorOperand::Result(mask)) if only_masks[mask.index()]);
            let (op, lane) = (instr.op, instr.lane);
            self.assembler.instruction(&Placed {
                op,
                lane,
                size,
                result,
                operands: &operands,
                is_only_mask,
                has_fresh_mask,
            });
        }
    }
}

/// `instrs` end with the last use of the result of the one at `at`.
fn is_only_mask(instrs: &[VectorInstr], at: usize) -> bool {
    use VectorOp::*;
    let (vector, lane) = (Vector::new(at), instrs[at].lane);
    let compares = |instr: &VectorInstr| matches!(instr.op, Eq | Gt(_) | FEq | FLt | FLe);
    compares(&instrs[at])
        && instrs[at + 1..].iter().all(|instr| {
            let mut uses =
                instr.operands.iter().positions(|operand| *operand == VectorOperand::Result(vector));
            match instr.op {
                Select | Leave => instr.lane == lane && uses.eq([instr.operands.len() - 1]),
                _ => !compares(instr) && uses.next().is_none(),
            }
        })
}

/// The place of an argument or a result.
pub(super) fn cell_offset(cell: usize) -> i32 {
    cell as i32 * CELL as i32
}

/// Constants that go after the code.
#[derive(Default)]
struct ConstantPool {
    /// The place in the code of each use, and its constant.
    uses: Vec<(usize, Vec<u8>)>,
}

impl ConstantPool {
    /// Appends the constants, and lets `patch` put into each use the distance from it to its constant.
    fn append_to(self, code: &mut Vec<u8>, patch: impl Fn(&mut [u8], i32)) {
        let mut places = rustc_hash::FxHashMap::default();
        for (at, bytes) in self.uses {
            let place = *places.entry(bytes).or_insert_with_key(|bytes| {
                code.resize(code.len().next_multiple_of(NARROWEST_VECTOR as usize), 0);
                code.extend(bytes);
                code.len() - bytes.len()
            });
            patch(&mut code[at..at + 4], (place - at) as i32);
        }
    }
}
