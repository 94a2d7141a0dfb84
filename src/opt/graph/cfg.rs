//! The shape of a graph: order, predecessors, dominators and loops.

use super::Graph;
use crate::code::BlockId;
use itertools::Itertools;
use smallvec::SmallVec;

pub(crate) struct Cfg {
    /// The reachable blocks in reverse postorder, with the hotter successor of each first.
    pub(crate) order: Vec<BlockId>,
    /// Each block's index in `order`.
    rank: Vec<u32>,
    predecessors: Vec<SmallVec<[BlockId; 2]>>,
    /// For each block, the preorder numbers of its subtree of the dominator tree.
    spans: Vec<std::ops::Range<u32>>,
}

/// A natural loop.
pub(crate) struct Loop {
    pub(crate) header: BlockId,
    /// The loop's blocks in reverse postorder, with those of inner loops.
    pub(crate) blocks: Vec<BlockId>,
}

/// The blocks that can be reached from block 0, in reverse postorder. The first successor comes first.
pub(crate) fn reverse_postorder(
    count: usize,
    successors: impl Fn(BlockId) -> SmallVec<[BlockId; 2]>,
) -> Vec<BlockId> {
    let (mut seen, mut order) = (vec![false; count], Vec::with_capacity(count));
    let mut path = vec![(BlockId(0), successors(BlockId(0)))];
    while let Some((block, rest)) = path.last_mut() {
        let Some(next) = rest.pop() else {
            order.push(*block);
            path.pop();
            continue;
        };
        if !std::mem::replace(&mut seen[next.index()], true) {
            path.push((next, successors(next)));
        }
    }
    order.reverse();
    order
}

impl Cfg {
    /// The order and the predecessors of a graph's blocks. `with_dominators` also finds the dominators.
    pub(crate) fn new(graph: &Graph) -> Cfg {
        let count = graph.blocks.len();
        let order = reverse_postorder(count, |block| {
            let mut successors = graph[block].exit.successors();
            successors.sort_by(|a, b| graph[*b].frequency.total_cmp(&graph[*a].frequency));
            successors
        });
        let (mut rank, mut predecessors) = (vec![u32::MAX; count], vec![SmallVec::new(); count]);
        for (at, block) in order.iter().enumerate() {
            rank[block.index()] = at as u32;
            graph[*block].exit.successors().into_iter().for_each(|to| predecessors[to.index()].push(*block));
        }
        Cfg { order, rank, predecessors, spans: Vec::new() }
    }

    pub(crate) fn with_dominators(graph: &Graph) -> Cfg {
        let mut cfg = Cfg::new(graph);
        let parents = cfg.immediate_dominators();
        let mut sizes = vec![1; parents.len()];
        for at in (1..parents.len()).rev() {
            sizes[parents[at]] += sizes[at];
        }
        // `free` is the next number within each block's span that no child has taken.
        let mut free = vec![1; parents.len()];
        cfg.spans = vec![0..0; graph.blocks.len()];
        cfg.spans[0] = 0..sizes[0];
        for at in 1..parents.len() {
            let start = free[parents[at]];
            free[parents[at]] += sizes[at];
            free[at] = start + 1;
            cfg.spans[cfg.order[at].index()] = start..start + sizes[at];
        }
        cfg
    }

    /// Each block's immediate dominator, by the algorithm of Cooper, Harvey and Kennedy. Blocks go by their ranks.
    fn immediate_dominators(&self) -> Vec<usize> {
        let mut parents = vec![usize::MAX; self.order.len()];
        parents[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for at in 1..self.order.len() {
                let ranks = self.predecessors(self.order[at]).iter().rev().map(|source| self.rank(*source));
                let common = ranks.filter(|rank| parents[*rank] != usize::MAX).reduce(|mut a, mut b| {
                    while a != b {
                        if a > b { a = parents[a] } else { b = parents[b] }
                    }
                    a
                });
                let parent = common.unwrap_or(0);
                changed |= std::mem::replace(&mut parents[at], parent) != parent;
            }
        }
        parents
    }

    pub(crate) fn rank(&self, block: BlockId) -> usize {
        self.rank[block.index()] as usize
    }

    /// The blocks with an edge to `block`, in reverse postorder.
    pub(crate) fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.index()]
    }

    /// Whether the edge goes against reverse postorder, as one that closes a loop does.
    pub(crate) fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(to) <= self.rank(from)
    }

    /// The predecessors of `block`, without those that close a loop.
    pub(crate) fn entries(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        self.predecessors(block).iter().copied().filter(move |from| !self.is_back_edge(*from, block))
    }

    /// The predecessors of `block` that close a loop.
    pub(crate) fn latches(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        self.predecessors(block).iter().copied().filter(move |from| self.is_back_edge(*from, block))
    }

    pub(crate) fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        self.spans[upper.index()].contains(&self.spans[lower.index()].start)
    }

    /// The blocks in a preorder of the dominator tree.
    pub(crate) fn preorder(&self) -> Vec<BlockId> {
        let mut order = self.order.clone();
        self.order.iter().for_each(|block| order[self.spans[block.index()].start as usize] = *block);
        order
    }

    /// The loops whose header is their only entry, inner ones first. Absurdly deep nests lose their outer loops.
    pub(crate) fn loops(&self) -> Vec<Loop> {
        let mut marks = vec![None; self.rank.len()];
        let (mut loops, mut budget) = (Vec::new(), 16 * self.order.len());
        for &header in self.order.iter().rev() {
            let mut waiting = self.latches(header).collect_vec();
            if waiting.is_empty() || budget == 0 || !waiting.iter().all(|from| self.dominates(header, *from))
            {
                continue;
            }
            let mut blocks = vec![header];
            marks[header.index()] = Some(header);
            while let Some(block) = waiting.pop() {
                if marks[block.index()].replace(header) != Some(header) {
                    blocks.push(block);
                    waiting.extend(self.predecessors(block));
                }
            }
            budget = budget.saturating_sub(blocks.len());
            blocks.sort_by_key(|block| self.rank(*block));
            loops.push(Loop { header, blocks });
        }
        loops
    }
}

impl Loop {
    pub(crate) fn contains(&self, cfg: &Cfg, block: BlockId) -> bool {
        self.blocks.binary_search_by_key(&cfg.rank(block), |block| cfg.rank(*block)).is_ok()
    }

    /// The one block from which the loop is entered, if there is only one. It ends in a jump.
    pub(crate) fn preheader(&self, cfg: &Cfg) -> Option<BlockId> {
        cfg.entries(self.header).exactly_one().ok()
    }
}
