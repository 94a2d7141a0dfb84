//! Writes a graph in Cranelift's IR.

use super::vector::cell_offset;
use super::{
    FRAME_ARGUMENT, VECTOR_LOOP_NAMES, WORD_NAMES, layout::BlockLayout, memory_signature, signature, type_of,
    word_signature,
};
use crate::backend::Site;
use crate::code::{BlockId, Body, CELL, Cell, DefId, Origin, Prim, Program, RegClass};
use crate::machine::{Addresses, throw_entry};
use crate::opt::graph::{CallInfo, Callee, Cfg, Convention, Exit, Graph, Kind, Value};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    self, BlockArg, FuncRef, Function, InstBuilder, MemFlagsData, SigRef, Signature, types,
};
use cranelift_codegen::isa::CallConv;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Default)]
pub(super) struct Lowered {
    /// The sites, indexed by Cranelift's source location. Their offsets are filled in after assembly.
    pub(super) sites: Vec<Site>,
    /// For each source location, the loop on whose hot path it is.
    pub(super) loops: Vec<Option<usize>>,
    pub(super) loop_frequencies: Vec<f32>,
    pub(super) tail_calls: Vec<(DefId, Origin)>,
    /// The vector loops that are called, by their places in the graph. A symbol names one by its place here.
    pub(super) vector_loops: Vec<(usize, Origin)>,
}

pub(super) struct Lowerer<'a> {
    pub(super) at: FuncCursor<'a>,
    pub(super) graph: &'a Graph,
    program: &'a Program,
    addresses: &'a Addresses,
    c: CallConv,
    values: Vec<Option<ir::Value>>,
    blocks: Vec<Option<ir::Block>>,
    /// The start of data space, if this block has had it in a register since its last call.
    data: Option<ir::Value>,
    words: FxHashMap<DefId, FuncRef>,
    signatures: FxHashMap<Signature, SigRef>,
    in_loop: Option<usize>,
    /// For each value, the loop on whose hot path it was defined.
    loop_of: Vec<Option<usize>>,
    lowered: Lowered,
}

type Args = SmallVec<[BlockArg; 8]>;

pub(super) fn import_word(function: &mut Function, id: DefId, signature: Signature) -> FuncRef {
    import(function, ir::UserExternalName::new(WORD_NAMES, id.0), signature)
}

fn import(function: &mut Function, name: ir::UserExternalName, signature: Signature) -> FuncRef {
    let signature = function.import_signature(signature);
    let name = ir::ExternalName::User(function.declare_imported_user_function(name));
    function.import_function(ir::ExtFuncData { name, signature, colocated: true, patchable: false })
}

pub(super) fn lower(
    function: &mut Function,
    c: CallConv,
    graph: &Graph,
    program: &Program,
    addresses: &Addresses,
) -> Lowered {
    function.signature = if graph.is_osr_entry {
        memory_signature(c, FRAME_ARGUMENT + 1)
    } else {
        word_signature(c, graph.convention)
    };
    let cfg = Cfg::with_dominators(graph);
    let BlockLayout { cold, loops, loop_frequencies } = BlockLayout::new(graph, &cfg);
    let mut lowerer = Lowerer {
        at: FuncCursor::new(function),
        graph,
        program,
        addresses,
        c,
        values: vec![None; graph.nodes.len()],
        blocks: vec![None; graph.blocks.len()],
        data: None,
        words: FxHashMap::default(),
        signatures: FxHashMap::default(),
        in_loop: None,
        loop_of: vec![None; graph.nodes.len()],
        lowered: Lowered { loop_frequencies, ..Lowered::default() },
    };
    lowerer.block(Graph::ENTRY);
    for &id in &cfg.order {
        // An arm that only jumps has been folded into its branch.
        if let Some(block) = lowerer.blocks[id.index()] {
            lowerer.open(block, cold[id.index()]);
            lowerer.in_loop = loops[id.index()].filter(|_| !cold[id.index()]);
            lowerer.site(lowerer.latest_origin(), None);
            lowerer.body(id, cold[id.index()]);
        }
    }
    lowerer.lowered
}

