//! Takes a function out of SSA form. A block's parameter shares a variable with its arguments wherever their
//! lifetimes do not overlap, and the remaining arguments become assignments.

use super::syntax::{Expr, Statement, StatementKind};
use crate::code::{BlockId, Pos};
use crate::opt::graph::{Cfg, Graph, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A basic block of C statements.
#[derive(Clone, Default)]
pub(super) struct LoweredBlock {
    pub(super) statements: Vec<Statement>,
    pub(super) end: LoweredEnd,
    /// The place in the source of the block's end.
    pub(super) pos: Pos,
}

#[derive(Clone, Default)]
pub(super) enum LoweredEnd {
    /// A jump, with the arguments for the target's parameters while there are any.
    Jump(BlockId, Vec<Expr>),
    Branch(Expr, BlockId, BlockId),
    /// The value, the cases, and the default.
    Switch(Expr, Vec<(Expr, BlockId)>, BlockId),
    /// The last statement has left the function.
    #[default]
    Left,
}

impl LoweredEnd {
    fn expressions(&mut self) -> &mut [Expr] {
        match self {
            LoweredEnd::Jump(_, args) => args,
            LoweredEnd::Branch(only, ..) | LoweredEnd::Switch(only, ..) => std::slice::from_mut(only),
            LoweredEnd::Left => &mut [],
        }
    }
}

/// What is known of a variable's name. The greater kinds are the better ones.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hint {
    /// From where the value came, such as a variable or a callee's stack comment.
    Origin(String),
    /// An output in the word's own stack comment.
    Output(String),
    /// The index of a counted loop.
    Index(String),
    Input(String),
    Local(String),
    StackPointer,
}

/// The type and the name of a variable.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) type_name: String,
    pub(super) hint: Option<Hint>,
}

pub(super) type Variables = FxHashMap<Value, Variable>;

/// The values that share a variable.
#[derive(Default)]
struct Classes {
    /// For a value that has joined a class, another in that class. The chain ends at the one it goes by.
    parents: FxHashMap<Value, Value>,
    /// For each class, the values that are alive at the same time as one of its own.
    conflicts: FxHashMap<Value, Vec<Value>>,
}

impl Classes {
    fn find(&self, mut value: Value) -> Value {
        while let Some(parent) = self.parents.get(&value) {
            value = *parent;
        }
        value
    }

    fn separate(&mut self, one: Value, other: Value) {
        self.conflicts.entry(one).or_default().push(other);
        self.conflicts.entry(other).or_default().push(one);
    }

    /// Joins the classes of two values, unless they conflict or stand for different locals.
    fn join(&mut self, one: Value, other: Value, variables: &mut Variables) {
        let mut pair = [self.find(one), self.find(other)];
        pair.sort_by_key(|class| self.conflicts.get(class).map_or(0, Vec::len));
        let [small, large] = pair;
        let (mine, theirs) = (&variables[&small], &variables[&large]);
        let differ =
            matches!((&mine.hint, &theirs.hint), (Some(Hint::Local(a)), Some(Hint::Local(b))) if a != b);
        let overlap =
            || self.conflicts.get(&small).into_iter().flatten().any(|value| self.find(*value) == large);
        if small == large || differ || mine.type_name != theirs.type_name || overlap() {
            return;
        }
        let hint = match (&mine.hint, &theirs.hint) {
            (Some(Hint::Origin(a)), Some(Hint::Origin(b))) if a != b => None,
            (mine, theirs) => mine.max(theirs).clone(),
        };
        variables.entry(large).and_modify(|variable| variable.hint = hint);
        self.parents.insert(small, large);
        let moved = self.conflicts.remove(&small).unwrap_or_default();
        self.conflicts.entry(large).or_default().extend(moved);
    }
}

