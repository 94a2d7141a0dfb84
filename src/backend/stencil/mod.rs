//! The stencil tier: machine code put together from pieces that the C compiler made at build time,
//! after Ertl and Gregg's copy-and-patch compiler. It uses the memory convention, and keeps locals in
//! a frame on the machine stack.

// On any other processor there are no stencils, and none of this runs.
#[cfg_attr(not(target_arch = "aarch64"), path = "x86_64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
mod arch;
mod assembler;
mod cache;
mod counters;
mod edges;
mod fixed;
mod form;
mod steps;

pub(crate) use assembler::is_available;
pub(crate) use counters::Counters;

use super::{Compiled, Declined, Site};
use crate::code::{BlockId, CELL, Cell, DefId, End, Flow, Local, Op, Origin, Prim, PrimKind, RegClass};
use crate::machine::{Addresses, CodeSpace, Var};
use assembler::{Assembler, Fill, Label, NOTHING};
use cache::{CacheState, Held};
use edges::{Arrival, RegisterLayout};
use form::StencilOp;

/// How a word is to be compiled.
pub(crate) struct StencilRequest<'a> {
    pub(crate) flow: &'a Flow,
    pub(crate) counters: Option<&'a Counters>,
    pub(crate) exposes_stacks: bool,
    /// Treats the stencil of every computing primitive as one that cannot be relocated.
    pub(crate) calls_in_place: bool,
    /// Whether any task may run the code, and not just the first.
    pub(crate) is_for_any_task: bool,
}

/// Code that goes after the word's blocks, where it is out of the way.
enum Stub {
    Fault(i16),
    /// The call made when a counter gets hot: which counter, the stack layout there, and the label to resume at.
    Trigger {
        trigger: usize,
        layout: RegisterLayout,
        resume: Label,
    },
}

struct StencilCompiler<'a> {
    flow: &'a Flow,
    at: &'a Addresses,
    counters: Option<&'a Counters>,
    /// The address of the float-stack pointer, or for any task, its offset in the user area.
    float_pointer: Cell,
    is_for_any_task: bool,
    exposes_stacks: bool,
    calls_in_place: bool,
    loop_ends: Vec<Option<BlockId>>,
    arrivals: Vec<Arrival>,
    out: Assembler,
    block: BlockId,
    state: CacheState,
    origin: Option<Origin>,
    /// The word that the current step calls.
    callee: Option<DefId>,
    sites: Vec<Site>,
    stubs: Vec<(Label, Option<Origin>, Stub)>,
}

/// Compiles a word. Fails if it needs a stencil that the build could not make, or there is no room for its code.
pub(crate) fn compile(
    request: StencilRequest,
    at: &Addresses,
    space: &CodeSpace,
) -> Result<Compiled, Declined> {
    let StencilRequest { flow, counters, exposes_stacks, calls_in_place, is_for_any_task } = request;
    let loop_ends = flow.loop_ends();
    let arrival = |(from, loop_end): (&[BlockId], &Option<BlockId>)| match (from, loop_end) {
        ([_], None) => Arrival::Single,
        _ => Arrival::Shared,
    };
    let mut arrivals: Vec<Arrival> =
        flow.predecessors().iter().map(|from| &from[..]).zip(&loop_ends).map(arrival).collect();
    let loops = counters.map_or(&[][..], |counters| &counters.triggers[1..]);
    for exit in loops.iter().flat_map(|trigger| flow.loop_exits(trigger.header, trigger.last)) {
        arrivals[exit.index()] = Arrival::Shared;
    }
    let mut compiler = StencilCompiler {
        flow,
        at,
        counters,
        float_pointer: if is_for_any_task { Var::Fp.offset() } else { at.var(Var::Fp) },
        is_for_any_task,
        exposes_stacks,
        calls_in_place,
        loop_ends,
        arrivals,
        out: Assembler::new(at.code.clone(), flow.blocks.len(), flow.size()),
        block: BlockId(0),
        state: CacheState::default(),
        origin: Some(Origin::default()),
        callee: None,
        sites: Vec::new(),
        stubs: Vec::new(),
    };
    let slots = flow.locals + u32::from(!loops.is_empty());
    if slots > crate::code::Code::MOST_LOCALS {
        return Err(Declined::BeyondLimits);
    }
    arch::enter(&mut compiler.out.code, slots.next_multiple_of(2) * CELL as u32);
    flow.ids().try_for_each(|id| compiler.block(id)).ok_or(Declined::BeyondLimits)?;
    for (label, origin, stub) in std::mem::take(&mut compiler.stubs) {
        compiler.out.place(label);
        compiler.origin = origin;
        compiler.stub(stub).ok_or(Declined::BeyondLimits)?;
    }
    let size = compiler.out.code.len();
    let piece = compiler.out.install(space).ok_or(Declined::CodeSpaceFull)?;
    let (start, frames, sites) = (piece.start, flow.frames.clone(), compiler.sites);
    Ok(Compiled { start, entry: start, piece, size, frames, sites, tail_calls: Vec::new() })
}

