//! Cooperative tasks, which take turns on the thread that started them.
//!
//! Those that are awake form a ring, which always has the running one. The task that the thread began with is its
//! leader. The functions that Forth calls are in Firth's own code, so Ctrl-C never stops them halfway.

use super::call::CURRENT;
use super::{Caller, CodeField, Machine, Stack, Task, Var, arch, current, take_interrupt};
use crate::code::throw::Throw;
use crate::code::{Cell, Foreign, RegClass};
use std::cell::Cell as Shared;
use std::ptr;

#[derive(Default)]
pub(super) struct Turns {
    leader: Shared<*const Machine>,
    /// The neighbours in the ring. They are null while the task is not in it.
    next: Shared<*const Machine>,
    previous: Shared<*const Machine>,
    /// Where the task's registers are while others run, or 0 if it has not begun.
    saved: Shared<Cell>,
    first_word: Shared<Cell>,
    /// Whether the task is to leave the ring when it next gives way.
    is_tired: Shared<bool>,
    /// What the task is to throw when its turn comes, or 0.
    owed: Shared<Cell>,
}

/// The services `%name` that `tasker.fs` is built on.
pub(crate) fn services() -> [Foreign; 4] {
    let service = |name: &str, address: *const (), inputs: &[RegClass], output: Option<RegClass>| Foreign {
        symbol: name.to_owned(),
        address: address as usize,
        inputs: inputs.to_vec(),
        output,
        side: crate::runtime::IO,
        variadic: false,
    };
    [
        service("give_way", give_way as *const (), &[], None),
        service("wake_task", wake_task as *const (), &[RegClass::Int], None),
        service("lull_task", lull_task as *const (), &[RegClass::Int], None),
        service("kill_task", kill_task as *const (), &[RegClass::Int], None),
    ]
}

impl Machine {
    /// Makes this the leader of the calling thread, and the only task in its ring.
    pub(super) fn lead_thread(&self) {
        self.turns.leader.set(self);
        self.context.lead_thread(self.user == self.at.first_task());
        self.precede(self);
        self.set(Var::Machine, 0);
    }

    pub(super) fn leader(&self) -> &Machine {
        // SAFETY: a leader outlives the cooperative tasks of its thread.
        unsafe { &*self.turns.leader.get() }
    }

    /// The task that this one takes turns under: the first of its thread.
    pub(crate) fn leading_task(&self) -> Cell {
        self.leader().user
    }

    /// The task before and the task after this one, which must be in a ring.
    fn neighbours(&self) -> [&Machine; 2] {
        // SAFETY: a task leaves the ring before its machine is freed.
        unsafe { [&*self.turns.previous.get(), &*self.turns.next.get()] }
    }

    fn precede(&self, next: &Machine) {
        self.turns.next.set(next);
        next.turns.previous.set(self);
        self.set(Var::NextTask, next.user);
    }

    /// Wakes `task`. If it was asleep, its turn comes after those of all the others.
    fn wake(&self, task: &Machine) {
        task.turns.is_tired.set(false);
        if task.turns.next.get().is_null() {
            self.neighbours()[0].precede(task);
            task.precede(self);
        }
    }

    fn leave_ring(&self) {
        if !self.turns.next.get().is_null() {
            let [previous, next] = self.neighbours();
            previous.precede(next);
            self.turns.next.set(ptr::null());
        }
    }

    /// Adds `task` to this thread's ring, to execute `xt` when its turn comes. It must be kept until it has ended,
    /// and another task has run, or until the thread has ended.
    pub(crate) fn start_cooperative(&self, task: &Task, xt: Cell) {
        task.turns.leader.set(self.leader());
        task.turns.first_word.set(xt);
        task.context.follow(&self.leader().context);
        for machine in [self.leader(), task] {
            machine.set(Var::Machine, ptr::from_ref(machine) as Cell);
        }
        self.wake(task);
    }

    /// Makes the leader the next to run once this task has ended, and makes it throw past every `catch` if `leaves`.
    pub(crate) fn pass_to_leader(&self, throw: Throw, leaves: bool) {
        let leader = self.leader();
        leader.leave_ring();
        self.neighbours()[1].wake(leader);
        leader.turns.owed.set(throw.0);
        leader.set_leaving(leaves);
    }

