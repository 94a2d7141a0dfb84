//! Values as C expressions. A pure value that is used once, in its own block, is written where it is used.

use super::names::Names;
use crate::code::{Cell, Prim, PrimKind, RegClass};
use crate::opt::graph::{Cfg, Graph, Kind, Value};
use itertools::Itertools;

/// The most operations that are nested in one expression.
const DEEPEST: u8 = 4;

pub(super) struct Expressions<'a, 'b> {
    graph: &'a Graph,
    pub(super) names: &'a mut Names<'b>,
    uses: Vec<u32>,
    /// How many operations are nested in each value that has no variable.
    depths: Vec<u8>,
    variables: Vec<Option<String>>,
    count: usize,
}

/// Puts an expression in parentheses, unless it is one term already.
fn enclosed(text: String) -> String {
    let mut depth = 0;
    let mut is_outer_blank = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ' ' && depth == 0
    };
    if text.starts_with('-') || text.chars().any(&mut is_outer_blank) { format!("({text})") } else { text }
}

fn float(bits: Cell) -> String {
    match f64::from_bits(bits as u64) {
        value if value.is_normal() || bits == 0 => format!("{value:?}"),
        _ => format!("bits_float({bits:#x}u)"),
    }
}

/// Fills in the expression of a primitive.
pub(super) fn apply(prim: Prim, operands: &[String]) -> String {
    let template = prim.c_expression();
    let is_call = template.starts_with(char::is_alphabetic);
    ["$a", "$b", "$c"].iter().zip(operands).fold(template.to_owned(), |text, (hole, operand)| {
        text.replace(hole, &if is_call { operand.clone() } else { enclosed(operand.clone()) })
    })
}

pub(super) fn offset_from(base: String, offset: i32) -> String {
    match offset {
        0 => base,
        1.. => format!("{} + {offset}", enclosed(base)),
        _ => format!("{} - {}", enclosed(base), offset.unsigned_abs()),
    }
}

impl<'a, 'b> Expressions<'a, 'b> {
    pub(super) fn new(graph: &'a Graph, cfg: &Cfg, names: &'a mut Names<'b>) -> Expressions<'a, 'b> {
        let count = graph.nodes.len();
        let (mut uses, mut users, mut depths) = (vec![0; count], vec![None; count], vec![0u8; count]);
        for &id in &cfg.order {
            for arg in graph.used_in(id) {
                uses[arg.index()] += 1;
                users[arg.index()] = Some(id);
            }
        }
        for &id in &cfg.order {
            for value in &graph[id].body {
                let (node, at) = (&graph[*value], value.index());
                let depth = 1 + node.args.iter().map(|arg| depths[arg.index()]).max().unwrap_or(0);
                let has_one_local_use = uses[at] == 1 && users[at] == Some(id);
                if matches!(node.kind, Kind::Pure(_)) && has_one_local_use && depth < DEEPEST {
                    depths[at] = depth;
                }
            }
        }
        Expressions { graph, names, uses, depths, variables: vec![None; count], count: 0 }
    }

    pub(super) fn is_used(&self, value: Value) -> bool {
        self.uses[value.index()] > 0
    }

    pub(super) fn is_nested(&self, value: Value) -> bool {
        self.depths[value.index()] > 0
    }

    /// Whether the expression for `value` reads the variable of `other`.
    pub(super) fn reads(&self, value: Value, other: Value) -> bool {
        value == other
            || self.is_nested(value) && self.graph[value].args.iter().any(|arg| self.reads(*arg, other))
    }

    pub(super) fn name(&mut self, value: Value, name: String) {
        self.variables[value.index()] = Some(name);
    }

    pub(super) fn variable(&mut self, value: Value) -> String {
        let letter = if self.graph[value].class == RegClass::Int { 'x' } else { 'r' };
        let new = || {
            self.count += 1;
            format!("{letter}{}", self.count)
        };
        self.variables[value.index()].get_or_insert_with(new).clone()
    }

    /// A constant that may have any integer type.
    fn integer(&mut self, value: Cell) -> String {
        self.names.address(value).unwrap_or_else(|| match value {
            -0xf_ffff..=0xf_ffff => value.to_string(),
            _ => format!("(Cell){value:#x}u"),
        })
    }

    pub(super) fn of(&mut self, value: Value) -> String {
        match (self.graph.as_constant(value), self.graph[value].class) {
            (Some(constant), RegClass::Int) => self.integer(constant),
            (Some(bits), RegClass::Float) => float(bits),
            _ if self.is_nested(value) => self.computed(value),
            _ => self.variable(value),
        }
    }

    pub(super) fn list(&mut self, values: &[Value]) -> String {
        values.iter().map(|value| self.of(*value)).join(", ")
    }

    pub(super) fn address(&mut self, base: Value, offset: i32) -> String {
        match (self.graph.as_constant(base), self.names.address(offset.into())) {
            (Some(constant), _) => self.integer(constant.wrapping_add(offset.into())),
            (None, Some(table)) => format!("{table} + {}", enclosed(self.of(base))),
            (None, None) => offset_from(self.of(base), offset),
        }
    }

    /// The C expression for a primitive on the operands of `value`. A comparison gives 0 or 1.
    fn operation(&mut self, prim: Prim, value: Value) -> String {
        let args = &self.graph[value].args;
        let mut operands: Vec<String> = args.iter().map(|arg| self.of(*arg)).collect();
        // A literal on the left needs a cast, or C would do the operation on `int`s.
        if operands[0].parse::<Cell>().is_ok() {
            operands[0].insert_str(0, "(Cell)");
        }
        match (prim, operands.last().and_then(|last| last.parse::<Cell>().ok())) {
            (Prim::Select, _) => {
                let condition = self.condition(args[2], false);
                format!("{condition} ? {} : {}", operands[0], enclosed(operands[1].clone()))
            }
            (Prim::Add, Some(addend @ ..0)) => offset_from(operands.swap_remove(0), addend as i32),
            (Prim::Shl | Prim::Shr | Prim::Sar, Some(count @ 0..64)) => {
                let template = prim.c_expression().replace("($b & 63)", &count.to_string());
                template.replace("$a", &enclosed(operands.swap_remove(0)))
            }
            _ => apply(prim, &operands),
        }
    }

    /// The C expression that computes a pure node.
    pub(super) fn computed(&mut self, value: Value) -> String {
        match self.graph[value].kind {
            Kind::Pure(prim) if prim.kind() == PrimKind::Compare => {
                format!("-(Cell)({})", self.operation(prim, value))
            }
            Kind::Pure(prim) => self.operation(prim, value),
            _ => self.variable(value),
        }
    }

    /// A test of whether a flag is not zero, or if `inverted` whether it is.
    pub(super) fn condition(&mut self, flag: Value, inverted: bool) -> String {
        match self.graph[flag].kind {
            Kind::Pure(prim) if prim.kind() == PrimKind::Compare && self.is_nested(flag) => {
                match prim.negated() {
                    _ if !inverted => self.operation(prim, flag),
                    Some(opposite) => self.operation(opposite, flag),
                    None => format!("!({})", self.operation(prim, flag)),
                }
            }
            _ => format!("{} {} 0", enclosed(self.of(flag)), if inverted { "==" } else { "!=" }),
        }
    }
}
