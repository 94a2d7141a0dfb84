//! The debugger: `dbg`, `break:` and `break"`.
//!
//! It works on stack code, so every tier runs it alike. Code that can stop (`stops`) keeps its locals and its return
//! stack in memory, and before each word of the source compares its frame with the watched one. A definition gets
//! such code as it is compiled if it may come to a breakpoint. Any other keeps its optimised code, and stepping
//! into it runs a *twin* (`twins`), which is made from its listing.
//!
//! The locals stack grows down, so a caller's frame is higher than its callee's. That is all that stepping over and
//! out needs, and it holds when an exception skips frames.

mod evaluate;
mod prompt;
mod stopped;
mod stops;
mod twins;
mod view;

pub(crate) use prompt::PROMPT;

use crate::code::throw::Throw;
use crate::code::{Cell, Code, Def, DefId, Listing};
use crate::diagnostics::{Fallible, fail, quoted};
use crate::machine::Var;
use crate::system::{Instrument, System, words};
use prompt::Resume;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;
use stopped::Stopped;

words! {
    /// Run name in the debugger, which stops before its first word.
    "dbg" "( i*x \"name\" -- j*x )" => debug_word;
    /// Make the definitions that end from now on able to stop, if they may come to a breakpoint.
    "load-debugger" "( -- )" effect(0, 0) hidden => |forth| {
        Debugger::of(forth);
        Ok(())
    };
    /// Stop before the next word, and show the message.
    "at-breakpoint" "( c-addr u -- )" effect(2, 0) hidden => at_breakpoint;
    /// Tell the debugger that a definition has begun.
    "at-entry" "( -- )" effect(0, 0) hidden => at_entry;
    /// Stop before a word, if the user is stepping. `Stopped::pop` has the arguments.
    "at-step" "( i*x -- j*x )" hidden => at_step;
    /// What to execute for a call of definition u: its twin, if the user is stepping into it.
    "route-call" "( u -- xt )" effect(1, 1) hidden => |forth| {
        let id = DefId(forth.pop()? as u32);
        let twin = route(forth, |debugger, forth| debugger.twins.of(forth, id))?;
        forth.push(twin.unwrap_or(forth.machine.at.slot(id)))
    };
    /// What to execute for xt1: its twin, if the user is stepping into it.
    "route-token" "( xt1 -- xt2 )" effect(1, 1) hidden => |forth| {
        let xt = forth.pop()?;
        if forth.engine.program.at(xt).is_some_and(|def| twins::uses_return_addresses(&def)) {
            return forth.push(xt);
        }
        let twin = route(forth, |debugger, forth| debugger.twins.of_token(forth, xt))?;
        forth.push(twin.unwrap_or(xt))
    };
    /// The twin of the body of a `try`, which is stepped through as part of its owner.
    "route-try" "( xt1 -- xt2 )" effect(1, 1) hidden => |forth| {
        let xt = forth.pop()?;
        let twin = Debugger::of(forth).twins.of_token(forth, xt)?;
        forth.push(twin.map_or(xt, |twin| forth.machine.at.slot(twin.id)))
    };
}

/// The address of a frame on the locals stack.
type FrameAddress = u64;
const ANY_FRAME: FrameAddress = 0;
const NO_FRAME: FrameAddress = FrameAddress::MAX;

/// Where a task that the user is stepping through is to stop next.
#[derive(Clone)]
struct Watch {
    /// The task stops at the next word in this frame or a higher one.
    lowest: FrameAddress,
    /// Whether the user is stepping into a call, which has not come to any source yet.
    is_entering: bool,
    /// The message of the breakpoint that has just been passed.
    breakpoint: Option<Vec<u8>>,
}

impl Watch {
    fn from(lowest: FrameAddress) -> Watch {
        Watch { lowest, is_entering: false, breakpoint: None }
    }
}

#[derive(Default)]
struct Debugger {
    /// The watch of each task that has one, by its user area.
    watches: RefCell<FxHashMap<Cell, Watch>>,
    /// The tasks that are at the prompt.
    stopped_tasks: RefCell<Vec<Cell>>,
    twins: twins::Twins,
    /// How often the program has stopped.
    stops: std::cell::Cell<u64>,
}

impl Instrument for Debugger {
    fn rewrite(&self, forth: &mut System, def: &Def, listing: &mut Listing) -> Fallible<Option<Code>> {
        listing.reaches_breakpoint = stops::reaches_breakpoint(forth, listing)?;
        listing.reaches_breakpoint.then(|| stops::with_stops(forth, &self.twins, def.id, listing)).transpose()
    }
}

impl Debugger {
    /// The system's debugger, which is installed on first use.
    fn of(forth: &mut System) -> Rc<Debugger> {
        forth.instrument().unwrap_or_else(|| {
            let debugger = Rc::new(Debugger::default());
            forth.observers.instruments.push(debugger.clone());
            debugger
        })
    }

    /// The watch of the running task.
    fn watch(&self, forth: &System) -> Option<Watch> {
        self.watches.borrow().get(&forth.machine.user).cloned()
    }

