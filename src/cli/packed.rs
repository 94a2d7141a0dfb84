//! A run of an executable that `firth build` has packed.

use super::arguments::Invocation;
use super::run;
use crate::system::Leaving;
use crate::tools::build::Packed;
use std::os::unix::ffi::OsStringExt;

/// Runs the packed program, which gets all the command-line arguments, and gives the exit status.
pub(super) fn run(packed: Packed) -> i32 {
    let mut invocation = Invocation::default();
    invocation.settings = packed.settings;
    let arguments: Vec<Vec<u8>> = std::env::args_os().map(OsStringExt::into_vec).collect();
    run::with_system(&invocation, |system| {
        system.guarded(|system| {
            packed.image.restore(system)?;
            run::add_arguments(system, &arguments)?;
            system.execute(packed.main)?;
            Ok(system.machine.check_stacks()?)
        })?;
        system.leaving.get_or_insert(Leaving::Bye(0));
        run::converse(system)
    })
}
