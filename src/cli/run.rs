//! One run of the system: the arguments in order, then standard input.

use super::arguments::{Invocation, is_evaluate, is_option, warning_option};
use super::command::Flag;
use super::{main_word, repl, stderr};
use crate::code::Cell;
use crate::code::throw::Throw;
use crate::diagnostics::{Exception, Failure, Fallible};
use crate::machine::Var;
use crate::runtime;
use crate::system::{Known, Leaving, System, sources};
use std::io::IsTerminal;

/// After this, the process ends without the threads that have not heeded the order to.
const LONGEST_WAIT_FOR_THREADS: std::time::Duration = std::time::Duration::from_secs(2);

/// The option of every command that runs a program by `program`, or by `prepare` and `start`.
pub(super) const MAIN: Flag = Flag {
    long: "--main",
    short: None,
    value: Some("WORD"),
    about: "Load one file, then run WORD with the other arguments",
};

/// `firth` with no subcommand. Gives the exit status.
pub(super) fn run(invocation: Invocation) -> i32 {
    with_system(&invocation, |system| interpret_all(system, &invocation))
}

/// Runs the program, and then standard input. Gives the exit status.
pub(super) fn interpret_all(system: &mut System, invocation: &Invocation) -> Result<i32, Box<Failure>> {
    system.guarded(super::editor::offer_to_accept)?;
    program(system, invocation)?;
    converse(system)
}

/// Interprets the files and code, or with `--main` runs the program as its executable would.
pub(super) fn program(system: &mut System, invocation: &Invocation) -> Result<(), Box<Failure>> {
    prepare(system, invocation).and_then(|main| start(system, invocation, main))
}

/// With `--main`, does what `firth build` does before the executable runs, and gives the main word's token.
pub(super) fn prepare(system: &mut System, invocation: &Invocation) -> Result<Option<Cell>, Box<Failure>> {
    let arguments = &invocation.arguments[..invocation.program_end];
    let load = |name| main_word::load(system, invocation, arguments, name).map(|ready| ready.main.xt);
    invocation.main.as_deref().map(load).transpose()
}

/// Runs the main word that `prepare` has given, or without one the files and code.
pub(super) fn start(
    system: &mut System,
    invocation: &Invocation,
    main: Option<Cell>,
) -> Result<(), Box<Failure>> {
    let Some(main) = main else { return load(system, invocation) };
    let Invocation { arguments, program_end, .. } = invocation;
    run_main(system, main, &[&arguments[..1], &arguments[*program_end..]].concat())
}

/// Runs the main word of a program that has been loaded. Only `quit` leads on to standard input.
pub(super) fn run_main(system: &mut System, main: Cell, arguments: &[Vec<u8>]) -> Result<(), Box<Failure>> {
    system.guarded(|system| {
        add_arguments(system, arguments)?;
        system.execute(main)?;
        Ok(system.machine.check_stacks()?)
    })?;
    system.leaving.get_or_insert(Leaving::Bye(0));
    Ok(())
}

/// Interprets standard input, unless `bye` has run. Gives the exit status.
pub(super) fn converse(system: &mut System) -> Result<i32, Box<Failure>> {
    while !matches!(system.leaving, Some(Leaving::Bye(_))) {
        match std::io::stdin().is_terminal() {
            true => repl::converse(system)?,
            false => system.guarded(read_input)?,
        }
        system.leaving.get_or_insert(Leaving::Bye(0));
    }
    Ok(exit_status(system))
}

/// Makes a system with the options, lets `work` use it, flushes its files and shows any error.
/// Gives the exit status, which is that of `work` unless something failed.
pub(super) fn with_system(
    invocation: &Invocation,
    work: impl FnOnce(&mut System) -> Result<i32, Box<Failure>>,
) -> i32 {
    match new_system(invocation) {
        Ok(system) => use_system(system, invocation, work),
        Err(failure) => {
            stderr::show_failure(&failure);
            1
        }
    }
}

pub(super) fn new_system(invocation: &Invocation) -> Result<Box<System>, Box<Failure>> {
    System::new(invocation.settings.clone(), crate::tools::all_words(), None)
}

