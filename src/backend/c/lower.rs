//! Turns the nodes of a graph into C statements, block by block, and finds names for their values.

use super::LoadedProgram;
use super::names::{ConstantRole, Names, type_of, variable_name};
use super::nesting::{self, Order};
use super::syntax::{Expr, Statement, StatementKind};
use super::variables::{Hint, LoweredBlock, LoweredEnd, Variable, Variables};
use crate::analysis::MOST_TAIL_CALLS;
use crate::code::{BlockId, Body, CELL, Cell, DefId, Op, Pos, Prim, PrimKind, RegClass, SideEffects};
use crate::opt::graph::{CallInfo, Callee, Cfg, Exit, Graph, Kind, Value};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// The indices of a counted loop, of one around it, and of those further out.
const INDICES: [&str; 3] = ["i", "j", "k"];

/// How many operations may lie between a loop's index and its test.
const MOST_TEST_DEPTH: u32 = 5;

/// A structure of results is named after the word that gives them, unless that name is longer than this.
const LONGEST_CALLEE_NAME: usize = 12;

/// The function that hides an argument of a call. A C compiler that knows the arguments of a mathematical
/// function computes it by itself, or rewrites `pow(x, 2)` and the like, and then rounds otherwise than the library.
pub(super) fn hiding_function(input: &LoadedProgram, callee: DefId, argument: usize) -> Option<&'static str> {
    let Body::Foreign(function) = &input.program.callee(callee).body else { return None };
    match function.inputs.get(argument)? {
        RegClass::Float => Some("rt_unknown_float"),
        RegClass::Int => (function.output == Some(RegClass::Float)).then_some("rt_unknown_cell"),
    }
}

struct Lowering<'a, 'b> {
    input: &'a LoadedProgram<'a>,
    graph: &'a Graph,
    cfg: &'a Cfg,
    names: &'a mut Names<'b>,
    /// Whether a fault here may be caught, so that the program goes on and sees what was done before it.
    is_caught: bool,
    /// For each value, whether the C compiler has to compute it: for a store, a call, a branch or a result.
    needed: Vec<bool>,
    uses: Vec<u32>,
    nested: Vec<bool>,
    stack_pointers: FxHashSet<Value>,
    /// The comparisons that `crossing` has marked.
    crossings: FxHashSet<Value>,
    hints: FxHashMap<Value, Hint>,
    variables: Variables,
    /// Whether the C compiler must be kept from turning recursive calls into jumps.
    keeps_frames: bool,
}

/// The statements of each block, whose variables are still the values of the graph.
pub(super) fn lower(
    input: &LoadedProgram,
    graph: &Graph,
    cfg: &Cfg,
    names: &mut Names,
    crossings: FxHashSet<Value>,
    is_caught: bool,
) -> (Vec<LoweredBlock>, Variables) {
    let acts = |value: Value| !matches!(graph[value].kind, Kind::Pure(_) | Kind::Load(..) | Kind::Reload(_));
    let (needed, mut uses) = (graph.live_values(cfg, acts, 0), vec![0; graph.nodes.len()]);
    cfg.order.iter().flat_map(|id| graph.used_in(*id)).for_each(|arg| uses[arg.index()] += 1);
    // A word that calls itself twice needs no help, as the other call stays one.
    let recurses = |value: &&Value| matches!(graph[**value].kind, Kind::Call(call) if call.target == Callee::Direct(graph.def.id));
    let keeps_frames =
        is_caught || cfg.order.iter().all(|id| graph[*id].body.iter().filter(recurses).count() < 2);
    let (nested, hints, variables) = Default::default();
    let stack_pointers = stack_pointers(graph, cfg);
    let mut lowering = Lowering {
        input,
        graph,
        cfg,
        names,
        is_caught,
        needed,
        uses,
        nested,
        stack_pointers,
        crossings,
        hints,
        variables,
        keeps_frames,
    };
    lowering.find_hints();
    lowering.nested = nesting::choose(
        graph,
        cfg,
        &lowering.uses,
        |value| lowering.order(value),
        |value| lowering.may_nest(value),
    );
    let mut blocks = vec![LoweredBlock::default(); graph.blocks.len()];
    for &id in &cfg.order {
        blocks[id.index()] = lowering.block(id);
    }
    (blocks, lowering.variables)
}

