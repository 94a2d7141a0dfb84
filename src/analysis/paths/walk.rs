//! Runs stack code on what little is known of its values.

use super::state::{AbstractValue, Doubt, Path};
use super::{Parting, Paths, Tracer};
use crate::code::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The most operations that are followed in one word.
const FUEL: u32 = 400_000;
/// The most different stack depths that are followed from one label.
const MOST_DEPTHS: usize = 40;
/// The most items that are followed on a stack.
const MOST_ITEMS: usize = 1024;
/// How many calls deep tiny words are followed with their callers' values.
const DEEPEST: usize = 24;
/// How many calls deep other words are followed for the sake of a token that they are given.
const DEEPEST_WITH_TOKEN: usize = 3;
/// How far down the stack such a token is looked for.
const TOKEN_REACH: usize = 6;
/// How many word lists the search order is estimated to hold. Code that works on it is right for any number.
const ORDER_LENGTH: u32 = 4;

/// Gives the paths, and whether any called the word itself, which is assumed to do `own.1`.
pub(super) fn walk(program: &Program, tracer: &Tracer, code: &Code, own: (DefId, &Paths)) -> (Paths, bool) {
    let (found, pos) = (Paths::default(), Pos::NONE);
    let mut walk = Walk {
        program,
        callees: &tracer.callees,
        estimates: tracer.estimates,
        own,
        found,
        pos,
        recursed: false,
        fuel: FUEL,
        names: 0,
        depth: 0,
        dropped_returns: 0,
    };
    let exits = walk.run(code, Path::default());
    let is_straight = code.labels == 0 && code.instrs.len() > 1;
    let may_not_return = is_straight && walk.may_not_return(&code.instrs, code.instrs.len() - 2);
    (Paths { exits, may_not_return, ..walk.found }, walk.recursed)
}

struct Walk<'a> {
    program: &'a Program,
    callees: &'a FxHashMap<u64, Rc<Paths>>,
    estimates: bool,
    own: (DefId, &'a Paths),
    found: Paths,
    /// How far the outermost code has come.
    pos: Pos,
    recursed: bool,
    fuel: u32,
    names: u32,
    /// How many nested calls the walk is inside.
    depth: usize,
    /// How often a return address has been dropped.
    dropped_returns: u32,
}

/// One run through one piece of code.
struct Visit<'a> {
    code: &'a Code,
    places: Vec<usize>,
    /// The index of this code's first local, among the locals of a path.
    locals: usize,
    /// The paths that have come to each label.
    arrived: Vec<Vec<Path>>,
    /// The worklist: a label's instruction index, the label, and the index of a path in `arrived`.
    changed: BTreeSet<(usize, Label, usize)>,
    exits: Vec<Path>,
}

/// Adds `path` to `paths`, and gives its index there if that brought anything new.
fn merge(paths: &mut Vec<Path>, mut path: Path) -> Option<usize> {
    path.settle();
    if let Some(index) = paths.iter().position(|other| other.has_depths_of(&path)) {
        return paths[index].join(path).then_some(index);
    }
    paths.push(path);
    Some(paths.len() - 1)
}

fn note(partings: &mut Vec<Parting>, pos: Pos, from: PerClass<i32>, to: &Path) {
    let change = PerClass::from_fn(|class| to.net()[class] - from[class]);
    let parting = Parting { pos, change, is_doubtful: to.is_doubtful() };
    if !partings.contains(&parting) {
        partings.push(parting);
    }
}

/// Marks as doubtful the paths out of a call with several stack effects, as the caller may expect only some.
fn doubt_choices(results: &mut [Path]) {
    let top = |path: &Path| path.stacks[RegClass::Int].items.last().copied();
    let tops: Vec<Option<AbstractValue>> = results.iter().filter(|path| !path.lost).map(top).collect();
    for path in results {
        let doubt = match tops.iter().filter(|other| **other == top(path)).count() {
            // No test of the top item can tell it from another.
            2.. => Doubt::Lasting,
            // If all the other paths are lost, it is doubtful only if it ends in a false flag.
            _ if tops.len() > 1 || top(path) == Some(AbstractValue::Known(0)) => Doubt::UntilBranch,
            _ => Doubt::None,
        };
        path.doubt = path.doubt.max(doubt);
    }
}

