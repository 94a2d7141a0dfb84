//! Writes each graph as a C function, and gives words their entries for the memory convention.

use super::LoadedProgram;
use super::expression::{Expressions, apply, offset_from};
use super::names::{Names, comment, members, type_of};
use super::reach::Reach;
use crate::analysis;
use crate::code::{BlockId, Body, CELL, Cell, Def, DefId, Prim, RegClass, SideEffects, StackEffect};
use crate::opt::graph::{CallInfo, Callee, Cfg, Convention, Exit, Graph, Kind, Value};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// For each class, the name and the type of a function that gives its argument, but hides it from the C compiler.
const UNKNOWN_VALUES: [(&str, &str); 2] = [("rt_unknown_cell", "Cell"), ("rt_unknown_float", "double")];

pub(super) fn write_all(input: &LoadedProgram, reach: &Reach, names: &mut Names) -> String {
    let (mut prototypes, mut bodies) = (String::new(), String::new());
    let mut add = |heading: String, signature: String, body: String| {
        prototypes += &format!("{signature};\n");
        bodies += &format!("\n{heading}{signature} {{\n{body}}}\n");
    };
    for graph in reach.functions() {
        let cfg = Cfg::new(graph);
        let values = Expressions::new(graph, &cfg, names);
        let (text, targets, strict) = (String::new(), FxHashSet::default(), reach.is_caught(graph.def.id));
        let mut writer =
            Writer { input, graph, cfg: &cfg, needed: needed(graph, &cfg), values, strict, text, targets };
        add(heading(input, &graph.def), writer.signature(), writer.body());
    }
    for id in reach.entries().into_iter().filter(|id| names.entry(*id).starts_with("xt_")).collect_vec() {
        let signature = format!("static Stack {}(Cell sp, Cell tos)", names.entry(id));
        add(String::new(), signature, entry(input, reach, names, id));
    }
    let helpers = UNKNOWN_VALUES.iter().filter(|(name, _)| bodies.contains(&format!("{name}(")));
    let define = |(name, kind): &(&str, &str)| {
        format!("static inline {kind} {name}({kind} x) {{ volatile {kind} y = x; return y; }}\n")
    };
    helpers.map(define).join("") + &prototypes + &bodies
}

/// The comment above a word's function: its name, stack effect and place in the source.
fn heading(input: &LoadedProgram, def: &Def) -> String {
    let effect = analysis::effects(input.program, def).stack;
    let effect = effect.map_or("( ? -- ? )".to_owned(), |effect| effect.to_string());
    let place = input.sources.place(def.span.start).map(|place| format!("  {place}")).unwrap_or_default();
    format!("/* {} */\n", comment(&format!("{} {effect}{place}", def.display_name())))
}

/// The C function behind a service.
fn foreign_name(input: &LoadedProgram, id: DefId) -> String {
    input.program.with(id, |def| match &def.body {
        Body::Foreign(function)
            if crate::runtime::C_SERVICES.contains(&format!(" rt_{}(", function.symbol)) =>
        {
            format!("rt_{}", function.symbol)
        }
        Body::Foreign(function) => function.symbol.clone(),
        _ => String::new(),
    })
}

/// The arguments of a call, as a list. A C compiler that knows the arguments of a mathematical function
/// computes it by itself, or rewrites `pow(x, 2)` and the like, and then rounds otherwise than the library.
/// So a C function that takes or gives floats has its arguments hidden.
fn argument_list(input: &LoadedProgram, callee: DefId, mut args: Vec<String>) -> String {
    if let Body::Foreign(function) = &input.program.callee(callee).body {
        for (arg, class) in args.iter_mut().zip(&function.inputs) {
            if *class == RegClass::Float || function.output == Some(RegClass::Float) {
                *arg = format!("{}({arg})", UNKNOWN_VALUES[*class as usize].0);
            }
        }
    }
    args.join(", ")
}

