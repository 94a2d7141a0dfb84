//! Runs a pure word at compile time, away from the machine, so that nothing it does can be seen.

use super::flow;
use crate::code::*;
use std::sync::Arc;

/// The most calls in progress, and the most items on a stack. A real run may have room for no more.
const DEEPEST: usize = 1 << 12;
/// The most locals of all the calls in progress.
const MOST_LOCALS: usize = 1 << 20;

/// Why a run gave no results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Threw(Cell),
    /// The fuel or the room ran out, or the word needs more than its inputs.
    GaveUp,
}

/// The stacks, deepest item first, after `def` has run on `inputs`. Each operation burns one unit of fuel.
pub(crate) fn evaluate(
    program: &Program,
    def: &Def,
    inputs: PerClass<Vec<Cell>>,
    fuel: &mut u64,
) -> Result<PerClass<Vec<Cell>>, Stop> {
    let mut run = Evaluator { stacks: inputs, locals: Vec::new(), fuel };
    // `None` stands for `def` itself, which need not be in the table.
    let mut calls: Vec<(Option<Arc<Def>>, Continuation)> = Vec::new();
    calls.extend(run.enter(program, def)?.map(|place| (None, place)));
    while let Some((running, place)) = calls.last_mut() {
        let Some(id) = run.resume(flow(program, running.as_deref().unwrap_or(def)), place)? else {
            run.locals.truncate(place.locals);
            calls.pop();
            continue;
        };
        let callee = if id == def.id { None } else { Some(program.get(id).ok_or(Stop::GaveUp)?) };
        if calls.len() >= DEEPEST {
            return Err(Stop::GaveUp);
        }
        calls.extend(run.enter(program, callee.as_deref().unwrap_or(def))?.map(|place| (callee, place)));
    }
    Ok(run.stacks)
}

/// Where a call in progress goes on.
struct Continuation {
    block: BlockId,
    step: usize,
    /// The index of the call's first local, among those of all the calls in progress.
    locals: usize,
}

struct Evaluator<'a> {
    stacks: PerClass<Vec<Cell>>,
    locals: Vec<Cell>,
    fuel: &'a mut u64,
}

impl Evaluator<'_> {
    fn burn(&mut self, units: u64) -> Result<(), Stop> {
        let left = self.fuel.checked_sub(units);
        *self.fuel = left.unwrap_or(0);
        left.map(drop).ok_or(Stop::GaveUp)
    }

    fn push(&mut self, class: RegClass, value: Cell) -> Result<(), Stop> {
        self.stacks[class].push(value);
        if self.stacks[class].len() > DEEPEST { Err(Stop::GaveUp) } else { Ok(()) }
    }

    fn pop(&mut self, class: RegClass) -> Result<Cell, Stop> {
        self.stacks[class].pop().ok_or(Stop::GaveUp)
    }

    /// The index of the item that is `n` under the top.
    fn under(&self, class: RegClass, n: u16) -> Result<usize, Stop> {
        self.stacks[class].len().checked_sub(usize::from(n) + 1).ok_or(Stop::GaveUp)
    }

    /// Begins a call of `def`, and gives its continuation. A foreign function is over at once, and has none.
    fn enter(&mut self, program: &Program, def: &Def) -> Result<Option<Continuation>, Stop> {
        match &def.body {
            Body::Code(_) => {
                let (first, count) = (self.locals.len(), flow(program, def).locals);
                self.burn(u64::from(count / 16))?;
                if first > MOST_LOCALS {
                    return Err(Stop::GaveUp);
                }
                self.locals.resize(first + count as usize, 0);
                Ok(Some(Continuation { block: BlockId(0), step: 0, locals: first }))
            }
            Body::Foreign(function) => self.call_foreign(function).map(|()| None),
            _ => Err(Stop::GaveUp),
        }
    }

    fn call_foreign(&mut self, function: &Foreign) -> Result<(), Stop> {
        let mut inputs = vec![0; function.inputs.len()];
        for (input, class) in inputs.iter_mut().zip(&function.inputs).rev() {
            *input = self.pop(*class)?;
        }
        if function.side == SideEffects::COUNTS {
            return Ok(());
        }
        let result = crate::machine::foreign::call_pure(function, &inputs).ok_or(Stop::GaveUp)?;
        function.output.map_or(Ok(()), |class| self.push(class, result))
    }

    /// Runs on from `place` up to a call, and gives the callee, or up to an exit.
    fn resume(&mut self, flow: &Flow, place: &mut Continuation) -> Result<Option<DefId>, Stop> {
        loop {
            let block = &flow[place.block];
            while let Some(step) = block.steps.get(place.step) {
                place.step += 1;
                self.burn(1)?;
                match step.op {
                    Op::Call(id) => return Ok(Some(id)),
                    op => self.apply(op, place.locals)?,
                }
            }
            self.burn(1)?;
            place.step = 0;
            place.block = match block.end {
                End::Jump(to) => to,
                End::Branch { zero, .. } if self.pop(RegClass::Int)? == 0 => zero,
                End::Branch { nonzero, .. } => nonzero,
                End::Exit => return Ok(None),
                End::Throw(_) => return Err(Stop::Threw(self.pop(RegClass::Int)?)),
                _ => return Err(Stop::GaveUp),
            };
        }
    }

    fn apply(&mut self, op: Op, locals: usize) -> Result<(), Stop> {
        match op {
            Op::Lit(class, value) => self.push(class, value),
            Op::Prim(prim) if prim.is_pure() => self.compute(prim),
            Op::Pick(class, n) => self.push(class, self.stacks[class][self.under(class, n)?]),
            Op::Roll(class, n) => self.under(class, n).map(|at| self.stacks[class][at..].rotate_left(1)),
            Op::Drop(class) => self.pop(class).map(drop),
            Op::Get(class, local) => self.push(class, self.locals[locals + local.index()]),
            Op::Set(class, local) => self.pop(class).map(|value| self.locals[locals + local.index()] = value),
            Op::FaultIf(code) => match self.pop(RegClass::Int)? {
                0 => Ok(()),
                _ => Err(Stop::Threw(code.into())),
            },
            Op::NonZero => Ok(()),
            _ => Err(Stop::GaveUp),
        }
    }

    fn compute(&mut self, prim: Prim) -> Result<(), Stop> {
        let mut inputs = [0; 3];
        for (input, class) in inputs.iter_mut().zip(prim.inputs()).rev() {
            *input = self.pop(*class)?;
        }
        prim.output().map_or(Ok(()), |class| self.push(class, prim.eval(inputs)))
    }
}