/// The values that are addresses in the data stack.
fn stack_pointers(graph: &Graph, cfg: &Cfg) -> FxHashSet<Value> {
    let given = graph[Graph::ENTRY].params.first().filter(|_| graph.convention.takes_sp);
    let mut pointers: FxHashSet<Value> = given.into_iter().copied().collect();
    for &id in &cfg.order {
        for &value in &graph[id].body {
            let is_pointer = match graph[value].kind {
                Kind::Result(0) => {
                    matches!(graph[graph[value].args[0]].kind, Kind::Call(call) if !call.convention.exact)
                }
                _ => graph.with_constant(value, Prim::Add).is_some_and(|sum| pointers.contains(&sum.0)),
            };
            pointers.extend(is_pointer.then_some(value));
        }
        if let Exit::Jump(to, args) = &graph[id].exit {
            let passed = graph[*to].params.iter().zip(args).filter(|pair| pointers.contains(pair.1));
            pointers.extend(passed.map(|pair| *pair.0).collect_vec());
        }
    }
    pointers
}

fn depends_on(graph: &Graph, value: Value, param: Value, depth: u32) -> bool {
    let is_computed = depth > 0 && matches!(graph[value].kind, Kind::Pure(_));
    value == param
        || is_computed && graph[value].args.iter().any(|arg| depends_on(graph, *arg, param, depth - 1))
}

/// The name of the C function for a load or a store.
fn accessor(prim: Prim, is_strict: bool) -> String {
    let name = prim.c_expression().split('(').next().unwrap_or_default();
    if is_strict { format!("strict_{name}") } else { name.to_owned() }
}

impl Lowering<'_, '_> {
    fn hint(&mut self, value: Value, hint: Hint) {
        let known = self.hints.entry(value).or_insert_with(|| hint.clone());
        if std::mem::discriminant(known) != std::mem::discriminant(&hint) && *known < hint {
            *known = hint;
        }
    }

    fn find_hints(&mut self) {
        let (graph, cfg) = (self.graph, self.cfg);
        self.hints.extend(self.stack_pointers.iter().map(|value| (*value, Hint::StackPointer)));
        let locals: FxHashMap<_, _> =
            graph.def.locals.iter().map(|local| (local.slot, &local.name)).collect();
        for (value, local) in &graph.bindings {
            if let Some(name) = locals.get(local) {
                self.hint(graph.resolve(*value), Hint::Local(variable_name(&String::from_utf8_lossy(name))));
            }
        }
        let items = self.names.items(graph.def.id, graph.convention);
        for (param, name) in graph[Graph::ENTRY].params.iter().rev().zip(items.inputs.iter().rev()) {
            self.hint(*param, Hint::Input(variable_name(name)));
        }
        for &id in &cfg.order {
            // A word that ends by calling itself has become a loop, which counts those calls.
            if let Exit::Jump(to, args) = &graph[id].exit
                && let Some(at) = args.iter().position(|arg| graph.as_constant(*arg) == Some(MOST_TAIL_CALLS))
                && graph
                    .def
                    .code()
                    .is_some_and(|code| code.instrs.iter().any(|instr| instr.op == Op::Call(graph.def.id)))
            {
                self.hint(graph[*to].params[at], Hint::Index("calls_left".to_owned()));
            }
            let Exit::Return(results) = &graph[id].exit else { continue };
            for (result, name) in results.iter().rev().zip(items.outputs.iter().rev()) {
                self.hint(*result, Hint::Output(variable_name(name)));
            }
        }
        // For each block, how many counted loops are nested in the largest loop around it so far.
        let mut heights = vec![0; graph.blocks.len()];
        for found in cfg.loops() {
            let inner = found.blocks.iter().map(|block| heights[block.index()]).max().unwrap_or(0);
            if let Some((index, test)) = self.loop_index(found.header) {
                if let Some((Prim::Eq | Prim::Ne, _, limit)) = graph.as_binary(test)
                    && matches!(graph[limit].kind, Kind::Pure(_))
                    && !depends_on(graph, limit, index, MOST_TEST_DEPTH)
                {
                    self.hint(limit, Hint::Origin("limit".to_owned()));
                }
                self.hint(index, Hint::Index(INDICES[inner.min(INDICES.len() - 1)].to_owned()));
                heights[found.header.index()] = inner + 1;
            }
        }
    }