/// The body of a function that takes a word's arguments from the stacks in memory, and puts its results there.
fn entry(input: &LoadedProgram, reach: &Reach, names: &mut Names, id: DefId) -> String {
    let (callee, convention, classes) = match (&input.program.callee(id).body, reach.convention(id)) {
        (Body::Foreign(function), _) => {
            (foreign_name(input, id), Convention::of_foreign(function), function.inputs.clone())
        }
        (_, convention) => {
            let convention = convention.unwrap_or(Convention::MEMORY);
            let classes = convention.arguments().skip(convention.takes_sp.into());
            (names.function(id), convention, classes.collect())
        }
    };
    let (StackEffect { inputs, outputs }, step) = (convention.items, CELL as i32);
    let at = |pointer: &str, item: i32| offset_from(pointer.to_owned(), item * step);
    let (cells, floats) = (inputs[RegClass::Int] as i32, inputs[RegClass::Float] as i32);
    let mut lines = Vec::new();
    if floats > 0 {
        let after = at("fp", floats);
        lines.push(format!("Cell fp = load(RT_FLOAT_POINTER);\n  store(RT_FLOAT_POINTER, {after});"));
    }
    // The top item may stay where it is, unless the word looks at the stack or leaves others above it.
    let leaves_top = cells == 0 && outputs[RegClass::Int] == 0 && !convention.takes_sp;
    if cells == 0 && !leaves_top {
        lines.push("store(sp - 8, tos);".to_owned());
    }
    let (mut below, rest) = (inputs, at("sp", cells - 1));
    let items = classes.into_iter().map(|class| {
        below[class] -= 1;
        match (class, below[class] as i32) {
            (RegClass::Int, 0) => "tos".to_owned(),
            (RegClass::Int, n) => format!("load({})", at("sp", n - 1)),
            (RegClass::Float, n) => format!("load_f({})", at("fp", n)),
        }
    });
    let args: Vec<String> = convention.takes_sp.then(|| rest.clone()).into_iter().chain(items).collect();
    let (call, members) = (format!("{callee}({})", argument_list(input, id, args)), members(convention));
    lines.push(match members[..] {
        [] => format!("{call};"),
        _ => format!("{} got = {call};", names.result_type(convention)),
    });
    let mut results = match &members[..] {
        [_] => vec!["got".to_owned()],
        several => several.iter().map(|(member, _)| format!("got.{member}")).collect(),
    };
    let top = if convention.exact { rest } else { results.remove(0) };
    for result in results.split_off(outputs[RegClass::Int] as usize) {
        lines.push(format!("store(RT_FLOAT_POINTER, load(RT_FLOAT_POINTER) - 8);\n  store_f(load(RT_FLOAT_POINTER), {result});"));
    }
    if !leaves_top {
        lines.push(format!("sp = {top};").replace("sp = sp;", ""));
        let tos = results.pop();
        lines.extend(results.iter().map(|result| format!("store(sp -= 8, {result});")));
        lines.push(tos.map_or("tos = load(sp);\n  sp += 8;".to_owned(), |tos| format!("tos = {tos};")));
    }
    lines.push("return (Stack){sp, tos};".to_owned());
    lines.iter().filter(|line| !line.is_empty()).map(|line| format!("  {line}\n")).collect()
}

/// A C constant for a `case`. The most negative cell has no literal in C.
fn case_label(key: Cell) -> String {
    if key == Cell::MIN { "INT64_MIN".to_owned() } else { key.to_string() }
}

/// For each value, whether the C compiler has to compute it: for a store, a call, a branch or a result.
fn needed(graph: &Graph, cfg: &Cfg) -> Vec<bool> {
    let acts = |value: Value| !matches!(graph[value].kind, Kind::Pure(_) | Kind::Load(..) | Kind::Reload(_));
    graph.live_values(cfg, acts, 0)
}

