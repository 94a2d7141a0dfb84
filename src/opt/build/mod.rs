//! Turns stack code into a graph by executing it symbolically, as RAFTS does, but across blocks.

mod call;
mod join;
mod live;
mod stack;

use super::Context;
use super::graph::{Exit, Graph, Kind, Value, reverse_postorder};
use crate::analysis;
use crate::code::{
    BlockId, Cell, Effects, End, Flow, Local, Op, Origin, PerClass, PrimKind, Program, RegClass,
};
use join::{Arrival, Hint, Shape};
use live::Liveness;
use stack::State;

/// The shapes of loops are found by building again with what the last build has learned.
const MOST_BUILDS: usize = 4;

/// The top cells, counting the token, that stay unstored at a guard.
const HELD_AT_GUARD: usize = 4;

/// What is to be built.
pub(super) struct Plan<'a> {
    pub(super) flow: &'a Flow,
    /// A graph that has no blocks yet.
    pub(super) empty: &'a Graph,
    /// The local that receives the frame, if the graph enters a loop.
    pub(super) frame: Option<Local>,
    /// The heat that counts as hot.
    pub(super) scale: f32,
}

struct Builder<'a> {
    program: &'a Program,
    context: &'a mut dyn Context,
    flow: &'a Flow,
    live: &'a Liveness,
    local_classes: &'a [RegClass],
    scale: f32,
    float_pointer: Cell,
    exposes_stacks: bool,
    graph: Graph,
    block: BlockId,
    origin: Origin,
    state: State,
    /// For each block of the flow.
    arrivals: Vec<Vec<Arrival>>,
    shapes: Vec<Option<Shape>>,
    hints: &'a mut [PerClass<Option<Hint>>],
    learned: bool,
}

pub(super) fn build(plan: &Plan, program: &Program, context: &mut dyn Context) -> Graph {
    let (flow, count) = (plan.flow, plan.flow.blocks.len());
    let order = reverse_postorder(count, |id| flow[id].end.successors());
    let live = Liveness::new(flow, &order);
    let mut local_classes = vec![RegClass::Int; flow.locals as usize];
    for step in flow.steps() {
        if let Op::Get(class, local) = step.op {
            local_classes[local.index()] = class;
        }
    }
    let (mut placed, mut loops) = (vec![false; count], vec![false; count]);
    for id in &order {
        placed[id.index()] = true;
        flow[*id].end.successors().into_iter().for_each(|to| loops[to.index()] |= placed[to.index()]);
    }
    let mut hints = vec![PerClass::default(); count];
    let mut builds = 0;
    loop {
        let mut graph = plan.empty.clone();
        let mut builder = Builder {
            program,
            float_pointer: context.addresses().var(crate::machine::Var::Fp),
            context,
            flow,
            live: &live,
            local_classes: &local_classes,
            scale: plan.scale,
            exposes_stacks: graph.def.exposes_stacks,
            block: graph.new_block(flow.blocks[0].heat),
            graph,
            origin: Origin::default(),
            state: State { base: Value(0), stacks: PerClass::default(), locals: Vec::new() },
            arrivals: flow.ids().map(|_| Vec::new()).collect(),
            shapes: vec![None; count],
            hints: &mut hints,
            learned: false,
        };
        builder.run(&order, &loops, plan.frame);
        builds += 1;
        if !builder.learned || builds == MOST_BUILDS {
            return builder.graph;
        }
    }
}