    /// The cooperative task at `user`, if it has begun and not ended. Throws if it is no task of this thread.
    ///
    /// # Safety
    /// A throw must be able to unwind the caller.
    unsafe fn colleague(&self, user: Cell) -> Option<&Machine> {
        // SAFETY: the variable is 0 or the address of a live machine, and the caller allows a throw.
        unsafe {
            if user == self.user {
                return Some(self);
            }
            if !self.is_task(user) {
                self.throw(Throw::NOT_A_TASK, Caller::default());
            }
            let task = (super::memory::read(user + Var::Machine.offset()) as *const Machine).as_ref();
            let is_running = super::memory::read(user + Var::IsRunning.offset()) != 0;
            if task.map_or(is_running, |task| !ptr::eq(task.leader(), self.leader())) {
                self.throw(Throw::NOT_A_TASK, Caller::default());
            }
            task
        }
    }

    /// Lets `next` run, until a task switches back to this one.
    ///
    /// # Safety
    /// This must be the running task, without the lock, and `next` another of its thread.
    #[inline]
    unsafe fn switch_to(&self, next: &Machine) {
        CURRENT.set(next);
        // SAFETY: `next` has not begun, or has saved its registers here.
        unsafe {
            next.context.make_current();
            match next.turns.saved.get() {
                0 => _ = arch::call_saving(0, 0, ptr::null(), begin, self.turns.saved.as_ptr()),
                saved => arch::switch(self.turns.saved.as_ptr(), saved),
            }
        }
    }
}

impl Task {
    /// Ends a cooperative task that is not running, without giving it another turn.
    pub(crate) fn abandon(self) {
        self.leave_ring();
        self.announce_end();
    }
}

/// Runs the current task, which is new, on its own stack. It has the type `Entry`, and never returns.
unsafe extern "C" fn begin(_: Cell, _: Cell, _: *const CodeField) -> Stack {
    unsafe extern "C" fn run(_: *mut ()) {
        // SAFETY: this is the running task. It has given up the lock before it switches, and never runs again.
        unsafe {
            let machine = current();
            // A task that was killed before its first turn only has to be tidied away.
            machine.run_task(if machine.is_leaving() { 0 } else { machine.turns.first_word.get() });
            if ptr::eq(machine.turns.next.get(), machine) {
                machine.wake(machine.leader());
            }
            let [_, next] = machine.neighbours();
            machine.leave_ring();
            machine.switch_to(next);
        }
    }
    // SAFETY: nothing has used the new task's stack.
    unsafe { arch::on_stack(ptr::null_mut(), run, current().stacks.machine.bottom()) };
    unreachable!("a task that has ended gets no turn")
}

/// Gives each other task that is awake a turn. A task that is alone goes on, even if it was to sleep.
unsafe extern "C" fn give_way() {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let machine = current();
        let [_, next] = machine.neighbours();
        let is_tired = machine.turns.is_tired.take();
        if !ptr::eq(next, machine) {
            if is_tired {
                machine.leave_ring();
            }
            machine.switch_to(next);
        }
        if machine.turns.owed.get() != 0 {
            machine.throw(Throw(machine.turns.owed.take()), Caller::default());
        }
        take_interrupt().unwrap_or_else(|throw| machine.throw(throw, Caller::default()));
    }
}

unsafe extern "C" fn wake_task(user: Cell) {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let machine = current();
        machine.colleague(user).into_iter().for_each(|task| machine.wake(task));
    }
}

unsafe extern "C" fn lull_task(user: Cell) {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    let (machine, task) = unsafe { (current(), current().colleague(user)) };
    match task {
        Some(task) if ptr::eq(task, machine) => task.turns.is_tired.set(true),
        Some(task) => task.leave_ring(),
        None => {}
    }
}

/// Unwinds a task at once, and then goes on with the caller.
unsafe extern "C" fn kill_task(user: Cell) {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let machine = current();
        let Some(task) = machine.colleague(user) else { return };
        if ptr::eq(task, machine.leader()) {
            machine.throw(Throw::NOT_A_TASK, Caller::default());
        }
        task.set_leaving(true);
        if ptr::eq(task, machine) {
            machine.throw(Throw::QUIT, Caller::default());
        }
        task.turns.owed.set(Throw::QUIT.0);
        task.leave_ring();
        machine.wake(task);
        machine.switch_to(task);
    }
}