impl StencilCompiler<'_> {
    /// Notes that the next instruction may fault or call.
    fn note_site(&mut self) {
        let (offset, origin, callee) = (self.out.code.len() as u32, self.origin, self.callee);
        if self.sites.last().is_none_or(|site| (site.origin, site.callee) != (origin, callee)) {
            self.sites.push(Site { offset, origin, callee });
        }
    }

    fn block(&mut self, id: BlockId) -> Option<()> {
        self.block = id;
        self.out.place(Label(id.0));
        if matches!(self.arrivals[id.index()], Arrival::Single | Arrival::Shared) {
            self.arrivals[id.index()] = Arrival::Agreed(RegisterLayout::convention(&[0]));
        }
        self.state = match &mut self.arrivals[id.index()] {
            Arrival::Known(state) => std::mem::take(state),
            Arrival::Agreed(layout) => layout.state(),
            Arrival::Single | Arrival::Shared => return None,
        };
        self.count(id)?;
        let (block, next) = (&self.flow[id], BlockId(id.0 + 1));
        // A stack can overflow anywhere, so each block needs a source position for the backtrace.
        if let Some(first) = block.steps.first() {
            self.origin = Some(first.origin);
            self.note_site();
        }
        // A comparison joins the branch or the check that takes its flag.
        let mut flag = None;
        for (at, step) in block.steps.iter().enumerate() {
            self.origin = Some(step.origin);
            let is_tested = match block.steps.get(at + 1) {
                Some(next) => matches!(next.op, Op::FaultIf(_)),
                None => matches!(block.end, End::Branch { .. }),
            };
            match step.op {
                Op::Prim(prim) if is_tested && (prim.kind() == PrimKind::Compare || prim == Prim::And) => {
                    flag = Some(prim)
                }
                Op::FaultIf(code) => {
                    let (test, fault) = (self.test(flag.take())?, self.out.new_label());
                    self.branch_to(test, true, fault)?;
                    self.stubs.push((fault, self.origin, Stub::Fault(code)));
                }
                Op::Execute => self.watch(id, at).and_then(|()| self.step(step.op))?,
                op => self.step(op)?,
            }
        }
        match block.end {
            End::Jump(to) => self.go_to(to, Some(next)),
            End::Branch { nonzero, zero, .. } => {
                let (sense, far, near) =
                    if zero == next { (true, nonzero, zero) } else { (false, zero, nonzero) };
                self.branch(flag, sense, far).and_then(|()| self.go_to(near, Some(next)))
            }
            End::Exit => self
                .conform(&RegisterLayout::convention(&[arch::RESULT]))
                .map(|()| self.out.code.extend_from_slice(arch::RETURN)),
            End::Throw(origin) => {
                self.origin = Some(origin);
                self.call(Some(fixed::throw()))
            }
            End::Unreachable => Some(()),
        }
    }

    fn count(&mut self, id: BlockId) -> Option<()> {
        let Some(counters) = self.counters else { return Some(()) };
        let counter = Fill::Number(counters.counter(id));
        let Some(trigger) = counters.trigger_at(id) else {
            if counters.is_frozen() {
                return Some(());
            }
            return self.out.copy((StencilOp::Count, [0; 3]), [counter, NOTHING, NOTHING]);
        };
        let Arrival::Agreed(layout) = self.arrivals[id.index()].clone() else { return None };
        let (stub, resume) = (self.out.new_label(), self.out.new_label());
        let fills = [counter, Fill::Number(counters.mask(trigger)), Fill::Label(stub)];
        self.out.copy((StencilOp::Trigger, [0; 3]), fills)?;
        self.out.place(resume);
        // The optimised loop has its own entry in a backtrace.
        self.stubs.push((stub, None, Stub::Trigger { trigger, layout, resume }));
        Some(())
    }

    /// Emits code that counts the tokens that the `execute` at this step gets.
    fn watch(&mut self, block: BlockId, step: usize) -> Option<()> {
        let Some(table) = self
            .counters
            .filter(|counters| !counters.is_frozen())
            .and_then(|counters| counters.table(block, step))
        else {
            return Some(());
        };
        let register = self.in_register(RegClass::Int, 0, false)?;
        let base = self.fresh(RegClass::Int)?;
        self.load(RegClass::Int, 0, Held::Constant(table.start), base)?;
        self.copy(StencilOp::Watch, [register, base, 0], table.end - table.start - CELL)
    }

    fn stub(&mut self, stub: Stub) -> Option<()> {
        let (trigger, layout, resume) = match stub {
            Stub::Fault(code) => {
                self.load(RegClass::Int, 0, Held::Constant(code.into()), 0)?;
                return self.call_as_is(Some(fixed::throw()));
            }
            Stub::Trigger { trigger, layout, resume } => (trigger, layout, resume),
        };
        // If the call runs the loop, it leaves the block at which to go on in the slot after the locals.
        let (counters, resume_block) = (self.counters?, Local(self.flow.locals));
        let counters::Trigger { header, last } = counters.triggers[trigger];
        self.state = layout.state();
        self.block = BlockId(0);
        if trigger > 0 {
            self.step(Op::int(header.0.into()))?;
            self.step(Op::set(resume_block))?;
        }
        self.call(Some(counters.record(trigger)))?;
        for exit in if trigger > 0 { self.flow.loop_exits(header, last) } else { Vec::new() } {
            self.step(Op::get(resume_block))?;
            self.step(Op::int(exit.0.into()))?;
            self.branch(Some(Prim::Eq), true, exit)?;
        }
        self.conform(&layout).and_then(|()| self.jump_to(resume))
    }
}
