//! Turns basic blocks into nested statements.
//!
//! A block with one way in is written in the place of the jump to it. One where paths meet follows the
//! statement of its immediate dominator, or the outermost loop that it is outside of. A jump is then
//! nothing, `break` or `continue` if it can be, a copy of its target if that is short, and else `goto`.

use super::syntax::{Expr, Repetition, Statement, StatementKind, falls_through, has_break, length};
use super::variables::{LoweredBlock, LoweredEnd};
use crate::code::{BlockId, Pos, Prim};
use crate::opt::graph::{Cfg, Exit, Graph, Loop, Value};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// A function that would nest deeper than this is written with labels. Clang allows 256 levels.
const DEEPEST: usize = 200;
/// The most statements that are written again to spare a `goto`.
const MOST_COPIED: usize = 3;
/// The most terms in a condition that is made of several tests.
const LARGEST_CONDITION: usize = 40;
/// The most arms of a `switch` that becomes a chain of `if`s, so that one of them can `break` from a loop.
const LONGEST_CHAIN: usize = 16;
/// How many statements at the start of two arms are compared.
const MOST_SHARED: usize = 16;
/// If more statements than this are all that is left of a function, an early `return` spares their `if`.
const LONGEST_LAST_ARM: usize = 3;

pub(super) struct FunctionBody {
    pub(super) statements: Vec<Statement>,
    /// Whether a `goto` may lead backwards, other than to the start of a loop.
    pub(super) is_tangled: bool,
}

/// Where control goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Block(BlockId),
    /// The end of the function.
    End,
}

/// Where control goes from the end of some statements, on `break` and on `continue`.
#[derive(Clone, Copy)]
struct Surroundings {
    next: Target,
    after_loop: Option<BlockId>,
    header: Option<BlockId>,
}

fn successors(end: &mut LoweredEnd) -> Vec<&mut BlockId> {
    match end {
        LoweredEnd::Jump(to, _) => vec![to],
        LoweredEnd::Branch(_, yes, no) => vec![yes, no],
        LoweredEnd::Switch(_, cases, default) => {
            cases.iter_mut().map(|case| &mut case.1).chain([default]).collect()
        }
        LoweredEnd::Left => Vec::new(),
    }
}

/// Lets every edge skip the blocks that only jump on.
fn skip_empty(blocks: &mut [LoweredBlock], order: &[BlockId]) {
    let mut onward: Vec<BlockId> = (0..blocks.len()).map(BlockId::new).collect();
    for id in order[1..].iter().rev() {
        if let LoweredBlock { statements, end: LoweredEnd::Jump(to, _), .. } = &blocks[id.index()]
            && statements.is_empty()
        {
            onward[id.index()] = onward[to.index()];
        }
    }
    for id in order {
        successors(&mut blocks[id.index()].end).into_iter().for_each(|to| *to = onward[to.index()]);
    }
}

/// Joins two tests that share a target by `&&`, if the second is all that its block does.
fn join_tests(blocks: &mut [LoweredBlock], cfg: &Cfg) {
    let mut ways_in: Vec<usize> =
        (0..blocks.len()).map(|at| cfg.predecessors(BlockId::new(at)).len()).collect();
    for &id in cfg.order.iter().rev() {
        let join = |blocks: &[LoweredBlock], ways_in: &[usize]| {
            let LoweredEnd::Branch(first, yes, no) = &blocks[id.index()].end else { return None };
            let sides = |test: &Expr, yes, no| [(test.clone(), yes, no), (test.clone().negated(), no, yes)];
            sides(first, *yes, *no).into_iter().find_map(|(first, inner, shared)| {
                let LoweredBlock { statements, end: LoweredEnd::Branch(second, yes, no), .. } =
                    &blocks[inner.index()]
                else {
                    return None;
                };
                let is_bare = statements.is_empty() && ways_in[inner.index()] == 1 && inner != id;
                let (second, both, _) = sides(second, *yes, *no).into_iter().find(|side| side.2 == shared)?;
                (is_bare && first.size() + second.size() <= LARGEST_CONDITION).then(|| {
                    (LoweredEnd::Branch(Expr::And(first.into(), second.into()), both, shared), shared)
                })
            })
        };
        while let Some((end, shared)) = join(blocks, &ways_in) {
            blocks[id.index()].end = end;
            ways_in[shared.index()] -= 1;
        }
    }
}

