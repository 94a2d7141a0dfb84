//! Turns the tail calls that a word makes to itself into a loop that counts them.
//!
//! A plain `recurse` in tail position is a loop before the graph is built. Others appear only later, when
//! a guard has named the word or the work after a call has folded away. As mere jumps they would use no
//! stack, and an endless recursion would hang instead of throwing.

use crate::analysis::MOST_TAIL_CALLS;
use crate::code::throw::Throw;
use crate::opt::prelude::*;

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) {
    // In C, and in the memory convention, a tail call stays a call.
    if !context.driver.is_jit() || graph.convention == Convention::MEMORY || own_tail_calls(graph).is_empty()
    {
        return;
    }
    let header = move_entry(graph);
    let (calls_left, most) = (graph.new_param(header, RegClass::Int), graph.int(MOST_TAIL_CALLS));
    graph.add_jump_arg(Graph::ENTRY, most);
    for (block, call) in own_tail_calls(graph) {
        let (args, origin) = (graph[call].args.clone(), graph[call].origin);
        let before_call = graph[block].body.iter().take_while(|value| **value != call).count();
        graph[block].body.truncate(before_call);
        let fewer = graph.compute_with(block, Prim::Add, calls_left, -1);
        let is_endless = graph.compute_with(block, Prim::Eq, fewer, 0);
        let overflow = Kind::FaultIf(Throw::RETURN_OVERFLOW.0 as i16);
        graph.append(block, overflow, &[is_endless], RegClass::Int, origin);
        graph[block].exit = Exit::Jump(header, args);
        graph.add_jump_arg(block, fewer);
    }
}

/// The recursive tail calls, each with the block that it ends.
fn own_tail_calls(graph: &Graph) -> Vec<(BlockId, Value)> {
    let own_tail_call = |block: BlockId| {
        let (node, call) = graph.tail_call(block)?;
        (call.target == Callee::Direct(graph.def.id)).then_some((block, node))
    };
    Cfg::new(graph).order.into_iter().filter_map(own_tail_call).collect()
}

/// Moves the contents of the entry to a new block, which others may jump to, and gives that block.
fn move_entry(graph: &mut Graph) -> BlockId {
    let moved = graph.new_block(graph[Graph::ENTRY].frequency);
    graph.blocks.swap(Graph::ENTRY.index(), moved.index());
    let params = graph[moved].params.clone();
    let args: Values =
        params.iter().map(|param| graph.new_param(Graph::ENTRY, graph[*param].class)).collect();
    graph[Graph::ENTRY].exit = Exit::Jump(moved, args);
    moved
}
