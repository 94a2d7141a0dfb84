//! Double-cell arithmetic. The graph has each half as an operation on cells. Here the two become one 128-bit
//! operation, which passes its carry in the processor's flag, or multiplies only once.

use super::lower::Lowerer;
use crate::code::{BlockId, Prim, Prim::*};
use crate::opt::graph::{Graph, Value};
use cranelift_codegen::ir::{self, InstBuilder, types::I128};

/// The cells of an operand. The high one is left out if it is zero.
type Double = (Value, Option<Value>);

/// The operands of a sum or a difference of doubles, if `prim` of `rest` and `flag` is the high cell of one.
fn carried(graph: &Graph, prim: Prim, rest: Value, flag: Value) -> Option<(Prim, [Double; 2])> {
    let (ULt, left, right) = graph.as_binary(flag)? else { return None };
    // A true flag is -1: it is subtracted to carry, and added to borrow.
    let (whole, a, b) = match (prim, graph.as_binary(left)) {
        (Sub, Some((Add, a, b))) if right == a || right == b => (Add, a, b),
        (Add, _) => (Sub, left, right),
        _ => return None,
    };
    let highs = graph.as_binary(rest).filter(|binary| binary.0 == whole);
    Some((whole, [(a, Some(highs.map_or(rest, |highs| highs.1))), (b, highs.map(|highs| highs.2))]))
}

impl Lowerer<'_> {
    /// The value of `node`, if it is the high cell of a double. Later uses of the low cell then get that too.
    pub(super) fn high_cell(&mut self, block: BlockId, node: Value) -> Option<ir::Value> {
        let graph = self.graph;
        let (prim, x, y) = graph.as_binary(node)?;
        let (whole, [a, b]) = match prim {
            MulHigh | UMulHigh => (Mul, [(x, None), (y, None)]),
            _ => carried(graph, prim, x, y)?,
        };
        let low = *graph[block].body.iter().find(|low| graph.as_binary(**low) == Some((whole, a.0, b.0)))?;
        let [a, b] = [a, b].map(|double| self.double(double, prim == MulHigh));
        let result = match whole {
            Add => self.at.ins().iadd(a, b),
            Sub => self.at.ins().isub(a, b),
            _ => self.at.ins().imul(a, b),
        };
        let (low_cell, high_cell) = self.at.ins().isplit(result);
        self.redefine(low, low_cell);
        Some(high_cell)
    }

    fn double(&mut self, (low, high): Double, is_signed: bool) -> ir::Value {
        let low = self.value(low);
        match high.map(|high| self.value(high)) {
            Some(high) => self.at.ins().iconcat(low, high),
            None if is_signed => self.at.ins().sextend(I128, low),
            None => self.at.ins().uextend(I128, low),
        }
    }
}