impl Lowerer<'_> {
    fn block(&mut self, id: BlockId) -> ir::Block {
        let (graph, dfg) = (self.graph, &mut self.at.func.dfg);
        *self.blocks[id.index()].get_or_insert_with(|| {
            let block = dfg.make_block();
            for (at, param) in graph[id].params.iter().enumerate() {
                if id == Graph::ENTRY && graph.is_osr_entry && at == 2 {
                    (at..FRAME_ARGUMENT).for_each(|_| _ = dfg.append_block_param(block, types::I64));
                }
                self.values[param.index()] =
                    Some(dfg.append_block_param(block, type_of(graph[*param].class)));
            }
            block
        })
    }

    fn open(&mut self, block: ir::Block, cold: bool) {
        self.at.func.layout.append_block(block);
        if cold {
            self.at.func.layout.set_cold(block);
        }
        self.at.goto_bottom(block);
        self.data = None;
    }

    /// Marks the instructions that follow as ones that may fault or call.
    fn site(&mut self, origin: Origin, callee: Option<DefId>) {
        let site = Site { offset: 0, origin: Some(origin), callee };
        if self.lowered.sites.last() != Some(&site) || self.lowered.loops.last() != Some(&self.in_loop) {
            self.lowered.loops.push(self.in_loop);
            self.at.set_srcloc(ir::SourceLoc::new(self.lowered.sites.len() as u32));
            self.lowered.sites.push(site);
        }
    }

    pub(super) fn int(&mut self, value: Cell) -> ir::Value {
        self.at.ins().iconst(types::I64, value)
    }

    /// Cranelift's value for `value`. A constant or the task is made anew at each use, so that it needs no lasting register.
    pub(super) fn value(&mut self, value: Value) -> ir::Value {
        match (self.graph.as_constant(value), self.graph[value].class) {
            (Some(constant), RegClass::Int) => self.int(constant),
            (Some(bits), RegClass::Float) => {
                self.at.ins().f64const(ir::immediates::Ieee64::with_bits(bits as u64))
            }
            (None, _) if self.graph[value].kind == Kind::Task => super::running_task(&mut self.at),
            (None, _) => self.values[value.index()].expect("values are lowered before their uses"),
        }
    }

    /// Gives the later uses of `value` another of Cranelift's values, which is equal.
    pub(super) fn redefine(&mut self, value: Value, equal: ir::Value) {
        self.values[value.index()] = Some(equal);
    }

    fn values(&mut self, values: &[Value]) -> SmallVec<[ir::Value; 8]> {
        values.iter().map(|value| self.value(*value)).collect()
    }

    /// A copy of `value` that Cranelift does not take apart to build an address.
    fn opaque(&mut self, value: ir::Value) -> ir::Value {
        self.at.ins().bitcast(types::I64, MemFlagsData::new(), value)
    }

    /// An operand of an addition. A sum from outside the loop is hidden, or Cranelift would redo it in an address.
    pub(super) fn addend(&mut self, value: Value) -> ir::Value {
        let lowered = self.value(value);
        let is_sum = matches!(self.graph[value].kind, Kind::Pure(Prim::Add));
        if is_sum && self.loop_of[value.index()] != self.in_loop { self.opaque(lowered) } else { lowered }
    }

    /// An address as a register and a displacement. All of a block's variables share one register for data space.
    fn address(&mut self, base: Value, offset: i32) -> (ir::Value, i32) {
        let data = &self.addresses.data;
        let is_scaled = self.graph.with_constant(base, Prim::Shl).is_some_and(|(_, shift)| shift <= 3);
        let constant = self.graph.as_constant(base).or(is_scaled.then_some(0));
        let in_data = constant.map(|base| base.wrapping_add(offset.into())).filter(|at| data.contains(at));
        let Some(Ok(distance)) = in_data.map(|address| i32::try_from(address - data.start)) else {
            return (self.value(base), offset);
        };
        let start = self.data.unwrap_or_else(|| {
            let start = self.int(data.start);
            self.opaque(start)
        });
        self.data = Some(start);
        if !is_scaled {
            return (start, distance);
        }
        let index = self.value(base);
        (self.at.ins().iadd(start, index), distance)
    }

    fn body(&mut self, id: BlockId, cold: bool) {
        let graph = self.graph;
        let jumps = |(_, call): &(Value, CallInfo)| {
            matches!(call.target, Callee::Direct(_))
                && ![call.convention, graph.convention].contains(&Convention::MEMORY)
        };
        let tail_call = graph.tail_call(id).filter(jumps);
        let mut results = SmallVec::<[ir::Value; 4]>::new();
        for &value in &graph[id].body {
            let node = &graph[value];
            let flags = match node.kind {
                Kind::Load(..) | Kind::Store(..) if !graph.is_safe_access(value, self.program) => {
                    MemFlagsData::new()
                }
                _ => MemFlagsData::new().with_notrap(),
            };
            if !matches!(node.kind, Kind::Result(_) | Kind::Call(_)) {
                // Cranelift may merge a load into the operation that uses it, which then faults in its place.
                let may_fault = |arg: &&Value| {
                    matches!((&node.kind, &graph[**arg].kind), (Kind::Pure(_), Kind::Load(..)))
                        && !graph.is_safe_access(**arg, self.program)
                };
                let load = node.args.iter().filter(may_fault).max_by_key(|arg| arg.index());
                self.site(load.map_or(node.origin, |load| graph[*load].origin), None);
            }
            self.loop_of[value.index()] = self.in_loop;
            self.values[value.index()] = match node.kind {
                Kind::Pure(prim) => self.high_cell(id, value).or_else(|| Some(self.pure(prim, value))),
                Kind::Load(_, offset)
                | Kind::Reload(offset)
                | Kind::Store(_, offset)
                | Kind::Spill(offset) => {
                    let (base, offset) = self.address(node.args[node.args.len() - 1], offset);
                    self.access(value, flags, base, offset)
                }
                Kind::FaultIf(code) => {
                    self.check(node.args[0], code.into(), node.origin, cold);
                    None
                }
                Kind::Call(CallInfo { target: Callee::VectorLoop(index), .. }) => {
                    results = self.call_vector_loop(index, value);
                    None
                }
                Kind::Call(call) => {
                    let is_tail = tail_call.is_some_and(|tail| tail.0 == value);
                    let instruction = self.call(call, value, is_tail);
                    if is_tail {
                        return;
                    }
                    results = self.at.func.dfg.inst_results(instruction).into();
                    None
                }
                Kind::Result(at) => Some(results[usize::from(at)]),
                Kind::Fence | Kind::Task | Kind::Const(_) | Kind::Param | Kind::Replaced => None,
            };
        }
        self.exit(id);
    }

    fn call_at(&mut self, signature: Signature, address: ir::Value, args: &[ir::Value]) -> ir::Inst {
        let function = &mut *self.at.func;
        let import = |key: &Signature| function.import_signature(key.clone());
        let signature = *self.signatures.entry(signature).or_insert_with_key(import);
        self.at.ins().call_indirect(signature, address, args)
    }

    fn call(&mut self, call: CallInfo, node: Value, is_tail: bool) -> ir::Inst {
        let (graph, c) = (self.graph, self.c);
        self.site(graph[node].origin, call.target.def());
        let mut args = self.values(&graph[node].args);
        self.data = None;
        match call.target {
            Callee::Direct(id) => {
                let import = || import_word(self.at.func, id, word_signature(c, call.convention));
                let word = *self.words.entry(id).or_insert_with(import);
                self.lowered.tail_calls.extend(is_tail.then_some((id, graph[node].origin)));
                if is_tail { self.at.ins().return_call(word, &args) } else { self.at.ins().call(word, &args) }
            }
            Callee::Foreign(id) => {
                let address = self.program.with(id, |def| {
                    if let Body::Foreign(function) = &def.body { function.address } else { 0 }
                });
                let (address, inputs) =
                    (self.int(address as Cell), graph[node].args.iter().map(|arg| graph[*arg].class));
                self.call_at(signature(c, inputs, call.convention.results()), address, &args)
            }
            Callee::VectorLoop(_) => unreachable!("a vector loop takes its arguments in memory"),
            Callee::Slot(_) | Callee::Token => {
                if let Callee::Slot(id) = call.target {
                    args.push(self.int(self.addresses.slot(id)));
                }
                let entry = self.at.ins().load(types::I64, MemFlagsData::new(), args[2], 0);
                self.call_at(memory_signature(c, 3), entry, &args)
            }
        }
    }

    /// Passes the arguments and takes the results in one array, which is in the frame.
    fn call_vector_loop(&mut self, index: usize, node: Value) -> SmallVec<[ir::Value; 4]> {
        let (node, results) = (&self.graph[node], 1 + self.graph.vector_loops[index].accumulators.len());
        self.site(node.origin, None);
        let bytes = cell_offset(node.args.len().max(results)) as u32;
        let slot = ir::StackSlotData::new(ir::StackSlotKind::ExplicitSlot, bytes, CELL.ilog2() as u8);
        let slot = self.at.func.create_sized_stack_slot(slot);
        let cells = self.at.ins().stack_addr(types::I64, slot, 0);
        for (cell, arg) in node.args.iter().enumerate() {
            let arg = self.value(*arg);
            self.at.ins().store(MemFlagsData::trusted(), arg, cells, cell_offset(cell));
        }
        let name = ir::UserExternalName::new(VECTOR_LOOP_NAMES, self.lowered.vector_loops.len() as u32);
        self.lowered.vector_loops.push((index, node.origin));
        let callee =
            import(self.at.func, name, signature(self.c, [RegClass::Int].into_iter(), [].into_iter()));
        self.at.ins().call(callee, &[cells]);
        self.data = None;
        let result = |cell| self.at.ins().load(types::I64, MemFlagsData::trusted(), cells, cell_offset(cell));
        (0..results).map(result).collect()
    }

    fn throw(&mut self, code: ir::Value) {
        let entry = self.int(throw_entry as *const () as Cell);
        self.call_at(memory_signature(self.c, 2), entry, &[code, code]);
        self.unreachable();
    }

    fn unreachable(&mut self) {
        self.at.ins().trap(ir::TrapCode::unwrap_user(1));
    }

    fn check(&mut self, flag: Value, code: Cell, origin: Origin, cold: bool) {
        let [fails, passes] = [(); 2].map(|()| self.at.func.dfg.make_block());
        let condition = self.condition(flag, false);
        self.at.ins().brif(condition, fails, &[], passes, &[]);
        self.open(fails, true);
        let in_loop = self.in_loop.take();
        self.site(origin, None);
        let code = self.int(code);
        self.throw(code);
        self.open(passes, cold);
        self.in_loop = in_loop;
        self.site(origin, None);
    }

    /// The cell that `usual` computes, or if `condition` holds, the one that `rare` does out of line.
    pub(super) fn unless_rare(
        &mut self,
        condition: ir::Value,
        usual: impl FnOnce(&mut Self) -> ir::Value,
        rare: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        let cold = self.at.current_block().is_some_and(|block| self.at.func.layout.is_cold(block));
        let [if_rare, if_usual, join] = [(); 3].map(|()| self.at.func.dfg.make_block());
        let (data, in_loop, origin) = (self.data, self.in_loop.take(), self.latest_origin());
        self.at.ins().brif(condition, if_rare, &[], if_usual, &[]);
        self.open(if_rare, true);
        self.site(origin, None);
        let result = rare(self);
        self.at.ins().jump(join, &[result.into()]);
        self.open(if_usual, cold);
        self.in_loop = in_loop;
        self.site(origin, None);
        let result = usual(self);
        self.at.ins().jump(join, &[result.into()]);
        self.open(join, cold);
        self.data = data;
        self.at.func.dfg.append_block_param(join, types::I64)
    }

    fn latest_origin(&self) -> Origin {
        self.lowered.sites.last().and_then(|site| site.origin).unwrap_or_default()
    }

    fn edge(&mut self, to: BlockId, args: &[Value]) -> (ir::Block, Args) {
        (self.block(to), self.values(args).into_iter().map(BlockArg::Value).collect())
    }

    fn arm(&mut self, arm: BlockId) -> (ir::Block, Args) {
        let graph = self.graph;
        match &graph[arm].exit {
            Exit::Jump(to, args)
                if graph[arm].body.is_empty() && args.iter().all(|arg| graph.as_constant(*arg).is_none()) =>
            {
                self.edge(*to, args)
            }
            _ => self.edge(arm, &[]),
        }
    }

    fn exit(&mut self, id: BlockId) {
        let graph = self.graph;
        match &graph[id].exit {
            Exit::Jump(to, args) => {
                let (block, args) = self.edge(*to, args);
                self.at.ins().jump(block, &args);
            }
            &Exit::Branch { flag, nonzero, zero, .. } => {
                // Cranelift lays the second target out next.
                let inverts = graph[nonzero].frequency >= graph[zero].frequency;
                let [first, second] =
                    if inverts { [zero, nonzero] } else { [nonzero, zero] }.map(|arm| self.arm(arm));
                let condition = self.condition(flag, inverts);
                self.at.ins().brif(condition, first.0, &first.1, second.0, &second.1);
            }
            Exit::Switch { value, cases, default } => self.switch(*value, cases, *default),
            Exit::Return(results) => {
                let results = self.values(results);
                self.at.ins().return_(&results);
            }
            Exit::Throw(code, origin) => {
                self.site(*origin, None);
                let code = self.value(*code);
                self.throw(code);
            }
            Exit::Unreachable => self.unreachable(),
        }
    }

    fn switch(&mut self, value: Value, cases: &[(Cell, BlockId)], default: BlockId) {
        let keys = || cases.iter().map(|case| case.0);
        let least = keys().min().unwrap_or(0);
        let size = keys().max().unwrap_or(0) - least + 1;
        let mut targets = vec![self.block(default); size as usize + 1];
        cases.iter().for_each(|(key, to)| targets[(key - least) as usize] = self.block(*to));
        let pool = &mut self.at.func.dfg.value_lists;
        let calls: Vec<ir::BlockCall> =
            targets.iter().map(|block| ir::BlockCall::new(*block, [], pool)).collect();
        let table = ir::JumpTableData::new(calls[size as usize], &calls[..size as usize]);
        let table = self.at.func.create_jump_table(table);
        let (value, limit) = (self.value(value), self.int(size));
        let index = self.at.ins().iadd_imm_s(value, least.wrapping_neg());
        let within = self.at.ins().icmp(IntCC::UnsignedLessThan, index, limit);
        let index = self.at.ins().select(within, index, limit);
        let index = self.at.ins().ireduce(types::I32, index);
        self.at.ins().br_table(index, table);
    }
}
