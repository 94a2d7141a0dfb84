//! Rows of the tables of words written in Rust.

use super::System;
use crate::code::{Effects, RegClass, SideEffects, StackEffect};
use crate::diagnostics::Fallible;
use std::rc::Rc;

type Run = fn(&mut System) -> Fallible;

#[derive(Clone)]
pub(crate) enum Action {
    Plain(Run),
    Closure(Rc<dyn Fn(&mut System) -> Fallible>),
    Marker,
}

#[derive(Clone, Copy)]
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    /// The stack comment, for `help`.
    pub(crate) comment: &'static str,
    pub(crate) help: &'static str,
    pub(crate) run: Run,
    pub(crate) compilation: Option<Run>,
    pub(crate) immediate: bool,
    pub(crate) compile_only: bool,
    pub(crate) hidden: bool,
    pub(crate) effects: Effects,
}

/// Defines the table `WORDS`. A row has a line of help, then the word's name, its stack comment, any of the
/// methods of `Builtin` below, and what it does. That may be followed by what compiling it does instead.
macro_rules! words {
    ($(
        #[doc = $help:literal]
        $name:literal $comment:literal $($method:ident $(($($argument:expr),*))?)*
        => $run:expr $(, compiles $compile:expr)?;
    )*) => {
        pub(super) const WORDS: &[$crate::system::Builtin] = &[$(
            $crate::system::Builtin::new($name, $comment, $help.trim_ascii(), $run)
                $(.$method($($($argument),*)?))*
                $(.compiles($compile))?
        ),*];
    };
}
pub(crate) use words;

impl Builtin {
    pub(crate) const fn new(
        name: &'static str,
        comment: &'static str,
        help: &'static str,
        run: Run,
    ) -> Builtin {
        let (immediate, compile_only, hidden, effects) = (false, false, false, Effects::UNKNOWN);
        Builtin { name, comment, help, run, compilation: None, immediate, compile_only, hidden, effects }
    }

    pub(crate) const fn immediate(self) -> Builtin {
        Builtin { immediate: true, ..self }
    }

    pub(crate) const fn compiler(self) -> Builtin {
        Builtin { immediate: true, compile_only: true, ..self }
    }

    pub(crate) const fn hidden(self) -> Builtin {
        Builtin { hidden: true, ..self }
    }

    pub(crate) const fn never_returns(self) -> Builtin {
        Builtin { effects: Effects { returns: false, ..self.effects }, ..self }
    }

    /// Gives the word compilation semantics: `run` is what naming it in a definition does.
    pub(crate) const fn compiles(self, run: Run) -> Builtin {
        Builtin { compilation: Some(run), ..self }
    }

    /// Promises the compilers that every run takes and leaves this many cells. Otherwise they assume nothing.
    pub(crate) const fn effect(self, inputs: u32, outputs: u32) -> Builtin {
        Builtin { effects: Effects::new(Some(StackEffect::cells(inputs, outputs)), SideEffects::ALL), ..self }
    }

    /// Weakens the stack effect from `effect` to a hint, for a word that may run the program's own code.
    pub(crate) const fn only_usually(self) -> Builtin {
        Builtin { effects: Effects { stack: None, ..self.effects }, ..self }
    }

    /// Adds one float input to the stack effect that `effect` has declared.
    pub(crate) const fn takes_float(mut self) -> Builtin {
        if let Some(effect) = &mut self.effects.stack {
            effect.inputs.0[RegClass::Float as usize] = 1;
        }
        Builtin { effects: Effects::new(self.effects.stack, SideEffects::ALL), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_promised_effect_is_that_of_the_stack_comment() {
        for word in crate::tools::all_words() {
            let Some(StackEffect { inputs, outputs }) = word.effects.usual else { continue };
            let items = word.comment.split(' ').skip(1).take_while(|item| *item != ")");
            let items: Vec<&str> = items.filter(|item| !item.starts_with('"')).collect();
            let counts: Vec<u32> = items.split(|item| *item == "--").map(|side| side.len() as u32).collect();
            assert_eq!(counts, [inputs[RegClass::Int], outputs[RegClass::Int]], "{}", word.name);
            assert_eq!(word.comment.contains("F:"), inputs[RegClass::Float] > 0, "{}", word.name);
        }
    }
}
