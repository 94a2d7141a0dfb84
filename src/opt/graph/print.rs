//! A graph as people read it.

use super::{CallInfo, Callee, Cfg, Exit, Graph, Kind, Value};
use crate::code::{BlockId, Cell, DefId, Program, RegClass};
use rustc_hash::FxHashMap;

struct Printer<'a> {
    graph: &'a Graph,
    cfg: Cfg,
    program: &'a Program,
    name_of: &'a dyn Fn(Cell) -> Option<String>,
    /// Values are numbered in the order in which they appear.
    numbers: FxHashMap<Value, usize>,
}

impl Graph {
    /// The graph as text, for `see-ir`. `name_of` may give a name for a constant that is an address.
    pub(crate) fn print(&self, program: &Program, name_of: &dyn Fn(Cell) -> Option<String>) -> String {
        let cfg = Cfg::new(self);
        use Kind::*;
        let has_value =
            |value: &Value| !matches!(self[*value].kind, Store(..) | Spill(_) | Fence | FaultIf(_) | Call(_));
        let numbers = self.defined_in(&cfg.order).filter(has_value).zip(0..).collect();
        let printer = Printer { graph: self, cfg, program, name_of, numbers };
        printer.cfg.order.iter().map(|block| printer.block(*block)).collect()
    }
}

impl Printer<'_> {
    fn number(&self, number: Cell) -> String {
        (self.name_of)(number).unwrap_or_else(|| number.to_string())
    }

    fn value(&self, value: Value) -> String {
        match (self.graph.as_constant(value), self.graph[value].class) {
            (Some(number), RegClass::Int) => self.number(number),
            (Some(bits), RegClass::Float) => format!("{:e}", f64::from_bits(bits as u64)),
            (None, class) => {
                let letter = if class == RegClass::Int { 'v' } else { 'f' };
                format!("{letter}{}", self.numbers.get(&value).unwrap_or(&usize::MAX))
            }
        }
    }

    /// The values as text, with a space before each.
    fn values(&self, values: &[Value]) -> String {
        values.iter().map(|value| format!(" {}", self.value(*value))).collect()
    }

    fn address(&self, base: Value, offset: i32) -> String {
        match offset {
            0 => format!("[{}]", self.value(base)),
            ..0 => format!("[{} - {}]", self.value(base), offset.unsigned_abs()),
            _ => format!("[{} + {}]", self.value(base), self.number(offset.into())),
        }
    }

    fn label(&self, block: BlockId) -> String {
        format!("b{}", self.cfg.rank(block))
    }

    fn callee(&self, call: CallInfo) -> String {
        let name = |id: DefId| self.program.get(id).map_or("?".to_owned(), |def| def.display_name());
        match call.target {
            Callee::Direct(id) | Callee::Foreign(id) => format!("call {}", name(id)),
            Callee::Slot(id) => format!("call-with-stack {}", name(id)),
            Callee::Token => "execute".to_owned(),
            Callee::VectorLoop(index) => format!("vector-loop.{}", 8 * self.graph.vector_loops[index].lane),
        }
    }

    fn block(&self, id: BlockId) -> String {
        let (graph, block) = (self.graph, &self.graph[id]);
        let cold = if block.frequency == 0.0 { "  \\ cold" } else { "" };
        let mut text = format!("{}{}:{cold}\n", self.label(id), self.values(&block.params));
        for (at, value) in block.body.iter().enumerate() {
            let (args, mut results) = (&graph[*value].args[..], std::slice::from_ref(value));
            let operation = match graph[*value].kind {
                Kind::Pure(prim) => format!("{}{}", prim.name(), self.values(args)),
                Kind::Load(prim, offset) => format!("{} {}", prim.name(), self.address(args[0], offset)),
                Kind::Store(prim, offset) => {
                    format!("{} {} {}", prim.name(), self.value(args[0]), self.address(args[1], offset))
                }
                Kind::Reload(offset) => format!("reload {}", self.address(args[0], offset)),
                Kind::Spill(offset) => {
                    format!("spill {} {}", self.value(args[0]), self.address(args[1], offset))
                }
                Kind::Task => "task".to_owned(),
                Kind::Fence => "fence".to_owned(),
                Kind::FaultIf(code) => format!("throw {code} if{}", self.values(args)),
                Kind::Call(call) => {
                    results = &block.body[at + 1..][..call.convention.results().count()];
                    format!("{}{}", self.callee(call), self.values(args))
                }
                Kind::Result(_) | Kind::Const(_) | Kind::Param | Kind::Replaced => continue,
            };
            text += &match results.first().filter(|result| self.numbers.contains_key(result)) {
                Some(_) => format!(" {} = {operation}\n", self.values(results)),
                None => format!("  {operation}\n"),
            };
        }
        let exit = match &block.exit {
            Exit::Jump(to, args) => format!("goto {}{}", self.label(*to), self.values(args)),
            Exit::Branch { flag, nonzero, zero, .. } => {
                format!("if {} then {} else {}", self.value(*flag), self.label(*nonzero), self.label(*zero))
            }
            Exit::Switch { value, cases, default } => {
                let cases: String =
                    cases.iter().map(|(key, to)| format!(" {key}:{}", self.label(*to))).collect();
                format!("switch {}{cases} else {}", self.value(*value), self.label(*default))
            }
            Exit::Return(args) => format!("return{}", self.values(args)),
            Exit::Throw(code, _) => format!("throw {}", self.value(*code)),
            Exit::Unreachable => "unreachable".to_owned(),
        };
        format!("{text}  {exit}\n")
    }
}
