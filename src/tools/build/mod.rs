//! Turns a loaded program into C, or into an executable.

mod objects;
mod output;
mod pack;

pub(crate) use output::Output;
pub(crate) use pack::Packed;

use crate::backend::c::{self, NeedsInterpreter};
use crate::code::throw::Throw;
use crate::code::{Cell, Def};
use crate::diagnostics::{Exception, Fallible};
use crate::engine::contain;
use crate::machine::Var;
use crate::opt::PassSet;
use crate::system::{Known, System};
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
/// the number of files that had to be closed.
pub(crate) fn settle(system: &mut System, main: &[u8]) -> Fallible<(Arc<Def>, Cell)> {
    let word = system.needed_word(main)?;
    let main = def_at(system, system.dictionary[word].xt)?;
    system.expect_no_tasks()?;
    system.run(Known::LeaveProcess)?;
    for var in [Var::DetailCode, Var::DetailAddress, Var::DetailLength] {
        system.machine.set(var, 0);
    }
    Ok((main, system.pop()?))
}

/// Translates a loaded program. The heap has copies of the command line's `arguments`, which need not be kept.
pub(crate) fn translate(
    system: &mut System,
    main: Arc<Def>,
    passes: PassSet,
    arguments: &[Vec<u8>],
) -> Fallible<BuildRoute> {
    let mut built_in = |name| system.xt_of(name).and_then(|xt| def_at(system, xt)).map(|def| def.id);
    let (finish, exception_text) = (built_in(Known::Finish)?, built_in(Known::ExceptionText)?);
    let mut variable = |word| system.run(word).and_then(|()| system.pop());
    let (argc, argv) = (variable(Known::Argc)?, variable(Known::Argv)?);
    let objects = &objects::of(system, arguments)?;
    let System { engine, machine, sources, .. } = &*system;
    let program = &c::outlined(&engine.program);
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
    };
    Ok(match contain(&main, || c::translate(&input))? {
        Ok(source) => BuildRoute::C(source),
        Err(NeedsInterpreter(chain)) => BuildRoute::NeedsInterpreter(chain),
    })
}
