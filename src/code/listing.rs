//! What ties a colon definition to its source, word by word. The debugger and coverage work from it.

use super::{Code, Instr, Label, Local, LocalType, Pos, Span};
use serde::{Deserialize, Serialize};

/// A set of visible locals, as the index in `Def::locals` of the latest. Its `outer` field leads to the rest.
pub(crate) type LocalScope = Option<usize>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NamedLocal {
    pub(crate) name: Vec<u8>,
    pub(crate) of: LocalType,
    /// Whether naming the local gives its address, rather than its value.
    pub(crate) gives_address: bool,
    /// The local's first cell in the frame.
    pub(crate) slot: Local,
    pub(crate) outer: LocalScope,
}

/// The labels before and after the body of a `do` loop.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct LoopLabels {
    pub(crate) start: Label,
    pub(crate) exit: Label,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Listing {
    /// The code before the built-in rules ran and before its locals got a place, so that each word of the source
    /// still has its own. `Def::written` is from after that. An image leaves this empty.
    #[serde(skip)]
    pub(crate) code: Code,
    /// The words that parsed more than their own name, such as `to x` or `." text"`, in order.
    pub(crate) phrases: Vec<Span>,
    /// Whether all the locals must be in memory, where the body of a `try` can reach them.
    pub(crate) locals_in_memory: bool,
    /// Each word that changed which locals are visible, with those that are visible after it.
    pub(crate) scopes: Vec<(Pos, LocalScope)>,
    pub(crate) loops: Vec<LoopLabels>,
    /// For the body of a `try`, the number of locals that it shares with its owner.
    pub(crate) shared_locals: Option<u32>,
    /// Whether the definition may come to a breakpoint, so that its own code must be able to stop at every word.
    pub(crate) reaches_breakpoint: bool,
}

impl Listing {
    /// The phrase that holds `pos`, if there is one.
    pub(crate) fn phrase_at(&self, pos: Pos) -> Option<Span> {
        let after = self.phrases.partition_point(|phrase| phrase.start <= pos);
        self.phrases[..after].last().copied().filter(|phrase| pos < phrase.end)
    }

    /// Where the word or phrase that holds `pos` starts.
    pub(crate) fn start_of(&self, pos: Pos) -> Pos {
        self.phrase_at(pos).map_or(pos, |phrase| phrase.start)
    }

    /// The code of each word or phrase of the source, with where that starts.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (Pos, &[Instr])> {
        let steps = self.code.instrs.chunk_by(|one, next| self.start_of(one.pos) == self.start_of(next.pos));
        steps.map(|step| (self.start_of(step[0].pos), step))
    }

    /// The locals that are visible just before the word at `pos`.
    pub(super) fn scope_before(&self, pos: Pos) -> LocalScope {
        self.scopes.iter().rfind(|(changed, _)| *changed < pos).and_then(|(_, scope)| *scope)
    }
}
