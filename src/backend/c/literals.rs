//! Finds how the source wrote a constant: as a name, a field, a character or a string.
//!
//! The optimiser knows constants only by their values, so that names cost the other tiers nothing. An operand
//! is matched with the nearest mention of its value before the operation. A wrong match still has the right value.

use super::LoadedProgram;
use super::hooks::is_hook;
use super::source::token_at;
use crate::analysis;
use crate::code::{BODY, CELL, Cell, Def, DefId, Instr, Op, Pos, RegClass};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// The optimiser makes up many numbers that are no further from zero than this.
const SMALL: u64 = CELL as u64;
/// How many bytes of source may lie between such a number's name and its use, if it is also written otherwise.
const NEAR: u32 = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Decimal,
    Hexadecimal,
    Character,
    Constant(DefId),
    Field(DefId),
    /// The address of so many characters.
    String(Cell),
    /// The same, where the program can never get hold of the address.
    Message(Cell),
}

/// A string that has been compiled into a definition.
pub(super) struct CompiledString {
    pub(super) bytes: Range<Cell>,
    /// The word that is called right after it, if that is built in and only shows it.
    pub(super) shown_by: Option<DefId>,
}

/// The string whose address and length the first two of `instrs` push.
pub(super) fn string_at(input: &LoadedProgram, def: &Def, instrs: &[Instr]) -> Option<CompiledString> {
    let [first, second, next, ..] = instrs else { return None };
    let (Op::Lit(RegClass::Int, start), Op::Lit(RegClass::Int, len @ 1..)) = (first.op, second.op) else {
        return None;
    };
    let object = &input.objects
        [input.object_at(start).filter(|_| first.pos == second.pos && start > def.xt + CELL)?];
    let shows = |callee: &Def| callee.built_in && matches!(&*callee.name, b"type" | b"abort-with");
    let shown_by =
        if let Op::Call(id) = next.op { Some(id).filter(|id| input.program.with(*id, shows)) } else { None };
    let is_data = object.data.start <= start && len <= object.data.end - start;
    is_data.then(|| CompiledString { bytes: start..start + len, shown_by })
}

/// The constants that one definition mentions.
#[derive(Default)]
pub(super) struct Mentions {
    by_value: FxHashMap<(RegClass, Cell), Vec<(Pos, Spelling)>>,
    /// The fields at offset 0, which leave no trace in the graph, by the position of the word after them.
    first_fields: FxHashMap<Pos, DefId>,
}

/// The built-in constants by name. A use of one is compiled as its value.
pub(super) type BuiltInConstants = FxHashMap<Box<[u8]>, (Op, DefId)>;

pub(super) fn built_in_constants(input: &LoadedProgram) -> BuiltInConstants {
    let built_in =
        input.program.completed().into_iter().filter(|def| def.built_in && !def.name.starts_with(b"%"));
    built_in.filter_map(|def| Some((def.name.clone(), (constant_of(&def)?, def.id)))).collect()
}

/// The program's constants that point into its memory, by their values. Of several, the first counts.
pub(super) fn address_constants(input: &LoadedProgram) -> BTreeMap<Cell, DefId> {
    let address = |def: &Def| match constant_of(def).filter(|_| !def.built_in && !def.name.is_empty())? {
        Op::Lit(RegClass::Int, value) => input.object_at(value).map(|_| (value, def.id)),
        _ => None,
    };
    input.program.completed().iter().rev().filter_map(|def| address(def)).collect()
}

/// The literal that a word stands for, unless that is the address of its own data.
fn constant_of(def: &Def) -> Option<Op> {
    def.sole_op().filter(|op| matches!(op, Op::Lit(..)) && *op != Op::int(def.xt + BODY))
}

fn field_of(def: &Def) -> Option<Cell> {
    match def.code()?.instrs[..] {
        [Instr { op: Op::Lit(RegClass::Int, offset), pos }, Instr { op: Op::ADD, .. }, _]
            if pos == def.span.start =>
        {
            Some(offset)
        }
        _ => None,
    }
}

/// Whether a word only gives a name to a number or an offset.
pub(super) fn is_name(def: &Def) -> bool {
    constant_of(def).is_some() || field_of(def).is_some()
}

impl Mentions {
    pub(super) fn of(input: &LoadedProgram, def: &Def, built_in: &BuiltInConstants) -> Mentions {
        let (mut mentions, instrs) = (Mentions::default(), def.code().map_or(&[][..], |code| &code.instrs));
        for (at, &Instr { op, pos }) in instrs.iter().enumerate() {
            let mut add = |op: Op, spelling: Spelling| {
                if let Op::Lit(class, value) = op {
                    mentions.by_value.entry((class, value)).or_default().push((pos, spelling));
                }
            };
            match op {
                Op::Lit(..)
                    if let Some(CompiledString { bytes, shown_by }) =
                        string_at(input, def, &instrs[at..]) =>
                {
                    let is_private =
                        shown_by.is_some_and(|id| !is_hook(input.program, &input.program.callee(id)));
                    let len = bytes.end - bytes.start;
                    add(op, if is_private { Spelling::Message(len) } else { Spelling::String(len) });
                }
                Op::Lit(_, value) => {
                    let token = token_at(input.sources, pos);
                    let constant =
                        built_in.get(&*token.to_ascii_lowercase()).filter(|constant| constant.0 == op);
                    let is_length = at > 0 && instrs[at - 1].pos == pos;
                    let spelling = match *token {
                        _ if is_length => Spelling::Decimal,
                        _ if let Some((_, id)) = constant => Spelling::Constant(*id),
                        [b'\'', char, ..] | [char] if Cell::from(char) == value => Spelling::Character,
                        [b'$', ..] | [b'0', b'x', ..] => Spelling::Hexadecimal,
                        _ => Spelling::Decimal,
                    };
                    add(op, spelling);
                }
                Op::Call(id) if id != def.id => {
                    let callee = input.program.callee(id);
                    if let Some(op) = constant_of(&callee) {
                        add(op, Spelling::Constant(id));
                    } else if let Some(offset) = field_of(&callee) {
                        add(Op::int(offset), Spelling::Field(id));
                        mentions.first_fields.extend((offset == 0).then_some((instrs[at + 1].pos, id)));
                    } else if callee.built_in && callee.is_tiny() {
                        analysis::flow(input.program, &callee)
                            .steps()
                            .for_each(|step| add(step.op, Spelling::Decimal));
                    }
                }
                _ => {}
            }
        }
        mentions
    }

    /// How a constant that is used at `pos` was written. Only an addend can be a field.
    pub(super) fn spelling(
        &self,
        class: RegClass,
        value: Cell,
        pos: Pos,
        is_addend: bool,
    ) -> Option<Spelling> {
        let all = self.by_value.get(&(class, value))?.iter();
        let mut fitting = all.filter(|mention| is_addend || !matches!(mention.1, Spelling::Field(_)));
        let first = fitting.clone().next()?.1;
        if fitting.clone().all(|mention| mention.1 == first) {
            return Some(first);
        }
        let nearest = fitting.rfind(|mention| mention.0 <= pos);
        Some(match nearest.filter(|mention| value.unsigned_abs() > SMALL || pos.0 - mention.0.0 <= NEAR) {
            Some((_, Spelling::Message(len))) => Spelling::String(*len),
            nearest => nearest.map_or(Spelling::Decimal, |mention| mention.1),
        })
    }

    /// The field at offset 0 that the load or store at `pos` is of.
    pub(super) fn first_field(&self, pos: Pos) -> Option<DefId> {
        self.first_fields.get(&pos).copied()
    }
}