    /// Changes the watch of the running task, and publishes the lowest frame that any task watches.
    fn set_watch(&self, forth: &mut System, watch: Option<Watch>) -> Fallible {
        let (cell, task) = (stops::watched_frame(forth)?, forth.machine.user);
        let mut watches = self.watches.borrow_mut();
        watches.remove(&task);
        watches.extend(watch.map(|watch| (task, watch)));
        let lowest = watches.values().map(|watch| watch.lowest).min().unwrap_or(NO_FRAME);
        Ok(forth.machine.store(cell, lowest as Cell)?)
    }
}

/// Whether a task other than the running one is at the debugger's prompt.
pub(crate) fn has_stopped_another_task(forth: &System) -> bool {
    let is_other = |task: &Cell| *task != forth.machine.user;
    forth
        .instrument::<Debugger>()
        .is_some_and(|debugger| debugger.stopped_tasks.borrow().iter().any(is_other))
}

fn current_frame(forth: &System) -> FrameAddress {
    forth.machine.get(Var::Lp) as FrameAddress
}

fn debug_word(forth: &mut System) -> Fallible {
    let word = forth.parse_word()?;
    let (xt, name) = (forth.dictionary[word].xt, quoted(forth.dictionary.name(word)));
    let debugger = Debugger::of(forth);
    let twin = match forth.dictionary[word].built_in {
        true => {
            return fail(
                Throw::UNSUPPORTED,
                format!("{name} is built in; `dbg` steps through a program's words"),
            );
        }
        false => debugger.twins.of_token(forth, xt)?,
    };
    let Some(twin) = twin else {
        return fail(Throw::UNSUPPORTED, format!("{name} has no source to step through"));
    };
    let (outer, stops) = (debugger.watch(forth), debugger.stops.get());
    debugger.set_watch(forth, Some(twin.watch(NO_FRAME)))?;
    let result = forth.execute(forth.machine.at.slot(twin.id));
    let restored = debugger.set_watch(forth, outer);
    if result.is_ok() && debugger.stops.get() == stops {
        prompt::say(forth, &format!("{name} has run, and came to no source to step through.\n"));
    }
    result.and(restored)
}

fn at_breakpoint(forth: &mut System) -> Fallible {
    let breakpoint = Some(forth.pop_string()?);
    Debugger::of(forth).set_watch(forth, Some(Watch { breakpoint, ..Watch::from(ANY_FRAME) }))
}

/// A new frame that is as high as the watched one shows that the watched word has gone, and is none of its callers.
fn at_entry(forth: &mut System) -> Fallible {
    let (frame, debugger) = (current_frame(forth), Debugger::of(forth));
    match debugger.watch(forth) {
        Some(Watch { lowest, .. }) if lowest != ANY_FRAME && frame >= lowest => {
            debugger.set_watch(forth, Some(Watch::from(frame + 1)))
        }
        _ => Ok(()),
    }
}

fn at_step(forth: &mut System) -> Fallible {
    let (stopped, frame, debugger) = (Stopped::pop(forth)?, current_frame(forth), Debugger::of(forth));
    let Some(watch) = debugger.watch(forth).filter(|watch| frame >= watch.lowest) else { return Ok(()) };
    debugger.set_watch(forth, None)?;
    let is_first = debugger.stops.replace(debugger.stops.get() + 1) == 0;
    let task = forth.machine.user;
    debugger.stopped_tasks.borrow_mut().push(task);
    let resume = prompt::converse(forth, &stopped, watch.breakpoint.as_deref(), is_first);
    debugger.stopped_tasks.borrow_mut().retain(|other| *other != task);
    let resume = resume?;
    let is_entered =
        resume == Resume::Into && debugger.twins.can_replace_call(&forth.engine.program, stopped.callee);
    if !is_entered {
        stopped.check_inputs(forth)?;
    }
    let watch = match resume {
        // A word without a frame shares its caller's. If no running word has one, there is no caller to stop in.
        _ if stopped.returns && frame == forth.machine.get(Var::Lp0) as FrameAddress => {
            return debugger.set_watch(forth, None);
        }
        Resume::Over => Watch::from(frame),
        Resume::Into => Watch { is_entering: true, ..Watch::from(frame) },
        Resume::Out => Watch::from(frame + 1),
        Resume::Continue => return debugger.set_watch(forth, None),
    };
    debugger.set_watch(forth, Some(watch))
}

/// The code field of the twin that `find` gives, if the running task is stepping into a call.
fn route(
    forth: &mut System,
    find: impl FnOnce(&Debugger, &mut System) -> Fallible<Option<twins::Twin>>,
) -> Fallible<Option<Cell>> {
    let debugger = Debugger::of(forth);
    let Some(watch) = debugger.watch(forth).filter(|watch| watch.is_entering) else { return Ok(None) };
    let Some(twin) = find(&debugger, forth)? else { return Ok(None) };
    debugger.set_watch(forth, Some(twin.watch(watch.lowest)))?;
    Ok(Some(forth.machine.at.slot(twin.id)))
}
