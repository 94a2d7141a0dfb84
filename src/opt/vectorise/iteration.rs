//! Runs one iteration of a loop symbolically, which turns its branches into selections and its ways out into flags.
//!
//! Addresses that are different terms are taken not to overlap. `guard` checks that before the loop.

use super::terms::{Address, Operator, Storage, Term, Terms};
use crate::opt::prelude::*;

/// The bits of an address's offset. An instruction has 32, and the assembler may add the size of a vector.
const OFFSET_BITS: u32 = 31;

/// How an iteration uses an address. Times count its loads and stores, in an order that fits every path.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub(super) address: Address,
    pub(super) last_load: usize,
    pub(super) first_store: Option<usize>,
}

/// What something holds at the end of a path.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub(super) storage: Storage,
    pub(super) term: Term,
    /// Whether some paths leave it as it was.
    pub(super) is_conditional: bool,
}

#[derive(Default)]
pub(super) struct Iteration {
    pub(super) touches: Vec<Touch>,
    /// What the parameters, and the memory that is stored to, hold when the next iteration begins.
    pub(super) updates: Vec<Update>,
    /// Flags, any of which means that the iteration leaves the loop, throws, or does what vectors cannot.
    pub(super) exits: Vec<Term>,
    /// Whether the loop must see the stores of other threads.
    pub(super) is_fenced: bool,
}

/// The state on an edge, or in a block.
#[derive(Clone, Default)]
struct PathState {
    /// The flags that are all true when the path is taken.
    conditions: Vec<Term>,
    updates: Vec<Update>,
}

impl PathState {
    fn update(&self, storage: Storage) -> Option<Update> {
        self.updates.iter().find(|update| update.storage == storage).copied()
    }

    fn assign(&mut self, storage: Storage, term: Term) {
        self.updates.retain(|update| update.storage != storage);
        self.updates.push(Update { storage, term, is_conditional: false });
    }
}

struct Executor<'a> {
    graph: &'a Graph,
    terms: &'a mut Terms,
    values: FxHashMap<Value, Term>,
    iteration: Iteration,
    time: usize,
}

fn is_plain(graph: &Graph, block: BlockId) -> bool {
    let is_plain = |value: &Value| match graph[*value].kind {
        Kind::Pure(prim) => prim.kind() != PrimKind::Divide,
        kind => matches!(kind, Kind::Load(..) | Kind::Store(..) | Kind::FaultIf(_) | Kind::Fence),
    };
    graph[block].body.iter().all(is_plain) && !matches!(graph[block].exit, Exit::Switch { .. })
}

/// The blocks that vectors do. The scalar loop takes over at any other, so those must be rare.
pub(super) fn usual_blocks(graph: &Graph, cfg: &Cfg, found: &Loop) -> Option<Vec<BlockId>> {
    let is_rare =
        |block: BlockId| graph[block].frequency * VECTOR_EXIT_RARITY < graph[found.header].frequency;
    let is_inner_header = |block: BlockId| block != found.header && cfg.latches(block).next().is_some();
    let mut usual = Vec::new();
    for &block in &found.blocks {
        if is_plain(graph, block) && !is_inner_header(block) {
            usual.push(block);
        } else {
            is_rare(block).then_some(())?;
        }
    }
    // A block from which every path leads to a rare one is rare too.
    for at in (1..usual.len()).rev() {
        if !graph[usual[at]].exit.successors().iter().any(|to| usual.contains(to)) {
            usual.remove(at);
        }
    }
    Some(usual)
}

pub(super) fn execute(graph: &Graph, cfg: &Cfg, blocks: &[BlockId], terms: &mut Terms) -> Option<Iteration> {
    let header = *blocks.first()?;
    let mut executor =
        Executor { graph, terms, values: FxHashMap::default(), iteration: Iteration::default(), time: 0 };
    let mut edges: FxHashMap<BlockId, Vec<PathState>> = FxHashMap::default();
    for &block in blocks {
        let arrivals = if block == header {
            vec![PathState::default()]
        } else {
            edges.remove(&block).unwrap_or_default()
        };
        let Some(mut state) = executor.join(arrivals) else { continue };
        if cfg.latches(header).all(|latch| cfg.dominates(block, latch)) {
            state.conditions.clear();
        }
        for &param in &graph[block].params {
            let term = executor.read(&state, Storage::Param(param));
            executor.values.insert(param, term);
        }
        state.updates.retain(|update| matches!(update.storage, Storage::Memory(_)));
        graph[block].body.iter().try_for_each(|value| executor.step(&mut state, *value))?;
        for (to, state) in executor.leave(block, state, blocks) {
            edges.entry(to).or_default().push(state);
        }
    }
    executor.iteration.updates = executor.join(edges.remove(&header)?)?.updates;
    Some(executor.iteration)
}

