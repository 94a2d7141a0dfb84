//! The tasks after the first: their machines, and threads to run them.

use super::stacks::TaskStacks;
use super::{Machine, Purpose, Sampler, USER_BYTES, Var, signals};
use crate::code::{CELL, Cell};
use crate::runtime::KillOrder;
use std::io;
use std::sync::Arc;

/// The size of a thread's own stack, which it leaves at once for its task's machine stack.
const THREAD_STACK: usize = 128 << 10;

/// A task that has been given stacks. Its thread, or the ring of cooperative tasks, refers to the machine too.
pub(crate) struct Task(pub(super) Arc<Machine>);

/// A machine on its way to the thread that runs it.
struct Handover(Arc<Machine>);

// SAFETY: once a machine runs, other threads use only its `order_to_end`, which is atomic.
unsafe impl Send for Handover {}

impl std::ops::Deref for Task {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        &self.0
    }
}

impl Machine {
    /// Whether `address` is a user area that `newtask` has made, or the first task's.
    pub(crate) fn is_task(&self, address: Cell) -> bool {
        let is_in_heap = (self.at.heap.start..=self.at.heap.end - USER_BYTES).contains(&address);
        ((is_in_heap && address % CELL == 0) || address == self.at.first_task())
            && self.fetch(address + Var::Seal.offset()) == Ok(!address)
    }

    /// Lets code that finds its user area by way of the machine stack run on this machine.
    pub(crate) fn prepare_for_tasks(&self) {
        self.stacks.belong_to(self.user);
        self.context.places.machine_limit.set(self.stacks.machine.limit());
    }

    /// Gives stacks to the task at `user`. Their sizes are at least those of the data, float, return and locals stacks.
    pub(crate) fn new_task(&self, user: Cell, sizes: [usize; 4]) -> io::Result<Task> {
        assert!(self.is_task(user) && user != self.at.first_task());
        #[allow(clippy::arc_with_non_send_sync, reason = "see `Handover`")]
        let machine = Arc::new(Machine::on(TaskStacks::later(sizes)?, user, self.common.clone()));
        machine.prepare_for_tasks();
        machine.control.trace.keep_caught();
        self.start_locking();
        Ok(Task(machine))
    }

    /// Runs the task on the stack that it is on now, from its first word to its end.
    pub(super) fn run_task(&self, xt: Cell) {
        self.control.in_host.set(true);
        let sampler = (self.leading_task() == self.user).then(|| Sampler::join(self)).flatten();
        // SAFETY: this task has the lock.
        unsafe { self.acquire(Purpose::Everything).as_mut().run_task(xt) };
        sampler.into_iter().for_each(Sampler::hand_over);
        self.announce_end();
        self.release(None);
    }

    /// Whether this task runs on the thread that made the system.
    pub(crate) fn is_on_first_thread(&self) -> bool {
        self.leader().user == self.at.first_task()
    }

    /// Tells the thread that this task leads to unwind, or takes that order back. The caller has the lock.
    pub(crate) fn order_to_end(&self, order: KillOrder) {
        self.context.order_to_end(order);
    }

    /// Tells those that wait for this task that it has ended.
    pub(super) fn announce_end(&self) {
        self.set(Var::Machine, 0);
        crate::runtime::clear_and_wake(self.address_of(Var::IsRunning));
    }
}

impl Task {
    /// Starts a thread that executes `xt`.
    pub(crate) fn start_thread(&self, xt: Cell) -> io::Result<()> {
        let handover = Handover(self.0.clone());
        let run = move || {
            let Handover(machine) = { handover };
            signals::catch_faults();
            machine.lead_thread();
            machine.enter(&mut || machine.run_task(xt));
        };
        std::thread::Builder::new().stack_size(THREAD_STACK).spawn(run).map(drop)
    }
}