/// Gives `graph` the edges of `blocks`, and analyses it.
fn shape(graph: &mut Graph, blocks: &mut [LoweredBlock]) -> Cfg {
    for (own, block) in graph.blocks.iter_mut().zip(blocks) {
        let mut targets = successors(&mut block.end).into_iter().map(|to| *to).unique().collect_vec();
        own.frequency = 1.0;
        own.exit = targets.pop().map_or(Exit::Unreachable, |default| Exit::Switch {
            value: Value(0),
            cases: targets.into_iter().map(|to| (0, to)).collect(),
            default,
        });
    }
    Cfg::with_dominators(graph)
}

/// Where each block is written.
struct BlockPlaces {
    is_header: Vec<bool>,
    /// Whether a block is written in the place of the only jump to it.
    is_inline: Vec<bool>,
    /// The blocks that follow a block's own statements.
    followers: Vec<Vec<BlockId>>,
    /// The blocks that follow the loop that a block heads.
    after_loop: Vec<Vec<BlockId>>,
    /// For a header, the blocks outside the loop to which the code within it leads.
    escapes: Vec<Vec<BlockId>>,
    /// The blocks that a `goto` may reach from further down.
    revisited: FxHashSet<BlockId>,
}

impl BlockPlaces {
    fn new(count: usize) -> BlockPlaces {
        let (none, lists) = (vec![false; count], vec![Vec::new(); count]);
        let (followers, after_loop, revisited) = (lists.clone(), lists.clone(), FxHashSet::default());
        BlockPlaces {
            is_header: none.clone(),
            is_inline: none,
            followers,
            after_loop,
            escapes: lists,
            revisited,
        }
    }

    /// Every block in a row, except those that lead nowhere.
    fn flat(graph: &Graph, cfg: &Cfg) -> BlockPlaces {
        let mut layout = BlockPlaces::new(graph.blocks.len());
        for &id in &cfg.order[1..] {
            if cfg.predecessors(id).len() == 1 && graph[id].exit.successors().is_empty() {
                layout.is_inline[id.index()] = true;
            } else {
                layout.followers[Graph::ENTRY.index()].push(id);
                layout.revisited.extend(cfg.latches(id).next().map(|_| id));
            }
        }
        layout
    }

    /// None if the statements would nest too deep.
    fn nested(graph: &Graph, cfg: &Cfg) -> Option<BlockPlaces> {
        let (count, loops, preorder) = (graph.blocks.len(), cfg.loops(), cfg.preorder());
        let (mut layout, mut dominators, mut places) =
            (BlockPlaces::new(count), vec![Graph::ENTRY; count], vec![0; count]);
        let mut path: Vec<BlockId> = Vec::new();
        for (at, &id) in preorder.iter().enumerate() {
            while path.pop_if(|above| !cfg.dominates(*above, id)).is_some() {}
            (dominators[id.index()], places[id.index()]) = (path.last().copied().unwrap_or(id), at);
            path.push(id);
        }
        // The loops around each block, outermost first.
        let mut around: Vec<Vec<&Loop>> = vec![Vec::new(); count];
        for found in loops.iter().rev() {
            layout.is_header[found.header.index()] = true;
            found.blocks.iter().for_each(|block| around[block.index()].push(found));
        }
        for &id in &cfg.order[1..] {
            if !layout.is_header[id.index()] && cfg.latches(id).next().is_some() {
                layout.revisited.insert(id);
            }
            layout.is_inline[id.index()] = cfg.entries(id).count() == 1 && !layout.revisited.contains(&id);
        }
        for found in loops.iter().rev() {
            let escape = |arm: BlockId| {
                let region = preorder[places[arm.index()]..].iter().take_while(|id| cfg.dominates(arm, **id));
                region.flat_map(|id| graph[*id].exit.successors()).find(|to| !cfg.dominates(arm, *to))
            };
            let is_own =
                |id: BlockId| around[id.index()].last().is_some_and(|inner| inner.header == found.header);
            layout.place_exits(graph, cfg, found, escape, is_own);
        }
        let mut depths = vec![0; count];
        for &id in &cfg.order[1..] {
            let above = dominators[id.index()];
            let left = around[above.index()].iter().find(|found| !found.contains(cfg, id));
            let within = |id: BlockId| depths[id.index()] + usize::from(layout.is_header[id.index()]);
            depths[id.index()] = match left {
                _ if layout.is_inline[id.index()] => within(above) + 1,
                Some(found) => {
                    layout.after_loop[found.header.index()].push(id);
                    depths[found.header.index()]
                }
                None => {
                    layout.followers[above.index()].push(id);
                    within(above)
                }
            };
        }
        depths.iter().all(|depth| *depth <= DEEPEST).then_some(layout)
    }