    /// The parameter of a loop's header that is stepped, and tested at the end of each iteration of a `do`,
    /// with that test.
    fn loop_index(&self, header: BlockId) -> Option<(Value, Value)> {
        let (graph, latch) = (self.graph, self.cfg.latches(header).exactly_one().ok()?);
        let Exit::Branch { flag, counted: true, .. } = graph[*self.cfg.predecessors(latch).first()?].exit
        else {
            return None;
        };
        let is_index = |(param, next): &(&Value, &Value)| {
            matches!(graph.as_binary(**next), Some((Prim::Add | Prim::Sub, from, _)) if from == **param)
                && depends_on(graph, flag, **param, MOST_TEST_DEPTH)
        };
        graph[header].params.iter().zip(graph[latch].exit.args()).find(is_index).map(|pair| (*pair.0, flag))
    }

    fn call_of(&self, value: Value) -> Option<CallInfo> {
        match self.graph[value].kind {
            Kind::Call(call) => Some(call),
            Kind::Result(_) => self.call_of(self.graph[value].args[0]),
            _ => None,
        }
    }

    fn order(&self, value: Value) -> Order {
        match self.graph[value].kind {
            Kind::Pure(_) => Order::Free,
            Kind::Load(..) | Kind::Reload(_) if !self.is_strict(value) => Order::Reads,
            _ if self
                .call_of(value)
                .is_some_and(|call| call.convention.exact && call.side.is_removable()) =>
            {
                Order::Reads
            }
            _ => Order::Fixed,
        }
    }

    fn may_nest(&self, value: Value) -> bool {
        let is_named = matches!(self.hints.get(&value), Some(Hint::Local(_) | Hint::StackPointer));
        match self.call_of(value) {
            Some(call) if call.convention.results().count() != 1 => false,
            Some(_) if matches!(self.graph[value].kind, Kind::Call(_)) => true,
            Some(call) => !is_named && !self.needs_frame(call),
            None => {
                !is_named
                    && matches!(self.graph[value].kind, Kind::Pure(_) | Kind::Load(..) | Kind::Reload(_))
            }
        }
    }

    /// Whether the value is written out wherever it is used.
    fn is_inline(&self, value: Value) -> bool {
        match self.graph[value].kind {
            Kind::Pure(_) if self.stack_pointers.contains(&value) => true,
            Kind::Result(_)
                if self.call_of(value).is_some_and(|call| call.convention.results().count() > 1) =>
            {
                !matches!(self.hints.get(&value), Some(Hint::Local(_)))
            }
            _ => self.nested[value.index()],
        }
    }

    /// Whether this is an access that the C compiler must neither move nor leave out.
    fn is_strict(&self, value: Value) -> bool {
        let (graph, node) = (self.graph, &self.graph[value]);
        let is_constant = node.args.last().is_some_and(|address| graph.as_constant(*address).is_some());
        let is_load = matches!(node.kind, Kind::Load(..));
        match graph.is_safe_access(value, self.input.program) {
            _ if matches!(node.kind, Kind::Reload(_) | Kind::Spill(_)) => false,
            true => self.is_caught && !is_load,
            false => self.is_caught || is_constant || is_load && !self.needed[value.index()],
        }
    }