/// The pairs of values that would best share a variable, the most wanted first.
fn affinities(
    graph: &Graph,
    cfg: &Cfg,
    blocks: &[LoweredBlock],
    variables: &Variables,
) -> Vec<(Value, Value)> {
    let (mut repeating, mut entering, mut namesakes) = (Vec::new(), Vec::new(), Vec::new());
    let mut latest = FxHashMap::default();
    for &id in &cfg.order {
        if let LoweredEnd::Jump(to, args) = &blocks[id.index()].end {
            let pairs = graph[*to].params.iter().zip(args).filter_map(|(param, arg)| match arg {
                Expr::Variable(arg) => Some((*param, *arg)),
                _ => None,
            });
            if cfg.is_back_edge(id, *to) { repeating.extend(pairs) } else { entering.extend(pairs) }
        }
        let assigned = blocks[id.index()].statements.iter().filter_map(Statement::target);
        for value in graph[id].params.iter().copied().chain(assigned) {
            if let Some(hint @ (Hint::Local(_) | Hint::StackPointer)) = &variables[&value].hint {
                namesakes.extend(latest.insert(format!("{hint:?}"), value).map(|earlier| (earlier, value)));
            }
        }
    }
    [repeating, entering, namesakes].concat()
}

/// Which of the `tracked` values are alive at the start of each block, apart from its parameters.
fn liveness(
    graph: &Graph,
    cfg: &Cfg,
    blocks: &mut [LoweredBlock],
    tracked: &FxHashSet<Value>,
) -> Vec<FxHashSet<Value>> {
    let (mut homes, mut waiting) = (FxHashMap::default(), Vec::new());
    for &id in &cfg.order {
        let LoweredBlock { statements, end, .. } = &mut blocks[id.index()];
        let assigned = statements.iter().filter_map(Statement::target);
        homes.extend(graph[id].params.iter().copied().chain(assigned).map(|value| (value, id)));
        for expr in statements.iter().flat_map(Statement::expressions).chain(&*end.expressions()) {
            expr.each_variable(&mut |value| waiting.extend(tracked.contains(&value).then_some((value, id))));
        }
    }
    let mut live = vec![FxHashSet::default(); blocks.len()];
    while let Some((value, id)) = waiting.pop() {
        if homes.get(&value) != Some(&id) && live[id.index()].insert(value) {
            waiting.extend(cfg.predecessors(id).iter().map(|from| (value, *from)));
        }
    }
    live
}

fn conflicts(
    graph: &Graph,
    cfg: &Cfg,
    blocks: &mut [LoweredBlock],
    tracked: &FxHashSet<Value>,
    live_in: &[FxHashSet<Value>],
) -> Classes {
    let mut classes = Classes::default();
    for &id in &cfg.order {
        let successors = graph[id].exit.successors();
        let mut live: FxHashSet<Value> =
            successors.iter().flat_map(|to| &live_in[to.index()]).copied().collect();
        let read = |expr: &Expr, live: &mut FxHashSet<Value>| {
            expr.each_variable(&mut |value| live.extend(tracked.contains(&value).then_some(value)));
        };
        blocks[id.index()].end.expressions().iter().for_each(|expr| read(expr, &mut live));
        for statement in blocks[id.index()].statements.iter().rev() {
            if let Some(assigned) = statement.target().filter(|value| tracked.contains(value)) {
                live.remove(&assigned);
                live.iter().for_each(|other| classes.separate(assigned, *other));
            }
            statement.expressions().into_iter().for_each(|expr| read(expr, &mut live));
        }
        let params = graph[id].params.iter().filter(|param| tracked.contains(param));
        live.extend(params.clone());
        for param in params {
            live.remove(param);
            live.iter().for_each(|other| classes.separate(*param, *other));
        }
    }
    classes
}

/// Assignments, one after the other, that do what `moves` would do at once.
fn in_sequence(
    mut moves: Vec<(Value, Expr)>,
    mut temporary: impl FnMut(Value) -> Value,
) -> Vec<StatementKind> {
    moves.retain(|(target, source)| *source != Expr::Variable(*target));
    let mut actions = Vec::new();
    while !moves.is_empty() {
        let is_read = |target: Value| moves.iter().any(|other| other.0 != target && other.1.reads(target));
        if let Some(at) = moves.iter().position(|(target, _)| !is_read(*target)) {
            let (target, source) = moves.remove(at);
            actions.push(StatementKind::Assign(target, source));
        } else {
            // Every target is still needed, so one of the sources must wait in a variable of its own.
            let at = moves.iter().position(|(_, source)| moves.iter().any(|other| source.reads(other.0)));
            let (target, source) = &mut moves[at.unwrap_or(0)];
            let spare = temporary(*target);
            actions.push(StatementKind::Assign(spare, std::mem::replace(source, Expr::Variable(spare))));
        }
    }
    actions
}

