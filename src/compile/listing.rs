//! Records how a definition's code comes from its source.

use super::{Definition, Role};
use crate::code::{Listing, Span};

impl Definition {
    /// Notes that the word at the start of `phrase` has parsed the rest of it, if it has compiled anything.
    pub(crate) fn note_phrase(&mut self, phrase: Span) {
        let has_code = self.code.instrs.last().is_some_and(|last| last.pos >= phrase.start);
        if has_code && self.phrases.last().is_none_or(|last| last.end <= phrase.start) {
            self.phrases.push(phrase);
        }
    }

    /// The listing of a definition that has been closed.
    pub(crate) fn listing(&self) -> Listing {
        Listing {
            code: self.code.clone(),
            phrases: self.phrases.clone(),
            locals_in_memory: self.locals.is_in_memory,
            scopes: self.locals.changes.clone(),
            loops: self.counted_loops(),
            shared_locals: (self.role == Role::Try).then_some(self.code.locals),
            reaches_breakpoint: false,
        }
    }
}
