//! A run of an executable that `firth build` has packed.

use super::arguments::{Invocation, describe_sizes, path_from_environment};
use super::{run, stderr};
use crate::code::Cell;
use crate::code::throw::Throw;
use crate::diagnostics::Failure;
use crate::system::{Image, System};
use crate::tools::build::{Packed, PackedProgram, Script};
use std::os::unix::ffi::OsStringExt;

/// Runs the packed program, which gets all the command-line arguments, and gives the exit status.
pub(super) fn run(packed: Packed) -> i32 {
    let mut invocation = Invocation::default();
    invocation.settings = packed.settings;
    invocation.arguments = std::env::args_os().map(OsStringExt::into_vec).collect();
    match packed.program {
        PackedProgram::Loaded(image, main) => run_loaded(&invocation, *image, main),
        PackedProgram::Script(script) => run_script(invocation, script),
    }
}

fn run_loaded(invocation: &Invocation, image: Image, main: Cell) -> i32 {
    with_system(invocation, |system| {
        system.guarded(|system| image.restore(system)).map_err(|failure| name_sizes(failure, invocation))?;
        run::run_main(system, main, &invocation.arguments)?;
        run::converse(system)
    })
}

fn run_script(mut invocation: Invocation, script: Script) -> i32 {
    let Script { arguments, main, path, warns, mut sources } = script;
    invocation.arguments.resize(invocation.arguments.len().max(1), Vec::new());
    invocation.program_end = 1 + arguments.len();
    invocation.arguments.splice(1..1, arguments);
    (invocation.main, invocation.path, invocation.warns) = (main, path.or_else(path_from_environment), warns);
    sources.watch_disk();
    with_system(&invocation, |system| {
        system.packed_sources = sources;
        run::interpret_all(system, &invocation)
    })
}

fn with_system(invocation: &Invocation, work: impl FnOnce(&mut System) -> Result<i32, Box<Failure>>) -> i32 {
    match run::new_system(invocation) {
        Ok(system) => run::use_system(system, invocation, work),
        Err(failure) => {
            stderr::show_failure(&name_sizes(failure, invocation));
            1
        }
    }
}

/// Says which sizes a failure for lack of memory is about, since the user of an executable has not chosen them.
fn name_sizes(mut failure: Box<Failure>, invocation: &Invocation) -> Box<Failure> {
    let sizes = describe_sizes(invocation.settings.memory);
    if failure.throw == Throw::OUT_OF_MEMORY && !sizes.is_empty() {
        failure.advice =
            Some(format!("this executable was built with `{sizes}`; allow it that, or build it with less"));
    }
    failure
}
