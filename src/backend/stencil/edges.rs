//! Branches, joins and calls: the places where the items have to be in an agreed layout.

use super::assembler::{Fill, Label, NOTHING};
use super::cache::{CacheState, CachedItem, Held, STORED};
use super::form::{FLOATS, HOLE, STACK, StencilOp};
use super::{StencilCompiler, arch};
use crate::code::{BlockId, CELL, Cell, PerClass, Prim, RegClass};
use smallvec::SmallVec;

/// The most constants and shared values that are given registers of their own for a join.
const LOADED: usize = 2;

/// Where the top items of one stack are at a join. All other items are in memory.
#[derive(Clone, Default)]
struct StackLayout {
    /// How many items the top is above the pointer.
    depth: i32,
    /// The register of each item, from the top down, or None for one in memory.
    registers: SmallVec<[Option<u8>; 4]>,
}

#[derive(Clone)]
pub(super) struct RegisterLayout(PerClass<StackLayout>);

impl RegisterLayout {
    /// The top cells in these registers, from the top down, and the pointer under them.
    pub(super) fn convention(registers: &[u8]) -> RegisterLayout {
        let (depth, registers) = (registers.len() as i32, registers.iter().copied().map(Some).collect());
        RegisterLayout(PerClass([StackLayout { depth, registers }, StackLayout::default()]))
    }

    pub(super) fn state(&self) -> CacheState {
        let mut state = CacheState::default();
        for class in RegClass::ALL {
            let (stack, StackLayout { depth, registers }) = (&mut state.stacks[class], &self.0[class]);
            for register in registers.iter().rev() {
                match register {
                    Some(register) => stack.push(Held::Register(*register, 0)),
                    None => stack.items.push(STORED),
                }
            }
            stack.depth = *depth;
        }
        state
    }
}

/// How a block is entered.
#[derive(Clone)]
pub(super) enum Arrival {
    /// By one forward edge, which has not been compiled yet.
    Single,
    /// By one forward edge, with the state of the stack cache on it.
    Known(Box<CacheState>),
    /// By several edges, of which the first to be compiled decides the layout.
    Shared,
    Agreed(RegisterLayout),
}

/// A conditional branch whose operands are in place.
#[derive(Clone, Copy)]
pub(super) struct PendingBranch {
    /// The comparison that decides the branch, or None for a plain flag.
    prim: Option<Prim>,
    operands: [u8; 3],
    constant: Cell,
}

