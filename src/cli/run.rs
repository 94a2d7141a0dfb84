//! One run of the system: the arguments in order, then standard input.

use super::arguments::{Invocation, is_evaluate, is_option};
use super::render;
use crate::code::throw::{Outcome, Throw};
use crate::text::{Failure, Leaving, System};

/// Gives the exit status.
pub(super) fn run(invocation: Invocation) -> i32 {
    let mut system = match System::new(invocation.settings, crate::tools::WORDS) {
        Ok(system) => system,
        Err(failure) => {
            render::complain(&render::failure(&failure));
            return 1;
        }
    };
    let mut result = system.guarded(|system| take_arguments(system, &invocation.arguments));
    while result.is_ok() && !matches!(system.leaving, Some(Leaving::Bye(_))) {
        result = system.guarded(read_input);
        system.leaving.get_or_insert(Leaving::Bye(0));
    }
    let status = if let Some(Leaving::Bye(status)) = system.leaving { status } else { 0 };
    let finished = system.guarded(|system| system.run_built_in("finish"));
    let failures: Vec<Box<Failure>> = result.err().into_iter().chain(finished.err()).collect();
    failures.iter().for_each(|failure| render::complain(&render::failure(failure)));
    if invocation.stats {
        render::complain(&system.engine.statistics());
    }
    // The process is about to end, so there is no need to wait for the optimiser or to free anything.
    std::mem::forget(system);
    if failures.is_empty() { status } else { 1 }
}

fn take_arguments(system: &mut System, arguments: &[Vec<u8>]) -> Outcome {
    for argument in arguments {
        system.push_string(argument)?;
        system.run_built_in("add-argument")?;
    }
    while let Some(argument) = next_argument(system)? {
        if is_evaluate(&argument) {
            let code =
                next_argument(system)?.ok_or_else(|| system.fail(Throw::NO_NAME, "`-e` needs code"))?;
            system.interpret_text("-e", &code)?;
        } else if is_option(&argument) {
            let message =
                format!("`{}`: options go before files and code", String::from_utf8_lossy(&argument));
            return Err(system.fail(Throw::BAD_ARGUMENT, message));
        } else {
            system.include(&argument)?;
        }
    }
    Ok(())
}

fn next_argument(system: &mut System) -> Outcome<Option<Vec<u8>>> {
    system.run_built_in("next-arg")?;
    let [address, len] = system.pop_all()?;
    Ok(Some(system.machine.bytes(address, len)?.to_vec()).filter(|_| address != 0))
}

fn read_input(system: &mut System) -> Outcome {
    while system.refill()? {
        system.interpret()?;
    }
    Ok(())
}
