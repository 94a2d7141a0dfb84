//! Chooses the values that are written inside the expression that uses them, and so need no variable.
//!
//! C evaluates operands in any order. So a load or a call is nested only if all that it must come before,
//! up to the statement that it joins, is an operation that takes it as an operand.

use crate::code::{BlockId, Prim};
use crate::opt::graph::{Cfg, Exit, Graph, Kind, Value};

/// The most operations that are nested in one statement.
const MOST_NESTED: u32 = 9;

/// How freely a node can be moved.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Order {
    Free,
    /// It reads memory, and must not pass a `Fixed` node.
    Reads,
    /// It may pass only `Free` nodes.
    Fixed,
}

/// A node of a block by its index, or the block's exit, which comes after them.
#[derive(Clone, Copy, PartialEq, Eq)]
struct NestingSite {
    block: BlockId,
    at: usize,
}

/// For each value, whether it is nested. A call's only result stands for the call. `uses` counts the uses
/// of each value, and `may_nest` can insist on a variable.
pub(super) fn choose(
    graph: &Graph,
    cfg: &Cfg,
    uses: &[u32],
    order: impl Fn(Value) -> Order,
    may_nest: impl Fn(Value) -> bool,
) -> Vec<bool> {
    let count = graph.nodes.len();
    let (mut users, mut loop_of) = (vec![None; count], vec![None; graph.blocks.len()]);
    for &block in &cfg.order {
        let nodes = graph[block].body.iter().map(|value| &graph[*value].args[..]);
        for (at, args) in nodes.chain([graph[block].exit.args()]).enumerate() {
            args.iter().for_each(|arg| users[arg.index()] = Some(NestingSite { block, at }));
        }
    }
    for found in cfg.loops().iter().rev() {
        found.blocks.iter().for_each(|block| loop_of[block.index()] = Some(found.header));
    }
    let node_at = |site: NestingSite| graph[site.block].body.get(site.at).copied();
    // For each nested value, the statement that it is part of, and whether C may skip it there.
    let mut roots: Vec<Option<(NestingSite, bool)>> = vec![None; count];
    let mut sizes: Vec<Vec<u32>> = graph.blocks.iter().map(|block| vec![0; block.body.len() + 1]).collect();
    for &block in cfg.order.iter().rev() {
        let body = &graph[block].body;
        // The indices of the later nodes that are not free, and of those that are fixed, the nearest last.
        let (mut bound, mut fixed) = (Vec::new(), Vec::new());
        for (at, &value) in body.iter().enumerate().rev() {
            let own = order(value);
            let obstacles = if own == Order::Fixed { &bound } else { &fixed };
            let root = || {
                let user = users[value.index()].filter(|_| uses[value.index()] == 1 && may_nest(value))?;
                let outer = node_at(user).and_then(|user| roots[user.index()]);
                let (root, is_skipped) = outer.unwrap_or((user, false));
                let is_choice = node_at(user).is_some_and(|user| {
                    graph[user].kind == Kind::Pure(Prim::Select) && graph[user].args[2] != value
                });
                let exit = node_at(root).is_none().then_some(&graph[root.block].exit);
                let fits = match own {
                    // In another block it would keep its operands alive, which is felt most at a jump.
                    Order::Free if root.block != block => {
                        loop_of[root.block.index()] == loop_of[block.index()]
                            && !matches!(exit, Some(Exit::Jump(..)))
                    }
                    Order::Free => true,
                    // A switch may become a chain of comparisons.
                    _ if is_skipped || is_choice || matches!(exit, Some(Exit::Switch { .. })) => false,
                    _ => {
                        let outwards =
                            |site: &NestingSite| users[node_at(*site).filter(|_| *site != root)?.index()];
                        let mut takers = std::iter::successors(Some(user), outwards);
                        let mut passed = obstacles.iter().rev().take_while(|other| **other <= root.at);
                        root.block == block && passed.all(|other| takers.any(|taker| taker.at == *other))
                    }
                };
                // A call has been counted with its result, and must go where that does.
                let size = u32::from(!matches!(graph[value].kind, Kind::Call(_)));
                (fits && sizes[root.block.index()][root.at] + size <= MOST_NESTED).then_some((
                    root,
                    is_skipped || is_choice,
                    size,
                ))
            };
            if let Some((root, is_skipped, size)) = root() {
                sizes[root.block.index()][root.at] += size;
                roots[value.index()] = Some((root, is_skipped));
            }
            if !matches!(graph[value].kind, Kind::Result(_)) {
                bound.extend((own != Order::Free).then_some(at));
                fixed.extend((own == Order::Fixed).then_some(at));
            }
        }
    }
    roots.iter().map(Option::is_some).collect()
}
