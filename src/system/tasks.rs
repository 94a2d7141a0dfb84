//! The tasks that a program has started: their lives and ends, and the state that each has in the front end.

use super::{Known, Leaving, System};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, PerClass, RegClass};
use crate::compile::Definition;
use crate::diagnostics::{Exception, Failure, Fallible, InFlight, Warning, fail, quoted, render};
use crate::dictionary::{BODY, Checkpoint, Part, WordId, WordKind};
use crate::input::OpenSources;
use crate::machine::{Machine, Task, USER_BYTES, Var};
use crate::runtime::KillOrder;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The user area of a task that has ended stays valid until this many others have ended. Then it is used again.
const KEPT_AFTER_END: usize = 4096;
/// How long a thread that is told to end may stay in a C function, before that is unwound too.
const PATIENCE: Duration = Duration::from_millis(200);
/// How long a thread waits before it tells another again to end.
const RETRY: Duration = Duration::from_micros(200);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scheduling {
    Thread,
    Cooperative,
}

struct Live {
    task: Task,
    /// The first task of its thread.
    leader: Cell,
    /// Whether it has finished its work, and so takes no more orders to end.
    is_ending: bool,
}

/// A task's state in the front end, while another task has the system.
#[derive(Default)]
struct Parked {
    sources: Option<OpenSources>,
    open: Vec<Definition>,
    in_flight: Option<Box<InFlight>>,
    leaving: Option<Leaving>,
    left_stacks: PerClass<Vec<Cell>>,
}

/// Tasks go by the addresses of their user areas.
#[derive(Default)]
pub(super) struct Tasks {
    /// The task whose state is in the system, or 0 until there is a second task.
    active: Cell,
    live: FxHashMap<Cell, Live>,
    parked: FxHashMap<Cell, Parked>,
    /// The cooperative tasks that have ended, and may not have left their stacks yet.
    leaving_stacks: Vec<Live>,
    /// The tasks that have ended, oldest first.
    ended: VecDeque<Cell>,
    /// The status that a later task has given to `bye`, until the first task has left with it.
    exit: Option<i32>,
    /// The process that the threads belong to. The child of a `fork` has none of them.
    process: u32,
    /// The next word's number when the latest task was started. It may be using all the earlier ones.
    pub(super) newest_word: WordId,
}

/// The allotments in the user area: for each, the next word's number at that time and the offset.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct UserArea {
    uses: Vec<(WordId, Cell)>,
}

impl UserArea {
    /// Where the user area ends once everything after `to` is removed, if that changes.
    pub(super) fn end_at(&self, to: Checkpoint) -> Option<Cell> {
        self.uses.iter().find(|(word, _)| *word > to.word).map(|(_, offset)| *offset)
    }
}

impl Part for UserArea {
    fn roll_back(&mut self, to: Checkpoint) {
        self.uses.retain(|(word, _)| *word <= to.word);
    }
}

impl Tasks {
    pub(super) fn are_running(&self) -> bool {
        !self.live.is_empty()
    }
}

impl System {
    /// Reserves `bytes` in every task's user area, and gives their offset. They are zero for the running task.
    pub(crate) fn allot_user(&mut self, bytes: Cell) -> Fallible<Cell> {
        let offset = self.machine.get(Var::UserEnd);
        if !(Var::PER_TASK_BYTES..=USER_BYTES).contains(&offset)
            || !(0..=USER_BYTES - offset).contains(&bytes)
        {
            return fail(
                Throw::DICTIONARY_FULL,
                format!("the user area, of {USER_BYTES} bytes, has no room for {bytes} more"),
            );
        }
        self.user_area.uses.push((self.dictionary.next_id(), offset));
        self.machine.set(Var::UserEnd, offset + (bytes + CELL - 1) / CELL * CELL);
        if self.dictionary.is_running() || self.machine.get(Var::Space) != 0 {
            self.machine.put_bytes(self.machine.user + offset, &vec![0; bytes as usize])?;
        }
        Ok(offset)
    }

    /// Puts the state of the task that has just taken the lock into the system.
    pub(super) fn unpark(&mut self) {
        let (old, new) = (self.tasks.active, self.machine.user);
        if old == new {
            return;
        }
        let mut state = self.tasks.parked.remove(&new).unwrap_or_default();
        state.sources = Some(self.input.exchange(state.sources));
        state.in_flight = self.diagnostics.replace_in_flight(state.in_flight);
        std::mem::swap(&mut state.open, &mut self.compiler.open);
        std::mem::swap(&mut state.leaving, &mut self.leaving);
        std::mem::swap(&mut state.left_stacks, &mut self.left_stacks);
        if old == self.machine.at.first_task() || self.tasks.live.contains_key(&old) {
            self.tasks.parked.insert(old, state);
        }
        self.tasks.active = new;
    }

