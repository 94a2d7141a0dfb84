//! `firth coverage`.

use super::arguments::Invocation;
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::diagnostics::Style;
use crate::system::Known;
use crate::tools::coverage::{self, Recorder};
use std::io::Write;
use std::path::Path;

pub(super) const COMMAND: Command = Command {
    name: "coverage",
    about: "Run a program, and print which words, lines and branches ran",
    flags: &[
        run::MAIN,
        Flag {
            long: "--lcov",
            short: None,
            value: Some("FILE"),
            about: "Also write the counts as a tracefile for genhtml",
        },
    ],
    run,
};

fn run(invocation: Invocation) -> i32 {
    let path = invocation.flag("--lcov").map(Path::new);
    let cannot_write = &super::build::cannot_write(path.unwrap_or(Path::new("")));
    run::with_system(&invocation, |system| {
        if path.is_some_and(crate::tools::lsp::is_source) {
            let reason = "it is named like Forth source; `--lcov` takes the file to write";
            return Err(cannot_write(std::io::Error::other(reason)));
        }
        // Opened first, so that a bad path does not waste a long run. What it holds stays until the run is over.
        let open = |path| std::fs::File::options().append(true).create(true).open(path);
        let file = path.map(open).transpose().map_err(cannot_write)?;
        system.guarded(Recorder::install)?;
        let process = std::process::id();
        let result = run::program(system, &invocation);
        let status = run::exit_status(system);
        // A child that the program has forked leaves the report to its parent.
        if std::process::id() != process {
            return result.map(|()| status);
        }
        // A run that failed, or that Ctrl-C stopped, still has its counts.
        let flushed = system.guarded(|system| system.run(Known::FlushOutput));
        let files = Recorder::results(system);
        stderr::complain(&coverage::report(&files, Style::of(&std::io::stderr())));
        let written = file.map_or(Ok(()), |mut file| {
            if file.metadata()?.is_file() {
                file.set_len(0)?;
            }
            file.write_all(&coverage::tracefile(&files))
        });
        result.and(flushed).and(written.map_err(cannot_write)).map(|()| status)
    })
}