/// Replaces the values in `blocks` by variables, and the arguments of jumps by assignments. Gives the
/// variables of the function's parameters. No target of a jump may have an unused parameter.
pub(super) fn assign(
    graph: &Graph,
    cfg: &Cfg,
    blocks: &mut [LoweredBlock],
    variables: &mut Variables,
) -> Vec<Value> {
    let pairs = affinities(graph, cfg, blocks, variables);
    let params = cfg.order.iter().flat_map(|id| &graph[*id].params).copied();
    let tracked: FxHashSet<Value> = pairs.iter().flat_map(|pair| [pair.0, pair.1]).chain(params).collect();
    let live_in = liveness(graph, cfg, blocks, &tracked);
    let mut classes = conflicts(graph, cfg, blocks, &tracked, &live_in);
    pairs.into_iter().for_each(|(one, other)| classes.join(one, other, variables));
    let (rename, mut unused) = (&mut |value| Expr::Variable(classes.find(value)), graph.nodes.len());
    for &id in &cfg.order {
        let LoweredBlock { statements, end, pos } = &mut blocks[id.index()];
        for statement in statements.iter_mut() {
            match &mut statement.action {
                StatementKind::Assign(target, source) => {
                    *target = classes.find(*target);
                    source.substitute(rename);
                }
                StatementKind::Evaluate(only)
                | StatementKind::Leave(only)
                | StatementKind::Return(Some(only))
                | StatementKind::If(only, ..) => {
                    only.substitute(rename);
                }
                _ => {}
            }
        }
        end.expressions().iter_mut().for_each(|expr| expr.substitute(rename));
        if let LoweredEnd::Jump(to, args) = end {
            let targets = graph[*to].params.iter().map(|param| classes.find(*param));
            let temporary = |like: Value| {
                let (spare, like) = (Value::new(unused), Variable { hint: None, ..variables[&like].clone() });
                variables.insert(spare, like);
                unused += 1;
                spare
            };
            let moves = in_sequence(targets.zip(std::mem::take(args)).collect(), temporary);
            statements.extend(moves.into_iter().map(|action| action.at(*pos)));
        }
    }
    let is_live = |variable: Value, at: BlockId| {
        live_in[at.index()].iter().any(|value| classes.find(*value) == variable)
    };
    cfg.order.iter().for_each(|id| copy_before_test(cfg, blocks, *id, is_live));
    graph[Graph::ENTRY].params.iter().map(|param| classes.find(*param)).collect()
}

/// Moves the copies that a loop makes for its next iteration to before its test, if the way out does not
/// mind. The test can then be the last thing in the loop.
fn copy_before_test(
    cfg: &Cfg,
    blocks: &mut [LoweredBlock],
    id: BlockId,
    is_live: impl Fn(Value, BlockId) -> bool,
) {
    let LoweredEnd::Branch(condition, yes, no) = blocks[id.index()].end.clone() else { return };
    for (latch, out) in [(yes, no), (no, yes)] {
        let LoweredBlock { statements, end, .. } = &blocks[latch.index()];
        let is_harmless = |statement: &Statement| {
            matches!(&statement.action, StatementKind::Assign(target, source)
                if source.size() == 1 && source.is_pure() && !condition.reads(*target) && !is_live(*target, out))
        };
        if matches!(end, LoweredEnd::Jump(to, _) if cfg.is_back_edge(latch, *to))
            && statements.iter().all(is_harmless)
        {
            let copies = std::mem::take(&mut blocks[latch.index()].statements);
            return blocks[id.index()].statements.extend(copies);
        }
    }
}
