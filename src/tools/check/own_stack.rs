//! Notices a program that keeps a stack of its own, for strings or large numbers, and gives its items in stack comments.

use super::allowed::Allowed;
use crate::analysis::paths::Paths;
use crate::code::{Code, Def, Program, StackEffect};
use rustc_hash::FxHashSet;

/// How many words must name items, and touch none, to show that there is such a stack.
const LEAST_WITNESSES: usize = 4;

#[derive(Default)]
pub(super) struct OwnStack {
    /// The number of words that call the program's own, and leave the stacks alone though their comments change them.
    witnesses: usize,
    /// The serials of those words, and of all that call them, however indirectly.
    users: FxHashSet<u64>,
}

impl OwnStack {
    pub(super) fn note_definition(&mut self, program: &Program, def: &Def, code: &Code) {
        if self.witnesses > 0 && program.named_in(code).any(|callee| self.users.contains(&callee.serial)) {
            self.users.insert(def.serial);
        }
    }

    /// Learns from a definition whose `paths` contradict its comment.
    pub(super) fn note_disagreement(&mut self, program: &Program, def: &Def, code: &Code, paths: &Paths) {
        if paths.fixed() == Some(StackEffect::default())
            && program.named_in(code).any(|callee| !callee.built_in)
        {
            self.witnesses += 1;
            self.users.insert(def.serial);
        }
    }

    /// Whether some of the items in the comment of the word with this serial may be on the program's own stack.
    pub(super) fn may_explain(&self, serial: u64, allowed: &Allowed, paths: &Paths) -> bool {
        self.witnesses >= LEAST_WITNESSES
            && (self.users.contains(&serial)
                || paths.fixed().is_some_and(|effect| allowed.names_at_least(effect)))
    }
}
