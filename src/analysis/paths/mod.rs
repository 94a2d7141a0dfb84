//! Follows the paths through stack code as it was written, for the tools that speak to people.
//!
//! `effects` wants one answer that is safe to compile with, and gets it from simplified code. This
//! gives every depth that a word can end with, and where its paths part. Paths are joined only where
//! their depths agree, so the flag of `x true | false` is still known at the `if` that takes it, and
//! a loop with constant bounds that pushes is counted out.

mod state;
mod walk;

pub(crate) use state::Path;

use crate::code::*;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use state::{AbstractValue, Doubt};
use std::rc::Rc;
use std::sync::Arc;

/// A callee with more ways to end than this counts as unknown.
const MOST_EXITS: usize = 4;
/// How often a recursive word is followed with what the last iteration found.
const MOST_ASSUMPTIONS: usize = 4;

/// A join of branches, or a loop's back edge, and how the stack depths differ there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Parting {
    pub(crate) pos: Pos,
    /// By how much an iteration changes the stack depths, or by how much those of the branches differ.
    pub(crate) change: PerClass<i32>,
    pub(crate) is_doubtful: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Paths {
    /// A path for each set of stack depths that the code can return with.
    pub(crate) exits: Vec<Path>,
    /// Where branches meet.
    pub(crate) joins: Vec<Parting>,
    /// The back edges of loops.
    pub(crate) iterations: Vec<Parting>,
    /// The depths at the start of the first round of a loop that changed them.
    pub(crate) before_drift: Option<PerClass<i32>>,
    /// For each time that a path came to an instruction: its index, and the path's `net` unless that was lost.
    pub(crate) reached: Vec<(usize, Option<PerClass<i32>>)>,
    /// Whether a loop went on changing the depths for longer than it was followed.
    pub(crate) unbounded: bool,
    /// Whether some path met a word of unknown effect.
    pub(crate) met_unknown: bool,
    /// Whether the code asks for the depth of a stack, or the address of its top.
    pub(crate) sees_depth: bool,
    /// Whether some path could not be followed even for its use of the return stack.
    pub(crate) abandoned: bool,
    /// Whether the word leaves the return stack changed, so that it is not known where its callers go on.
    pub(crate) moves_returns: bool,
    /// Whether these paths come from a stack comment, and not from the code.
    declared: bool,
    /// Whether the word may be there to report an error: it ends in a `throw` of a code that is not known,
    /// or it gives no results and there is only its comment to say that it returns.
    may_not_return: bool,
}

impl Paths {
    pub(crate) fn unknown() -> Paths {
        Paths { exits: vec![Path { lost: true, ..Path::default() }], met_unknown: true, ..Paths::default() }
    }

    pub(crate) fn of(effect: StackEffect) -> Paths {
        Paths { exits: vec![Path::of(effect)], ..Paths::default() }
    }

    /// The same word, if only the exits that pass `test` are taken.
    pub(crate) fn only(&self, test: impl Fn(&Path) -> bool) -> Paths {
        Paths { exits: self.known().filter(|path| test(path)).cloned().collect(), ..Paths::default() }
    }

    /// Marks as doubtful the exits that return past the caller, if others return to it. A comment is about those others.
    pub(crate) fn doubt_far_exits(&mut self, code: &Code) {
        // If paths with different depths come to the word that pops, it is rather after an item that only some have pushed.
        let is_shared = |pos: Pos| {
            let pop = code.instrs.iter().position(|instr| instr.pos == pos);
            !self.reached.iter().filter(|(at, _)| Some(*at) == pop).map(|(_, depths)| depths).all_equal()
        };
        let is_far = |path: &Path| path.returns.taken > 0 && path.returns.left() == 0;
        if !self.exits.iter().all(is_far) {
            for path in self.exits.iter_mut().filter(|path| is_far(path) && !is_shared(path.underflow_at)) {
                path.doubt = Doubt::Lasting;
            }
        }
    }

    /// The exits whose depths are known.
    pub(crate) fn known(&self) -> impl Iterator<Item = &Path> + Clone {
        self.exits.iter().filter(|path| !path.lost)
    }

    /// Whether `exits` are all known, and all that there are.
    pub(crate) fn is_complete(&self) -> bool {
        !self.abandoned && self.exits.iter().all(|path| !path.lost)
    }

    /// Whether some of the exits, but not all, may be ones that the author knows cannot be reached.
    fn has_dead_end(&self) -> bool {
        self.exits.iter().any(|path| path.doubt == Doubt::Lasting)
            && !self.exits.iter().all(Path::is_doubtful)
    }

