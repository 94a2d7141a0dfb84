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
use cache::{Held, State};
use edges::{Arrival, Shape};
use form::Action;

/// How a word is to be compiled.
pub(crate) struct Request<'a> {
    pub(crate) flow: &'a Flow,
    pub(crate) counters: Option<&'a Counters>,
    pub(crate) exposes_stacks: bool,
    /// Treats the stencil of every computing primitive as one that cannot be relocated.
    pub(crate) calls_in_place: bool,
}

/// Code that goes after the word's blocks, where it is out of the way.
enum Aside {
    Fault(i16),
    /// With the shape in which the block goes on, and the place.
    Trigger(usize, Shape, Label),
}

struct Compiler<'a> {
    flow: &'a Flow,
    at: &'a Addresses,
    counters: Option<&'a Counters>,
    float_pointer: Cell,
    exposes_stacks: bool,
    calls_in_place: bool,
    loop_ends: Vec<Option<BlockId>>,
    arrivals: Vec<Arrival>,
    out: Assembler,
    block: BlockId,
    state: State,
    origin: Option<Origin>,
    /// The word that the current step calls.
    callee: Option<DefId>,
    sites: Vec<Site>,
    asides: Vec<(Label, Option<Origin>, Aside)>,
}

/// Fails if the word needs a stencil that the build could not make, or there is no room for its code.
pub(crate) fn compile(request: Request, at: &Addresses, space: &CodeSpace) -> Result<Compiled, Declined> {
    let Request { flow, counters, exposes_stacks, calls_in_place } = request;
    let loop_ends = flow.loop_ends();
    let is_single = |(count, end): (u32, &Option<BlockId>)| count == 1 && end.is_none();
    let singles = flow.entry_counts().into_iter().zip(&loop_ends).map(is_single);
    let mut arrivals: Vec<Arrival> =
        singles.map(|single| if single { Arrival::Single } else { Arrival::Shared }).collect();
    let loops = counters.map_or(&[][..], |counters| &counters.triggers[1..]);
    for exit in loops.iter().flat_map(|trigger| flow.loop_exits(trigger.header, trigger.last)) {
        arrivals[exit.index()] = Arrival::Shared;
    }
    let mut compiler = Compiler {
        flow,
        at,
        counters,
        float_pointer: at.var(Var::Fp),
        exposes_stacks,
        calls_in_place,
        loop_ends,
        arrivals,
        out: Assembler::new(at.code.clone(), flow.blocks.len(), flow.size()),
        block: BlockId(0),
        state: State::default(),
        origin: Some(Origin::default()),
        callee: None,
        sites: Vec::new(),
        asides: Vec::new(),
    };
    let slots = flow.locals + u32::from(!loops.is_empty());
    if slots > crate::code::Code::MOST_LOCALS {
        return Err(Declined::BeyondLimits);
    }
    arch::enter(&mut compiler.out.code, slots.next_multiple_of(2) * CELL as u32);
    flow.ids().try_for_each(|id| compiler.block(id)).ok_or(Declined::BeyondLimits)?;
    for (label, origin, aside) in std::mem::take(&mut compiler.asides) {
        compiler.out.place(label);
        compiler.origin = origin;
        compiler.aside(aside).ok_or(Declined::BeyondLimits)?;
    }
    let size = compiler.out.code.len();
    let piece = compiler.out.install(space).ok_or(Declined::CodeSpaceFull)?;
    Ok(Compiled {
        start: piece.start,
        entry: piece.start,
        piece,
        size,
        frames: flow.frames.clone(),
        sites: compiler.sites,
        tail_calls: Vec::new(),
    })
}

impl Compiler<'_> {
    /// Notes that the next instruction may fault or call.
    fn note_site(&mut self) {
        if self.sites.last().is_none_or(|site| (site.origin, site.callee) != (self.origin, self.callee)) {
            self.sites.push(Site {
                offset: self.out.code.len() as u32,
                origin: self.origin,
                callee: self.callee,
            });
        }
    }

    fn block(&mut self, id: BlockId) -> Option<()> {
        self.block = id;
        self.out.place(Label(id.0));
        if matches!(self.arrivals[id.index()], Arrival::Single | Arrival::Shared) {
            self.arrivals[id.index()] = Arrival::Agreed(Shape::convention(&[0]));
        }
        self.state = match &mut self.arrivals[id.index()] {
            Arrival::Known(state) => std::mem::take(state),
            Arrival::Agreed(shape) => shape.state(),
            Arrival::Single | Arrival::Shared => return None,
        };
        self.count(id)?;
        let (block, next) = (&self.flow[id], BlockId(id.0 + 1));
        // A stack can overflow anywhere, so each block has a place of some kind.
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
                    self.asides.push((fault, self.origin, Aside::Fault(code)));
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
                .conform(&Shape::convention(&[arch::RESULT]))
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
        let Ok(trigger) = counters.triggers.binary_search_by_key(&id, |trigger| trigger.header) else {
            return self.out.copy((Action::Count, [0; 3]), [counter, NOTHING, NOTHING]);
        };
        let Arrival::Agreed(shape) = self.arrivals[id.index()].clone() else { return None };
        let (aside, resume) = (self.out.new_label(), self.out.new_label());
        self.out.copy(
            (Action::Trigger, [0; 3]),
            [counter, Fill::Number(counters.mask(trigger)), Fill::Label(aside)],
        )?;
        self.out.place(resume);
        // The optimised loop has its own entry in a backtrace.
        self.asides.push((aside, None, Aside::Trigger(trigger, shape, resume)));
        Some(())
    }

    /// Notes the token that the `execute` at this step gets.
    fn watch(&mut self, block: BlockId, step: usize) -> Option<()> {
        let Some(table) = self.counters.and_then(|counters| counters.table(block, step)) else {
            return Some(());
        };
        let register = self.in_register(RegClass::Int, 0, false)?;
        let base = self.fresh(RegClass::Int)?;
        self.load(RegClass::Int, 0, Held::Constant(table.start), base)?;
        self.copy(Action::Watch, [register, base, 0], table.end - table.start - CELL)
    }

    fn aside(&mut self, aside: Aside) -> Option<()> {
        let (trigger, shape, resume) = match aside {
            Aside::Fault(code) => {
                self.load(RegClass::Int, 0, Held::Constant(code.into()), 0)?;
                return self.call_as_is(Some(fixed::throw()));
            }
            Aside::Trigger(trigger, shape, resume) => (trigger, shape, resume),
        };
        // If the call runs the loop, it leaves the block at which to go on in the slot after the locals.
        let (counters, way_on) = (self.counters?, Local(self.flow.locals));
        let counters::Trigger { header, last } = counters.triggers[trigger];
        self.state = shape.state();
        self.block = BlockId(0);
        if trigger > 0 {
            [Op::int(header.0.into()), Op::Set(RegClass::Int, way_on)]
                .into_iter()
                .try_for_each(|op| self.step(op))?;
        }
        self.call(Some(counters.record(trigger)))?;
        for exit in if trigger > 0 { self.flow.loop_exits(header, last) } else { Vec::new() } {
            [Op::Get(RegClass::Int, way_on), Op::int(exit.0.into())]
                .into_iter()
                .try_for_each(|op| self.step(op))?;
            self.branch(Some(Prim::Eq), true, exit)?;
        }
        self.conform(&shape).and_then(|()| self.jump_to(resume))
    }
}
