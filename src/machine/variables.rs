//! The cells that Rust and Forth share: some for the whole system, and some in each task's user area.

use crate::code::{CELL, Cell, Op};

/// The bytes at the start of data space for the system's variables. The first task's user area follows.
pub(super) const SYSTEM_BYTES: Cell = 32 * CELL;
/// The size of a user area. With its header, that is just a size class of the heap.
pub(crate) const USER_BYTES: Cell = (16 << 10) - CELL;

macro_rules! variables {
    (per task { $($(#[$own_doc:meta])* $own:ident $own_name:literal,)* }
     shared { $($(#[$doc:meta])* $var:ident $name:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Var { $($(#[$own_doc])* $own,)* $($(#[$doc])* $var,)* }

        impl Var {
            /// Every variable, with the name by which `forth/` reaches it after a `%`.
            pub(crate) const ALL: &[(Var, &str)] = &[$((Var::$own, $own_name),)* $((Var::$var, $name),)*];
            /// The bytes at the start of a user area that these variables take.
            pub(crate) const PER_TASK_BYTES: Cell = [$($own_name),*].len() as Cell * CELL;
        }
    };
}

variables! {
    per task {
        /// The cooperative task that runs after this one. It is first, so its address is the task.
        NextTask "task",
        /// The top of the float stack in memory.
        Fp "fp",
        /// The top of the return stack, which only words that use it irregularly need.
        Rp "rp",
        /// The frame of a word whose locals are in memory.
        Lp "lp",
        Sp0 "sp0",
        Fp0 "fp0",
        Rp0 "rp0",
        Lp0 "lp0",
        State "state",
        Base "base",
        ToIn ">in",
        SourceLength "source",
        SourceAddress "source-address",
        Block "blk",
        DecimalPlaces "dpl",
        /// The length of the text that describes the next error of code `DetailCode`, such as that of `abort"`.
        DetailLength "detail",
        DetailAddress "detail-address",
        DetailCode "detail-code",
        /// The THROW code, from a callback or Ctrl-C, that waits until the running C function returns.
        Pending "pending",
        /// 0, or while this task loads a word on demand, the distance from `Here` to `ExtraHere`.
        Space "space",
        /// 0, or the word `( u -- )` through which `ms` waits for nanoseconds, to let other things happen meanwhile.
        Sleeper "sleeper",
        /// The bitwise complement of the area's address, by which a task is told from other memory.
        Seal "seal",
        /// 1 from the start of the task until its end, and otherwise 0.
        IsRunning "is-running",
        /// How many jobs from `spawn` are running on the task, one within another.
        JobDepth "job-depth",
        /// The address of the task's `Machine`, if that runs on a thread with other cooperative tasks.
        Machine "machine",
        /// 0 as the body of a `try` begins, or the THROW code with which it is run again for its handler.
        TryCode "try-code",
    }
    shared {
        Here "dp",
        DataEnd "data-end",
        /// `Here` and `DataEnd` for the words that load on demand.
        ExtraHere "extra-dp",
        ExtraEnd "extra-end",
        DataStart "data-start",
        /// The offset of the first free byte in a user area.
        UserEnd "udp",
        HeapStart "heap-start",
        /// The end of the part of the heap that has been handed out.
        HeapTop "heap-top",
        HeapEnd "heap-end",
        Warnings "warnings",
        /// Not 0 once there may be other tasks than the first.
        HasTasks "has-tasks",
        /// The word that callbacks from C run.
        Callback "callback",
        /// The address of `closure_entry`, which the first cell of every closure holds.
        ClosureEntry "closure-entry",
        /// Not 0 if Forth code may have changed its copy of the search order since the dictionary last read that.
        OrderChanged "order-changed",
        /// 0, or the addresses of the tables of `dictionary/records.rs`.
        WordRecords "word-records",
        ListRecords "list-records",
        /// Whether the program has been told that this is not Gforth.
        AskedForGforth "asked-for-gforth",
    }
}

impl Var {
    #[inline]
    pub(crate) const fn is_per_task(self) -> bool {
        self as Cell * CELL < Var::PER_TASK_BYTES
    }

    /// The variable's offset in a user area, or among the system's variables.
    #[inline]
    pub(crate) const fn offset(self) -> Cell {
        self as Cell * CELL - if self.is_per_task() { 0 } else { Var::PER_TASK_BYTES }
    }
}

impl super::Addresses {
    /// The first task's user area.
    #[inline]
    pub(crate) fn first_task(&self) -> Cell {
        self.data.start + SYSTEM_BYTES
    }

    /// The address of a variable, as the first task sees it.
    #[inline]
    pub(crate) fn var(&self, var: Var) -> Cell {
        var.offset() + if var.is_per_task() { self.first_task() } else { self.data.start }
    }

    /// The operation that pushes the address of a variable, as the running task sees it.
    pub(crate) fn push_var(&self, var: Var) -> Op {
        if var.is_per_task() { Op::User(var.offset() as u32) } else { Op::int(self.var(var)) }
    }
}
