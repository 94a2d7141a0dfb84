//! Turns stack code into a graph by executing it symbolically, as RAFTS does, but across blocks.

mod call;
mod join;
mod live;
mod stack;

use crate::opt::prelude::*;
use join::{JoinLayout, LoopHint, PendingEdge};
use live::Liveness;
use stack::AbstractState;

struct Builder<'a, 'c> {
    context: &'a mut PassContext<'c>,
    flow: &'a Flow,
    live: &'a Liveness,
    local_classes: &'a [RegClass],
    graph: Graph,
    block: BlockId,
    origin: Origin,
    state: AbstractState,
    /// The edges that wait for each block of the flow. The next two fields are indexed by those blocks too.
    arrivals: Vec<Vec<PendingEdge>>,
    layouts: Vec<Option<JoinLayout>>,
    hints: &'a mut [PerClass<Option<LoopHint>>],
    learned: bool,
    /// The `Kind::Task` node, if there is one.
    task: Option<Value>,
}

pub(super) fn build(flow: &Flow, context: &mut PassContext) -> Graph {
    let (unit, count) = (context.unit, flow.blocks.len());
    let convention = call::convention(flow, context);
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
        let mut graph = Graph::new(unit, convention, flow.frames.clone());
        let mut builder = Builder {
            context,
            flow,
            live: &live,
            local_classes: &local_classes,
            block: graph.new_block(flow.blocks[0].frequency),
            graph,
            origin: Origin::default(),
            state: AbstractState { base: Value(0), stacks: PerClass::default(), locals: Vec::new() },
            arrivals: flow.ids().map(|_| Vec::new()).collect(),
            layouts: vec![None; count],
            hints: &mut hints,
            learned: false,
            task: None,
        };
        builder.run(&order, &loops);
        builds += 1;
        if !builder.learned || builds == MOST_BUILDS {
            return builder.graph;
        }
    }
}

impl Builder<'_, '_> {
    fn run(&mut self, order: &[BlockId], loops: &[bool]) {
        self.take_arguments();
        if let Some(local) = self.context.osr_frame {
            let param = self.graph.new_param(Graph::ENTRY, RegClass::Int);
            self.state.set_local(local, param);
        }
        self.graph.is_for_any_task = self.context.driver.is_for_any_task();
        self.task = self.graph.is_for_any_task.then(|| self.node(Kind::Task, &[], RegClass::Int));
        self.jump(BlockId(0));
        for &id in order {
            let arrivals = std::mem::take(&mut self.arrivals[id.index()]);
            if !arrivals.is_empty() {
                self.enter(id, arrivals, loops[id.index()]);
            } else if loops[id.index()] {
                // The blocks before it end in calls that never return, but a back edge may still reach it.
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
        let state =
            AbstractState { base: self.graph.int(0), stacks: PerClass::default(), locals: Vec::new() };
        let from = self.graph.new_block(0.0);
        self.enter(id, vec![PendingEdge { from, state }], true);
    }

    fn node(&mut self, kind: Kind, args: &[Value], class: RegClass) -> Value {
        self.graph.append(self.block, kind, args, class, self.origin)
    }

    fn local(&mut self, class: RegClass, local: Local) -> Value {
        self.state.local(local).unwrap_or_else(|| self.graph.constant(class, 0))
    }

    fn note_binding(&mut self, value: Value, local: Local) {
        if !self.context.driver.is_jit() {
            self.graph.bindings.push((value, local));
        }
    }

    /// Makes the stacks in memory the only copy, before something that may have an address into them.
    fn expose(&mut self) {
        if self.graph.def.exposes_stacks {
            self.fence();
        }
    }

    fn fence(&mut self) {
        self.spill_all();
        self.forget_items();
        self.node(Kind::Fence, &[], RegClass::Int);
    }

    /// Executes step number `count` of a block, counting from 1, and says whether the next can be reached.
    fn step(&mut self, id: BlockId, count: usize) -> bool {
        let (program, steps) = (self.context.program, &self.flow[id].steps[..count]);
        self.origin = steps[count - 1].origin;
        match steps[count - 1].op {
            Op::Lit(class, value) => {
                let value = self.graph.constant(class, value);
                self.push(class, value);
            }
            Op::User(offset) => {
                let address = self.user_address(offset.into());
                self.push(RegClass::Int, address);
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
                let value = self.node(kind, &args, prim.class());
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
                self.note_binding(value, local);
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
                if self.flow[zero].frequency == 0.0
                    && self.flow[zero].steps.first().is_some_and(|step| step.op == Op::Execute)
                {
                    self.spill(RegClass::Int, HELD_AT_GUARD..usize::MAX);
                }
                let (from, state) = (self.block, self.state.clone());
                let [nonzero, zero] = self.edge_frequencies(id, [nonzero, zero]).map(|(to, frequency)| {
                    (self.block, self.state) = (self.graph.new_block(frequency), state.clone());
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

    /// The frequencies of a branch's edges. They share the runs of `from`, and none exceeds that of its target.
    fn edge_frequencies(&self, from: BlockId, targets: [BlockId; 2]) -> [(BlockId, f32); 2] {
        let total = self.flow[from].frequency;
        let [a, b] = targets.map(|to| self.flow[to].frequency.min(total));
        let rest =
            |own: f32, other: f32| if own > other { own.min(total - other).max(own / 16.0) } else { own };
        [(targets[0], rest(a, b)), (targets[1], rest(b, a))]
    }
}