    /// Whether the C compiler must be kept from turning a call into a jump, which would make a runaway
    /// recursion endless.
    fn needs_frame(&self, call: CallInfo) -> bool {
        match call.target {
            Callee::Direct(id) => id == self.graph.def.id && self.keeps_frames,
            Callee::Slot(_) | Callee::Token => true,
            Callee::Foreign(_) | Callee::VectorLoop(_) => false,
        }
    }

    /// The place in the word's own source that a node comes from.
    fn pos(&self, value: Value) -> Pos {
        self.graph[value].origin.chain(&self.graph.frames).last().map_or(Pos::NONE, |outermost| outermost.1)
    }

    /// The words and positions that a node comes from, innermost first. A block's exit has only its word.
    fn origins(&self, user: Option<Value>) -> Vec<(DefId, Pos)> {
        let origin = user.map(|user| self.graph[user].origin).unwrap_or_default();
        origin.chain(&self.graph.frames).collect()
    }

    fn constant(&mut self, class: RegClass, value: Cell, user: Option<Value>, role: ConstantRole) -> Expr {
        let origins = self.origins(user);
        self.names.constant(class, value, &origins, role)
    }

    fn operand(&mut self, value: Value, user: Option<Value>) -> Expr {
        match self.graph.as_constant(value) {
            Some(constant) => self.constant(self.graph[value].class, constant, user, ConstantRole::Operand),
            None if self.is_inline(value) => self.computed(value),
            None => Expr::Variable(value),
        }
    }

    fn operands(&mut self, user: Value) -> Vec<Expr> {
        self.graph[user].args.iter().map(|arg| self.operand(*arg, Some(user))).collect()
    }

    fn sum(&mut self, base: Value, addend: Cell, user: Value) -> Expr {
        if let Some(constant) = self.graph.as_constant(base) {
            return self.constant(
                RegClass::Int,
                constant.wrapping_add(addend),
                Some(user),
                ConstantRole::Operand,
            );
        }
        let is_made_up = self.stack_pointers.contains(&base)
            || matches!(self.graph[user].kind, Kind::Reload(_) | Kind::Spill(_));
        let (base, origins) = (self.operand(base, Some(user)), self.origins(Some(user)));
        let origins = if is_made_up { &[][..] } else { &origins };
        if let Some(start) = self.names.bound(addend.wrapping_neg()) {
            return Expr::binary(Prim::Sub, base, start);
        }
        let mut spelled =
            |addend: Cell| self.names.constant(RegClass::Int, addend, origins, ConstantRole::Addend);
        match spelled(addend) {
            _ if addend == 0 => match self.names.first_field(origins) {
                Some(field) => Expr::binary(Prim::Add, base, field),
                None => base,
            },
            table @ Expr::Address(..) => Expr::binary(Prim::Add, table, base),
            plain if addend < 0 && plain == Expr::number(addend) => {
                let named = Some(spelled(addend.wrapping_neg())).filter(|named| named.as_integer().is_some());
                Expr::binary(Prim::Sub, base, named.unwrap_or(Expr::number(addend.wrapping_neg())))
            }
            addend => Expr::binary(Prim::Add, base, addend),
        }
    }

    fn is_flag(&self, value: Value) -> bool {
        match self.graph[value].kind {
            _ if !self.nested[value.index()] => false,
            Kind::Pure(Prim::And | Prim::Or) => self.graph[value].args.iter().all(|arg| self.is_flag(*arg)),
            Kind::Pure(prim) => prim.kind() == PrimKind::Compare,
            _ => false,
        }
    }

    fn comparison(&mut self, prim: Prim, flag: Value) -> Expr {
        let operands = self.operands(flag);
        match prim {
            _ if !self.crossings.contains(&flag) => Expr::Operation(prim, operands),
            Prim::ULt => Expr::call("rt_crossed", operands),
            _ => Expr::call("rt_crossed", operands).negated(),
        }
    }

