//! Images: the state of a system that has loaded a program, saved to be restored in another process.
//!
//! That process runs the same executable, so it has the same built-in words at the same addresses.

use super::System;
use crate::code::throw::Throw;
use crate::code::{Body, CELL, Cell, Def, DefId, Effects, Op, PerClass, RegClass, Template};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::machine::memory::nonzero_runs;
use crate::machine::{Machine, Var};
use crate::runtime::callback_addresses;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use std::collections::BTreeMap;
use std::ops::Range;

/// How much of the space above `here` is kept, for `pad`.
pub(crate) const ABOVE_HERE: Cell = 64 << 10;

/// Maps each address of C or Rust code or data in the image to the corresponding address in this process.
type Relocations = FxHashMap<Cell, Cell>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Image {
    /// The parts of the heap and of data space that are in use.
    used: [Range<Cell>; 2],
    /// The non-zero runs of bytes in `used`, each with its address.
    contents: Vec<(Cell, ByteBuf)>,
    stack_bottoms: [Cell; 4],
    stacks: PerClass<Vec<Cell>>,
    callbacks: Vec<Cell>,
    closure_entry: Cell,
    next_def: DefId,
    /// The definitions completed since start-up, in that order.
    defs: Vec<Def>,
    /// The effects that some of those have declared.
    promises: BTreeMap<DefId, Effects>,
    /// The execution tokens whose code fields the program has not overwritten.
    links: Vec<(Cell, DefId)>,
    parts: Vec<ByteBuf>,
}

/// The used ranges of the heap and data space. Data space records the heap's use, so it is cleared last.
fn used_memory(machine: &Machine) -> [Range<Cell>; 2] {
    let up_to = |range: &Range<Cell>, end: Cell| range.start..end.clamp(range.start, range.end);
    [
        up_to(&machine.at.heap, machine.get(Var::HeapTop)),
        up_to(&machine.at.data, machine.here().saturating_add(ABOVE_HERE)),
    ]
}

fn contents(machine: &Machine, range: Range<Cell>) -> Fallible<Vec<(Cell, ByteBuf)>> {
    let bytes = machine.bytes(range.start, range.end - range.start)?;
    Ok(nonzero_runs(bytes).map(|run| (range.start + run.start as Cell, ByteBuf::from(&bytes[run]))).collect())
}

fn damaged(error: postcard::Error) -> Exception {
    Exception::new(Throw::FILE_IO, format!("the image in this executable is damaged: {error}"))
}

impl Image {
    pub(crate) fn of(forth: &mut System) -> Fallible<Image> {
        crate::dictionary::hide_records(&forth.machine);
        let parts = forth.parts().into_iter().map(|part| part.save().map(ByteBuf::from));
        let parts = parts.collect::<Result<_, _>>().map_err(damaged)?;
        let (machine, program) = (&forth.machine, &forth.engine.program);
        let (used, completed) = (used_memory(machine), program.completed());
        let own = completed.iter().filter(|def| def.serial > forth.completed_at_start);
        Ok(Image {
            contents: [contents(machine, used[0].clone())?, contents(machine, used[1].clone())?].concat(),
            used,
            stack_bottoms: machine.stack_areas().map(|stack| stack.bottom),
            stacks: PerClass::from_fn(|class| machine.items(class)),
            callbacks: callback_addresses().collect(),
            closure_entry: machine.get(Var::ClosureEntry),
            next_def: program.next_id(),
            promises: own
                .clone()
                .filter(|def| def.promised)
                .filter_map(|def| Some((def.id, *def.effects.get()?)))
                .collect(),
            defs: own.map(|def| program.copy_of(def)).collect(),
            links: completed
                .iter()
                .map(|def| (def.xt, def.id))
                .filter(|(xt, id)| machine.is_linked(*xt, *id))
                .collect(),
            parts,
        })
    }

    pub(crate) fn restore(mut self, forth: &mut System) -> Fallible {
        let areas = [&forth.machine.at.heap, &forth.machine.at.data];
        let fits =
            self.used.iter().zip(areas).all(|(used, area)| used.start == area.start && used.end <= area.end);
        if !fits || self.stack_bottoms != forth.machine.stack_areas().map(|stack| stack.bottom) {
            return fail(Throw::OUT_OF_MEMORY, "cannot reserve the memory that the program was built for");
        }
        forth
            .parts()
            .into_iter()
            .zip(&self.parts)
            .try_for_each(|(part, saved)| part.restore(saved))
            .map_err(damaged)?;
        let mut moved = Relocations::default();
        for library in &mut forth.libraries.loaded {
            moved.extend(self.callbacks.iter().copied().zip(callback_addresses()));
            moved.extend(library.reload().map_err(|message| Exception::new(Throw::C_LIBRARY, message))?);
        }
        if self.defs.iter().any(|def| def.is_closure_code) {
            moved.insert(self.closure_entry, forth.machine.get(Var::ClosureEntry));
        }
        self.restore_memory(&forth.machine, &moved)?;
        while forth.engine.program.next_id() < self.next_def {
            forth.engine.reserve()?;
        }
        for mut def in std::mem::take(&mut self.defs) {
            relocate(&mut def, &moved);
            self.promises.get(&def.id).into_iter().for_each(|effects| _ = def.effects.set(*effects));
            forth.engine.add(def);
        }
        // The code fields still hold addresses of the process that wrote the image.
        self.links.iter().for_each(|(xt, id)| forth.machine.link(*xt, *id));
        Ok(())
    }

    fn restore_memory(&self, machine: &Machine, moved: &Relocations) -> Fallible {
        let of_this_process =
            [Var::DataEnd, Var::HeapEnd, Var::SourceAddress, Var::SourceLength, Var::ToIn, Var::ClosureEntry];
        let kept = of_this_process.map(|var| (var, machine.get(var)));
        for range in used_memory(machine) {
            contents(machine, range)?
                .iter()
                .try_for_each(|(start, bytes)| machine.put_bytes(*start, &vec![0; bytes.len()]))?;
        }
        self.contents.iter().try_for_each(|(start, bytes)| machine.put_bytes(*start, bytes))?;
        let ranges = self.contents.iter().map(|(start, bytes)| start & -CELL..start + bytes.len() as Cell);
        for cell in ranges.filter(|_| !moved.is_empty()).flat_map(|range| range.step_by(CELL as usize)) {
            moved.get(&machine.fetch(cell)?).map_or(Ok(()), |address| machine.store(cell, *address))?;
        }
        kept.into_iter().for_each(|(var, value)| machine.set(var, value));
        machine.clear_stacks();
        machine.push_all(&self.stacks[RegClass::Int])?;
        Ok(self.stacks[RegClass::Float]
            .iter()
            .try_for_each(|bits| machine.push_to(RegClass::Float, *bits))?)
    }
}

fn relocate(def: &mut Def, moved: &Relocations) {
    let template =
        def.template.as_deref_mut().map(|(Template::Bare(code) | Template::UnderFrame(code))| code);
    let code = match &mut def.body {
        Body::Code(code) => Some(code),
        Body::Foreign(function) => {
            function.address = moved.get(&(function.address as Cell)).map_or(0, |address| *address as usize);
            None
        }
        _ => None,
    };
    for instr in
        code.into_iter().chain(template).chain(def.written.as_deref_mut()).flat_map(|code| &mut code.instrs)
    {
        if let Op::Lit(RegClass::Int, value) = &mut instr.op {
            *value = moved.get(value).copied().unwrap_or(*value);
        }
    }
}
