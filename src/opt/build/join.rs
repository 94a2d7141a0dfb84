//! Where paths meet. Any edge can be brought to any layout by storing and reloading items, so the
//! choice of a layout affects only speed: it suits the hot edges, and the others pay.

use super::Builder;
use super::stack::{AbstractStack, AbstractState, StackItem};
use crate::opt::prelude::*;

/// An edge that is waiting for its target to be built.
pub(super) struct PendingEdge {
    pub(super) from: BlockId,
    pub(super) state: AbstractState,
}

/// What an earlier build found that a loop does to one stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LoopHint {
    /// The loop changes this many top items.
    Changes(usize),
    /// The loop stores all but this many top items in every iteration.
    Keeps(usize),
}

/// The parameters of a join block: the base pointer, the top items of each stack, and the live locals.
#[derive(Clone)]
pub(super) struct JoinLayout {
    pub(super) block: BlockId,
    depths: PerClass<i32>,
    held: PerClass<usize>,
    locals: Vec<Local>,
}

impl Builder<'_, '_> {
    /// Stores and reloads items to fit `layout`, and gives the arguments of the jump.
    fn conform(&mut self, layout: &JoinLayout) -> Values {
        let mut args = Values::new();
        for class in RegClass::ALL {
            self.spill(class, layout.held[class]..usize::MAX);
            (0..layout.held[class]).rev().for_each(|n| args.push(self.peek(class, n)));
            self.rebase(class, layout.depths[class]);
        }
        args.push(self.state.base);
        args.extend(layout.locals.iter().map(|local| self.local(self.local_classes[local.index()], *local)));
        args
    }

    fn choose_layout(&mut self, id: BlockId, arrivals: &[PendingEdge]) -> JoinLayout {
        let frequency = |arrival: &&PendingEdge| self.graph[arrival.from].frequency;
        let hottest = arrivals.iter().rev().max_by(|a, b| frequency(a).total_cmp(&frequency(b)));
        let hottest = hottest.unwrap_or(&arrivals[0]);
        let warm =
            || arrivals.iter().filter(|arrival| frequency(arrival) * JOIN_COLDNESS >= frequency(&hottest));
        let held = PerClass::from_fn(|class| {
            let dirty = warm().map(|arrival| arrival.state.stacks[class].dirty()).max().unwrap_or(0);
            match self.hints[id.index()][class] {
                Some(LoopHint::Changes(count)) => dirty.max(count),
                Some(LoopHint::Keeps(count)) => count,
                None => dirty,
            }
            .min(MOST_HELD)
        });
        let depths = PerClass::from_fn(|class| hottest.state.stacks[class].depth);
        let block = self.graph.new_block(self.flow[id].frequency);
        JoinLayout { block, depths, held, locals: self.live.at(id).collect() }
    }

    /// Starts the join block for `id`, which `arrivals` enter. If it `loops`, back edges come later.
    pub(super) fn enter(&mut self, id: BlockId, mut arrivals: Vec<PendingEdge>, loops: bool) {
        if !loops && let [_] = arrivals[..] {
            let PendingEdge { from, state } = arrivals.swap_remove(0);
            return (self.block, self.state) = (from, state);
        }
        let layout = self.choose_layout(id, &arrivals);
        let mut edges: Vec<(BlockId, Values)> = Vec::new();
        for PendingEdge { from, state } in arrivals {
            (self.block, self.state) = (from, state);
            edges.push((from, self.conform(&layout)));
            self.graph[from].exit = Exit::Jump(layout.block, Values::new());
        }
        let mut values: Vec<Value> = Vec::new();
        for (at, &first) in edges[0].1.iter().enumerate() {
            if loops || edges.iter().any(|(_, args)| args[at] != first) {
                edges.iter().for_each(|(from, args)| self.graph.add_jump_arg(*from, args[at]));
                values.push(self.graph.new_param(layout.block, self.graph[first].class));
            } else {
                values.push(first);
            }
        }
        let mut rest = values.into_iter();
        let stacks = PerClass::from_fn(|class| AbstractStack {
            depth: layout.depths[class],
            items: rest.by_ref().take(layout.held[class]).map(StackItem::Dirty).collect(),
        });
        let base = rest.next().unwrap_or(self.state.base);
        self.state =
            AbstractState { base, stacks, locals: layout.locals.iter().copied().zip(rest).collect() };
        for at in 0..self.state.locals.len() {
            let (local, value) = self.state.locals[at];
            self.note_binding(value, local);
        }
        self.block = layout.block;
        self.layouts[id.index()] = loops.then_some(layout);
    }

    /// Ends the current block with a jump to block `to` of the flow.
    pub(super) fn jump(&mut self, to: BlockId) {
        let Some(layout) = self.layouts[to.index()].clone() else {
            return self.arrivals[to.index()]
                .push(PendingEdge { from: self.block, state: self.state.clone() });
        };
        let hot = self.graph[self.block].frequency * BACK_EDGE_COLDNESS > self.graph[layout.block].frequency;
        for class in RegClass::ALL {
            let (depth, dirty) = (self.state.stacks[class].depth, self.state.stacks[class].dirty());
            let steady = depth == layout.depths[class]
                || self.state.base != self.graph[layout.block].params[layout.held.0.iter().sum::<usize>()];
            let hint = &mut self.hints[to.index()][class];
            let better = match hint {
                Some(LoopHint::Keeps(_)) => None,
                _ if dirty > layout.held[class] && dirty <= MOST_HELD && steady => {
                    Some(LoopHint::Changes(dirty))
                }
                _ if dirty < layout.held[class] && depth >= layout.depths[class] => {
                    Some(LoopHint::Keeps(dirty))
                }
                _ => None,
            };
            if hot && better.is_some() {
                *hint = better;
                self.learned = true;
            }
            // A loop that only drops items must still reach the guard page.
            if depth < layout.depths[class] {
                let top = self.pointer(class);
                self.node(Kind::Load(Prim::Load, 0), &[top], RegClass::Int);
            }
        }
        self.graph[self.block].exit = Exit::Jump(layout.block, self.conform(&layout));
    }
}