    /// Chooses the way out of a loop whose code comes after the loop, if one can without making the others
    /// need a `goto`. `escape` gives a block to which the code of a way out leads, unless that only returns.
    fn place_exits(
        &mut self,
        graph: &Graph,
        cfg: &Cfg,
        found: &Loop,
        escape: impl Fn(BlockId) -> Option<BlockId>,
        is_own: impl Fn(BlockId) -> bool,
    ) {
        let edges = found
            .blocks
            .iter()
            .flat_map(|from| graph[*from].exit.successors().into_iter().map(|to| (*from, to)));
        let exits = edges.filter(|(_, to)| !found.contains(cfg, *to)).collect_vec();
        let onward = |to: BlockId| if self.is_inline[to.index()] { escape(to) } else { Some(to) };
        let open = exits.iter().filter_map(|&(from, to)| Some((from, to, onward(to)?))).collect_vec();
        // The usual way out is at the end of an iteration, or else at its start.
        let usualness = |&&(from, _): &&(BlockId, BlockId)| {
            let is_latch = graph[from].exit.successors().contains(&found.header);
            (is_latch && from != found.header, from == found.header, cfg.rank(from))
        };
        let chosen = match open[..] {
            [] => exits.iter().filter(|exit| is_own(exit.0)).max_by_key(usualness).map(|exit| exit.1),
            [(from, to, _)] => Some(to).filter(|_| is_own(from)),
            _ => None,
        };
        self.escapes[found.header.index()] = match chosen {
            Some(to) => vec![to],
            None => open.iter().map(|exit| exit.2).collect(),
        };
        chosen.into_iter().for_each(|to| self.is_inline[to.index()] = false);
    }
}

struct Writer<'a> {
    blocks: &'a [LoweredBlock],
    layout: &'a BlockPlaces,
    /// The blocks that a `goto` names.
    labels: FxHashSet<BlockId>,
    /// The headers of the loops that are being written.
    open: Vec<BlockId>,
}

/// Arranges `blocks`, which have the numbers and the edges of those of `graph`.
pub(super) fn structure(graph: &Graph, cfg: &Cfg, mut blocks: Vec<LoweredBlock>) -> FunctionBody {
    let mut graph = graph.clone();
    skip_empty(&mut blocks, &cfg.order);
    let cfg = shape(&mut graph, &mut blocks);
    join_tests(&mut blocks, &cfg);
    let cfg = shape(&mut graph, &mut blocks);
    let layout = &BlockPlaces::nested(&graph, &cfg).unwrap_or_else(|| BlockPlaces::flat(&graph, &cfg));
    let mut writer = Writer { blocks: &blocks, layout, labels: layout.revisited.clone(), open: Vec::new() };
    let context = Surroundings { next: Target::End, after_loop: None, header: None };
    FunctionBody {
        statements: writer.row(Vec::new(), &[Graph::ENTRY], context),
        is_tangled: !layout.revisited.is_empty(),
    }
}