struct Writer<'a, 'b> {
    input: &'a LoadedProgram<'a>,
    graph: &'a Graph,
    cfg: &'a Cfg,
    needed: Vec<bool>,
    values: Expressions<'a, 'b>,
    /// Whether a fault here may be caught, so that the program goes on and sees what was done before it.
    strict: bool,
    text: String,
    /// The blocks that a `goto` names.
    targets: FxHashSet<BlockId>,
}

impl Writer<'_, '_> {
    fn signature(&mut self) -> String {
        let (graph, params) = (self.graph, &self.graph[Graph::ENTRY].params);
        if graph.convention.takes_sp {
            self.values.name(params[0], "sp".to_owned());
        }
        let params: Vec<String> = params.iter().map(|param| self.declaration(*param)).collect();
        let params = if params.is_empty() { "void".to_owned() } else { params.join(", ") };
        let names = &mut *self.values.names;
        format!("static {} {}({params})", names.result_type(graph.convention), names.function(graph.def.id))
    }

    fn declaration(&mut self, value: Value) -> String {
        format!("{} {}", type_of(self.graph[value].class), self.values.variable(value))
    }

    fn line(&mut self, line: String) {
        self.text += &format!("  {line}\n");
    }

    /// Whether a block is the arm of a branch, and so short that it is written within that.
    fn is_short_arm(&self, id: BlockId) -> bool {
        let block = &self.graph[id];
        matches!(self.cfg.predecessors(id), [from] if !matches!(self.graph[*from].exit, Exit::Jump(..)))
            && block.body.iter().all(|value| self.values.is_nested(*value))
            && matches!(block.exit, Exit::Jump(..) | Exit::Return(_) | Exit::Throw(..))
    }

    fn body(mut self) -> String {
        let graph = self.graph;
        for class in RegClass::ALL {
            let params = self.cfg.order[1..].iter().flat_map(|id| &graph[*id].params);
            let is_wanted = |param: &Value| graph[*param].class == class && self.values.is_used(*param);
            let params = params.copied().filter(is_wanted).collect_vec();
            for some in params.chunks(16) {
                let list = self.values.list(some);
                self.line(format!("{} {list};", type_of(class)));
            }
        }
        let mut body = std::mem::take(&mut self.text);
        let order: Vec<BlockId> =
            self.cfg.order.iter().copied().filter(|id| !self.is_short_arm(*id)).collect();
        let mut texts = Vec::new();
        for (at, &id) in order.iter().enumerate() {
            graph[id].body.iter().for_each(|value| self.node(id, *value));
            for line in self.exit(id, order.get(at + 1).copied()) {
                self.line(line);
            }
            texts.push(std::mem::take(&mut self.text));
        }
        for (id, text) in order.into_iter().zip(texts) {
            if self.targets.contains(&id) {
                body += &format!("L{}:;\n", self.cfg.rank(id));
            }
            body += &text;
        }
        // Some compilers want a `return` even where no path leads.
        if !members(graph.convention).is_empty()
            && !body.lines().last().is_some_and(|last| last.starts_with("  return"))
        {
            body += &format!("  return ({}){{0}};\n", self.values.names.result_type(graph.convention));
        }
        body
    }

    fn define(&mut self, value: Value, expression: String) {
        let line = match self.values.is_used(value) {
            true => format!("{} = {expression};", self.declaration(value)),
            false => format!("(void)({expression});"),
        };
        self.line(line);
    }

