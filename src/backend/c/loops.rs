//! Gives endless loops with a `break` the form of `while`, `do` or `for`.

use super::syntax::{Expr, Repetition, Statement, StatementKind, falls_through, has_continue};
use crate::code::{BlockId, Prim};
use crate::opt::graph::Value;
use rustc_hash::FxHashMap;

/// How far before a loop the first value of its counter is looked for, in statements.
const FURTHEST_START: usize = 32;
/// How many conditions are remembered on the way to a loop.
const MOST_KNOWN: usize = 4;

pub(super) fn run(body: &mut Vec<Statement>) {
    reshape(body, Vec::new());
    let mut mentions = FxHashMap::default();
    count_mentions(body, &mut mentions);
    drop_guards(body, &mentions);
}

/// Reshapes the loops in `statements`, at whose start the `known` conditions hold.
fn reshape(statements: &mut Vec<Statement>, mut known: Vec<Expr>) {
    for mut statement in std::mem::take(statements) {
        let mut learned = None;
        match &mut statement.action {
            StatementKind::If(condition, yes, no) => {
                let test = Some(condition.clone()).filter(|test| test.is_pure());
                reshape(yes, test.iter().cloned().collect());
                reshape(no, test.iter().cloned().map(Expr::negated).collect());
                learned = test.filter(|_| no.is_empty() && !falls_through(yes)).map(Expr::negated);
            }
            // A limit that lies a fixed way from a start differs from it.
            StatementKind::Assign(limit, Expr::Operation(Prim::Add | Prim::Sub, terms))
                if terms[0].is_pure()
                    && !terms[0].reads(*limit)
                    && terms[1].as_integer().is_some_and(|way| way != 0) =>
            {
                learned = Some(Expr::binary(Prim::Ne, terms[0].clone(), Expr::Variable(*limit)));
            }
            _ => statement.bodies_mut().into_iter().for_each(|body| reshape(body, Vec::new())),
        }
        if let StatementKind::Loop(repetition, body) = &mut statement.action {
            let counted = counted(statements, body, &known);
            *repetition = counted.or_else(|| tested(body)).unwrap_or(Repetition::Forever);
        }
        let is_label = |statement: &Statement| matches!(statement.action, StatementKind::Label(_));
        known.retain(|known| !statement.changes(known));
        known.extend(learned);
        let forgotten =
            if statement.any(&is_label) { known.len() } else { known.len().saturating_sub(MOST_KNOWN) };
        known.drain(..forgotten);
        statements.push(statement);
    }
}

/// The condition on which a loop goes on, if the statement is a test that leaves it.
fn staying(statement: Option<&Statement>) -> Option<Expr> {
    match &statement?.action {
        StatementKind::If(leaving, yes, no)
            if no.is_empty() && matches!(yes[..], [Statement { action: StatementKind::Break, .. }]) =>
        {
            Some(leaving.clone().negated())
        }
        _ => None,
    }
}

/// Takes the test from the start or the end of a body.
fn tested(body: &mut Vec<Statement>) -> Option<Repetition> {
    if let Some(condition) = staying(body.first()) {
        body.remove(0);
        return Some(Repetition::While(condition));
    }
    let condition = staying(body.last()).filter(|_| !has_continue(body))?;
    body.pop();
    Some(Repetition::DoWhile(condition))
}

/// The index of the last assignment to `counter`, and its value, if it could as well come last.
fn last_assignment(statements: &[Statement], counter: Value) -> Option<(usize, Expr)> {
    let mut back = statements.iter().enumerate().rev().take(FURTHEST_START);
    let is_simple = |statement: &Statement| {
        matches!(statement.action, StatementKind::Assign(..) | StatementKind::Evaluate(_))
    };
    let (at, _) = back.find(|(_, statement)| !is_simple(statement) || statement.mentions(counter))?;
    let StatementKind::Assign(target, value) = &statements[at].action else { return None };
    let is_free = value.is_pure() && !statements[at + 1..].iter().any(|later| later.changes(value));
    (*target == counter && is_free).then(|| (at, value.clone()))
}

/// A loop's condition as it is at the first value of its counter.
fn at_start(condition: &Expr, counter: Value, first: Option<&Expr>) -> Expr {
    let mut condition = condition.clone();
    if let Some(first) = first {
        condition
            .substitute(&mut |other| if other == counter { first.clone() } else { Expr::Variable(other) });
    }
    condition
}

/// The comparison that `known` makes of `left` with `right`, if it is about these two.
fn relation(known: &Expr, left: &Expr, right: &Expr) -> Option<Prim> {
    let same = |a: &Expr, b: &Expr| a == b || a.as_integer().is_some_and(|a| Some(a) == b.as_integer());
    let (prim, a, b) = known.as_comparison()?;
    match () {
        _ if same(a, left) && same(b, right) => Some(prim),
        _ => prim.swapped().filter(|_| same(a, right) && same(b, left)),
    }
}

