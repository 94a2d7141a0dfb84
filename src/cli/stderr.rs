//! Messages on standard error.

use crate::diagnostics::{Failure, Style, Warning, render};
use crate::system::{Known, System};

pub(super) use crate::diagnostics::complain;

pub(super) fn show_failure(failure: &Failure) {
    complain(&render::report(failure, Style::of(&std::io::stderr())));
}

/// Shows the failure that ends a program. Its own `abort"` speaks to its user, who has no use for a backtrace.
pub(super) fn show_last_failure(failure: &Failure) {
    let wants_report =
        std::env::var_os("FIRTH_BACKTRACE").is_some_and(|value| !value.is_empty() && value != "0");
    match failure.is_deliberate && !wants_report {
        true => complain(&render::message(failure, Style::of(&std::io::stderr()))),
        false => show_failure(failure),
    }
}

/// Shows a warning after the output that came before it.
pub(super) fn show_warning(system: &mut System, warning: &Warning) {
    // Flush the program's output. An error is ignored here, as its next write will fail too.
    _ = system.run(Known::ShowOutput);
    complain(&render::warning(warning, Style::of(&std::io::stderr())));
}

/// Shows the error that has ended a task, after the output that came before it.
pub(super) fn show_task_failure(system: &mut System, failure: &Failure) {
    _ = system.run(Known::ShowOutput);
    show_failure(failure);
}