    /// The prefix of an access that the C compiler must neither move nor leave out.
    fn strictness(&self, value: Value) -> &'static str {
        let (graph, node) = (self.graph, &self.graph[value]);
        let is_constant = node.args.last().is_some_and(|address| graph.as_constant(*address).is_some());
        let is_load = matches!(node.kind, Kind::Load(..));
        let strict = match graph.is_safe_access(value, self.input.program) {
            true => self.strict && !is_load,
            false => self.strict || is_constant || is_load && !self.needed[value.index()],
        };
        if strict { "strict_" } else { "" }
    }

    fn node(&mut self, block: BlockId, value: Value) {
        let (graph, node) = (self.graph, &self.graph[value]);
        match node.kind {
            Kind::Pure(_) if self.values.is_nested(value) => {}
            Kind::Pure(_) => {
                let expression = self.values.computed(value);
                self.define(value, expression);
            }
            Kind::Load(prim, offset) => self.load(value, self.strictness(value), prim, offset),
            Kind::Reload(offset) => self.load(value, "", Prim::load(node.class), offset),
            Kind::Store(prim, offset) => self.store(value, self.strictness(value), prim, offset),
            Kind::Spill(offset) => self.store(value, "", Prim::store(graph[node.args[0]].class), offset),
            Kind::FaultIf(code) => {
                let condition = self.values.condition(node.args[0], false);
                self.line(format!("if ({condition}) rt_throw({code});"));
            }
            Kind::Call(call) => self.call(block, value, call),
            Kind::Splat => unreachable!("loops are not vectorised for C"),
            Kind::Result(_) | Kind::Fence | Kind::Task | Kind::Const(_) | Kind::Param | Kind::Replaced => {}
        }
    }

    fn load(&mut self, value: Value, prefix: &str, prim: Prim, offset: i32) {
        let address = self.values.address(self.graph[value].args[0], offset);
        self.define(value, format!("{prefix}{}", apply(prim, &[address])));
    }

    fn store(&mut self, value: Value, prefix: &str, prim: Prim, offset: i32) {
        let args = &self.graph[value].args;
        let operands = [self.values.of(args[0]), self.values.address(args[1], offset)];
        self.line(format!("{prefix}{};", apply(prim, &operands)));
    }

    /// Whether the C compiler must be kept from turning a call into a jump, which would make a runaway
    /// recursion endless. A word that calls itself twice is left alone, as the other call stays one.
    fn needs_frame(&self, call: CallInfo) -> bool {
        let (graph, own) = (self.graph, Callee::Direct(self.graph.def.id));
        let is_own = |value: &&Value| matches!(graph[**value].kind, Kind::Call(call) if call.target == own);
        let calls_twice = |id: &BlockId| graph[*id].body.iter().filter(is_own).count() > 1;
        match call.target {
            Callee::Direct(_) => {
                call.target == own && (self.strict || !self.cfg.order.iter().any(calls_twice))
            }
            Callee::Slot(_) | Callee::Token => true,
            Callee::Foreign(_) => false,
        }
    }

    fn call(&mut self, block: BlockId, value: Value, call: CallInfo) {
        let graph = self.graph;
        let callee = match call.target {
            Callee::Direct(id) => self.values.names.function(id),
            Callee::Slot(id) => self.values.names.entry(id),
            Callee::Token => "rt_execute".to_owned(),
            Callee::Foreign(id) => foreign_name(self.input, id),
        };
        let args: Vec<String> = graph[value].args.iter().map(|arg| self.values.of(*arg)).collect();
        let args = match call.target {
            Callee::Foreign(id) => argument_list(self.input, id, args),
            _ => args.join(", "),
        };
        let (expression, members) = (format!("{callee}({args})"), members(call.convention));
        if members.is_empty() {
            self.line(format!("{expression};"));
        } else {
            let is_result = |other: &&Value| {
                matches!(graph[**other].kind, Kind::Result(_)) && graph[**other].args[0] == value
            };
            let after = graph[block].body.iter().skip_while(|other| **other != value).skip(1);
            let results: Vec<Value> = after.take_while(is_result).copied().collect();
            let kind = self.values.names.result_type(call.convention);
            let name = self.values.variable(if let [only] = results[..] { only } else { value });
            self.line(format!("{kind} {name} = {expression};"));
            let keeps = call.convention.exact && call.side.has_any(SideEffects::FAULTS);
            if !keeps && !results.iter().any(|result| self.values.is_used(*result)) {
                self.line(format!("(void){name};"));
            }
            for (result, (member, class)) in results.into_iter().zip(&members) {
                let part = if members.len() == 1 { name.clone() } else { format!("{name}.{member}") };
                // The loads that lead to it may fault, so they must stay when the C compiler inlines the word.
                if keeps && !self.values.is_used(result) {
                    let cell =
                        if *class == RegClass::Int { part.clone() } else { format!("float_bits({part})") };
                    self.line(format!("rt_keep({cell});"));
                }
                self.values.name(result, part);
            }
        }
        if self.needs_frame(call) {
            self.line("rt_keep(0);".to_owned());
        }
    }

    /// The statements that give the parameters of `to` their values, all at once.
    fn moves(&mut self, to: BlockId, args: &[Value]) -> Vec<String> {
        let pairs = self.graph[to].params.iter().copied().zip(args.iter().copied());
        let pairs: Vec<_> =
            pairs.filter(|(param, arg)| param != arg && self.values.is_used(*param)).collect();
        let (mut early, mut moves) = (Vec::new(), Vec::new());
        for (at, &(param, arg)) in pairs.iter().enumerate() {
            let mut expression = self.values.of(arg);
            if pairs[..at].iter().any(|(changed, _)| self.values.reads(arg, *changed)) {
                early.push(format!("{} t{at} = {expression};", type_of(self.graph[param].class)));
                expression = format!("t{at}");
            }
            moves.push(format!("{} = {expression};", self.values.variable(param)));
        }
        if early.is_empty() { moves } else { vec![format!("{{ {} {} }}", early.join(" "), moves.join(" "))] }
    }

    fn go_to(&mut self, to: BlockId, next: Option<BlockId>) -> Vec<String> {
        if self.is_short_arm(to) {
            return self.exit(to, next);
        }
        if next == Some(to) {
            return Vec::new();
        }
        self.targets.insert(to);
        vec![format!("goto L{};", self.cfg.rank(to))]
    }

    /// One statement that goes to a block.
    fn arm(&mut self, to: BlockId) -> String {
        match &self.go_to(to, None)[..] {
            [only] => only.clone(),
            several => format!("{{ {} }}", several.join(" ")),
        }
    }

    /// The statements that end a block, after which `next` is written.
    fn exit(&mut self, id: BlockId, next: Option<BlockId>) -> Vec<String> {
        let graph = self.graph;
        match &graph[id].exit {
            Exit::Jump(to, args) => [self.moves(*to, args), self.go_to(*to, next)].concat(),
            &Exit::Branch { flag, nonzero, zero, .. } => {
                let leads_on =
                    self.is_short_arm(nonzero) && graph[nonzero].exit.successors().first() == next.as_ref();
                let inverted = next == Some(nonzero) || leads_on && next != Some(zero);
                let (taken, other) = if inverted { (zero, nonzero) } else { (nonzero, zero) };
                let test = format!("if ({}) {}", self.values.condition(flag, inverted), self.arm(taken));
                [vec![test], self.go_to(other, next)].concat()
            }
            Exit::Switch { value, cases, default } => {
                let mut lines = vec![format!("switch ((Signed)({})) {{", self.values.of(*value))];
                for (key, to) in cases {
                    lines.push(format!("case {}: {}", case_label(*key), self.arm(*to)));
                }
                [lines, vec!["}".to_owned()], self.go_to(*default, next)].concat()
            }
            Exit::Return(results) => vec![match (results.len(), self.values.list(results)) {
                (0, _) => "return;".to_owned(),
                (1, result) => format!("return {result};"),
                (_, results) => {
                    format!("return ({}){{{results}}};", self.values.names.result_type(graph.convention))
                }
            }],
            Exit::Throw(code, _) => vec![format!("rt_throw({});", self.values.of(*code))],
            Exit::Unreachable => vec!["abort();".to_owned()],
        }
    }
}
