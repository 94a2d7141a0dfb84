//! Loads a program that has a main word, and warns of what its executable would not do again.

use super::arguments::Invocation;
use super::{run, stderr};
use crate::code::throw::Throw;
use crate::code::{Def, Span};
use crate::diagnostics::{Excerpt, Failure, Fallible, Ink, Style, Warning, quoted, render};
use crate::system::{Known, Leaving, System};
use crate::tools::build;
use itertools::Itertools;
use std::sync::Arc;

/// A program that has been loaded, and is ready for its main word to run.
pub(super) struct ReadyProgram {
    pub(super) main: Arc<Def>,
    /// The files of the command line that Firth has loaded, as opposed to those that the program has taken.
    pub(super) files: Vec<Vec<u8>>,
}

/// Something that loading has done, and that an executable would have to do each time.
struct LoadTimeWork {
    what: String,
    at: Option<Span>,
}

/// Loads `arguments`, finds the word `name`, and drops what would not be in an executable.
pub(super) fn load(
    system: &mut System,
    invocation: &Invocation,
    arguments: &[Vec<u8>],
    name: &[u8],
) -> Result<ReadyProgram, Box<Failure>> {
    let (mut files, warns, shown) = (Vec::new(), invocation.warns != Some(false), quoted(name));
    let loaded = system.guarded(|system| run::take_arguments(system, arguments, &mut files));
    let (status, has_run_bye) = (run::exit_status(system), matches!(system.leaving, Some(Leaving::Bye(_))));
    let mut work = Vec::new();
    system.guarded(|system| load_time_work(system, has_run_bye, &shown).map(|found| work = found))?;
    for LoadTimeWork { what, at } in work.iter().filter(|_| warns) {
        let at = at.and_then(|at| Excerpt::of(&system.sources, at));
        stderr::show_warning(system, &Warning { message: what.clone(), at, brief: false });
    }
    let advice = format!(
        "`firth build --script` makes an executable that loads the program each time it runs. To go through C, \
         do the work in {shown}, and let loading only define words and data"
    );
    let advise = |mut failure: Box<Failure>| {
        if !work.is_empty() || failure.throw == Throw::UNDEFINED && failure.at.is_none() {
            failure.advice = Some(failure.advice.take().into_iter().chain([advice.clone()]).join("; also, "));
        }
        failure
    };
    loaded.map_err(advise)?;
    if status != 0 {
        let message = format!("the program has left with status {status} while it was being loaded");
        return Err(advise(Failure::plain(Throw::FILE_IO, message)));
    }
    let mut settled = None;
    let found = system.guarded(|system| build::settle(system, name).map(|found| settled = Some(found)));
    found.map_err(|mut failure| {
        if failure.throw == Throw::UNDEFINED {
            failure.message += ", which is to be the main word; `--main` names another";
            // A script has no main word, under any spelling.
            failure.advice.take_if(|_| !work.is_empty());
        }
        advise(failure)
    })?;
    let (main, closed) =
        settled.ok_or_else(|| Failure::plain(Throw::QUIT, "loading has been stopped".to_owned()))?;
    if let Some(shortage) = build::shortage(system, &main) {
        let message = format!("{shown} {shortage}");
        if !work.is_empty() {
            return Err(advise(Failure::plain(
                Throw::STACK_UNDERFLOW,
                message + "; an executable could not run it",
            )));
        } else if warns {
            stderr::show_warning(system, &Warning { message, at: None, brief: true });
        }
    }
    if warns && !work.is_empty() {
        stderr::complain(&render::section(Ink::Help, "help", &advice, None, Style::of(&std::io::stderr())));
    }
    if warns && !closed.is_empty() {
        let closed = closed.iter().map(|path| String::from_utf8_lossy(path)).join(", ");
        let message = format!("files that were opened at load time will not be open at run time: {closed}");
        stderr::show_warning(system, &Warning { message, at: None, brief: true });
    }
    Ok(ReadyProgram { main, files })
}

fn load_time_work(system: &mut System, has_run_bye: bool, main: &str) -> Fallible<Vec<LoadTimeWork>> {
    let (arguments_used_at, left_at) = (system.load_record.arguments_used_at, system.load_record.left_at);
    let mut work = Vec::new();
    if arguments_used_at.is_some() {
        let what = "loading has used the command line; an executable keeps what came of that, whatever its own arguments";
        work.push(LoadTimeWork { what: what.to_owned(), at: arguments_used_at });
    }
    system.run(Known::HasReadInput)?;
    if system.pop()? != 0 {
        let what =
            "loading has read standard input; an executable keeps what came of that, whatever its own input";
        work.push(LoadTimeWork { what: what.to_owned(), at: None });
    }
    if has_run_bye {
        let mut what =
            format!("loading has ended in `bye`, so its work is done; an executable runs only {main}");
        if let Some(next) = run::next_argument(system)?.filter(|_| arguments_used_at.is_none()) {
            what += &format!(", and {} has not been loaded", quoted(&next));
        }
        work.push(LoadTimeWork { what, at: left_at });
    }
    Ok(work)
}