    /// Starts the task at `user`, with stacks of at least these `sizes` that hold `items`, to execute `xt`.
    pub(crate) fn start_task(
        &mut self,
        user: Cell,
        sizes: [usize; 4],
        items: &[Cell],
        xt: Cell,
        scheduling: Scheduling,
    ) -> Fallible {
        if !self.machine.is_task(user) {
            return Err(Throw::NOT_A_TASK.into());
        }
        if self.tasks.live.contains_key(&user) || user == self.machine.at.first_task() {
            return fail(Throw::NOT_A_TASK, "the task is running already");
        }
        // This is set first, so that a failure to start does not look like a change of task to `unpark`.
        self.tasks.active = self.machine.user;
        self.engine.expect_tasks();
        self.xt_of(Known::EndTask)?;
        self.free_stacks();
        let refused = |error| Exception::new(Throw::OUT_OF_MEMORY, format!("cannot start a task: {error}"));
        let task = self.machine.new_task(user, sizes).map_err(refused)?;
        task.push_all(items)?;
        let leader = match scheduling {
            Scheduling::Thread => task.start_thread(xt).map(|()| user).map_err(refused)?,
            Scheduling::Cooperative => {
                self.machine.start_cooperative(&task, xt);
                self.machine.leading_task()
            }
        };
        task.set(Var::IsRunning, 1);
        let tasks = &mut self.tasks;
        tasks.ended.retain(|other| *other != user);
        tasks.live.insert(user, Live { task, leader, is_ending: false });
        (tasks.active, tasks.process, tasks.newest_word) =
            (self.machine.user, std::process::id(), self.dictionary.next_id());
        Ok(())
    }

    /// A user area that may be used again, if there is one.
    pub(crate) fn spare_task(&mut self) -> Option<Cell> {
        (self.tasks.ended.len() > KEPT_AFTER_END).then(|| self.tasks.ended.pop_front())?
    }

    /// Frees the stacks of the cooperative tasks of this thread that have ended.
    fn free_stacks(&mut self) {
        let leader = self.machine.leading_task();
        self.tasks.leaving_stacks.retain(|ended| ended.leader != leader);
    }

    /// Ends the cooperative tasks of this thread, of which this is the leader.
    fn abandon_followers(&mut self) {
        let (tasks, own) = (&mut self.tasks, self.machine.user);
        for (user, follower) in tasks.live.extract_if(|user, live| live.leader == own && *user != own) {
            follower.task.abandon();
            tasks.parked.remove(&user);
            tasks.ended.push_back(user);
        }
    }

    /// All that a later task does. `xt` is 0 if it was killed before it began.
    pub(super) fn run_to_end(&mut self, xt: Cell) {
        let (user, is_leader) = (self.machine.user, self.machine.leading_task() == self.machine.user);
        if is_leader {
            self.engine.adopt_thread();
        }
        let mut interrupt = None;
        let result = self.guarded(|forth| {
            let result = if xt == 0 { Ok(()) } else { forth.execute(xt) };
            forth.tasks.live.entry(user).and_modify(|live| live.is_ending = true);
            forth.machine.order_to_end(KillOrder::None);
            let is_leaving = forth.machine.is_leaving();
            interrupt =
                result.as_ref().is_err_and(|error| error.throw == Throw::INTERRUPT).then_some(is_leaving);
            if is_leaving || (interrupt.is_some() && !is_leader) {
                forth.leaving.get_or_insert(Leaving::Quit);
            }
            result.and_then(|()| Ok(forth.machine.check_stacks()?))
        });
        self.machine.set_leaving(false);
        if let Some(Leaving::Bye(status)) = self.leaving {
            self.ask_first_to_leave(status);
        }
        result.unwrap_or_else(|failure| self.report(*failure, &self.task_name(xt)));
        _ = self.guarded(|forth| forth.run(Known::EndTask));
        // Ctrl-C, or the order to end, was meant for the thread.
        if let Some(leaves) = interrupt.filter(|_| !is_leader) {
            self.machine.pass_to_leader(Throw::INTERRUPT, leaves);
        }
        self.abandon_followers();
        self.free_stacks();
        let ended = self.tasks.live.remove(&user).filter(|_| !is_leader);
        self.tasks.leaving_stacks.extend(ended);
        self.tasks.ended.push_back(user);
        // The same user area may be the next to start, with other stacks.
        self.tasks.active = 0;
    }

    fn ask_first_to_leave(&mut self, status: i32) {
        self.tasks.exit.get_or_insert(status);
        if self.machine.is_on_first_thread() {
            return self.machine.pass_to_leader(Throw::QUIT, true);
        }
        let since = Instant::now();
        while self.tasks.exit.is_some() {
            self.machine.first().order_to_end(order_after(since));
            Machine::unlocked(self, || std::thread::sleep(RETRY));
        }
    }

