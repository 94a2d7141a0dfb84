//! Saves all that loading a program has done to a system, and does it to another in one step.
//!
//! The other system has just started in the same executable, so it has the same built-in words at the same addresses.

use super::{Action, System, defining::restore_mark};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Body, CELL, Cell, Def, DefId, Op, Template, Wire};
use crate::machine::Var;
use crate::machine::memory::nonzero_runs;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How much of the space above `here` is kept, for `pad`.
pub(crate) const ABOVE_HERE: Cell = 64 << 10;

impl System {
    /// The parts of data space and of the heap that are in use.
    fn used_memory(&self) -> [Range<Cell>; 2] {
        let (machine, at) = (&self.machine, &self.machine.at);
        let up_to = |range: &Range<Cell>, end: Cell| range.start..end.clamp(range.start, range.end);
        [up_to(&at.data, self.here().saturating_add(ABOVE_HERE)), up_to(&at.heap, machine.get(Var::HeapTop))]
    }

    /// What must be the same in both systems.
    fn places(&self) -> Vec<Cell> {
        let (at, stacks) = (&self.machine.at, self.machine.stack_areas());
        [at.data.start, at.heap.start].into_iter().chain(stacks.map(|stack| stack.bottom)).collect()
    }

    pub(crate) fn save(&self, out: &mut Vec<u8>) -> Outcome {
        let (machine, program) = (&self.machine, &self.engine.program);
        (self.places(), self.used_memory().map(|range| range.end)).put(out);
        let mut runs = Vec::new();
        for range in self.used_memory() {
            let bytes = machine.bytes(range.start, range.end - range.start)?;
            runs.extend(
                nonzero_runs(bytes).map(|run| (range.start + run.start as Cell, bytes[run].to_vec())),
            );
        }
        runs.put(out);
        (machine.items(Bank::Int), machine.items(Bank::Float)).put(out);
        self.libraries.loaded.put(out);
        crate::host::callback_addresses().collect::<Vec<_>>().put(out);

        let first_word = self.first_user_word.filter(|word| *word < self.dictionary.next_id());
        let first = first_word.map_or(program.next_id(), |word| self.dictionary[word].start.1);
        let defs: Vec<_> = program.completed().into_iter().filter(|def| def.id >= first).collect();
        ((program.next_id(), self.actions.len()), defs.len()).put(out);
        for def in defs {
            def.put(out);
            program.at(def.xt).is_some().put(out);
        }
        let linked = program.completed().into_iter().filter(|def| machine.is_linked(def.xt, def.id));
        linked.map(|def| (def.xt, def.id)).collect::<Vec<_>>().put(out);
        self.dictionary.put(out);
        self.sources.put(out);
        self.headers.put(out);
        self.on_demand.put(out);
        self.rules.user.put(out);
        Ok(())
    }

    pub(crate) fn restore(&mut self, mut image: &[u8]) -> Outcome {
        let image = &mut image;
        let (places, [data_end, heap_end]): (Vec<Cell>, [Cell; 2]) = self.unpack(image)?;
        if places != self.places()
            || data_end > self.machine.at.data.end
            || heap_end > self.machine.at.heap.end
        {
            return Err(
                self.fail(Throw::OUT_OF_MEMORY, "cannot reserve the memory that the program was built for")
            );
        }
        let (runs, stacks) = self.unpack(image)?;
        let moved = self.restore_libraries(image)?;
        self.restore_memory(runs, stacks, &moved)?;
        self.restore_definitions(image, &moved)?;
        ((self.dictionary, self.sources), (self.headers, self.on_demand)) = self.unpack(image)?;
        self.rules.user = self.unpack(image)?;
        Ok(())
    }

    fn unpack<T: Wire>(&mut self, image: &mut &[u8]) -> Outcome<T> {
        T::take(image).ok_or_else(|| self.fail(Throw::FILE_IO, "the image in this executable is damaged"))
    }

    /// Loads the C libraries again, and says where each address that the program has from C is now.
    fn restore_libraries(&mut self, image: &mut &[u8]) -> Outcome<FxHashMap<Cell, Cell>> {
        let (mut libraries, callbacks): (Vec<crate::host::Library>, Vec<Cell>) = self.unpack(image)?;
        let mut moved: FxHashMap<Cell, Cell> =
            callbacks.into_iter().zip(crate::host::callback_addresses()).collect();
        for library in &mut libraries {
            moved.extend(library.reload().map_err(|message| self.fail(Throw::C_LIBRARY, message))?);
        }
        moved.retain(|_, _| !libraries.is_empty());
        self.libraries.loaded = libraries;
        Ok(moved)
    }

    fn restore_memory(
        &mut self,
        runs: Vec<(Cell, Vec<u8>)>,
        stacks: (Vec<Cell>, Vec<Cell>),
        moved: &FxHashMap<Cell, Cell>,
    ) -> Outcome {
        let machine = self.machine.clone();
        let own = [Var::DataEnd, Var::HeapEnd, Var::SourceAddress, Var::SourceLength, Var::ToIn]
            .map(|var| (var, machine.get(var)));
        // The heap comes first, as data space says how much of it is in use.
        for range in self.used_memory().into_iter().rev() {
            let written: Vec<_> =
                nonzero_runs(machine.bytes(range.start, range.end - range.start)?).collect();
            for run in written {
                machine.put_bytes(range.start + run.start as Cell, &vec![0; run.len()])?;
            }
        }
        for (start, bytes) in &runs {
            machine.put_bytes(*start, bytes)?;
        }
        let cells =
            runs.iter().filter(|_| !moved.is_empty()).map(|run| run.0 & -CELL..run.0 + run.1.len() as Cell);
        for cell in cells.flat_map(|range| range.step_by(CELL as usize)) {
            moved.get(&machine.fetch(cell)?).map_or(Ok(()), |address| machine.store(cell, *address))?;
        }
        own.into_iter().for_each(|(var, value)| machine.set(var, value));
        machine.clear_stacks();
        self.push_all(&stacks.0)?;
        stacks.1.into_iter().try_for_each(|bits| machine.push_to(Bank::Float, bits))
    }

    fn restore_definitions(&mut self, image: &mut &[u8], moved: &FxHashMap<Cell, Cell>) -> Outcome {
        let ((end, actions), defs): ((DefId, usize), Vec<(Def, bool)>) = self.unpack(image)?;
        // The only words written in Rust that a program can make are markers.
        self.actions.resize(actions, Action::Plain(restore_mark));
        while self.engine.program.next_id() < end {
            self.engine.reserve()?;
        }
        let follow = |address: &mut Cell| *address = moved.get(address).copied().unwrap_or(*address);
        for (mut def, has_token) in defs {
            let template =
                def.template.as_deref_mut().map(|(Template::Bare(code) | Template::UnderFrame(code))| code);
            let code = match &mut def.body {
                Body::Code(code) => Some(code),
                Body::Foreign(function) => {
                    function.address =
                        moved.get(&(function.address as Cell)).map_or(0, |address| *address as usize);
                    None
                }
                _ => None,
            };
            for instr in code.into_iter().chain(template).flat_map(|code| &mut code.instrs) {
                if let Op::Lit(Bank::Int, value) = &mut instr.op {
                    follow(value);
                }
            }
            def.xt = if has_token { def.xt } else { 0 };
            self.engine.add(def);
        }
        // The code fields still hold addresses of the process that wrote the image.
        for (xt, id) in self.unpack::<Vec<(Cell, DefId)>>(image)? {
            self.machine.link(xt, id);
        }
        Ok(())
    }
}
