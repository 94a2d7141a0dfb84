//! Shows what the compilers make of a word: its optimised graph, and its machine code.

use super::disassemble::{Instruction, disassemble, is_call};
use super::name_of;
use crate::code::throw::Throw;
use crate::code::{BODY, CELL, Cell, Def};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::WordKind;
use crate::system::{System, words};
use std::ops::Range;
use std::sync::Arc;

words! {
    /// Show the optimised graph of a word.
    "see-ir" "( \"name\" -- )" effect(0, 0) => see_graph;
    /// Show the machine code of a word.
    "see-code" "( \"name\" -- )" effect(0, 0) => see_code;
}

/// The definition of the next name in the input, which must be Forth code.
fn parse_definition(forth: &mut System) -> Fallible<Arc<Def>> {
    let word = forth.parse_word()?;
    forth.engine.program.at(forth.dictionary[word].xt).filter(|def| def.code().is_some()).ok_or_else(|| {
        let name = name_of(forth, word);
        let message = format!("`{name}` is part of the system itself, and is not compiled from Forth");
        Exception::new(Throw::UNSUPPORTED, message)
    })
}

/// The word whose execution token or data is at this address.
fn name_at(forth: &System, address: Cell) -> Option<String> {
    let name = |xt: Cell, data: bool| {
        let word =
            forth.word_at(xt).filter(|word| !data || forth.dictionary[*word].kind != WordKind::Colon)?;
        Some(name_of(forth, word)).filter(|name| !name.is_empty())
    };
    name(address.wrapping_sub(BODY), true).or_else(|| name(address, false).map(|name| format!("'{name}")))
}

fn see_graph(forth: &mut System) -> Fallible {
    let def = parse_definition(forth)?;
    let graph = forth.engine.graph(def.clone())?;
    let passing = match (graph.convention.exact, graph.convention.takes_sp) {
        (true, false) => "in registers",
        (true, true) => "in registers, after the stack pointer",
        (false, _) => "in registers, after the stack pointer; the rest in memory",
    };
    let blocks = graph.print(&forth.engine.program, &|address| name_at(forth, address));
    forth
        .print(format!("\\ {} {} {passing}\n{blocks}", def.display_name(), graph.convention.items).as_bytes())
}

fn see_code(forth: &mut System) -> Fallible {
    let def = parse_definition(forth)?;
    let (code, bytes) = forth.engine.machine_code(def.clone())?;
    let mut text = format!("\\ {} at {:#x}, {} bytes\n", def.display_name(), code.start, bytes.len());
    let mut shown_up_to = 0;
    for (offset, Instruction { len, text: shown, target }) in disassemble(&code, &bytes) {
        text += &constants(&bytes, shown_up_to..offset);
        shown_up_to = offset + len;
        let address = code.start + offset as Cell;
        let (shown, callee) = match target {
            Some(target) if code.piece.contains(&target) && !is_call(&shown) => {
                (format!("{shown}{:04x}", target - code.start), None)
            }
            Some(target) => (format!("{shown}{target:#x}"), forth.engine.word_at(target)),
            None => {
                let site = code.site_at(address).filter(|_| is_call(&shown));
                (shown, site.and_then(|site| forth.engine.program.get(site.callee?)))
            }
        };
        let note = callee.map(|def| format!("  \\ {}", def.display_name())).unwrap_or_default();
        text += &format!("{offset:04x}  {shown}{note}\n");
    }
    text += &constants(&bytes, shown_up_to..bytes.len());
    forth.print(text.as_bytes())
}

/// A line for each aligned cell of a gap between instructions, except for the zeros that pad it.
fn constants(bytes: &[u8], gap: Range<usize>) -> String {
    let offsets = (gap.start.next_multiple_of(CELL as usize)..gap.end).step_by(CELL as usize);
    let cells = offsets.filter_map(|at| Some((at, u64::from_le_bytes(*bytes[at..gap.end].first_chunk()?))));
    cells.filter(|(_, cell)| *cell != 0).map(|(at, cell)| format!("{at:04x}  .quad {cell:#x}\n")).collect()
}