    /// A test of whether a value is not zero.
    fn condition(&mut self, flag: Value) -> Expr {
        let is_flag = self.is_flag(flag);
        match self.graph.as_binary(flag).filter(|_| is_flag) {
            Some((prim @ (Prim::And | Prim::Or), left, right)) => {
                let (left, right) = (self.condition(left), self.condition(right));
                match prim {
                    Prim::And if right.is_pure() => Expr::And(left.into(), right.into()),
                    Prim::Or if right.is_pure() => Expr::Or(left.into(), right.into()),
                    _ => Expr::binary(Prim::Ne, Expr::binary(prim, left, right), Expr::number(0)),
                }
            }
            Some((prim, ..)) => self.comparison(prim, flag),
            None => Expr::binary(Prim::Ne, self.operand(flag, None), Expr::number(0)),
        }
    }

    /// The condition of a branch. GCC takes any recursive call to be rare, but one that is only spared for
    /// a base case is not.
    fn test(&mut self, flag: Value, nonzero: BlockId, zero: BlockId) -> Expr {
        let (graph, condition) = (self.graph, self.condition(flag));
        let is_own = |value: &Value| matches!(graph[*value].kind, Kind::Call(call) if call.target == Callee::Direct(graph.def.id));
        let [yes, no] = [nonzero, zero].map(|arm| graph[arm].body.iter().any(is_own));
        let meet = matches!((&graph[nonzero].exit, &graph[zero].exit), (Exit::Jump(one, _), Exit::Jump(other, _)) if one == other);
        if meet && yes != no { Expr::Expected(condition.into(), yes) } else { condition }
    }

    /// Whether a shift is better written as a product: the source has one, or has `cells`.
    fn is_product(&mut self, shift: Value, count: Cell) -> bool {
        let origins = self.origins(Some(shift));
        1 << count == CELL
            || self.names.is_mentioned(1 << count, &origins) && !self.names.is_mentioned(count, &origins)
    }

    fn operation(&mut self, prim: Prim, value: Value) -> Expr {
        let (graph, args) = (self.graph, &self.graph[value].args);
        match (prim, args.get(1).and_then(|arg| graph.as_constant(*arg))) {
            (Prim::Add, Some(addend)) => self.sum(args[0], addend, value),
            (Prim::Select, _) => {
                let choices = [args[0], args[1]].map(|arg| self.operand(arg, Some(value)));
                Expr::Operation(prim, choices.into_iter().chain([self.condition(args[2])]).collect())
            }
            (Prim::Shl, Some(count @ 0..32)) if self.is_product(value, count) => {
                let factor = self.constant(RegClass::Int, 1 << count, Some(value), ConstantRole::Operand);
                Expr::binary(Prim::Mul, self.operand(args[0], Some(value)), factor)
            }
            _ if prim.kind() == PrimKind::Compare => Expr::Flag(self.comparison(prim, value).into()),
            _ => Expr::Operation(prim, self.operands(value)),
        }
    }

    fn call(&mut self, value: Value, call: CallInfo) -> Expr {
        let mut args = self.operands(value);
        let callee = match call.target {
            Callee::Direct(id) => self.names.function(id),
            Callee::Slot(id) if self.catches_access(id, value) => "rt_catch_access".to_owned(),
            Callee::Slot(id) => self.names.entry(id),
            Callee::Token => "rt_execute".to_owned(),
            Callee::VectorLoop(_) => unreachable!("loops are left to the C compiler to vectorise"),
            Callee::Foreign(id) => {
                for (at, arg) in args.iter_mut().enumerate() {
                    if let Some(function) = hiding_function(self.input, id, at) {
                        *arg = Expr::call(function, [arg.clone()]);
                    }
                }
                self.names.foreign(id)
            }
        };
        Expr::Call(callee, args)
    }