    /// Makes the first task leave, if another has run `bye`.
    pub(super) fn heed_exit(&mut self) {
        if let Some(status) = self.tasks.exit.take_if(|_| self.machine.user == self.machine.at.first_task()) {
            self.machine.order_to_end(KillOrder::None);
            self.leaving = Some(Leaving::Bye(status));
        }
    }

    /// What to call the running task: by a word that holds it, or else by the word that it began with.
    fn task_name(&self, xt: Cell) -> String {
        let holds = |id: &WordId| {
            let word = &self.dictionary[*id];
            matches!(word.kind, WordKind::Constant | WordKind::Value | WordKind::Created)
                && !word.built_in
                && self.machine.fetch(word.xt + BODY) == Ok(self.machine.user)
        };
        let code_of =
            |closure: Cell| self.engine.program.at(self.machine.fetch(closure.wrapping_add(CELL)).ok()?);
        match (self.dictionary.ids().find(holds), self.engine.program.at(xt).or_else(|| code_of(xt))) {
            (Some(word), _) => format!("the task {}", quoted(self.dictionary.name(word))),
            (None, Some(def)) if !def.name.is_empty() => format!("the task of {}", quoted(&def.name)),
            _ => format!("the task at ${:x}", self.machine.user),
        }
    }

    /// Shows an error that has ended the work of `whom`, a task or a job.
    pub(crate) fn report(&mut self, mut failure: Failure, whom: &str) {
        failure.message = format!("{}, in {whom}", failure.message);
        match self.observers.on_task_failure {
            Some(show) => show(self, &failure),
            None => {
                let message =
                    render::report(&failure, crate::diagnostics::Style::Plain).trim_end().to_owned();
                self.diagnostics.keep_warning(&Warning { message, at: None, brief: true });
            }
        }
    }

    /// Tells the thread of the task at `user` to end, if it has not. `is_late` if it has been told for some time.
    pub(crate) fn order_to_end(&self, user: Cell, is_late: bool) -> Fallible {
        match self.tasks.live.get(&user) {
            Some(live) if live.leader != user => {
                return fail(Throw::NOT_A_TASK, "the task is a cooperative one");
            }
            Some(live) if !live.is_ending => {
                live.task.order_to_end(if is_late { KillOrder::Forced } else { KillOrder::Polite });
            }
            None if user == self.machine.at.first_task() => {
                return fail(Throw::NOT_A_TASK, "the first task cannot be killed; `bye` ends the program");
            }
            _ => {}
        }
        Ok(())
    }

    /// Ends all tasks but the first, which calls this, and waits for them: for ever, or for the time that is given.
    pub(crate) fn end_tasks(&mut self, longest: Option<Duration>) {
        let since = Instant::now();
        while self.tasks.are_running() && self.tasks.process == std::process::id() {
            self.tasks.exit = None;
            self.machine.order_to_end(KillOrder::None);
            self.abandon_followers();
            for live in
                self.tasks.live.values().filter(|live| live.leader == live.task.user && !live.is_ending)
            {
                live.task.order_to_end(order_after(since));
            }
            if longest.is_some_and(|longest| since.elapsed() > longest) {
                break;
            }
            Machine::unlocked(self, || std::thread::sleep(RETRY));
        }
        self.tasks.exit = None;
        self.machine.order_to_end(KillOrder::None);
    }

    /// Ends the threads that `spawn` has started, unless they have work. They start again when they are needed.
    pub(super) fn dismiss_workers(&mut self) -> Fallible {
        let has_workers =
            self.tasks.are_running() && self.dictionary.find_built_in(b"start-workers").is_some();
        if has_workers { self.run(Known::DismissIdleWorkers) } else { Ok(()) }
    }

    /// Fails if a task is running, as its stacks cannot be saved.
    pub(crate) fn expect_no_tasks(&mut self) -> Fallible {
        self.dismiss_workers()?;
        if self.tasks.are_running() {
            return fail(
                Throw::UNSUPPORTED,
                "a task is still running after loading; start it from the main word",
            );
        }
        Ok(())
    }

    /// Pops `x1 ... xn n`, and gives the items.
    pub(crate) fn pop_counted(&self) -> Fallible<Vec<Cell>> {
        let count = self.pop()?;
        self.machine.require(RegClass::Int, if count < 0 { Cell::MAX } else { count })?;
        let mut items = (0..count).map(|_| self.pop()).collect::<Fallible<Vec<Cell>>>()?;
        items.reverse();
        Ok(items)
    }
}

fn order_after(since: Instant) -> KillOrder {
    if since.elapsed() < PATIENCE { KillOrder::Polite } else { KillOrder::Forced }
}

impl Drop for System {
    fn drop(&mut self) {
        self.end_tasks(None);
    }
}
