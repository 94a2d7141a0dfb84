//! Where paths meet. Any edge can be brought to any shape by storing and reloading items, so the
//! choice of a shape affects only speed: it suits the hot edges, and the others pay.

use super::Builder;
use super::stack::{Item, Stack, State};
use crate::code::{BlockId, Local, PerClass, Prim, RegClass};
use crate::opt::graph::{Exit, Kind, Value, Values};

/// The most items of one stack that are held as values across a join.
const MOST_HELD: usize = 24;

/// An edge that is waiting for its target to be built.
pub(super) struct Arrival {
    pub(super) from: BlockId,
    pub(super) state: State,
}

/// What an earlier build found that a loop does to one stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hint {
    /// It changes this many top items.
    Changes(usize),
    /// It stores all but this many in every round.
    Keeps(usize),
}

/// What a block takes: the base, the top items of each stack, and locals.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) block: BlockId,
    depths: PerClass<i32>,
    held: PerClass<usize>,
    locals: Vec<Local>,
}

impl Builder<'_> {
    /// Brings the current state to `shape`, and gives the arguments.
    fn conform(&mut self, shape: &Shape) -> Values {
        let mut args = Values::new();
        for class in RegClass::ALL {
            self.spill(class, shape.held[class]..usize::MAX);
            (0..shape.held[class]).rev().for_each(|n| args.push(self.peek(class, n)));
            self.rebase(class, shape.depths[class]);
        }
        args.push(self.state.base);
        args.extend(shape.locals.iter().map(|local| self.local(self.local_classes[local.index()], *local)));
        args
    }

    fn choose_shape(&mut self, id: BlockId, arrivals: &[Arrival]) -> Shape {
        let heat = |arrival: &&Arrival| self.graph[arrival.from].heat;
        let hottest =
            arrivals.iter().rev().max_by(|a, b| heat(a).total_cmp(&heat(b))).unwrap_or(&arrivals[0]);
        let warm = || arrivals.iter().filter(|arrival| heat(arrival) * 8.0 >= heat(&hottest));
        let held = PerClass::from_fn(|class| {
            let dirty = warm().map(|arrival| arrival.state.stacks[class].dirty()).max().unwrap_or(0);
            match self.hints[id.index()][class] {
                Some(Hint::Changes(count)) => dirty.max(count),
                Some(Hint::Keeps(count)) => count,
                None => dirty,
            }
            .min(MOST_HELD)
        });
        let depths = PerClass::from_fn(|class| hottest.state.stacks[class].depth);
        Shape {
            block: self.graph.new_block(self.flow[id].heat),
            depths,
            held,
            locals: self.live.at(id).collect(),
        }
    }

    /// Starts building block `id` of the flow, which the `arrivals` enter, and back edges if it `loops`.
    pub(super) fn enter(&mut self, id: BlockId, mut arrivals: Vec<Arrival>, loops: bool) {
        if !loops && let [_] = arrivals[..] {
            let Arrival { from, state } = arrivals.swap_remove(0);
            return (self.block, self.state) = (from, state);
        }
        let shape = self.choose_shape(id, &arrivals);
        let mut edges: Vec<(BlockId, Values)> = Vec::new();
        for Arrival { from, state } in arrivals {
            (self.block, self.state) = (from, state);
            edges.push((from, self.conform(&shape)));
            self.graph[from].exit = Exit::Jump(shape.block, Values::new());
        }
        let mut values: Vec<Value> = Vec::new();
        for (at, &first) in edges[0].1.iter().enumerate() {
            if loops || edges.iter().any(|(_, args)| args[at] != first) {
                edges.iter().for_each(|(from, args)| self.graph.pass(*from, args[at]));
                values.push(self.graph.new_param(shape.block, self.graph[first].class));
            } else {
                values.push(first);
            }
        }
        let mut rest = values.into_iter();
        let stacks = PerClass::from_fn(|class| Stack {
            depth: shape.depths[class],
            items: rest.by_ref().take(shape.held[class]).map(Item::Dirty).collect(),
        });
        let base = rest.next().unwrap_or(self.state.base);
        self.state = State { base, stacks, locals: shape.locals.iter().copied().zip(rest).collect() };
        self.block = shape.block;
        self.shapes[id.index()] = loops.then_some(shape);
    }

    /// Ends the current block with a jump to block `to` of the flow.
    pub(super) fn jump(&mut self, to: BlockId) {
        let Some(shape) = self.shapes[to.index()].clone() else {
            return self.arrivals[to.index()].push(Arrival { from: self.block, state: self.state.clone() });
        };
        let hot = self.graph[self.block].heat * 4.0 > self.graph[shape.block].heat;
        for class in RegClass::ALL {
            let (depth, dirty) = (self.state.stacks[class].depth, self.state.stacks[class].dirty());
            let steady = depth == shape.depths[class]
                || self.state.base != self.graph[shape.block].params[shape.held.0.iter().sum::<usize>()];
            let hint = &mut self.hints[to.index()][class];
            let better = match hint {
                Some(Hint::Keeps(_)) => None,
                _ if dirty > shape.held[class] && dirty <= MOST_HELD && steady => Some(Hint::Changes(dirty)),
                _ if dirty < shape.held[class] && depth >= shape.depths[class] => Some(Hint::Keeps(dirty)),
                _ => None,
            };
            if hot && better.is_some() {
                *hint = better;
                self.learned = true;
            }
            // A loop that only drops items must still reach the guard page.
            if depth < shape.depths[class] {
                let top = self.pointer(class);
                self.node(Kind::Load(Prim::Load, 0), &[top], RegClass::Int);
            }
        }
        self.graph[self.block].exit = Exit::Jump(shape.block, self.conform(&shape));
    }
}
