//! The command line: arguments, the REPL, and the rendering of diagnostics.

mod arguments;
mod build;
mod check;
mod command;
mod editor;
mod history;
mod packed;
mod profile;
pub(crate) mod render;
mod repl;
mod run;
mod snippet;
mod style;

pub(crate) use style::Style;

use crate::runtime;
use arguments::Request;
use std::io::Write;

/// Runs the `firth` command, and ends the process.
pub fn main() -> ! {
    runtime::begin_process();
    runtime::limit_arenas();
    if let Some(found) = crate::tools::build::Packed::find() {
        let status =
            found.map(packed::run).inspect_err(|problem| render::complain(&format!("error: {problem}\n")));
        runtime::end_process(status.unwrap_or(1));
    }
    let status = match arguments::parse(std::env::args_os()) {
        Ok(Request::Print(text)) => i32::from(std::io::stdout().write_all(text.as_bytes()).is_err()),
        Ok(Request::Run(run, invocation)) => run(invocation),
        Err(message) => {
            render::complain(&format!("firth: {message}\nTry `firth --help`.\n"));
            2
        }
    };
    runtime::end_process(status)
}