/// Makes a `for` of a loop that ends by stepping a counter and testing it, if that test would pass at the start.
/// Takes the step and the test from the body, and the first value from the statements `before` the loop.
fn counted(before: &mut Vec<Statement>, body: &mut Vec<Statement>, known: &[Expr]) -> Option<Repetition> {
    let test = staying(body.last()).filter(|test| test.is_pure() && !has_continue(body))?;
    let (prim, left, right) = test.as_comparison()?;
    let rest = &body[..body.len() - 1];
    let (prim, counter, limit, step, next) = [(Some(prim), left, right), (prim.swapped(), right, left)]
        .into_iter()
        .find_map(|(prim, side, limit)| {
            let Expr::Variable(counter) = *side else { return None };
            let (step, next) = last_assignment(rest, counter).filter(|step| step.1.reads(counter))?;
            Some((prim?, counter, limit.clone(), step, next))
        })?;
    let start = last_assignment(before, counter).filter(|_| !limit.reads(counter));
    let first = start.as_ref().map_or(Expr::Variable(counter), |start| start.1.clone());
    // A comparison of the first value with the limit that is true, and from which the test follows.
    let order = match (first.as_integer(), limit.as_integer()) {
        (Some(a), Some(b)) => {
            let below = [Prim::ULt, Prim::Lt].into_iter().filter(|_| prim == Prim::Ne);
            below.chain([prim]).find(|order| order.eval([a, b, 0]) != 0)?
        }
        _ => known.iter().find_map(|known| relation(known, &first, &limit))?,
    };
    let is_strict = matches!(order, Prim::Lt | Prim::Gt | Prim::ULt | Prim::UGt);
    (order == prim || prim == Prim::Ne && is_strict).then_some(())?;
    body.pop();
    body.remove(step);
    // A counter that goes up by one from below its limit meets it just when it is no longer below it.
    let counts_up = next == Expr::binary(Prim::Add, Expr::Variable(counter), Expr::number(1))
        && !limit.reads(counter)
        && !body.iter().any(|statement| statement.assigns(counter) || statement.changes(&limit));
    let prim = if counts_up && matches!(order, Prim::Lt | Prim::ULt) { order } else { prim };
    if let Some(Statement { action: StatementKind::Label(label), .. }) = body.last().cloned()
        && !continue_for(body, label)
    {
        body.pop();
    }
    let first = start.map(|(at, first)| {
        before.remove(at);
        first
    });
    Some(Repetition::For {
        counter,
        first,
        condition: Expr::binary(prim, Expr::Variable(counter), limit),
        next,
    })
}

/// Writes `continue` for each `goto` to the end of a loop's body, and says whether inner loops still have any.
fn continue_for(statements: &mut [Statement], end: BlockId) -> bool {
    let is_jump = |statement: &Statement| matches!(statement.action, StatementKind::Goto(to) if to == end);
    let mut remains = false;
    for statement in statements {
        match statement.action {
            StatementKind::Loop(..) => remains |= statement.any(&is_jump),
            _ if is_jump(statement) => statement.action = StatementKind::Continue,
            _ => statement.bodies_mut().into_iter().for_each(|body| remains |= continue_for(body, end)),
        }
    }
    remains
}

fn count_mentions(statements: &[Statement], counts: &mut FxHashMap<Value, usize>) {
    for statement in statements {
        statement.each_variable(&mut |variable| *counts.entry(variable).or_default() += 1);
        statement.bodies().into_iter().for_each(|body| count_mentions(body, counts));
    }
}

/// Drops each `if` around a `for` that tests the same as the loop does first. `mentions` counts those of
/// each variable in the whole function.
fn drop_guards(statements: &mut [Statement], mentions: &FxHashMap<Value, usize>) {
    for statement in statements {
        statement.bodies_mut().into_iter().for_each(|body| drop_guards(body, mentions));
        if let StatementKind::If(guard, yes, no) = &mut statement.action
            && let [
                Statement {
                    action: StatementKind::Loop(Repetition::For { counter, first, condition, .. }, _),
                    ..
                },
            ] = &yes[..]
            && let Some((prim, left, right)) = at_start(condition, *counter, first.as_ref()).as_comparison()
            && no.is_empty()
            && guard.is_pure()
            && relation(guard, left, right) == Some(prim)
        {
            // The counter would be set even if the loop is skipped, which nothing else must notice.
            let mut own = FxHashMap::default();
            count_mentions(yes, &mut own);
            if first.is_none() || own[counter] == mentions[counter] {
                *statement = yes.remove(0);
            }
        }
    }
}
