//! Shows what the compilers make of a word: its optimised graph, and its machine code.

use super::name_of;
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Def};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::WordKind;
use crate::system::{System, words};
use std::sync::Arc;
use yaxpeax_arch::{Arch, Decoder, LengthedInstruction, U8Reader};

#[cfg(not(target_arch = "aarch64"))]
type Host = yaxpeax_x86::amd64::Arch;
#[cfg(target_arch = "aarch64")]
type Host = yaxpeax_arm::armv8::a64::ARMv8;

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
    name(address.wrapping_sub(2 * CELL), true).or_else(|| name(address, false).map(|name| format!("'{name}")))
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
    let (decoder, mut offset) = (<Host as Arch>::Decoder::default(), 0);
    while offset < bytes.len() {
        let (len, shown) = match decoder.decode(&mut U8Reader::new(&bytes[offset..])) {
            Ok(instruction) => (instruction.len().to_const() as usize, instruction.to_string()),
            Err(_) => (if cfg!(target_arch = "x86_64") { 1 } else { 4 }, "(data)".to_owned()),
        };
        let address = code.start + offset as Cell;
        // An x86-64 branch counts from the next instruction.
        let from = if cfg!(target_arch = "x86_64") { address + len as Cell } else { address };
        let (shown, callee) = match branch(&shown, from) {
            Some((operation, target)) if code.piece.contains(&target) && !is_call(operation) => {
                (format!("{operation}{:04x}", target - code.start), None)
            }
            Some((operation, target)) => (format!("{operation}{target:#x}"), forth.engine.word_at(target)),
            None => {
                let site = code.site_at(address).filter(|_| is_call(&shown));
                (shown, site.and_then(|site| forth.engine.program.get(site.callee?)))
            }
        };
        let note = callee.map(|def| format!("  \\ {}", def.display_name())).unwrap_or_default();
        text += &format!("{offset:04x}  {shown}{note}\n");
        offset += len;
    }
    forth.print(text.as_bytes())
}

fn is_call(instruction: &str) -> bool {
    matches!(instruction.split(' ').next(), Some("call" | "bl" | "blr"))
}

/// Splits an instruction that ends in a distance, such as `$+0x10`, into the rest and the address that it means.
fn branch(instruction: &str, from: Cell) -> Option<(&str, Cell)> {
    let (operation, distance) = instruction.split_once('$').filter(|parts| !parts.0.starts_with("adr"))?;
    Some((operation, from + Cell::from_str_radix(&distance.replace("0x", ""), 16).ok()?))
}