/// The part of `with_system` that follows `new_system`.
pub(super) fn use_system(
    mut system: Box<System>,
    invocation: &Invocation,
    work: impl FnOnce(&mut System) -> Result<i32, Box<Failure>>,
) -> i32 {
    system.observers.on_warning = Some(stderr::show_warning);
    system.observers.on_task_failure = Some(stderr::show_task_failure);
    repl::offer_to_debugger(&mut system);
    invocation.warns.into_iter().for_each(|warns| set_warnings(&system, warns));
    let prepared =
        invocation.path.iter().try_for_each(|_| system.guarded(|system| set_path(system, invocation)));
    let result = prepared.and_then(|()| work(&mut system));
    runtime::begin_finishing();
    system.end_tasks(Some(LONGEST_WAIT_FOR_THREADS));
    // What fails because the process is being ended, such as a write to a closed pipe, needs no message.
    let result = if runtime::ending_signal().is_some() { Ok(0) } else { result };
    let finished = system.guarded(|system| system.run(Known::Finish));
    let failures: Vec<_> = result.as_ref().err().into_iter().chain(finished.as_ref().err()).collect();
    failures.iter().for_each(|failure| stderr::show_last_failure(failure));
    if invocation.stats {
        stderr::complain(&(system.engine.statistics() + &crate::tools::census(&system)));
    }
    // The process is about to end, so there is no need to wait for the optimiser or to free anything.
    std::mem::forget(system);
    finished.and(result).unwrap_or(1)
}

/// Interprets the files and `-e` code. Afterwards `system.leaving` says whether `bye` or `quit` ended that.
pub(super) fn load(system: &mut System, invocation: &Invocation) -> Result<(), Box<Failure>> {
    system.guarded(|system| take_arguments(system, &invocation.arguments, &mut Vec::new()))
}

fn set_warnings(system: &System, warns: bool) {
    system.machine.set(Var::Warnings, -i64::from(warns));
}

fn set_path(system: &mut System, invocation: &Invocation) -> Fallible {
    system.run(Known::SourcePath).and_then(|()| system.run(Known::ClearPath))?;
    for directory in invocation.directories() {
        system.push_string(directory)?;
        system.run(Known::SourcePath).and_then(|()| system.run(Known::AlsoPath))?;
    }
    Ok(())
}

/// The status that the program has given to `(bye)`, or 0.
pub(super) fn exit_status(system: &System) -> i32 {
    if let Some(Leaving::Bye(status)) = system.leaving { status } else { 0 }
}

pub(super) fn add_arguments(system: &mut System, arguments: &[Vec<u8>]) -> Fallible {
    for argument in arguments {
        system.push_string(argument)?;
        system.run(Known::AddArgument)?;
    }
    Ok(())
}

/// Interprets the arguments that the program leaves, and adds to `files` those that it has taken for files.
pub(super) fn take_arguments(
    system: &mut System,
    arguments: &[Vec<u8>],
    files: &mut Vec<Vec<u8>>,
) -> Fallible {
    add_arguments(system, arguments)?;
    while let Some(argument) = next_argument(system)? {
        if is_evaluate(&argument) {
            let code =
                next_argument(system)?.ok_or_else(|| Exception::new(Throw::NO_NAME, "`-e` needs code"))?;
            sources::interpret_text(system, "-e", &code)?;
        } else if let Some(warns) = warning_option(&argument) {
            set_warnings(system, warns);
        } else if is_option(&argument) {
            let message =
                format!("`{}`: options go before files and code", String::from_utf8_lossy(&argument));
            return Err(Exception::new(Throw::BAD_ARGUMENT, message));
        } else {
            files.push(argument.clone());
            system.include_argument(&argument)?;
        }
    }
    system.expect_finished("the code", 0)
}

pub(super) fn next_argument(system: &mut System) -> Fallible<Option<Vec<u8>>> {
    system.run(Known::NextArg)?;
    let [address, len] = system.pop_all()?;
    Ok(Some(system.machine.bytes(address, len)?.to_vec()).filter(|_| address != 0))
}

fn read_input(system: &mut System) -> Fallible {
    sources::interpret_lines(system)?;
    system.expect_finished("the input", 0)
}