impl Executor<'_> {
    fn term(&mut self, value: Value) -> Term {
        self.values
            .get(&value)
            .copied()
            .unwrap_or_else(|| self.terms.outside(self.graph, value, OUTSIDE_TERM_DEPTH))
    }

    fn read(&mut self, state: &PathState, storage: Storage) -> Term {
        state.update(storage).map_or_else(|| self.terms.start(storage), |update| update.term)
    }

    fn all(&mut self, flags: &[Term]) -> Term {
        let always = self.terms.constant(-1);
        flags.iter().fold(always, |all, flag| self.terms.prim(Prim::And, &[all, *flag]))
    }

    fn exit_if(&mut self, state: &PathState, flag: Term) {
        let flag = self.all(&[&state.conditions[..], &[flag]].concat());
        self.iteration.exits.push(flag);
    }

    fn join(&mut self, arrivals: Vec<PathState>) -> Option<PathState> {
        arrivals.into_iter().reduce(|first, second| self.merge(&first, &second))
    }

    fn merge(&mut self, first: &PathState, second: &PathState) -> PathState {
        let shared = first.conditions.iter().zip(&second.conditions).take_while(|(a, b)| a == b).count();
        let [is_first, is_second] = [first, second].map(|state| self.all(&state.conditions[shared..]));
        let mut merged = PathState { conditions: first.conditions[..shared].to_vec(), updates: Vec::new() };
        if self.terms.not(is_first) != is_second {
            merged.conditions.push(self.terms.prim(Prim::Or, &[is_first, is_second]));
        }
        for &Update { storage, .. } in first.updates.iter().chain(&second.updates) {
            if merged.update(storage).is_none() {
                let [a, b] = [first, second].map(|state| self.read(state, storage));
                let may_keep =
                    |state: &PathState| state.update(storage).is_none_or(|found| found.is_conditional);
                let term = self.terms.prim(Prim::Select, &[a, b, is_first]);
                merged.updates.push(Update {
                    storage,
                    term,
                    is_conditional: may_keep(first) || may_keep(second),
                });
            }
        }
        merged
    }

    /// Notes a load or a store, and gives its address.
    fn touch(&mut self, access: Value, prim: Prim, offset: i32) -> Option<Address> {
        let (PrimKind::Load(width) | PrimKind::Store(width)) = prim.kind() else { return None };
        let base = self.term(*self.graph[access].args.last()?);
        let (base, addend) = self.terms.with_constant(base, Prim::Add).unwrap_or((base, 0));
        // What the offset cannot hold stays in the base, which neighbouring items then still share.
        let addend = addend.wrapping_add(offset.into());
        let offset = (addend << (64 - OFFSET_BITS) >> (64 - OFFSET_BITS)) as i32;
        let base = self.terms.prim_with(Prim::Add, base, addend.wrapping_sub(offset.into()));
        let address = Address { base, offset, width: if width == Width::F64 { Width::U64 } else { width } };
        let touches = &mut self.iteration.touches;
        let at = touches.iter().position(|touch| touch.address == address).unwrap_or_else(|| {
            touches.push(Touch { address, last_load: 0, first_store: None });
            touches.len() - 1
        });
        self.time += 1;
        match prim.kind() {
            PrimKind::Load(_) => touches[at].last_load = self.time,
            _ => _ = touches[at].first_store.get_or_insert(self.time),
        }
        (touches.len() <= MOST_VECTOR_ACCESSES).then_some(address)
    }

    fn step(&mut self, state: &mut PathState, value: Value) -> Option<()> {
        let node = &self.graph[value];
        let operands: Vec<Term> = node.args.iter().map(|arg| self.term(*arg)).collect();
        match node.kind {
            Kind::Pure(prim) => _ = self.values.insert(value, self.terms.prim(prim, &operands)),
            Kind::Load(prim, offset) => {
                let address = self.touch(value, prim, offset)?;
                let contents = self.read(state, Storage::Memory(address));
                self.values.insert(value, contents);
            }
            Kind::Store(prim, offset) => {
                let address = self.touch(value, prim, offset)?;
                let contents = match address.width {
                    Width::F32 => self.terms.apply(Operator::ToSingle, &operands[..1]),
                    width => self.terms.prim_with(Prim::And, operands[0], low_bytes(width.bytes())),
                };
                state.assign(Storage::Memory(address), contents);
            }
            Kind::FaultIf(_) => {
                let faults = self.terms.truth(operands[0]);
                self.exit_if(state, faults);
            }
            Kind::Fence => self.iteration.is_fenced = true,
            _ => return None,
        }
        Some(())
    }

    /// The states on the edges from `block` to others of `blocks`.
    fn leave(
        &mut self,
        block: BlockId,
        mut state: PathState,
        blocks: &[BlockId],
    ) -> Vec<(BlockId, PathState)> {
        match &self.graph[block].exit {
            Exit::Jump(to, args) if blocks.contains(to) => {
                for (param, arg) in self.graph[*to].params.iter().zip(args) {
                    state.assign(Storage::Param(*param), self.term(*arg));
                }
                vec![(*to, state)]
            }
            &Exit::Branch { flag, nonzero, zero, .. } => {
                let flag = self.term(flag);
                let is_true = self.terms.truth(flag);
                let arms = [(nonzero, is_true), (zero, self.terms.not(is_true))];
                let (staying, leaving): (Vec<_>, Vec<_>) =
                    arms.into_iter().partition(|arm| blocks.contains(&arm.0));
                leaving.iter().for_each(|arm| self.exit_if(&state, arm.1));
                // A round in which any lane leaves is abandoned, so the rest may take it that none has.
                let follow = |(to, condition): (BlockId, Term)| {
                    let mut state = state.clone();
                    state.conditions.extend(leaving.is_empty().then_some(condition));
                    (to, state)
                };
                staying.into_iter().map(follow).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// The mask of so many low bytes of a cell.
pub(super) fn low_bytes(bytes: Cell) -> Cell {
    (u64::MAX >> (64 - 8 * bytes)) as Cell
}
