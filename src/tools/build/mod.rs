//! Turns a loaded program into C, or into an executable.

mod includes;
mod objects;
mod output;
mod pack;
mod script;
mod stand_ins;
mod word_lists;

pub(crate) use output::Output;
pub(crate) use pack::{Packed, PackedProgram, Script};
pub(crate) use script::Gatherer;
pub(crate) use word_lists::is_search;

use crate::analysis;
use crate::backend::c::{self, NeedsInterpreter};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Def, RegClass};
use crate::diagnostics::{Exception, Fallible};
use crate::engine::contain;
use crate::machine::Var;
use crate::opt::PassSet;
use crate::system::{Known, System};
use rustc_hash::FxHashSet;
use stand_ins::StandIns;
use std::sync::Arc;

pub(crate) enum BuildRoute {
    C(c::Source),
    /// Words that each lead to the next, from the main word to one that only the text interpreter has.
    NeedsInterpreter(Vec<Arc<Def>>),
}

fn def_at(system: &System, xt: Cell) -> Fallible<Arc<Def>> {
    let def = system.engine.program.at(xt);
    def.ok_or_else(|| Exception::new(Throw::BAD_ADDRESS, "the main word is not complete"))
}

/// Ends loading: finds the word to run, and drops what belongs to this process. Gives the word, and
/// the names of the program's own files that had to be closed.
pub(crate) fn settle(system: &mut System, main: &[u8]) -> Fallible<(Arc<Def>, Vec<Vec<u8>>)> {
    let word = system.needed_word(main)?;
    let main = def_at(system, system.dictionary[word].xt)?;
    system.expect_no_tasks()?;
    for file in std::mem::take(&mut system.load_record.abandoned_files) {
        system.push(file).and_then(|()| system.run(Known::CloseFile)).and_then(|()| system.pop())?;
    }
    system.run(Known::OpenPaths)?;
    let closed = (0..system.pop()?).map(|_| system.pop_string()).collect::<Fallible<_>>()?;
    system.run(Known::LeaveProcess)?;
    for var in [Var::DetailCode, Var::DetailAddress, Var::DetailLength] {
        system.machine.set(var, 0);
    }
    Ok((main, closed))
}

/// Says what `main` takes from a stack, if that is more than loading has left there.
pub(crate) fn shortage(system: &System, main: &Def) -> Option<String> {
    let inputs = analysis::effects(&system.engine.program, main).stack?.inputs;
    [(RegClass::Int, "item"), (RegClass::Float, "float")].into_iter().find_map(|(class, noun)| {
        let (needed, left) = (inputs[class] as usize, system.machine.depth(class).ok()?);
        let plural = if needed == 1 { "" } else { "s" };
        (needed > left)
            .then(|| format!("takes {needed} {noun}{plural} from the stack, and loading has left {left}"))
    })
}

/// Translates a loaded program. The heap has copies of the command line's `arguments`, which need not be kept.
pub(crate) fn translate(
    system: &mut System,
    main: Arc<Def>,
    passes: PassSet,
    arguments: &[Vec<u8>],
) -> Fallible<BuildRoute> {
    let mut stand_ins = StandIns::new(system)?;
    let objects = objects::of(system, objects::words(system), arguments)?;
    let route = to_c(system, &main, passes, &objects, &stand_ins, None)?;
    // Only a program that uses word lists pays for them.
    match &route {
        BuildRoute::NeedsInterpreter(chain)
            if chain.last().is_some_and(|def| word_lists::has_stand_in(def)) => {}
        _ => return Ok(route),
    }
    let Some((words, lists, overwritten)) = word_lists::lay_down(system, &mut stand_ins)? else {
        return Ok(route);
    };
    let earlier: FxHashSet<_> = objects.into_iter().map(|object| object.range).collect();
    let mut objects = objects::of(system, words, arguments)?;
    // The blocks that the lists have just taken are needed only if an address leads to them.
    for object in objects.iter_mut().filter(|object| system.machine.at.heap.contains(&object.range.start)) {
        object.always &= object.range.end - object.range.start == CELL || earlier.contains(&object.range);
    }
    let route = to_c(system, &main, passes, &objects, &stand_ins, Some(&lists));
    overwritten.restore(&system.machine).and(route)
}

fn to_c(
    system: &mut System,
    main: &Arc<Def>,
    passes: PassSet,
    objects: &[c::Object],
    stand_ins: &StandIns,
    word_lists: Option<&c::RunTimeLists>,
) -> Fallible<BuildRoute> {
    let mut built_in = |name| system.xt_of(name).and_then(|xt| def_at(system, xt)).map(|def| def.id);
    let (finish, exception_text) = (built_in(Known::Finish)?, built_in(Known::ExceptionText)?);
    let mut variable = |word| system.run(word).and_then(|()| system.pop());
    let (argc, argv) = (variable(Known::Argc)?, variable(Known::Argv)?);
    let System { engine, machine, sources, .. } = &*system;
    crate::dictionary::hide_records(machine);
    let program = &c::outlined(&stand_ins.applied_to(&engine.program));
    let input = c::LoadedProgram {
        program,
        machine,
        sources,
        passes,
        objects,
        libraries: &system.libraries.loaded,
        main: main.id,
        finish,
        exception_text,
        argc,
        argv,
        word_lists,
    };
    Ok(match contain(main, || c::translate(&input))? {
        Ok(source) => BuildRoute::C(source),
        Err(NeedsInterpreter(chain)) => BuildRoute::NeedsInterpreter(chain),
    })
}
