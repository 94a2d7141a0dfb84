//! Copies stencils one after another, and patches their holes.

use super::arch;
use super::form::{self, Filler, Form, Hole};
use crate::code::{Cell, index};
use crate::machine::CodeSpace;
use std::ops::Range;

include!(concat!(env!("OUT_DIR"), "/stencils.rs"));
static CODE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/stencils.code"));
/// Two bytes for each form: one more than its place in `STARTS`, or 0 if the build could not make it.
static NUMBERS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/stencils.numbers"));

index! {
    /// A place in the code.
    Label
}

fn stencil(form: Form) -> Option<(&'static [u8], &'static [Hole])> {
    let number = u16::from_le_bytes(NUMBERS.as_chunks().0[form::index(form)]);
    let [start, end] = *STARTS.get(usize::from(number).checked_sub(1)?..)?.first_chunk()?;
    Some((&CODE[start.0 as usize..end.0 as usize], &HOLES[start.1 as usize..end.1 as usize]))
}

/// Whether the build made any stencils.
pub(crate) fn is_available() -> bool {
    !CODE.is_empty()
}

/// What goes into a hole.
#[derive(Clone, Copy)]
pub(super) enum Fill {
    Number(Cell),
    Label(Label),
    /// The address of a copy of this constant, after the code.
    Pooled(Cell),
}

pub(super) const NOTHING: Fill = Fill::Number(0);

pub(super) struct Assembler {
    pub(super) code: Vec<u8>,
    space: Range<Cell>,
    labels: Vec<u32>,
    /// The holes that cannot be patched until the code has an address, each with its offset and contents.
    patches: Vec<(u32, Hole, Fill)>,
}

impl Assembler {
    /// An empty assembler for code in `space`. The first `labels` labels exist from the start.
    pub(super) fn new(space: Range<Cell>, labels: usize, steps: usize) -> Assembler {
        let code = Vec::with_capacity(16 * steps + 64);
        Assembler { code, space, labels: vec![0; labels], patches: Vec::new() }
    }

    pub(super) fn new_label(&mut self) -> Label {
        self.labels.push(0);
        Label::new(self.labels.len() - 1)
    }

    pub(super) fn place(&mut self, label: Label) {
        self.labels[label.index()] = self.code.len() as u32;
    }

    fn fills(&self, holes: &[Hole], fills: [Fill; 3]) -> bool {
        holes.iter().all(|hole| match fills.get(hole.filler as usize) {
            Some(Fill::Number(value)) => {
                arch::fits(hole.kind, value.wrapping_add(hole.addend.into()), &self.space)
            }
            Some(Fill::Pooled(_)) => {
                [self.space.start, self.space.end].iter().all(|at| arch::fits(hole.kind, *at, &self.space))
            }
            _ => true,
        })
    }

    /// Whether there is such a stencil, and its holes A, B and taken can hold `fills`.
    pub(super) fn can_copy(&self, form: Form, fills: [Fill; 3]) -> bool {
        stencil(form).is_some_and(|(_, holes)| self.fills(holes, fills))
    }

    /// Whether there is such a stencil, and all its holes can hold `value`.
    pub(super) fn accepts(&self, form: Form, value: Cell) -> bool {
        self.can_copy(form, [Fill::Number(value); 3])
    }

    /// Appends the stencil for `form`, with `fills` in its holes. Gives None, and emits nothing, unless `can_copy`.
    pub(super) fn copy(&mut self, form: Form, fills: [Fill; 3]) -> Option<()> {
        let (code, holes) = stencil(form).filter(|(_, holes)| self.fills(holes, fills))?;
        let start = self.code.len();
        self.code.extend_from_slice(code);
        for hole in holes {
            let offset = start + usize::from(hole.offset);
            let fill = if hole.filler == Filler::Next {
                let end = self.new_label();
                self.place(end);
                Fill::Label(end)
            } else {
                fills[hole.filler as usize]
            };
            match fill {
                Fill::Number(value) if arch::is_absolute(hole.kind) => {
                    let value = value.wrapping_add(hole.addend.into());
                    arch::patch(&mut self.code[offset..], hole.kind, value, 0);
                }
                _ => self.patches.push((offset as u32, *hole, fill)),
            }
        }
        Some(())
    }

    /// Takes back what has been copied since the code had this length.
    pub(super) fn truncate(&mut self, len: usize) {
        self.code.truncate(len);
        while self.patches.pop_if(|patch| patch.0 as usize >= len).is_some() {}
    }

    /// Gives the code its place, with its constants after it.
    pub(super) fn install(mut self, space: &CodeSpace) -> Option<Range<Cell>> {
        let mut pool: rustc_hash::FxHashMap<Cell, usize> = Default::default();
        for patch in &self.patches {
            if let Fill::Pooled(value) = patch.2 {
                pool.entry(value).or_insert_with(|| {
                    self.code.resize(self.code.len().next_multiple_of(8), 0);
                    self.code.extend(value.to_le_bytes());
                    self.code.len() - 8
                });
            }
        }
        space.install(&mut self.code, |code, start| {
            for &(offset, hole, fill) in &self.patches {
                let value = match fill {
                    Fill::Number(value) => value,
                    Fill::Label(label) => start + Cell::from(self.labels[label.index()]),
                    Fill::Pooled(value) => start + pool[&value] as Cell,
                };
                let (value, place) = (value + Cell::from(hole.addend), start + Cell::from(offset));
                arch::patch(&mut code[offset as usize..], hole.kind, value, place);
            }
            Some(())
        })
    }
}
