//! Reads the stencils out of the object file, and checks each. One that refers to anything but its
//! holes, or calls where it should jump, cannot be copied, and is left out.

use crate::form::{Filler, Form, Hole, StencilOp};
use crate::prim::Prim;
use object::{Architecture, Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget, elf};
use std::error::Error;

pub struct Stencil {
    pub form: Form,
    pub code: Vec<u8>,
    pub holes: Vec<Hole>,
}

pub fn stencils(object: &[u8], forms: &[Form]) -> Result<Vec<Stencil>, Box<dyn Error>> {
    let file = object::File::parse(object)?;
    let finish = match file.architecture() {
        Architecture::X86_64 => finish_x86_64,
        Architecture::Aarch64 => finish_aarch64,
        other => return Err(format!("{other:?} has no relocation code").into()),
    };
    let read = |section: object::Section| {
        let form = forms[section.name().ok()?.strip_prefix(".text.stencil_")?.parse::<usize>().ok()?];
        let holes = section.relocations().map(|(offset, relocation)| {
            let (RelocationTarget::Symbol(symbol), RelocationFlags::Elf { r_type }) =
                (relocation.target(), relocation.flags())
            else {
                return None;
            };
            let filler = match file.symbol_by_index(symbol).ok()?.name().ok()? {
                "hole_a" => Filler::A,
                "hole_b" => Filler::B,
                "taken" => Filler::Taken,
                "next" => Filler::Next,
                _ => return None,
            };
            Some(Hole {
                offset: offset.try_into().ok()?,
                kind: r_type.try_into().ok()?,
                filler,
                addend: relocation.addend().try_into().ok()?,
            })
        });
        let mut stencil =
            Stencil { form, code: section.data().ok()?.to_vec(), holes: holes.collect::<Option<_>>()? };
        stencil.holes.sort_by_key(|hole| hole.offset);
        finish(&mut stencil).map(|()| stencil)
    };
    Ok(file.sections().filter_map(read).collect())
}

fn is_jump(hole: &Hole) -> bool {
    matches!(hole.filler, Filler::Taken | Filler::Next)
}

/// Whether the stencil has one conditional branch, so that nothing else leads to its last two jumps.
fn branches_once((action, _): Form) -> bool {
    !matches!(action, StencilOp::Branch(Prim::FEq | Prim::FNe, _))
        && matches!(action, StencilOp::Branch(..) | StencilOp::Test(_) | StencilOp::Trigger)
}

fn finish_x86_64(Stencil { form, code, holes }: &mut Stencil) -> Option<()> {
    const JUMP: u8 = 0xe9;
    for hole in holes.iter() {
        let known = match (is_jump(hole), u32::from(hole.kind)) {
            (true, elf::R_X86_64_PLT32 | elf::R_X86_64_PC32) => {
                matches!(code[..hole.offset.into()], [.., JUMP] | [.., 0x0f, 0x80..=0x8f])
            }
            (false, kind) => matches!(kind, elf::R_X86_64_32 | elf::R_X86_64_32S | elf::R_X86_64_PC32),
            _ => false,
        };
        known.then_some(())?;
    }
    let last = *holes.last().filter(|hole| is_jump(hole) && usize::from(hole.offset) + 4 == code.len())?;
    // A short branch over one jump to another becomes a single long branch.
    if let [.., short @ 0x70..=0x7f, 5, JUMP, _, _, _, _, JUMP, _, _, _, _] = code[..]
        && branches_once(*form)
    {
        let condition = (short & 0xf) ^ u8::from(last.filler == Filler::Next);
        code.splice(code.len() - 12.., [0x0f, 0x80 | condition, 0, 0, 0, 0]);
        holes.splice(holes.len() - 2.., [Hole { offset: last.offset - 6, filler: Filler::Taken, ..last }]);
    } else if last.filler == Filler::Next && code[code.len() - 5] == JUMP {
        code.truncate(code.len() - 5);
        holes.pop();
    }
    Some(())
}

fn finish_aarch64(Stencil { code, holes, .. }: &mut Stencil) -> Option<()> {
    for hole in holes.iter() {
        let known = match u32::from(hole.kind) {
            elf::R_AARCH64_JUMP26 => is_jump(hole),
            elf::R_AARCH64_ADR_PREL_PG_HI21
            | elf::R_AARCH64_ADD_ABS_LO12_NC
            | elf::R_AARCH64_LDST8_ABS_LO12_NC
            | elf::R_AARCH64_LDST16_ABS_LO12_NC
            | elf::R_AARCH64_LDST32_ABS_LO12_NC
            | elf::R_AARCH64_LDST64_ABS_LO12_NC => !is_jump(hole),
            _ => false,
        };
        known.then_some(())?;
    }
    holes.iter().find(|hole| is_jump(hole))?;
    if holes
        .pop_if(|hole| hole.filler == Filler::Next && usize::from(hole.offset) + 4 == code.len())
        .is_some()
    {
        code.truncate(code.len() - 4);
    }
    Some(())
}