    /// Whether `call` is a `catch` of one load or store, which an inlined `catch` makes for an unusual address.
    fn catches_access(&self, callee: DefId, call: Value) -> bool {
        let (graph, program) = (self.graph, self.input.program);
        let is_access = |token: Cell| {
            Prim::ALL.iter().any(|prim| !prim.is_pure() && program.token_of(*prim) == Some(token))
        };
        program.is_catch(callee)
            && graph[call].args.last().and_then(|token| graph.as_constant(*token)).is_some_and(is_access)
    }

    /// The expression that does what a node does.
    fn computed(&mut self, value: Value) -> Expr {
        let (graph, node, is_strict) = (self.graph, &self.graph[value], self.is_strict(value));
        let (prim, offset) = match node.kind {
            Kind::Pure(prim) => return self.operation(prim, value),
            Kind::Call(call) => return self.call(value, call),
            Kind::Result(at) if let Some(call) = self.call_of(value) => {
                return match &self.names.members(call.target.def(), call.convention)[..] {
                    [_] => self.call(node.args[0], call),
                    several => Expr::Member(node.args[0], several[usize::from(at)].0.clone()),
                };
            }
            Kind::Load(prim, offset) | Kind::Store(prim, offset) => (prim, offset),
            Kind::Reload(offset) => (Prim::load(node.class), offset),
            Kind::Spill(offset) => (Prim::store(graph[node.args[0]].class), offset),
            kind => unreachable!("{kind:?} has no expression in C"),
        };
        let (stored, base) = node.args.split_at(node.args.len() - 1);
        let address = self.sum(base[0], offset.into(), value);
        let stored = stored.iter().map(|stored| self.operand(*stored, Some(value)));
        Expr::Call(accessor(prim, is_strict), std::iter::once(address).chain(stored).collect())
    }

    /// A name for a value from where it comes: the variable or field that it is fetched from, or a callee's comment.
    fn origin_name(&mut self, value: Value, source: &Expr) -> Option<String> {
        if let Some(call) = self.call_of(value) {
            let id = call.target.def()?;
            let output = self.names.items(id, call.convention).outputs.into_iter().exactly_one().ok();
            let is_structure = matches!(self.graph[value].kind, Kind::Call(_));
            let own = self.input.program.with(id, |def| variable_name(&String::from_utf8_lossy(&def.name)));
            return match is_structure {
                true if own.len() > LONGEST_CALLEE_NAME => Some("results".to_owned()),
                true => Some(own),
                false => output.map(|name| variable_name(&name)),
            };
        }
        let Expr::Call(_, args) = source else { return None };
        let name = match &args[0] {
            Expr::Address(_, name) => name.strip_prefix("at_")?,
            Expr::Operation(Prim::Add, terms) if let Expr::Integer(_, name) = &terms[1] => {
                name.strip_prefix("field_")?
            }
            _ => return None,
        };
        Some(variable_name(name))
    }

    fn declare(&mut self, value: Value, origin: Option<String>) {
        let type_name = match self.graph[value].kind {
            Kind::Call(call) => self.names.result_type(call.target.def(), call.convention),
            _ => type_of(self.graph[value].class).to_owned(),
        };
        let hint = self.hints.get(&value).cloned().or(origin.map(Hint::Origin));
        self.variables.insert(value, Variable { type_name, hint });
    }

    /// Assigns a node to its variable, or if nothing uses it only evaluates it.
    fn define(&mut self, value: Value, is_used: bool) -> StatementKind {
        let source = self.computed(value);
        if !is_used {
            return StatementKind::Evaluate(source);
        }
        let origin = self.origin_name(value, &source);
        self.declare(value, origin);
        StatementKind::Assign(value, source)
    }

