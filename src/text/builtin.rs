//! Rows of the tables of words written in Rust.

use super::System;
use crate::code::throw::Outcome;
use crate::code::{Bank, Effects, SideEffects, StackEffect};

type Run = fn(&mut System) -> Outcome;

#[derive(Clone, Copy)]
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    /// The stack comment. The compiler relies on it, unless the word is immediate or it says `i*x`, `...` or `|`.
    pub(crate) comment: &'static str,
    pub(crate) help: &'static str,
    pub(crate) run: Run,
    pub(crate) compilation: Option<Run>,
    pub(crate) immediate: bool,
    pub(crate) compile_only: bool,
    pub(crate) hidden: bool,
    returns: bool,
}

pub(crate) const fn word(name: &'static str, comment: &'static str, help: &'static str, run: Run) -> Builtin {
    Builtin {
        name,
        comment,
        help,
        run,
        compilation: None,
        immediate: false,
        compile_only: false,
        hidden: false,
        returns: true,
    }
}

impl Builtin {
    pub(crate) const fn immediate(self) -> Builtin {
        Builtin { immediate: true, ..self }
    }

    /// Immediate and compile-only.
    pub(crate) const fn compiler(self) -> Builtin {
        Builtin { immediate: true, compile_only: true, ..self }
    }

    pub(crate) const fn hidden(self) -> Builtin {
        Builtin { hidden: true, ..self }
    }

    pub(crate) const fn never_returns(self) -> Builtin {
        Builtin { returns: false, ..self }
    }

    /// Gives the word something else to do in a definition.
    pub(crate) const fn compiles(self, run: Run) -> Builtin {
        Builtin { compilation: Some(run), ..self }
    }

    pub(crate) fn effects(&self) -> Effects {
        let stack = if self.immediate { None } else { declared_effect(self.comment) };
        Effects { returns: self.returns, ..Effects::new(stack, SideEffects::ALL) }
    }
}

fn declared_effect(comment: &str) -> Option<StackEffect> {
    let (mut effect, mut bank, mut outputs) = (StackEffect::default(), Bank::Int, false);
    for item in comment.split_ascii_whitespace() {
        match item {
            "(" => (bank, outputs) = (Bank::Int, false),
            "F:" => bank = Bank::Float,
            "--" => outputs = true,
            "|" | "..." => return None,
            _ if item.contains('*') || item.ends_with("-sys") => return None,
            _ if item == ")" || item.starts_with('"') => {}
            _ if outputs => effect.outputs[bank] += 1,
            _ => effect.inputs[bank] += 1,
        }
    }
    Some(effect)
}
