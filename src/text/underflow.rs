//! Notices a word that would read under the bottom of a stack, before it runs.
//!
//! Compiled code may load a little under the bottom, so no guard page catches `dup` on an empty stack, and
//! checking the depth afterwards does not either.

use super::{System, WordId};
use crate::analysis;
use crate::code::throw::Outcome;
use crate::code::{Bank, Def, Idiom, Op, PerBank, Program, StackEffect};

/// The operations that are followed from the start of a word. Slips show long before.
const MOST_OPERATIONS: u32 = 64;

/// What a word reads of each stack before it branches or does anything that could be seen.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Demand {
    items: PerBank<u32>,
    /// The stack that it reaches into by a count on top of the data stack, as `pick` does.
    counted: Option<Bank>,
}

crate::code::wire!(struct Demand { items, counted });

/// Follows the operations that every run of a word begins with.
struct Walk<'a> {
    program: &'a Program,
    needed: PerBank<u32>,
    /// How far each stack has grown.
    depth: PerBank<i32>,
    fuel: u32,
}

impl Walk<'_> {
    fn read(&mut self, bank: Bank, items: u32, growth: i32) {
        if items > 0 {
            self.needed[bank] = self.needed[bank].max(items.saturating_add_signed(-self.depth[bank]));
        }
        self.depth[bank] += growth;
    }

    fn apply(&mut self, effect: StackEffect) {
        Bank::ALL.into_iter().for_each(|bank| self.read(bank, effect.inputs[bank], effect.net(bank)));
    }

    /// Gives None where the walk must end.
    fn follow(&mut self, def: &Def) -> Option<()> {
        let straight = def.code().filter(|code| code.labels == 0 || !def.built_in);
        let Some(code) = straight else {
            // A built-in word needs its inputs on every path, whereas a program's own may not.
            let effects = analysis::effects(self.program, def);
            self.apply(effects.stack?);
            return (effects.returns && effects.side.is_removable()).then_some(());
        };
        for instr in &code.instrs {
            self.fuel = self.fuel.checked_sub(1)?;
            match instr.op {
                Op::Lit(bank, _) | Op::Get(bank, _) => self.read(bank, 0, 1),
                Op::Prim(prim) => self.apply(StackEffect::of_prim(prim)),
                Op::Pick(bank, n) => self.read(bank, u32::from(n) + 1, 1),
                Op::Roll(bank, n) => self.read(bank, u32::from(n) + 1, 0),
                // Dropping reads nothing, and `drop 0` works on an empty stack in other systems too.
                Op::Drop(bank) => self.read(bank, 0, -1),
                Op::Set(bank, _) => self.read(bank, 1, -1),
                Op::Call(id) => self.follow(&*self.program.get(id)?)?,
                Op::Label(_) | Op::NonZero => {}
                Op::JumpIfZero(_) | Op::Loop(_) | Op::FaultIf(_) | Op::Execute | Op::Throw => {
                    self.read(Bank::Int, 1, -1);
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
    fn of(program: &Program, def: &Def) -> Demand {
        let mut walk =
            Walk { program, needed: PerBank::default(), depth: PerBank::default(), fuel: MOST_OPERATIONS };
        // A word written in Rust checks as it pops, and may have more to say.
        if def.code().is_some() {
            walk.follow(def);
        }
        let counted = def.idiom.map(|idiom| if let Idiom::Pick(bank) = idiom { bank } else { Bank::Int });
        Demand { items: walk.needed, counted }
    }
}

impl System {
    /// Executes a word that the user has named, unless that is certain to underflow a stack.
    pub(crate) fn execute_checked(&mut self, word: WordId) -> Outcome {
        let (program, word) = (&self.engine.program, &mut self.dictionary[word]);
        if word.demand.is_none() && self.first_user_word.is_some() {
            word.demand = program.at(word.xt).map(|def| Demand::of(program, &def));
        }
        let (Demand { items, counted }, xt) = (word.demand.unwrap_or_default(), word.xt);
        for bank in Bank::ALL {
            self.machine.require(bank, items[bank].into())?;
        }
        if let Some(bank) = counted {
            let count = self.pop()?;
            self.machine.require(bank, count.saturating_add(1))?;
            self.push(count)?;
        }
        self.execute(xt)
    }
}
