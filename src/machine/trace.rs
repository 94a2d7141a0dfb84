//! Walking the chain of running words, for backtraces and for sampling.

use super::{Caller, Machine, memory};
use crate::code::{CELL, Cell, DefId, Pos};
use std::cell::Cell as Shared;

pub(super) struct Interrupted {
    pub(super) pc: Cell,
    pub(super) fp: Cell,
    pub(super) sp: Cell,
    /// The link register, or 0 where there is none.
    pub(super) link: Cell,
}

/// One frame of a backtrace: a running word, and the place in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activation {
    /// An address within the current instruction of compiled code.
    Compiled(Cell),
    Interpreted(DefId, Pos),
}

/// The backtrace of the throw in flight, innermost first. A signal handler fills it, so its size is fixed.
pub(super) struct Trace {
    entries: [Shared<Activation>; 256],
    /// The number of entries, or None if no throw is recorded. A rethrow keeps the first backtrace.
    len: Shared<Option<usize>>,
    /// If every throw is recorded: the number of entries of the last one that `catch` has caught.
    caught: Shared<Option<usize>>,
}

impl Trace {
    pub(super) fn keep_caught(&self) {
        self.caught.set(Some(0));
    }

    #[inline]
    pub(super) fn keeps_caught(&self) -> bool {
        self.caught.get().is_some()
    }

    #[inline]
    pub(super) fn note_caught(&self) {
        let len = self.len.take();
        self.caught.set(self.caught.get().and(len.or(Some(0))));
    }
}

impl Default for Trace {
    fn default() -> Trace {
        Trace {
            entries: std::array::from_fn(|_| Activation::Compiled(0).into()),
            len: None.into(),
            caught: None.into(),
        }
    }
}

impl Machine {
    /// Visits the running words from `from` outwards, until `visit` returns false. Safe in a signal handler.
    pub(crate) fn walk(&self, from: Caller, mut visit: impl FnMut(Activation) -> bool) {
        let (mut frame, mut link) = (from, self.control.link.get());
        loop {
            while self.at.code.contains(&frame.pc) {
                // Subtract 1, so that the return address falls within its call instruction.
                if !visit(Activation::Compiled(frame.pc - 1)) {
                    return;
                }
                if !self.stacks.machine.holds(frame.fp) {
                    break;
                }
                // SAFETY: the frame record is on the machine stack.
                let next =
                    unsafe { Caller { fp: memory::read(frame.fp), pc: memory::read(frame.fp + CELL) } };
                if next.fp <= frame.fp {
                    frame = Caller { fp: 0, ..next };
                } else {
                    frame = next;
                }
            }
            // SAFETY: a link is on the chain only while its frame lives.
            let Some(here) = (unsafe { link.as_ref() }) else { return };
            if let Some((def, pos)) = &here.word
                && !visit(Activation::Interpreted(*def, pos.get()))
            {
                return;
            }
            (frame, link) = (here.caller, here.previous);
        }
    }

    pub(super) fn record_trace(&self, from: Caller) {
        let trace = &self.control.trace;
        if trace.len.get().is_none() {
            let mut len = 0;
            self.walk(from, |activation| {
                trace.entries[len].set(activation);
                len += 1;
                len < trace.entries.len()
            });
            trace.len.set(Some(len));
        }
    }

    /// The words that were running at the throw in flight, innermost first.
    pub(crate) fn trace(&self) -> Vec<Activation> {
        let trace = &self.control.trace;
        trace.entries[..trace.len.get().unwrap_or(0)].iter().map(Shared::get).collect()
    }

    /// Drops the recorded backtrace, once its throw has been handled.
    pub(crate) fn forget_trace(&self) {
        self.control.trace.len.set(None);
    }

    /// Makes the backtrace of the throw that was caught last that of the throw in flight, if this task keeps it.
    pub(crate) fn recall_trace(&self) {
        self.control.trace.len.set(self.control.trace.caught.get());
    }

    pub(crate) fn has_trace(&self) -> bool {
        self.control.trace.len.get().is_some()
    }

    /// The innermost compiled frame at an interrupted instruction.
    pub(super) fn frame_at(&self, at: &Interrupted) -> Caller {
        if self.at.code.contains(&at.pc) {
            return Caller { fp: at.fp, pc: at.pc + 1 };
        }
        // A C function, or a wild jump, that compiled code called: its return address is near the
        // top of the stack, and under the frame of any Rust code that is running.
        let end = (self.control.link.get() as Cell).min(at.sp + 256 * CELL);
        let end = if end == 0 { at.sp + 256 * CELL } else { end };
        // SAFETY: a link is on the chain only while its frame lives.
        let interpreting =
            unsafe { self.control.link.get().as_ref() }.is_some_and(|link| link.word.is_some());
        let near = (at.sp..end).step_by(CELL as usize).filter(|address| self.stacks.machine.holds(*address));
        // SAFETY: these addresses are on the machine stack.
        let mut candidates =
            [at.link].into_iter().chain(near.map(|address| unsafe { memory::read(address) }));
        let pc = candidates.find(|pc| self.at.code.contains(pc)).filter(|_| !interpreting);
        Caller { fp: at.fp, pc: pc.unwrap_or(0) }
    }
}
