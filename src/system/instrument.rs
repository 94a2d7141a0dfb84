//! How tools put code of their own into the program's definitions.

use super::System;
use crate::code::{Code, Def, Listing, Pos};
use crate::diagnostics::Fallible;
use std::any::Any;
use std::rc::Rc;

/// A tool that watches the program as it is loaded. Tools take their turns in the order of their installation.
pub(crate) trait Instrument: Any {
    /// Gives the code that `def` is to have in place of that of its listing, if any. `def` is not complete yet.
    fn rewrite(&self, forth: &mut System, def: &Def, listing: &mut Listing) -> Fallible<Option<Code>>;

    /// The file at `path` has become the input, and its text begins at `start`.
    fn file_opened(&self, _forth: &System, _path: &[u8], _start: Pos) {}

    /// The text interpreter is done with the file that begins at `start`. `stopped_at` is where a throw ended it.
    fn file_interpreted(&self, _start: Pos, _stopped_at: Option<Pos>) {}
}

impl System {
    /// The installed tool of type `T`, if there is one.
    pub(crate) fn instrument<T: Instrument>(&self) -> Option<Rc<T>> {
        self.observers.instruments.iter().find_map(|tool| (tool.clone() as Rc<dyn Any>).downcast().ok())
    }

    /// The code that the tools want `def` to have, if they change it.
    pub(super) fn instrumented(&mut self, def: &Def, listing: &mut Listing) -> Fallible<Option<Code>> {
        let mut code = None;
        for tool in self.observers.instruments.clone() {
            code = tool.rewrite(self, def, listing)?.or(code);
        }
        Ok(code)
    }
}
