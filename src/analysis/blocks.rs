//! Cuts a definition into basic blocks, with its tiny callees copied in.

use super::peephole::Peephole;
use super::{exposure, tidy};
use crate::code::throw::Throw;
use crate::code::*;

/// A word that jumps to itself this often in a row is in an endless recursion, as on the interpreter.
pub(crate) const MOST_TAIL_CALLS: i64 = 1 << 30;

/// Marks a branch target that is still a label.
const LABEL: u32 = 1 << 31;

/// The blocks of `def`. A word that is not Forth code gives a call of itself.
pub(crate) fn flow<'a>(program: &Program, def: &'a Def) -> &'a Flow {
    def.flow.get_or_init(|| {
        let frames = vec![Frame { def: def.id, caller: Origin::default() }];
        let flow = Flow { blocks: Vec::new(), frames, locals: 0 };
        let mut cutter =
            Cutter { flow, steps: Vec::new(), peephole: Peephole { program, serial: def.serial } };
        if let Some(code) = def.code() {
            cutter.cut(code, def);
        } else {
            cutter.steps.push(Op::Call(def.id).into());
            cutter.close(End::Exit);
        }
        if def.exposes_stacks {
            exposure::shield_calls(program, &mut cutter.flow, def.id);
        }
        Box::new(cutter.flow)
    })
}

struct Cutter<'a> {
    flow: Flow,
    /// The steps of the block that is being filled.
    steps: Vec<Step>,
    peephole: Peephole<'a>,
}

impl Cutter<'_> {
    /// The number of the block that will follow the one being filled.
    fn next(&self) -> BlockId {
        BlockId::new(self.flow.blocks.len() + 1)
    }

    fn close(&mut self, end: End) {
        let mut block = Block { steps: std::mem::take(&mut self.steps), end, frequency: 1.0 };
        self.peephole.close(&mut block, end);
        self.flow.blocks.push(block);
    }

    fn cut(&mut self, code: &Code, def: &Def) {
        self.flow.locals = code.locals;
        let recursive = code.instrs.iter().any(|instr| instr.op == Op::Call(def.id));
        if recursive {
            self.close(End::Jump(self.next()));
        }
        let mut starts = vec![BlockId(0); code.labels as usize];
        for instr in &code.instrs {
            let origin = Origin { frame: FrameId(0), pos: instr.pos };
            match instr.op {
                Op::Label(label) => {
                    starts[label.index()] = self.next();
                    self.close(End::Jump(self.next()));
                }
                Op::Jump(label) => self.close(End::Jump(BlockId(LABEL | label.0))),
                Op::JumpIfZero(label) | Op::Loop(label) => {
                    let counted = matches!(instr.op, Op::Loop(_));
                    self.close(End::Branch { nonzero: self.next(), zero: BlockId(LABEL | label.0), counted });
                }
                Op::Exit => self.close(End::Exit),
                Op::Throw => self.close(End::Throw(origin)),
                Op::Call(id) if id != def.id => self.call(&self.peephole.program.callee(id), origin),
                op => self.peephole.push(&mut self.steps, Step { op, origin }),
            }
        }
        if self.flow.blocks.len() > 1 {
            for block in &mut self.flow.blocks {
                let resolve =
                    |to: BlockId| if to.0 & LABEL == 0 { to } else { starts[(to.0 & !LABEL) as usize] };
                block.end = block.end.retargeted(resolve);
            }
            if recursive {
                self.loop_on_tail_calls(def);
            }
            tidy(&mut self.flow, self.peephole);
        }
    }

    fn call(&mut self, callee: &Def, caller: Origin) {
        let (program, step) = (self.peephole.program, Step { op: Op::Call(callee.id), origin: caller });
        if callee.idiom.is_some() && self.peephole.rewrite(&mut self.steps, step) {
            return;
        }
        if !(callee.is_tiny() && (callee.built_in || program.inlines || callee.sole_op().is_some())) {
            return self.steps.push(step);
        }
        let inner = flow(program, callee);
        // `pick` keeps its name when its count is not known yet, as it may be in a caller.
        if callee.idiom.is_some() {
            return self.steps.push(step);
        }
        let adopt = self.flow.adopt(inner, caller, callee.built_in);
        let first = self.flow.blocks.len();
        let after = BlockId::new(first + inner.blocks.len());
        for block in &inner.blocks {
            for step in &block.steps {
                self.peephole.push(&mut self.steps, adopt.step(*step));
            }
            match block.end {
                End::Exit if inner.blocks.len() == 1 => {}
                end => self.close(adopt.end(end, first, after)),
            }
        }
    }

    /// Turns each call of the word itself that only an exit follows into a jump to block 1.
    fn loop_on_tail_calls(&mut self, def: &Def) {
        let count = Local(self.flow.locals);
        let mut found = false;
        for id in self.flow.ids() {
            let ends = std::iter::successors(Some(self.flow[id].end), |end| match end {
                End::Jump(to) if self.flow[*to].steps.is_empty() => Some(self.flow[*to].end),
                _ => None,
            });
            let exits = ends.take(64).last() == Some(End::Exit);
            let block = &mut self.flow[id];
            if let Some(Step { origin, .. }) = block.steps.pop_if(|step| exits && step.op == Op::Call(def.id))
            {
                let (get, set) = (Op::get(count), Op::set(count));
                let fault = Op::FaultIf(Throw::RETURN_OVERFLOW.0 as i16);
                let ops = [get, Op::int(-1), Op::ADD, set, get, Op::int(0), Op::Prim(Prim::Eq), fault];
                block.steps.extend(ops.map(|op| Step { op, origin }));
                block.end = End::Jump(BlockId(1));
                found = true;
            }
        }
        if found {
            self.flow.locals += 1;
            let ops = [Op::int(MOST_TAIL_CALLS), Op::set(count)];
            self.flow.blocks[0].steps.extend(ops.map(Step::from));
        }
    }
}
