//! The program's memory, as text.

use super::LoadedProgram;
use super::literals::string_at;
use super::names::escaped;
use super::reach::Reach;
use crate::code::{CELL, Cell, DefId};
use crate::machine::memory::nonzero_runs;
use rustc_hash::FxHashMap;
use std::fmt::Write;
use std::ops::Range;

/// Up to this many zeros take less room than the start of another run does.
const GAP: Cell = 24;

/// A word with the data that follows it, a block of the heap, or the like.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    /// An address in this range leads to the object.
    pub(crate) range: Range<Cell>,
    /// The part of `range` whose contents must be in the executable.
    pub(crate) data: Range<Cell>,
    /// Whether the object is kept even if no address leads to it, as a program may compute addresses in any way.
    pub(crate) always: bool,
    /// The word whose body this object is.
    pub(crate) word: Option<DefId>,
    /// The length of the name at the start of `range`, if the program may have its address in any form. Else 0.
    pub(crate) kept_name: Cell,
}

impl LoadedProgram<'_> {
    pub(super) fn object_at(&self, address: Cell) -> Option<usize> {
        let at = self.objects.partition_point(|object| object.range.start <= address).checked_sub(1)?;
        self.objects[at].range.contains(&address).then_some(at)
    }

    pub(super) fn bytes(&self, range: &Range<Cell>) -> &[u8] {
        self.machine.bytes(range.start, range.end - range.start).unwrap_or_default()
    }
}

/// The messages of the words that are left out, by the object that holds them. Their other strings stay: such a
/// word may have run at load time, and the program may have kept the address in any form.
fn dead_strings(input: &LoadedProgram, reach: &Reach) -> Vec<Vec<Range<Cell>>> {
    let mut strings = vec![Vec::new(); input.objects.len()];
    for def in input.program.completed() {
        for instrs in def.code().into_iter().flat_map(|code| code.instrs.windows(3)) {
            if let Some(string) = string_at(input, &def, instrs).filter(|string| string.shown_by.is_some())
                && let Some(at) = input.object_at(string.bytes.start).filter(|at| !reach.has_object(*at))
            {
                strings[at].push(string.bytes);
            }
        }
    }
    strings
}

/// The parts of memory that are kept and are not zero.
fn runs(input: &LoadedProgram, reach: &Reach, holes: Vec<Vec<Range<Cell>>>) -> Vec<(Cell, Vec<u8>)> {
    let mut runs = Vec::<(Cell, Vec<u8>)>::new();
    let mut add = |address: Cell, bytes: &[u8]| match runs.last_mut() {
        Some((start, run)) if (0..=GAP).contains(&(address - *start - run.len() as Cell)) => {
            run.resize((address - *start) as usize, 0);
            run.extend(bytes);
        }
        _ => runs.push((address, bytes.to_vec())),
    };
    for (at, (object, mut holes)) in input.objects.iter().zip(holes).enumerate() {
        let kept = object.always || reach.has_object(at);
        let name = object.range.start..object.range.start + object.kept_name;
        let is_in_kept_data = kept && object.data.contains(&name.start);
        if !name.is_empty() && !is_in_kept_data {
            add(name.start, input.bytes(&name));
        }
        holes.sort_by_key(|hole| hole.start);
        holes.push(object.data.end..object.data.end);
        let mut start = object.data.start;
        for hole in holes.into_iter().filter(|_| kept) {
            let bytes = input.bytes(&(start..hole.start));
            nonzero_runs(bytes).for_each(|run| add(start + run.start as Cell, &bytes[run]));
            start = start.max(hole.end);
        }
    }
    runs
}

fn write_string(text: &mut String, bytes: &[u8]) {
    let mut line = String::new();
    for (at, &byte) in bytes.iter().enumerate() {
        line += &escaped(byte, bytes[..at].last(), bytes.get(at + 1));
        if line.len() >= 100 || at + 1 == bytes.len() {
            _ = write!(text, "\n  \"{}\"", std::mem::take(&mut line));
        }
    }
}

/// A function that stores the addresses that come from C. Their cells become holes in the image.
fn relocations(
    input: &LoadedProgram,
    reach: &Reach,
    moved: &FxHashMap<Cell, String>,
    holes: &mut [Vec<Range<Cell>>],
) -> String {
    let mut text = "static void rt_relocate(void) {\n".to_owned();
    for (at, Object { data, .. }) in input.objects.iter().enumerate().filter(|_| !moved.is_empty()) {
        let runs = nonzero_runs(input.bytes(data))
            .map(|run| (data.start + run.start as Cell) & -CELL..data.start + run.end as Cell);
        for cell in runs.flat_map(|run| run.step_by(CELL as usize)) {
            if let Some(address) = input.machine.fetch(cell).ok().and_then(|value| moved.get(&value)) {
                holes[at].push(cell..cell + CELL);
                if reach.has_object(at) {
                    _ = writeln!(text, "  store({cell:#x}, {address});");
                }
            }
        }
    }
    text + "}\n"
}

pub(super) fn image(input: &LoadedProgram, reach: &Reach, moved: &FxHashMap<Cell, String>) -> String {
    let mut holes = dead_strings(input, reach);
    let relocations = relocations(input, reach, moved, &mut holes);
    let runs = runs(input, reach, holes);
    let mut text = "/* The parts of memory that are not zero at the start, and then their contents. */\n\
                    static const struct { Cell start, size; } rt_runs[] = {"
        .to_owned();
    for (at, (start, run)) in runs.iter().enumerate() {
        _ = write!(text, "{}{{{:#x}, {}}},", if at % 5 == 0 { "\n  " } else { " " }, start, run.len());
    }
    text += "\n  {0, 0},\n};\n\nstatic const char rt_bytes[] =";
    runs.iter().for_each(|run| write_string(&mut text, &run.1));
    text + ";\n\n" + &relocations
}
