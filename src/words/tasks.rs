//! The words that tasks and continuations are built on. `forth/extra/threads.fs` has those for programs.

use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Op, Prim};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::dictionary::{BODY, WordKind};
use crate::machine::{Slot, USER_BYTES};
use crate::system::{Known, Leaving, Scheduling, System, words};

const FETCH: Op = Op::Prim(Prim::Load);
/// What the body of a word from `udefer` holds in place of an action. The offset of that follows. `defer@` knows it too.
const USER_DEFER: Cell = 0x7564_6566_6572;

words! {
    /// Define a variable of which each task has its own.
    "user" "( \"name\" -- )" effect(0, 0) => |forth| define_user(forth, WordKind::Created, CELL, &[]).map(drop);
    /// Define a value of 0, of which each task has its own.
    "uvalue" "( \"name\" -- )" effect(0, 0) => |forth| define_user(forth, WordKind::Value, CELL, &[FETCH]).map(drop);
    /// Define a deferred word, for which each task has its own action.
    "udefer" "( \"name\" -- )" effect(0, 0) => |forth| {
        let unset = forth.xt_of(Known::UnsetDefer)?;
        let address = define_user(forth, WordKind::Defer, CELL, &[FETCH, Op::Execute])?;
        Ok(forth.machine.store(address, unset)?)
    };
    /// Define a word for the address of u bytes in the user area.
    "user-buffer:" "( u \"name\" -- )" effect(1, 0) hidden => |forth| {
        let bytes = forth.pop()?;
        define_user(forth, WordKind::Created, bytes, &[]).map(drop)
    };
    /// Reserve u1 bytes in every task's user area, and give their offset.
    "allot-user" "( u1 -- u2 )" effect(1, 1) hidden => |forth| {
        let bytes = forth.pop()?;
        let offset = forth.allot_user(bytes)?;
        forth.push(offset)
    };
    /// The task that the system began with.
    "first-task" "( -- task )" effect(0, 1) hidden => |forth| forth.push(forth.machine.at.first_task());
    /// The size of a user area.
    "user-size" "( -- u )" effect(0, 1) hidden => |forth| forth.push(USER_BYTES);
    /// The sizes of the first task's data, float, return and locals stacks.
    "first-sizes" "( -- u1 u2 u3 u4 )" effect(0, 4) hidden => |forth| {
        forth.push_all(&forth.machine.stack_sizes().map(|size| size as Cell))
    };
    /// A user area that an ended task no longer needs, or 0.
    "spare-task" "( -- task )" effect(0, 1) hidden => |forth| {
        forth.engine.expect_tasks();
        let task = forth.spare_task();
        forth.push(task.unwrap_or(0))
    };
    /// Start a task on n items, as a thread if flag is true. The sizes of its stacks are at a-addr.
    "start-task" "( x1 ... xn n xt task a-addr flag -- )" hidden => start;
    /// Tell a thread to end, and if flag is true, to leave even a C function.
    "order-to-end" "( task flag -- )" effect(2, 0) hidden => |forth| {
        let [task, is_late] = forth.pop_all()?;
        forth.order_to_end(task, is_late != 0)
    };
    /// End the running task.
    "leave-task" "( -- )" never_returns hidden => |forth| {
        if forth.machine.user == forth.machine.at.first_task() {
            return fail(Throw::NOT_A_TASK, "the first task cannot be killed; `bye` ends the program");
        }
        forth.leave(Leaving::Quit)
    };
    /// Show the error n, which a job has thrown and this task has caught.
    "report-caught" "( n -- )" effect(1, 0) hidden => |forth| {
        let code = forth.pop()?;
        forth.machine.recall_trace();
        let failure = forth.describe(Throw(code).into());
        forth.forget_exception();
        forth.report(*failure, "a job");
        Ok(())
    };
    /// Compile a run of xt on the live locals, their number and a token for the rest of the word, and then a return.
    "detach," "( xt -- )" effect(1, 0) hidden => |forth| {
        let starter = forth.pop()?;
        forth.compile_known(Known::RestOfWord).and_then(|()| forth.compile_call(starter))
    };
    /// The addresses of data space, the slots and the continuations, and the offset of a slot's start.
    "continuation-layout" "( -- data slots slots-end parts parts-end u )" effect(0, 6) hidden => |forth| {
        let (at, start) = (&forth.machine.at, std::mem::offset_of!(Slot, start) as Cell);
        forth.push_all(&[at.data.start, at.slots.start, at.slots.end, at.parts().start, at.parts().end, start])
    };
    /// The colon definition whose body is at addr, which an `exit` has found on the return stack.
    "body>colon" "( addr -- xt )" effect(1, 1) hidden => |forth| {
        let xt = forth.pop()?.wrapping_sub(BODY);
        let is_colon = forth.engine.program.at(xt).is_some_and(|def| !def.is_frameless);
        if is_colon && forth.word_at(xt).is_some() { forth.push(xt) } else { Err(Exception::from(Throw::RETURN_IMBALANCE)) }
    };
}

/// Defines a word that pushes the address of `bytes` in the user area and does `ops`. Gives that address.
fn define_user(forth: &mut System, kind: WordKind, bytes: Cell, ops: &[Op]) -> Fallible<Cell> {
    let name = forth.new_name()?;
    let word = forth.header(&name, kind)?;
    let offset = forth.allot_user(bytes)?;
    for cell in (kind == WordKind::Defer).then_some(USER_DEFER).into_iter().chain([offset]) {
        forth.machine.comma(cell)?;
    }
    forth.give_ops(word, &[&[Op::User(offset as u32)], ops].concat())?;
    Ok(forth.machine.user + offset)
}

fn start(forth: &mut System) -> Fallible {
    let [xt, task, sizes_at, is_thread] = forth.pop_all()?;
    let (items, mut sizes) = (forth.pop_counted()?, [0; 4]);
    for (size, at) in sizes.iter_mut().zip((sizes_at..).step_by(CELL as usize)) {
        *size = forth.machine.fetch(at)? as usize;
    }
    forth.start_task(
        task,
        sizes,
        &items,
        xt,
        if is_thread != 0 { Scheduling::Thread } else { Scheduling::Cooperative },
    )
}
