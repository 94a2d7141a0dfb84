//! What a disagreement may be due to, other than a fault of the definition or of its comment.
//!
//! One such disagreement in a file is most often a fault. Several are more often a style of programming
//! that the checker cannot follow, as in an assembler whose words take any number of operands.

use super::data::Mismatch;
use super::notation::UnusualMark;
use crate::analysis::paths::{Path, Paths};
use crate::code::{Code, Def, Op};

#[derive(Clone, Debug)]
pub(crate) enum Caveat {
    /// There is only its stack comment to say what this callee does.
    Believed(String),
    /// The comment has a mark that the checker seems not to read as the program means it.
    Notation(UnusualMark),
    UnknownPath,
    /// A path may be one that the author knows cannot be taken.
    ImprobablePath,
    /// The depth depends on how often the word calls itself.
    Recursion,
}

impl Caveat {
    /// The first caveat on the `mismatch` of `def`. `believed` is a callee that is known by its comment alone.
    pub(super) fn of(
        def: &Def,
        code: &Code,
        paths: &Paths,
        mismatch: Mismatch,
        believed: Option<&str>,
    ) -> Option<Caveat> {
        let recurses = code.instrs.iter().any(|instr| instr.op == Op::Call(def.id));
        match believed {
            Some(name) => Some(Caveat::Believed(name.to_owned())),
            None if paths.met_unknown => Some(Caveat::UnknownPath),
            None if paths.known().any(Path::is_doubtful) => Some(Caveat::ImprobablePath),
            None if recurses && !matches!(mismatch, Mismatch::Effect) => Some(Caveat::Recursion),
            None => None,
        }
    }
}

impl std::fmt::Display for Caveat {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Caveat::Believed(name) => write!(out, "the effect of `{name}` is taken from its comment"),
            Caveat::Notation(mark) => write!(out, "the {mark} in its comment may mean something else"),
            Caveat::UnknownPath => write!(out, "some of its paths cannot be followed"),
            Caveat::ImprobablePath => write!(out, "some of its paths may never be taken"),
            Caveat::Recursion => {
                write!(out, "its recursion may be meant to take or give any number of items")
            }
        }
    }
}
