//! Notices a word that would read under the bottom of a stack, before it runs.
//!
//! Compiled code may load a little under the bottom, so no guard page catches `dup` on an empty stack, and
//! checking the depth afterwards does not either.

use crate::code::*;
use serde::{Deserialize, Serialize};

/// How many operations are followed from the start of a word. A missing argument shows long before.
const MOST_OPERATIONS: u32 = 64;

/// What a word reads of each stack before it branches or does anything that could be seen.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Demand {
    pub(crate) items: PerClass<u32>,
    /// The stack that the word reaches into by a count on top of the data stack, as `pick` does.
    pub(crate) counted: Option<RegClass>,
}

/// Follows the operations that every run of a word begins with.
struct PrefixWalk<'a> {
    program: &'a Program,
    needed: PerClass<u32>,
    /// How far each stack has grown.
    depth: PerClass<i32>,
    fuel: u32,
}

impl PrefixWalk<'_> {
    fn read(&mut self, class: RegClass, items: u32, growth: i32) {
        if items > 0 {
            self.needed[class] = self.needed[class].max(items.saturating_add_signed(-self.depth[class]));
        }
        self.depth[class] += growth;
    }

    fn apply(&mut self, effect: StackEffect) {
        RegClass::ALL.into_iter().for_each(|class| self.read(class, effect.inputs[class], effect.net(class)));
    }

    /// Notes what `def` reads. Gives None at the first branch or side effect, where the walk must end.
    fn follow(&mut self, def: &Def) -> Option<()> {
        let straight = def.code().filter(|code| code.labels == 0 || !def.built_in);
        let Some(code) = straight else {
            // A built-in word needs its inputs on every path, whereas a program's own may not.
            let effects = super::effects(self.program, def);
            self.apply(effects.stack?);
            return (effects.returns && effects.side.is_removable()).then_some(());
        };
        for instr in &code.instrs {
            self.fuel = self.fuel.checked_sub(1)?;
            match instr.op {
                Op::Lit(..)
                | Op::User(_)
                | Op::Get(..)
                | Op::Set(..)
                | Op::Prim(_)
                | Op::Pick(..)
                | Op::Roll(..) => self.apply(super::op_effects(instr.op).stack?),
                // Dropping reads nothing, and `drop 0` works on an empty stack in other systems too.
                Op::Drop(class) => self.read(class, 0, -1),
                Op::Call(id) => self.follow(&*self.program.get(id)?)?,
                Op::Label(_) | Op::NonZero => {}
                Op::JumpIfZero(_) | Op::Loop(_) | Op::FaultIf(_) | Op::Execute | Op::Throw => {
                    self.read(RegClass::Int, 1, -1);
                    return None;
                }
                Op::Exit => break,
                Op::Jump(_) | Op::Pointer(_) | Op::SetPointer(_) | Op::Return(_) => return None,
            }
        }
        Some(())
    }
}

impl Demand {
    pub(crate) fn of(program: &Program, def: &Def) -> Demand {
        let (needed, depth) = Default::default();
        let mut walk = PrefixWalk { program, needed, depth, fuel: MOST_OPERATIONS };
        // A word written in Rust checks as it pops, and may have more to say.
        if def.code().is_some() {
            walk.follow(def);
        }
        let counted =
            def.idiom.map(|idiom| if let Idiom::Pick(class) = idiom { class } else { RegClass::Int });
        Demand { items: walk.needed, counted }
    }
}
