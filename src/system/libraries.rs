//! The C libraries that a program has loaded, and the declarations that have not been loaded yet.

use crate::code::throw::Throw;
use crate::code::{Pos, Span};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{Checkpoint, Part, WordId};
use crate::ffi::{Culprit, Declaration, HeaderCache, Library, Prototype};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Libraries {
    pub(crate) loaded: Vec<Library>,
    /// For each type with which C calls a callback, the word that converts the arguments and the result.
    pub(crate) adapters: FxHashMap<Prototype, WordId>,
    #[serde(skip)]
    pub(crate) draft: LibraryDraft,
}

/// What has been declared since the last `c-library` or `end-c-library`.
#[derive(Debug, Default)]
pub(crate) struct LibraryDraft {
    /// The `\c` lines, libraries and options that are in force.
    pub(crate) library: Library,
    pub(crate) line_spans: Vec<Span>,
    pub(crate) headers: HeaderCache,
    pub(crate) pending: Vec<PendingImport>,
    /// Whether the declarations are after a `c-library`, and so wait for its end.
    pub(crate) is_open: bool,
}

#[derive(Debug)]
pub(crate) struct PendingImport {
    pub(crate) declaration: Declaration,
    pub(crate) word: WordId,
    /// The source span of the declaration's C name.
    pub(crate) span: Span,
}

impl Libraries {
    pub(crate) fn begin(&mut self, is_open: bool) {
        self.draft = LibraryDraft { is_open, ..LibraryDraft::default() };
    }

    /// Loads the pending declarations, and gives the library and each import's word. `\c` lines stay in force.
    pub(crate) fn load_pending(&mut self) -> Fallible<(Library, Vec<WordId>)> {
        let (mut library, pending) = (self.draft.library.clone(), std::mem::take(&mut self.draft.pending));
        let declarations: Vec<Declaration> = pending.iter().map(|each| each.declaration.clone()).collect();
        let earlier: usize = self.loaded.iter().map(|library| library.imports.len()).sum();
        let Err(error) = library.load(&declarations, earlier + 1, &mut self.draft.headers) else {
            return Ok((library, pending.iter().map(|each| each.word).collect()));
        };
        let place = match error.culprit {
            Culprit::Declaration(index) => pending.get(index).map(|each| each.span),
            Culprit::Line(index) => self.draft.line_spans.get(index).copied(),
            Culprit::Library => None,
        };
        let place = place.filter(|place| place.start != Pos::NONE);
        Err(place.into_iter().fold(Exception::new(Throw::C_LIBRARY, error.message), Exception::at))
    }
}

impl Part for Libraries {
    fn roll_back(&mut self, to: Checkpoint) {
        self.draft.pending.retain(|pending| pending.word < to.word);
        self.adapters.retain(|_, adapter| *adapter < to.word);
    }
}
