//! Decodes machine code. Constants, jump tables and padding lie among the instructions, so it follows the
//! flow of control, rather than read from one end to the other.

use crate::backend::Compiled;
use crate::code::Cell;
use std::collections::BTreeMap;
use yaxpeax_arch::{Arch, Decoder, LengthedInstruction, U8Reader};

#[cfg(not(target_arch = "aarch64"))]
type Host = yaxpeax_x86::amd64::Arch;
#[cfg(target_arch = "aarch64")]
type Host = yaxpeax_arm::armv8::a64::ARMv8;

/// The size of an entry of a jump table, which is the distance from the table to a target.
const TABLE_ENTRY: usize = 4;
/// The most instructions from the one that takes the address of a jump table to the jump.
const TABLE_JUMP: usize = 4;

pub(super) struct Instruction {
    pub(super) len: usize,
    /// Its text, which lacks the last operand if there is a `target`.
    pub(super) text: String,
    /// The address that it branches to, or calls.
    pub(super) target: Option<Cell>,
}

struct Disassembler<'a> {
    start: Cell,
    bytes: &'a [u8],
    found: BTreeMap<usize, Instruction>,
    /// The offsets of the jump tables that have yet to be read.
    tables: Vec<usize>,
}

/// The instructions of `code`, and the entries of its jump tables, by their offsets in its `bytes`.
pub(super) fn disassemble(code: &Compiled, bytes: &[u8]) -> BTreeMap<usize, Instruction> {
    let mut walk = Disassembler { start: code.start, bytes, found: BTreeMap::new(), tables: Vec::new() };
    let starts_site = |offset: &usize| {
        let address = code.start + *offset as Cell;
        code.site_at(address).is_some_and(|site| code.piece.start + Cell::from(site.offset) == address)
    };
    // The sites include the second way in, for callers that pass the stack in memory.
    std::iter::once(0).chain((0..bytes.len()).filter(starts_site)).for_each(|offset| walk.follow(offset));
    while let Some(table) = walk.tables.pop() {
        walk.read_table(table);
    }
    walk.found
}

impl Disassembler<'_> {
    fn decode(&self, offset: usize) -> Option<Instruction> {
        let decoded =
            <Host as Arch>::Decoder::default().decode(&mut U8Reader::new(self.bytes.get(offset..)?)).ok()?;
        let (len, text) = (decoded.len().to_const() as usize, decoded.to_string());
        // An x86-64 branch counts from the next instruction.
        let from = self.start + (if cfg!(target_arch = "x86_64") { offset + len } else { offset }) as Cell;
        Some(match branch(&text, from) {
            Some((operation, target)) => {
                Instruction { len, text: operation.to_owned(), target: Some(target) }
            }
            None => Instruction { len, text, target: None },
        })
    }

    /// Decodes all that direct branches can reach from `offset`.
    fn follow(&mut self, offset: usize) {
        let mut waiting = vec![offset];
        while let Some(offset) = waiting.pop() {
            if offset >= self.bytes.len() || self.found.contains_key(&offset) {
                continue;
            }
            let least = if cfg!(target_arch = "x86_64") { 1 } else { 4 };
            let unknown = || Instruction { len: least, text: "(unknown)".to_owned(), target: None };
            let instruction = self.decode(offset).unwrap_or_else(unknown);
            waiting.extend(instruction.target.and_then(|target| usize::try_from(target - self.start).ok()));
            let next = offset + instruction.len;
            match operation(&instruction.text) {
                "jmp" | "br" if instruction.target.is_none() && self.takes_own_address(offset) => {
                    self.tables.push(next)
                }
                "jmp" | "b" | "br" | "ret" | "ud2" | "udf" => {}
                _ => waiting.push(next),
            }
            self.found.insert(offset, instruction);
        }
    }

    /// Whether the instructions just before `offset` take an address in the code, as a jump through a table does.
    fn takes_own_address(&self, offset: usize) -> bool {
        let takes =
            |text: &str| operation(text) == "adr" || operation(text) == "lea" && text.contains("[rip");
        self.found.range(..offset).rev().take(TABLE_JUMP).any(|(_, instruction)| takes(&instruction.text))
    }

    /// A table has no count. It ends where code begins, which its own entries may be the first to show.
    fn read_table(&mut self, table: usize) {
        for offset in (table..).step_by(TABLE_ENTRY) {
            let entry = self.bytes.get(offset..).and_then(<[u8]>::first_chunk);
            let target =
                entry.and_then(|entry| table.checked_add_signed(i32::from_le_bytes(*entry) as isize));
            let is_sound = |target: &usize| {
                *target < self.bytes.len() && !(table..offset + TABLE_ENTRY).contains(target)
            };
            let is_code = self.found.range(offset..offset + TABLE_ENTRY).next().is_some();
            let Some(target) = target.filter(|target| is_sound(target) && !is_code) else { return };
            let address = Some(self.start + target as Cell);
            self.found
                .insert(offset, Instruction { len: TABLE_ENTRY, text: ".case ".to_owned(), target: address });
            self.follow(target);
        }
    }
}

fn operation(instruction: &str) -> &str {
    instruction.split(' ').next().unwrap_or_default()
}

pub(super) fn is_call(instruction: &str) -> bool {
    matches!(operation(instruction), "call" | "bl" | "blr")
}

/// Splits an instruction that ends in a distance, such as `$+0x10`, into the rest and the address that it means.
fn branch(instruction: &str, from: Cell) -> Option<(&str, Cell)> {
    let (operation, distance) = instruction.split_once('$').filter(|parts| !parts.0.starts_with("adr"))?;
    Some((operation, from + Cell::from_str_radix(&distance.replace("0x", ""), 16).ok()?))
}
