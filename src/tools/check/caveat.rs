//! What a disagreement may be due to, other than a fault of the definition or of its comment.
//!
//! One such disagreement in a file is most often a fault. Several are more often a style of programming
//! that the checker cannot follow, as in an assembler whose words take any number of operands.

use super::promise::Promise;
use crate::analysis::paths::{Path, Paths};
use crate::code::{Code, Def, Op};

#[derive(Clone, Debug)]
pub(crate) enum Caveat {
    UnknownPath,
    /// A path may be one that the author knows cannot be taken.
    ImprobablePath,
    /// The depth depends on how often the word calls itself, and an input may stand for any number of items.
    Recursion,
    /// The comment has this mark, which the checker seems not to read as the program means it.
    Notation(char),
}

impl Caveat {
    /// The first caveat on the `paths` of `def`, which contradict its `promise`.
    pub(super) fn on_paths(def: &Def, code: &Code, paths: &Paths, promise: &Promise) -> Option<Caveat> {
        // Each round of a recursion adds paths, so only the comment can tell whether those are meant.
        if code.instrs.iter().any(|instr| instr.op == Op::Call(def.id)) && paths.exits.len() > 1 {
            promise.takes_own_names().then_some(Caveat::Recursion)
        } else if paths.met_unknown {
            Some(Caveat::UnknownPath)
        } else {
            paths.known().any(Path::is_doubtful).then_some(Caveat::ImprobablePath)
        }
    }
}

impl std::fmt::Display for Caveat {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Caveat::UnknownPath => write!(out, "some of its paths cannot be followed"),
            Caveat::ImprobablePath => write!(out, "some of its paths may never be taken"),
            Caveat::Recursion => {
                write!(out, "its recursion may be meant to take or give any number of items")
            }
            Caveat::Notation(mark) => write!(out, "the `{mark}` in its comment may mean something else"),
        }
    }
}