impl Builder<'_> {
    fn run(&mut self, order: &[BlockId], loops: &[bool], frame: Option<Local>) {
        self.take_arguments();
        if let Some(local) = frame {
            let param = self.graph.new_param(Graph::ENTRY, RegClass::Int);
            self.state.set_local(local, param);
        }
        self.jump(BlockId(0));
        for &id in order {
            let arrivals = std::mem::take(&mut self.arrivals[id.index()]);
            if !arrivals.is_empty() {
                self.enter(id, arrivals, loops[id.index()]);
            } else if loops[id.index()] {
                // Only an edge from further on can reach it, if any can: all before it end in calls that do not return.
                self.enter_unreached(id);
            } else {
                continue;
            }
            if (1..=self.flow[id].steps.len()).all(|count| self.step(id, count)) {
                self.end(id);
            }
        }
    }

    fn enter_unreached(&mut self, id: BlockId) {
        let state = State { base: self.graph.int(0), stacks: PerClass::default(), locals: Vec::new() };
        let from = self.graph.new_block(0.0);
        self.enter(id, vec![Arrival { from, state }], true);
    }

    fn node(&mut self, kind: Kind, args: &[Value], class: RegClass) -> Value {
        self.graph.append(self.block, kind, args, class, self.origin)
    }

    fn local(&mut self, class: RegClass, local: Local) -> Value {
        self.state.local(local).unwrap_or_else(|| self.graph.constant(class, 0))
    }

    /// Makes the stacks in memory the only copy, before something that may have an address into them.
    fn expose(&mut self) {
        if self.exposes_stacks {
            self.fence();
        }
    }

    fn fence(&mut self) {
        self.spill_all();
        self.forget_items();
        self.node(Kind::Fence, &[], RegClass::Int);
    }

    /// Executes the last of the first `count` steps of a block, and says whether the next can be reached.
    fn step(&mut self, id: BlockId, count: usize) -> bool {
        let (program, steps) = (self.program, &self.flow[id].steps[..count]);
        self.origin = steps[count - 1].origin;
        match steps[count - 1].op {
            Op::Lit(class, value) => {
                let value = self.graph.constant(class, value);
                self.push(class, value);
            }
            Op::Prim(prim) => {
                let args = self.pop_inputs(prim.inputs());
                if !prim.is_pure() {
                    self.expose();
                }
                let kind = match prim.kind() {
                    PrimKind::Load(_) => Kind::Load(prim, 0),
                    PrimKind::Store(_) => Kind::Store(prim, 0),
                    _ => Kind::Pure(prim),
                };
                let value = self.node(kind, &args, prim.output().unwrap_or(RegClass::Int));
                prim.output().into_iter().for_each(|class| self.push(class, value));
            }
            Op::Pick(class, n) => {
                let value = self.peek(class, n.into());
                self.push(class, value);
            }
            Op::Roll(class, n) => {
                let mut values = self.pop_many(class, usize::from(n) + 1);
                values.rotate_left(1);
                values.into_iter().for_each(|value| self.push(class, value));
            }
            Op::Drop(class) => self.discard(class, 1),
            Op::Get(class, local) => {
                let value = self.local(class, local);
                self.push(class, value);
            }
            Op::Set(class, local) => {
                let value = self.pop(class);
                self.state.set_local(local, value);
            }
            Op::Call(callee) => {
                let of =
                    |id| program.get(id).map_or(Effects::UNKNOWN, |def| analysis::effects(program, &def));
                return self.call(callee, || analysis::step_effects(program, steps, &of));
            }
            Op::Execute => self.execute(),
            Op::FaultIf(code) => {
                let flag = self.pop(RegClass::Int);
                self.node(Kind::FaultIf(code), &[flag], RegClass::Int);
            }
            Op::Pointer(class) => {
                self.fence();
                let pointer = self.pointer(class);
                self.push(RegClass::Int, pointer);
            }
            Op::SetPointer(class) => {
                let pointer = self.pop(RegClass::Int);
                self.fence();
                self.set_base(class, pointer);
                self.state.stacks[class].depth = 0;
            }
            _ => {}
        }
        true
    }

    fn end(&mut self, id: BlockId) {
        match self.flow[id].end {
            End::Jump(to) => self.jump(to),
            End::Branch { nonzero, zero, counted } => {
                let flag = self.pop(RegClass::Int);
                // Items that a failing guard would store and reload are better stored once, here.
                if self.flow[zero].heat == 0.0
                    && self.flow[zero].steps.first().is_some_and(|step| step.op == Op::Execute)
                {
                    self.spill(RegClass::Int, HELD_AT_GUARD..usize::MAX);
                }
                let (from, state) = (self.block, self.state.clone());
                let [nonzero, zero] = self.edge_heats(id, [nonzero, zero]).map(|(to, heat)| {
                    (self.block, self.state) = (self.graph.new_block(heat), state.clone());
                    self.jump(to);
                    self.block
                });
                self.graph[from].exit = Exit::Branch { flag, nonzero, zero, counted };
            }
            End::Exit => self.give_results(),
            End::Throw(origin) => {
                let code = self.pop(RegClass::Int);
                self.spill_all();
                self.graph[self.block].exit = Exit::Throw(code, origin);
            }
            End::Unreachable => {}
        }
    }

    /// An edge is no hotter than either of its ends, and the hotter one gets what the other leaves.
    fn edge_heats(&self, from: BlockId, targets: [BlockId; 2]) -> [(BlockId, f32); 2] {
        let total = self.flow[from].heat;
        let [a, b] = targets.map(|to| self.flow[to].heat.min(total));
        let rest =
            |own: f32, other: f32| if own > other { own.min(total - other).max(own / 16.0) } else { own };
        [(targets[0], rest(a, b)), (targets[1], rest(b, a))]
    }
}