impl StencilCompiler<'_> {
    pub(super) fn conform(&mut self, layout: &RegisterLayout) -> Option<()> {
        for class in RegClass::ALL {
            let StackLayout { depth, registers } = &layout.0[class];
            self.stack(class).unpin();
            self.spill_below(class, registers.len())?;
            (0..registers.len())
                .filter(|n| registers[*n].is_none())
                .try_for_each(|n| self.spill(class, n))?;
            let mut waiting: SmallVec<[(usize, u8); 4]> =
                (0..).zip(registers).filter_map(|(n, to)| Some((n, (*to)?))).collect();
            while !waiting.is_empty() {
                let stack = self.stack(class);
                let is_ready = |&(n, to): &(usize, u8)| {
                    let held = stack.item(n).held;
                    held == Held::Register(to, 0)
                        || stack.users(to) == usize::from(held.register() == Some(to))
                };
                let Some(at) = waiting.iter().position(is_ready) else {
                    // The moves form a cycle, which goes through memory.
                    self.evict(class, waiting[0].1)?;
                    continue;
                };
                let (n, to) = waiting.swap_remove(at);
                let held = self.held(class, n);
                self.load(class, n, held, to)?;
                self.stack(class).item(n).held = Held::Register(to, 0);
            }
            let moved = depth - std::mem::replace(&mut self.stack(class).depth, *depth);
            if moved != 0 {
                let pointer = if class == RegClass::Int { STACK } else { FLOATS };
                self.copy(StencilOp::Sum, [pointer, pointer, 0], Cell::from(moved) * CELL)?;
            }
        }
        Some(())
    }

    /// Gives each item below the top `operands` a register of its own, or leaves it to memory.
    fn separate(&mut self, operands: PerClass<usize>) -> Option<()> {
        for class in RegClass::ALL {
            let mut taken = 0u8;
            for n in operands[class]..self.stack(class).items.len() {
                let item = *self.stack(class).item(n);
                match item.held {
                    _ if item.stored => continue,
                    Held::Register(register, 0) if taken & 1 << register == 0 => {}
                    _ if n - operands[class] < LOADED => _ = self.in_register(class, n, true)?,
                    _ => self.spill(class, n)?,
                }
                if let Held::Register(register, _) = self.held(class, n) {
                    taken |= 1 << register;
                }
                self.stack(class).unpin();
            }
        }
        Some(())
    }

    /// The layout of the present state, after `separate`.
    fn layout(&self) -> RegisterLayout {
        RegisterLayout(PerClass::from_fn(|class| {
            let stack = &self.state.stacks[class];
            let register = |item: &CachedItem| item.held.register().filter(|_| !item.stored);
            let mut registers: SmallVec<_> = stack.items.iter().rev().map(register).collect();
            registers.truncate(registers.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
            StackLayout { depth: stack.depth, registers }
        }))
    }

    /// Brings the state to what block `to` expects, or makes it expect this.
    fn arrive(&mut self, to: BlockId) -> Option<()> {
        self.arrivals[to.index()] = match self.arrivals[to.index()].clone() {
            Arrival::Single | Arrival::Known(_) => Arrival::Known(Box::new(self.state.clone())),
            Arrival::Shared => Arrival::Agreed(self.layout()),
            Arrival::Agreed(layout) => {
                // A loop that only drops items must still reach the guard page.
                for class in RegClass::ALL {
                    if to <= self.block && self.stack(class).depth < layout.0[class].depth {
                        self.in_register(class, 0, false)?;
                    }
                }
                return self.conform(&layout);
            }
        };
        Some(())
    }

    fn prepare(&mut self, to: BlockId, operands: PerClass<usize>) -> Option<()> {
        if !matches!(self.arrivals[to.index()], Arrival::Shared) {
            return Some(());
        }
        // A loop is likely to work on the top item.
        if self.loop_ends[to.index()].is_some() && operands == PerClass::default() {
            self.in_register(RegClass::Int, 0, true)?;
            self.cells().item(0).stored = false;
            self.cells().unpin();
        }
        self.separate(operands)
    }

    pub(super) fn jump_to(&mut self, label: Label) -> Option<()> {
        self.out.copy((StencilOp::Jump, [0; 3]), [NOTHING, NOTHING, Fill::Label(label)])
    }

    /// Ends the path at block `to`, with no jump if that is `next`.
    pub(super) fn go_to(&mut self, to: BlockId, next: Option<BlockId>) -> Option<()> {
        self.prepare(to, PerClass::default())?;
        self.arrive(to)?;
        if Some(to) == next { Some(()) } else { self.jump_to(Label(to.0)) }
    }

    /// Prepares a branch on a flag, or on the inputs of the comparison `prim`.
    pub(super) fn test(&mut self, prim: Option<Prim>) -> Option<PendingBranch> {
        let (class, count) = prim.map_or((RegClass::Int, 1), |prim| (prim.inputs()[0], 2));
        let prim = if let Some(prim) = prim { Some(self.commute(prim)?) } else { None };
        let mut test =
            PendingBranch { prim, operands: [self.in_register(class, count - 1, false)?, 0, 0], constant: 0 };
        if count == 2 {
            if let (Held::Constant(value), RegClass::Int) = (self.held(class, 0), class) {
                (test.operands[1], test.constant) = (HOLE, value);
            }
            let fills = [Fill::Number(test.constant), NOTHING, Fill::Label(Label(0))];
            let fits = |sense| self.out.can_copy((test.action(sense), test.operands), fills);
            if test.operands[1] != HOLE || !fits(true) || !fits(false) {
                test.operands[1] = self.in_register(class, 0, false)?;
            }
        }
        self.stack(class).discard(count);
        self.stack(class).unpin();
        Some(test)
    }

    /// Branches to `label` if the truth of the test equals `sense`.
    pub(super) fn branch_to(&mut self, test: PendingBranch, sense: bool, label: Label) -> Option<()> {
        let fills = [Fill::Number(test.constant), NOTHING, Fill::Label(label)];
        self.out.copy((test.action(sense), test.operands), fills)
    }

    /// Takes a flag, or the inputs of `prim`, and branches to block `to` if its truth equals `sense`.
    pub(super) fn branch(&mut self, prim: Option<Prim>, sense: bool, to: BlockId) -> Option<()> {
        let operands = prim.map_or(PerClass([1, 0]), |prim| {
            PerClass::from_fn(|class| 2 * usize::from(prim.inputs()[0] == class))
        });
        self.prepare(to, operands)?;
        let test = self.test(prim)?;
        let (start, state) = (self.out.code.len(), self.state.clone());
        self.arrive(to)?;
        if self.out.code.len() == start {
            self.branch_to(test, sense, Label(to.0))?;
        } else {
            // The edge needs code, which the other way must skip.
            self.out.truncate(start);
            self.state = state.clone();
            let skip = self.out.new_label();
            self.branch_to(test, !sense, skip)?;
            self.go_to(to, None)?;
            self.out.place(skip);
        }
        self.state = state;
        Some(())
    }

    /// Calls through the code field at this address, or at the one on top of the stack.
    pub(super) fn call(&mut self, field: Option<Cell>) -> Option<()> {
        self.conform(&RegisterLayout::convention(if field.is_some() { &[0] } else { &[1, 0] }))?;
        self.call_as_is(field)
    }

    pub(super) fn call_as_is(&mut self, field: Option<Cell>) -> Option<()> {
        field.into_iter().try_for_each(|field| self.load(RegClass::Int, 0, Held::Constant(field), 1))?;
        self.note_site();
        self.out.code.extend_from_slice(arch::CALL);
        self.state = RegisterLayout::convention(&[arch::RESULT]).state();
        Some(())
    }
}

impl PendingBranch {
    fn action(self, sense: bool) -> StencilOp {
        let Some(prim) = self.prim else { return StencilOp::Test(sense) };
        let opposite = prim.negated().filter(|_| !sense);
        opposite.map_or(StencilOp::Branch(prim, sense), |other| StencilOp::Branch(other, true))
    }
}