/// Estimates what `get-order` or `set-order` does. False for other words, and for a count that is not known.
fn use_search_order(name: &[u8], path: &mut Path) -> bool {
    let stack = &mut path.stacks[RegClass::Int];
    match (name, stack.items.last()) {
        (b"get-order", _) => {
            let lists = std::iter::repeat_n(AbstractValue::Any, ORDER_LENGTH as usize);
            stack.items.extend(lists.chain([AbstractValue::Known(ORDER_LENGTH.into())]));
        }
        (b"set-order", Some(&AbstractValue::Known(count @ -1..256))) => {
            stack.replace(1 + count.max(0) as u32, std::iter::empty());
        }
        _ => return false,
    }
    true
}

impl Walk<'_> {
    /// The paths that leave `code` when `entry` comes to it.
    fn run(&mut self, code: &Code, mut entry: Path) -> Vec<Path> {
        let (locals, arrived) = (entry.locals.len(), vec![Vec::new(); code.labels as usize]);
        entry.locals.resize(locals + code.locals as usize, AbstractValue::Any);
        let places = if code.labels == 0 { Vec::new() } else { code.label_places() };
        let mut visit = Visit { code, places, locals, arrived, changed: BTreeSet::new(), exits: Vec::new() };
        let mut running = vec![(0, entry)];
        loop {
            while let Some((at, path)) = running.pop() {
                self.step(&mut visit, at, path, &mut |path| running.push((at + 1, path)));
            }
            let Some((at, label, index)) = visit.changed.pop_first() else { return visit.exits };
            let mut path = visit.arrived[label.index()][index].clone();
            if self.depth == 0 {
                path.iterations.retain(|iteration| iteration.0 != label);
                path.iterations.push((label, path.net()));
            }
            running.push((at + 1, path));
        }
    }

    /// Does one instruction, and hands the paths that go on to the next to `next`.
    fn step(&mut self, visit: &mut Visit, at: usize, mut path: Path, next: &mut dyn FnMut(Path)) {
        let Some(&Instr { op, pos }) = visit.code.instrs.get(at) else { return };
        // A branch copies the path, which takes longer the more it holds.
        let cost =
            if op.target().is_some() { 1 + (path.locals.len() + path.iterations.len()) / 16 } else { 1 };
        self.fuel = self.fuel.saturating_sub(cost as u32);
        if self.fuel == 0 || path.returns.items.len() > MOST_ITEMS {
            self.found.abandoned = true;
            return;
        }
        if path.stacks.0.iter().any(|stack| stack.items.len() > MOST_ITEMS) {
            path = self.lost(path);
        }
        if self.depth == 0 {
            self.pos = pos;
            self.found.reached.push((at, (!path.lost).then(|| path.net())));
            if self.may_be_dead_end(&visit.code.instrs, at) {
                path.doubt = Doubt::Lasting;
            }
        }
        match op {
            Op::Label(label) | Op::Jump(label) => {
                self.note_drift(visit, at, label, &mut path);
                self.arrive(visit, at, label, path);
            }
            Op::JumpIfZero(label) | Op::Loop(label) => {
                let flag = path.stacks[RegClass::Int].pop();
                self.note_drift(visit, at, label, &mut path);
                if path.doubt == Doubt::UntilBranch {
                    let is_expected = flag.truth().is_some() && visit.places[label.index()] > at;
                    path.doubt = if is_expected { Doubt::None } else { Doubt::Lasting };
                }
                if flag.truth() != Some(true) {
                    let mut jumping = path.clone();
                    jumping.assume(flag, false);
                    if self.depth == 0 && self.ends_dispatch(visit, at, label) {
                        jumping.doubt = Doubt::Lasting;
                    }
                    self.arrive(visit, at, label, jumping);
                }
                if flag.truth() != Some(false) {
                    path.assume(flag, true);
                    next(path);
                }
            }
            Op::Exit => self.leave(visit, path),
            Op::Throw => {}
            Op::FaultIf(_) => {
                if path.stacks[RegClass::Int].pop().truth() != Some(true) {
                    next(path);
                }
            }
            Op::Call(id) => match self.program.get(id).filter(|_| id != self.own.0) {
                Some(def) if def.template.is_some() => self.splice(visit, &def, path, next),
                _ => self.call(id, path).into_iter().for_each(next),
            },
            Op::Execute => self.execute(path).into_iter().for_each(next),
            Op::SetPointer(_) => next(self.lost(path)),
            Op::Return(ReturnOp::SetPointer) => self.found.abandoned = true,
            op => {
                self.found.sees_depth |= matches!(op, Op::Pointer(_)) && self.depth <= 1;
                self.apply(op, visit.locals, &mut path);
                next(path);
            }
        }
    }

    fn calls(&self, op: Op, test: impl Fn(&Def) -> bool) -> bool {
        matches!(op, Op::Call(id) if self.program.get(id).is_some_and(|def| test(&def)))
    }

    /// Whether the instruction at `at` is a call that may never return: a `throw` of a stored code, or a word
    /// that may be there to report an error.
    fn may_not_return(&self, instrs: &[Instr], at: usize) -> bool {
        // `exception` makes a code, which is never zero.
        let is_io_result = |before: &Instr| {
            self.calls(before.op, |def| def.built_in && def.sole_op().is_none() && *def.name != *b"exception")
        };
        self.calls(instrs[at].op, |def| match def.built_in && *def.name == *b"throw" {
            true => !instrs[..at].last().is_some_and(is_io_result),
            false => self
                .callees
                .get(&def.serial)
                .is_some_and(|paths| paths.may_not_return && (paths.declared || !def.built_in)),
        })
    }

    /// Whether a path that goes on from here may be one that its author knows cannot: that through a
    /// `case` with no default, or past the end of a branch whose last word may never return.
    fn may_be_dead_end(&self, instrs: &[Instr], at: usize) -> bool {
        match instrs.get(at.wrapping_sub(1)..at + 2).unwrap_or_default() {
            // Only `endcase` compiles a drop that is not a call.
            [Instr { op: Op::Label(_), .. }, Instr { op: Op::DROP, .. }, _] => true,
            [_, _, Instr { op: Op::Label(_) | Op::Jump(_), .. }] => self.may_not_return(instrs, at),
            [_, _, Instr { op: Op::Exit, .. }] => at + 2 < instrs.len() && self.may_not_return(instrs, at),
            _ => false,
        }
    }

    /// Whether the jump at `at` is taken when the last of a chain of tests for equality has failed, and there
    /// is no code for that. This is a `case` with no default, written with `if`.
    fn ends_dispatch(&self, visit: &Visit, at: usize, target: Label) -> bool {
        let instrs = &visit.code.instrs;
        let is_equality = |test: &Instr| {
            self.calls(test.op, |def| def.name.ends_with(b"=") && !matches!(&*def.name, b"<=" | b">="))
        };
        // A condition may also join several such tests.
        let tests_equality = |jump: usize| {
            let is_straight =
                |instr: &&Instr| !matches!(instr.op, Op::Label(_)) && instr.op.target().is_none();
            instrs[..jump].last().is_some_and(is_equality)
                || instrs[..jump]
                    .iter()
                    .rev()
                    .take_while(is_straight)
                    .filter(|test| is_equality(test))
                    .count()
                    > 1
        };
        let place = visit.places[target.index()];
        // With a default, the last case jumps over it, or leaves the word.
        let rest = instrs[place..].iter().find(|instr| !matches!(instr.op, Op::Label(_)));
        let has_default = place > 0
            && !instrs[place - 1].op.falls_through()
            && rest.is_none_or(|instr| instr.op != Op::Exit);
        if place < at || has_default || !tests_equality(at) {
            return false;
        }
        // The test must be reached only when the one before it has failed.
        let start = instrs[..at]
            .iter()
            .rposition(|instr| matches!(instr.op, Op::Label(_)) || instr.op.target().is_some());
        match start.and_then(|start| instrs.get(start.checked_sub(1)?..=start)) {
            Some([before, Instr { op: Op::Label(label), .. }]) if !before.op.falls_through() => instrs[..at]
                .iter()
                .rposition(|instr| instr.op == Op::JumpIfZero(*label))
                .is_some_and(tests_equality),
            _ => false,
        }
    }

    /// Marks a path that ends a round of a loop at `at` with other depths than it began it.
    fn note_drift(&self, visit: &Visit, at: usize, target: Label, path: &mut Path) {
        if self.depth == 0 && visit.places[target.index()] < at {
            let net = path.net();
            path.has_drifted |=
                path.iterations.iter().any(|(label, before)| *label == target && *before != net);
        }
    }

    fn arrive(&mut self, visit: &mut Visit, from: usize, label: Label, mut path: Path) {
        let (place, paths) = (visit.places[label.index()], &mut visit.arrived[label.index()]);
        if self.depth == 0 && !path.lost {
            if place < from {
                let iteration = path.iterations.iter().find(|iteration| iteration.0 == label);
                if let Some(&(_, before)) = iteration {
                    note(&mut self.found.iterations, self.pos, before, &path);
                    self.found.before_drift =
                        self.found.before_drift.or(Some(before).filter(|_| before != path.net()));
                }
            } else if let Some(first) = paths.iter().find(|other| !other.lost) {
                note(&mut self.found.joins, visit.code.instrs[place].pos, first.net(), &path);
            }
        }
        if paths.len() >= MOST_DEPTHS && !paths.iter().any(|other| other.has_depths_of(&path)) {
            self.found.unbounded = true;
            path.lose();
            if paths.len() >= 2 * MOST_DEPTHS {
                self.found.abandoned = true;
                return;
            }
        }
        visit.changed.extend(merge(paths, path).map(|index| (place, label, index)));
    }

    fn leave(&mut self, visit: &mut Visit, mut path: Path) {
        path.locals.truncate(visit.locals);
        path.end = self.pos;
        merge(&mut visit.exits, path);
    }

    fn lost(&mut self, mut path: Path) -> Path {
        self.found.met_unknown = true;
        path.lose();
        path
    }

    /// A copy of `value`, which gets a name if it needs one to be known as the same.
    fn copy(&mut self, value: &mut AbstractValue) -> AbstractValue {
        if *value == AbstractValue::Any {
            self.names += 1;
            *value = AbstractValue::Named(self.names);
        }
        *value
    }

    /// Does an operation that neither branches nor calls.
    fn apply(&mut self, op: Op, locals: usize, path: &mut Path) {
        let Path { stacks, returns, .. } = path;
        let (class, pushed) = match op {
            Op::Lit(class, value) => (class, AbstractValue::Known(value)),
            Op::User(_) => (RegClass::Int, AbstractValue::NonZero),
            Op::Prim(prim) => {
                let mut inputs = [AbstractValue::Known(0); 3];
                for (input, class) in inputs.iter_mut().zip(prim.inputs()).rev() {
                    *input = stacks[*class].pop();
                }
                let Some(class) = prim.output() else { return };
                (class, AbstractValue::of_prim(prim, inputs))
            }
            Op::Pick(class, n) => (class, self.copy(&mut stacks[class].top(usize::from(n) + 1)[0])),
            Op::Roll(class, n) => return stacks[class].top(usize::from(n) + 1).rotate_left(1),
            Op::Drop(class) => {
                return self.dropped_returns +=
                    u32::from(stacks[class].pop() == AbstractValue::ReturnAddress);
            }
            Op::Get(class, local) => (class, self.copy(&mut path.locals[locals + local.index()])),
            Op::Set(class, local) => return path.locals[locals + local.index()] = stacks[class].pop(),
            Op::NonZero => {
                let value = stacks[RegClass::Int].pop();
                (RegClass::Int, if value.truth() == Some(true) { value } else { AbstractValue::NonZero })
            }
            Op::Return(ReturnOp::Push) => {
                returns.items.push(stacks[RegClass::Int].pop());
                return path.pushed_at.resize(returns.net().max(0) as usize, self.pos);
            }
            Op::Return(ReturnOp::Pop) => {
                if path.pushed_at.pop().is_none() && path.underflow_at == Pos::NONE {
                    path.underflow_at = self.pos;
                }
                (RegClass::Int, returns.pop())
            }
            Op::Return(ReturnOp::Pick(n)) => {
                if returns.net() <= 0 && path.underflow_at == Pos::NONE {
                    path.underflow_at = self.pos;
                }
                (RegClass::Int, self.copy(&mut returns.top(usize::from(n) + 1)[0]))
            }
            Op::Return(ReturnOp::Address(_)) => {
                path.locals[locals..].fill(AbstractValue::Any);
                (RegClass::Int, AbstractValue::Any)
            }
            // The remaining operations give an address into a stack, through which any item may change.
            _ => {
                path.values()
                    .filter(|value| **value != AbstractValue::ReturnAddress)
                    .for_each(|value| *value = AbstractValue::Any);
                (RegClass::Int, AbstractValue::Any)
            }
        };
        path.stacks[class].items.push(pushed);
    }

    fn nested(&mut self, code: &Code, path: Path) -> Vec<Path> {
        self.depth += 1;
        let exits = self.run(code, path);
        self.depth -= 1;
        exits
    }

    /// Follows a word that works on the return stack of the code that is being visited.
    fn splice(&mut self, visit: &mut Visit, def: &Def, mut path: Path, next: &mut dyn FnMut(Path)) {
        let code = match def.template.as_deref() {
            Some(Template::Bare(code)) => return self.nested(code, path).into_iter().for_each(next),
            Some(Template::UnderFrame(code)) => code,
            None => return,
        };
        let (depth, dropped) = (path.returns.net(), self.dropped_returns);
        path.stacks[RegClass::Int].items.push(AbstractValue::ReturnAddress);
        self.apply(Op::Return(ReturnOp::Push), 0, &mut path);
        for mut path in self.nested(code, path) {
            if path.returns.items.pop_if(|top| *top == AbstractValue::ReturnAddress).is_some() {
                path.pushed_at.pop();
                next(path);
            } else if path.returns.net() <= depth && self.dropped_returns > dropped {
                self.leave(visit, path);
            } else {
                // The address has been changed or kept, and the code may go on anywhere, or later.
                self.found.abandoned = true;
            }
        }
    }

    fn execute(&mut self, mut path: Path) -> Vec<Path> {
        let id = match path.stacks[RegClass::Int].pop() {
            AbstractValue::Known(xt) if self.depth < DEEPEST => self.program.id_at(xt),
            _ => None,
        };
        let Some(id) = id else { return vec![self.lost(path)] };
        self.depth += 1;
        let after = self.call(id, path);
        self.depth -= 1;
        after
    }

    /// The paths through a `catch`, for the run in which nothing is thrown, if there is one.
    fn catch(&mut self, path: Path) -> Vec<Path> {
        let mut thrown = path.clone();
        let mut after = self.execute(path);
        for path in &mut after {
            let code = if path.lost { AbstractValue::Any } else { AbstractValue::Known(0) };
            path.stacks[RegClass::Int].items.push(code);
        }
        thrown.stacks[RegClass::Int].top(1)[0] = AbstractValue::NonZero;
        if after.is_empty() { vec![thrown] } else { after }
    }

    fn call(&mut self, id: DefId, mut path: Path) -> Vec<Path> {
        if id == self.own.0 {
            self.recursed = true;
            return self.summarised(self.own.1, path);
        }
        let Some(def) = self.program.get(id) else { return vec![self.lost(path)] };
        if let Some(idiom) = def.idiom {
            let AbstractValue::Known(n @ 0..256) = path.stacks[RegClass::Int].pop() else {
                return vec![self.shuffle_at_unknown_depth(idiom, path)];
            };
            let op = match idiom {
                Idiom::Pick(class) => Op::Pick(class, n as u16),
                Idiom::Roll => Op::Roll(RegClass::Int, n as u16),
            };
            self.apply(op, 0, &mut path);
            return vec![path];
        }
        if self.estimates && def.built_in && use_search_order(&def.name, &mut path) {
            return vec![path];
        }
        let summary = self.callees.get(&def.serial);
        if summary.is_some_and(|summary| summary.moves_returns) && !def.built_in {
            self.found.abandoned = true;
            return Vec::new();
        }
        let believed =
            summary.is_some_and(|summary| summary.declared || !def.built_in && summary.has_dead_end());
        let mut after = match (&def.body, summary) {
            (Body::Catch, _) => self.catch(path),
            (Body::Code(code), _) if def.is_tiny() && !believed && self.depth < DEEPEST => {
                self.nested(code, path)
            }
            (Body::Code(code), Some(summary)) if self.needs_token(&def, summary, &path) => {
                self.nested(code, path)
            }
            (_, Some(summary)) => self.summarised(summary, path),
            (_, None) => vec![self.lost(path)],
        };
        // A callee that looks at the depth may be guarding against an underflow.
        if summary.is_some_and(|summary| summary.sees_depth) && !def.built_in {
            after.iter_mut().for_each(|path| path.doubt = Doubt::Lasting);
        } else if after.len() > 1 {
            doubt_choices(&mut after);
        }
        after
    }

    /// Follows a `pick` or a `roll` whose count is not known.
    fn shuffle_at_unknown_depth(&mut self, idiom: Idiom, mut path: Path) -> Path {
        match idiom {
            _ if !self.estimates || self.found.sees_depth => return self.lost(path),
            Idiom::Pick(class) => path.stacks[class].items.push(AbstractValue::Any),
            Idiom::Roll => path.stacks[RegClass::Int].items.fill(AbstractValue::Any),
        }
        path
    }

    /// Whether the effect of `def` is unknown by itself, but may follow from a token that `path` has for it.
    fn needs_token(&self, def: &Def, summary: &Paths, path: &Path) -> bool {
        let is_token = |value: &AbstractValue| matches!(value, AbstractValue::Known(xt) if self.program.id_at(*xt).is_some());
        self.estimates
            && self.depth < DEEPEST_WITH_TOKEN
            && !(def.built_in || summary.is_complete() || summary.sees_depth)
            && path.stacks[RegClass::Int].items.iter().rev().take(TOKEN_REACH).any(is_token)
    }

    fn summarised(&mut self, callee: &Paths, before: Path) -> Vec<Path> {
        let follow = |exit: &Path| {
            let mut path = before.clone();
            for class in RegClass::ALL {
                path.stacks[class]
                    .replace(exit.stacks[class].taken, exit.stacks[class].items.iter().copied());
            }
            if callee.has_dead_end() && exit.doubt == Doubt::Lasting {
                path.doubt = Doubt::Lasting;
            }
            if exit.lost { self.lost(path) } else { path }
        };
        callee.exits.iter().map(follow).collect()
    }
}