    /// The statements for a call and its `results`.
    fn call_statements(&mut self, value: Value, call: CallInfo, results: &[Value]) -> Vec<StatementKind> {
        // The loads that lead to an unused result may fault, so they must stay when the C compiler inlines the word.
        let keeps = call.convention.exact && call.side.has_any(SideEffects::FAULTS);
        let mut actions = Vec::new();
        if results.len() != 1 {
            let is_used = results.iter().any(|result| keeps || self.uses[result.index()] > 0);
            actions.push(self.define(value, is_used));
        }
        for &result in results {
            if self.uses[result.index()] > 0 {
                actions.extend((!self.is_inline(result)).then(|| self.define(result, true)));
            } else if keeps {
                let cell = match (self.graph[result].class, self.computed(result)) {
                    (RegClass::Int, cell) => cell,
                    (RegClass::Float, float) => Expr::Operation(Prim::ToBits, vec![float]),
                };
                actions.push(StatementKind::Evaluate(Expr::call("rt_keep", [cell])));
            } else if results.len() == 1 {
                actions.push(self.define(result, false));
            }
        }
        actions.extend(
            self.needs_frame(call).then(|| StatementKind::Evaluate(Expr::call("rt_keep", [Expr::number(0)]))),
        );
        actions
    }

    fn block(&mut self, id: BlockId) -> LoweredBlock {
        let (graph, mut statements) = (self.graph, Vec::<Statement>::new());
        graph[id].params.iter().for_each(|param| self.declare(*param, None));
        for (at, &value) in graph[id].body.iter().enumerate() {
            let pos = self.pos(value);
            let actions = match graph[value].kind {
                Kind::Call(call) => {
                    let results = &graph[id].body[at + 1..][..call.convention.results().count()];
                    self.call_statements(value, call, results)
                }
                Kind::FaultIf(code) => {
                    let throw = StatementKind::Leave(Expr::call("rt_throw", [Expr::number(code.into())]));
                    vec![StatementKind::If(
                        self.condition(graph[value].args[0]),
                        vec![throw.at(pos)],
                        Vec::new(),
                    )]
                }
                Kind::Result(_) | Kind::Fence => continue,
                _ if self.is_inline(value) => continue,
                _ => vec![self.define(value, self.uses[value.index()] > 0)],
            };
            statements.extend(actions.into_iter().map(|action| action.at(pos)));
        }
        let nodes = graph[id].body.iter().rev();
        let pos = nodes.map(|value| self.pos(*value)).find(|pos| *pos != Pos::NONE).unwrap_or_default();
        let mut leave = |action: StatementKind| {
            statements.push(action.at(pos));
            LoweredEnd::Left
        };
        let end = match &graph[id].exit {
            Exit::Jump(to, args) => {
                LoweredEnd::Jump(*to, args.iter().map(|arg| self.operand(*arg, None)).collect())
            }
            &Exit::Branch { flag, nonzero, zero, .. } => {
                LoweredEnd::Branch(self.test(flag, nonzero, zero), nonzero, zero)
            }
            Exit::Switch { value, cases, default } => {
                let key = |(key, to): &(Cell, BlockId)| {
                    (self.constant(RegClass::Int, *key, None, ConstantRole::Key), *to)
                };
                let cases = cases.iter().map(key).collect();
                LoweredEnd::Switch(self.operand(*value, None), cases, *default)
            }
            Exit::Return(results) => {
                let mut results = results.iter().map(|result| self.operand(*result, None)).collect_vec();
                leave(StatementKind::Return(match results.len() {
                    0 | 1 => results.pop(),
                    _ => Some(Expr::Structure(
                        self.names.result_type(Some(graph.def.id), graph.convention),
                        results,
                    )),
                }))
            }
            Exit::Throw(code, _) => {
                leave(StatementKind::Leave(Expr::call("rt_throw", [self.operand(*code, None)])))
            }
            Exit::Unreachable => leave(StatementKind::Leave(Expr::call("abort", []))),
        };
        LoweredBlock { statements, end, pos }
    }
}
