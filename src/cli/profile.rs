//! `firth profile`.

use super::arguments::Invocation;
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::code::throw::Throw;
use crate::diagnostics::Failure;
use crate::system::Known;
use crate::tools::profile;
use std::io::Write;

pub(super) const COMMAND: Command = Command {
    name: "profile",
    about: "Run a program, and print the time that each word took",
    flags: &[
        run::MAIN,
        Flag { long: "--svg", short: None, value: Some("FILE"), about: "Also write a flame graph" },
    ],
    run,
};

fn run(invocation: Invocation) -> i32 {
    let path = invocation.flag("--svg");
    let cannot_write = &super::build::cannot_write(path.unwrap_or_default().as_ref());
    run::with_system(&invocation, |system| {
        let name = path.unwrap_or_default().as_encoded_bytes();
        if [".fs", ".fth", ".4th"].iter().any(|end| name.ends_with(end.as_bytes())) {
            let reason = "it is named like Forth source; `--svg` takes the file to write";
            return Err(cannot_write(std::io::Error::other(reason)));
        }
        // Opened first, so that a bad path does not waste a long run.
        let file = path.map(std::fs::File::create).transpose().map_err(cannot_write)?;
        let main = run::prepare(system, &invocation)?;
        let (result, profile) = profile::record(system, |system| run::start(system, &invocation, main))
            .map_err(|error| Failure::plain(Throw::UNSUPPORTED, format!("cannot start sampling: {error}")))?;
        let status = run::exit_status(system);
        // A run that failed, or that Ctrl-C stopped, still has a profile.
        let flushed = system.guarded(|system| system.run(Known::FlushOutput));
        stderr::complain(&profile.table(system));
        let written = file.map_or(Ok(()), |mut file| file.write_all(profile.flame_graph().as_bytes()));
        result.and(flushed).and(written.map_err(cannot_write)).map(|()| status)
    })
}