impl Writer<'_> {
    /// Adds blocks, each with those that follow it, to `statements`, which lead to the first of them.
    fn row(
        &mut self,
        mut statements: Vec<Statement>,
        blocks: &[BlockId],
        context: Surroundings,
    ) -> Vec<Statement> {
        let (layout, mut waiting) = (self.layout, blocks.iter().rev().copied().collect_vec());
        while let Some(id) = waiting.pop() {
            let is_header = layout.is_header[id.index()];
            let followers = if is_header { &layout.after_loop } else { &layout.followers };
            waiting.extend(followers[id.index()].iter().rev());
            if self.labels.contains(&id) {
                statements.push(StatementKind::Label(id).at(Pos::NONE));
            } else if !falls_through(&statements) {
                // Every jump to the block has become a copy of it.
                continue;
            }
            let context = Surroundings {
                next: waiting.last().map_or(context.next, |id| Target::Block(*id)),
                ..context
            };
            statements.extend(if is_header { self.repeat(id, context) } else { self.block(id, context) });
        }
        statements
    }

    fn repeat(&mut self, header: BlockId, outer: Surroundings) -> Vec<Statement> {
        let (layout, at) = (self.layout, header.index());
        let escapes = &layout.escapes[at];
        let natural = escapes.iter().find(|to| Target::Block(**to) == outer.next);
        let after_loop = layout.after_loop[at].first().or(natural).or(escapes.first()).copied();
        let context = Surroundings { next: Target::Block(header), after_loop, header: Some(header) };
        // A `goto` from within goes to the end of the body, which leaves the start free for a test.
        self.labels.remove(&header);
        self.open.push(header);
        let next = layout.followers[at].first().map_or(context.next, |id| Target::Block(*id));
        let start = self.block(header, Surroundings { next, ..context });
        let mut body = self.row(start, &layout.followers[at], context);
        self.open.pop();
        if self.labels.contains(&header) {
            body.push(StatementKind::Label(self.end_of(header)).at(Pos::NONE));
        }
        let (pos, is_left) = (body.first().map_or(Pos::NONE, |first| first.pos), has_break(&body));
        let mut statements = vec![StatementKind::Loop(Repetition::Forever, body).at(pos)];
        if let Some(to) = after_loop.filter(|_| is_left) {
            statements.extend(self.jump(to, pos, outer));
        }
        statements
    }

    /// The label at the end of the body of a loop.
    fn end_of(&self, header: BlockId) -> BlockId {
        BlockId::new(self.blocks.len() + header.index())
    }

    fn block(&mut self, id: BlockId, context: Surroundings) -> Vec<Statement> {
        let LoweredBlock { statements, end, pos } = &self.blocks[id.index()];
        let mut statements = statements.clone();
        if context.next == Target::End {
            statements.pop_if(|last| matches!(last.action, StatementKind::Return(None)));
        }
        statements.extend(match end {
            LoweredEnd::Jump(to, _) => self.edge(id, *to, context),
            LoweredEnd::Branch(condition, yes, no) if yes == no => {
                let test = conditional(condition.clone(), Vec::new(), Vec::new(), *pos, context);
                [test, self.edge(id, *yes, context)].concat()
            }
            LoweredEnd::Branch(condition, yes, no) => {
                let (yes, no) = (self.edge(id, *yes, context), self.edge(id, *no, context));
                conditional(condition.clone(), yes, no, *pos, context)
            }
            LoweredEnd::Switch(value, cases, default) => self.switch(id, value, cases, *default, context),
            LoweredEnd::Left => Vec::new(),
        });
        statements
    }

    fn switch(
        &mut self,
        id: BlockId,
        value: &Expr,
        cases: &[(Expr, BlockId)],
        default: BlockId,
        context: Surroundings,
    ) -> Vec<Statement> {
        let (pos, keys) = (self.blocks[id.index()].pos, cases.iter().map(|(key, to)| (*to, key.clone())));
        let mut keys = keys.into_group_map();
        let context = Surroundings {
            after_loop: context.after_loop.filter(|_| keys.len() <= LONGEST_CHAIN),
            ..context
        };
        let targets = cases.iter().map(|case| case.1).filter(|to| *to != default).unique();
        let mut arms = targets
            .map(|to| (keys.remove(&to).unwrap_or_default(), self.edge(id, to, context)))
            .collect_vec();
        let otherwise = self.edge(id, default, context);
        // Within a `switch`, `break` would not leave the loop.
        if has_break(&otherwise) || arms.iter().any(|arm| has_break(&arm.1)) {
            return arms.into_iter().rev().fold(otherwise, |rest, (keys, arm)| {
                let tests = keys.into_iter().map(|key| Expr::binary(Prim::Eq, value.clone(), key));
                let test = tests.reduce(|left, right| Expr::Or(left.into(), right.into()));
                vec![StatementKind::If(test.unwrap_or(Expr::number(0)), arm, rest).at(pos)]
            });
        }
        arms.extend((!otherwise.is_empty()).then_some((Vec::new(), otherwise)));
        vec![StatementKind::Switch(value.clone(), arms).at(pos)]
    }

    /// Whether a jump to this block is the one in whose place it is written.
    fn is_inline(&self, to: BlockId) -> bool {
        self.layout.is_inline[to.index()] && !self.open.contains(&to)
    }

    fn edge(&mut self, from: BlockId, to: BlockId, context: Surroundings) -> Vec<Statement> {
        match self.is_inline(to) {
            true => self.row(Vec::new(), &[to], context),
            false => self.jump(to, self.blocks[from.index()].pos, context),
        }
    }

    /// The statements that go to a block that is written elsewhere.
    fn jump(&mut self, to: BlockId, pos: Pos, context: Surroundings) -> Vec<Statement> {
        let is_near = |to: BlockId| {
            context.next == Target::Block(to) || [context.after_loop, context.header].contains(&Some(to))
        };
        let LoweredBlock { statements, end, .. } = &self.blocks[to.index()];
        let ends_well = match end {
            LoweredEnd::Jump(onward, _) => is_near(*onward) && !self.is_inline(*onward),
            end => matches!(end, LoweredEnd::Left),
        };
        let action = match Some(to) {
            _ if context.next == Target::Block(to) => return Vec::new(),
            to if to == context.header => StatementKind::Continue,
            to if to == context.after_loop => StatementKind::Break,
            _ if self.open.contains(&to) => {
                self.labels.insert(to);
                StatementKind::Goto(self.end_of(to))
            }
            _ if ends_well && statements.len() <= MOST_COPIED && !self.layout.is_header[to.index()] => {
                return self.block(to, context);
            }
            _ => {
                self.labels.insert(to);
                StatementKind::Goto(to)
            }
        };
        vec![action.at(pos)]
    }
}

