//! The command line: arguments, subcommands and the REPL.

mod arguments;
mod build;
mod check;
mod command;
mod coverage;
mod editor;
mod help;
mod history;
mod lsp;
mod main_word;
mod packed;
mod profile;
mod repl;
mod run;
mod sandbox;
mod script;
mod stderr;

use crate::runtime;
use arguments::CommandLine;
use std::io::Write;

/// Runs the `firth` command, and ends the process.
pub fn main() -> ! {
    runtime::begin_process();
    runtime::limit_arenas();
    if let Some(found) = crate::tools::build::Packed::find() {
        let status =
            found.map(packed::run).inspect_err(|problem| stderr::complain(&format!("error: {problem}\n")));
        runtime::end_process(status.unwrap_or(1));
    }
    let status = match arguments::parse(std::env::args_os()) {
        Ok(CommandLine::Print(text)) => i32::from(std::io::stdout().write_all(text.as_bytes()).is_err()),
        Ok(CommandLine::Run(run, invocation)) => run(invocation),
        Err(message) => {
            stderr::complain(&format!("firth: {message}\nTry `firth --help`.\n"));
            2
        }
    };
    runtime::end_process(status)
}