    /// The stack effect, if all the paths have the same one.
    pub(crate) fn fixed(&self) -> Option<StackEffect> {
        match &self.exits[..] {
            [only] if self.is_complete() => Some(only.effect()),
            _ => None,
        }
    }

    /// Only the exits, which are all that a caller needs to know.
    fn summary(mut self) -> Paths {
        if self.exits.iter().any(|path| path.returns.net() != 0 || path.returns.taken != 0) {
            return Paths { moves_returns: true, ..Paths::unknown() };
        }
        if self.unbounded || self.abandoned || self.exits.len() > MOST_EXITS {
            return Paths { sees_depth: self.sees_depth, ..Paths::unknown() };
        }
        for value in self.exits.iter_mut().flat_map(Path::values).filter(|value| value.truth().is_none()) {
            *value = AbstractValue::Any;
        }
        let Paths { exits, sees_depth, may_not_return, .. } = self;
        Paths { exits, sees_depth, may_not_return, ..Paths::default() }
    }
}

/// Given what a callee's code was found to do, says what to believe instead.
pub(crate) type Belief<'a> = &'a dyn Fn(&Def, &Paths) -> Option<Paths>;

/// Finds the paths through words, and remembers those of the callees that it has followed.
#[derive(Default)]
pub(crate) struct Tracer {
    /// The paths of each callee, by its serial, which unlike a definition's number is never used again.
    callees: FxHashMap<u64, Rc<Paths>>,
    /// Whether to go on where only the change in depth is known, as after `pick`, and not how deep the word reaches.
    estimates: bool,
}

impl Tracer {
    /// A tracer whose effects may reach less deep than the code does, and so are not safe to compile with.
    pub(crate) fn estimating() -> Tracer {
        Tracer { estimates: true, ..Tracer::default() }
    }

    /// Whether the callee with this serial has been followed by its stack comment, and not by its code.
    pub(crate) fn believes(&self, serial: u64) -> bool {
        self.callees.get(&serial).is_some_and(|paths| paths.declared)
    }

    /// The paths through `code`, in which `own` is the word itself.
    pub(crate) fn trace(&mut self, program: &Program, code: &Code, own: DefId, belief: Belief) -> Paths {
        let is_new = |def: &Arc<Def>| !self.callees.contains_key(&def.serial);
        let named = |code: &Code| {
            let defs = program.named_in(code);
            defs.filter(is_new).collect::<Vec<_>>()
        };
        let earlier = |def: &Def| {
            def.code().into_iter().flat_map(named).filter(|inner| inner.serial < def.serial).collect()
        };
        let roots = named(code).into_iter().filter(|def| def.id != own).collect();
        for def in super::effects::callees_first(roots, earlier) {
            let found = self.of_callee(program, &def);
            let believed = belief(&def, &found).map(|paths| {
                let is_void = paths.known().all(|path| path.effect().outputs == PerClass::default());
                Paths { declared: true, may_not_return: is_void && found.known().count() == 0, ..paths }
            });
            self.callees.insert(def.serial, Rc::new(believed.unwrap_or(found)));
        }
        self.through_recursion(program, code, own)
    }

    fn of_callee(&self, program: &Program, def: &Def) -> Paths {
        match &def.body {
            _ if def.start().is_some() => Paths { moves_returns: true, ..Paths::unknown() },
            Body::Code(code) if !def.promised => self.through_recursion(program, code, def.id).summary(),
            _ => match super::effects(program, def) {
                effects if !effects.returns => Paths::default(),
                effects => effects.usual.map_or_else(Paths::unknown, Paths::of),
            },
        }
    }

    /// The paths of a recursive word. Its own calls are assumed never to return, then to do what was found.
    fn through_recursion(&self, program: &Program, code: &Code, own: DefId) -> Paths {
        let mut assumed = Paths::default();
        for iteration in 1.. {
            let (mut found, recursed) = walk::walk(program, self, code, (own, &assumed));
            let summary = found.clone().summary();
            let shapes = |paths: &Paths| -> Vec<_> {
                paths.exits.iter().map(|path| (path.lost, path.stacks.clone())).collect()
            };
            if !recursed || shapes(&summary) == shapes(&assumed) {
                return found;
            }
            if iteration == MOST_ASSUMPTIONS || !summary.is_complete() && summary.known().count() == 0 {
                found.exits.extend(Paths::unknown().exits);
                return found;
            }
            assumed = summary;
        }
        Paths::unknown()
    }
}

/// The paths through `code`, by the code of its callees alone.
pub(crate) fn trace(program: &Program, code: &Code, own: DefId) -> Paths {
    Tracer::default().trace(program, code, own, &|_, _| None)
}