/// Takes from both arms the assignments that they both begin with, as long as the condition does not mind.
fn shared_start(condition: &Expr, yes: &mut Vec<Statement>, no: &mut Vec<Statement>) -> Vec<Statement> {
    let movable = |arm: &[Statement]| {
        let assignments = arm.iter().take(MOST_SHARED).map_while(|statement| match &statement.action {
            StatementKind::Assign(target, source) if source.is_pure() => Some((*target, source.clone())),
            _ => None,
        });
        let is_free = |(at, (target, source)): &(usize, (Value, Expr))| {
            !condition.reads(*target)
                && arm[..*at].iter().all(|earlier| !earlier.mentions(*target) && !earlier.changes(source))
        };
        assignments.enumerate().filter(is_free).collect_vec()
    };
    let mut shared = Vec::new();
    while let Some((mine, theirs)) =
        movable(yes).into_iter().cartesian_product(movable(no)).find(|(mine, theirs)| mine.1 == theirs.1)
    {
        no.remove(theirs.0);
        shared.push(yes.remove(mine.0));
    }
    shared
}

/// An `if` in its plainest form. An arm that does not come back has no `else`: the other follows it.
fn conditional(
    condition: Expr,
    mut yes: Vec<Statement>,
    mut no: Vec<Statement>,
    pos: Pos,
    context: Surroundings,
) -> Vec<Statement> {
    let mut statements = shared_start(&condition, &mut yes, &mut no);
    if context.next == Target::End && yes.len().max(no.len()) > LONGEST_LAST_ARM {
        let empty = [&mut yes, &mut no].into_iter().find(|arm| arm.is_empty());
        empty.into_iter().for_each(|arm| arm.push(StatementKind::Return(None).at(pos)));
    }
    let start = |arm: &[Statement]| arm.iter().map(|statement| statement.pos).find(|pos| *pos != Pos::NONE);
    let is_chain = |arm: &[Statement]| matches!(arm, [Statement { action: StatementKind::If(..), .. }]);
    let throws = |arm: &[Statement]| {
        arm.len() <= LONGEST_LAST_ARM
            && matches!(arm.last(), Some(Statement { action: StatementKind::Leave(_), .. }))
    };
    let is_inverted = match (falls_through(&yes), falls_through(&no)) {
        (true, true) if yes.is_empty() || no.is_empty() => yes.is_empty(),
        (true, true) => !is_chain(&no) && (is_chain(&yes) || start(&no) < start(&yes)),
        (false, false) => (!throws(&no), length(&no)) < (!throws(&yes), length(&yes)),
        (falls, _) => falls,
    };
    let (condition, yes, no) =
        if is_inverted { (condition.negated(), no, yes) } else { (condition, yes, no) };
    if yes.is_empty() {
        statements.push(StatementKind::Evaluate(condition).at(pos));
    } else if falls_through(&yes) {
        statements.push(StatementKind::If(condition, yes, no).at(pos));
    } else {
        statements.push(StatementKind::If(condition, yes, Vec::new()).at(pos));
        statements.extend(no);
    }
    statements
}
