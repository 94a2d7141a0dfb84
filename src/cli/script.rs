//! `firth build --script`.

use super::arguments::{Invocation, is_evaluate, warning_option};
use super::build::{cannot_write, failure, open_output, output_path};
use super::stderr;
use crate::diagnostics::{Failure, Style, quoted, render};
use crate::tools::build::{Gatherer, Packed, PackedProgram, Script};
use std::path::Path;

/// Packs the files with a copy of Firth, and runs none of them. Gives the exit status.
pub(super) fn build(invocation: &Invocation) -> i32 {
    pack(invocation).inspect_err(|failure| stderr::show_failure(failure)).map_or(1, |()| 0)
}

fn pack(invocation: &Invocation) -> Result<(), Box<Failure>> {
    let (gatherer, files) = gather(invocation).map_err(failure)?;
    for warning in gatherer.warnings.iter().filter(|_| invocation.warns != Some(false)) {
        stderr::complain(&render::warning(warning, Style::of(&std::io::stderr())));
    }
    // The later files may be no source, but data that the first takes as its arguments.
    let path = &output_path(invocation, files.first().copied());
    let output = open_output(Path::new(""), path, gatherer.sources.paths())?;
    let program = PackedProgram::Script(Script {
        arguments: invocation.arguments[1..].to_vec(),
        main: invocation.main.clone(),
        path: invocation.path.clone(),
        warns: invocation.warns,
        sources: gatherer.sources,
    });
    let packed = Packed { settings: invocation.settings.clone(), program };
    packed.write(&output.draft()).and_then(|()| output.commit()).map_err(cannot_write(path))
}

/// Finds all the sources, and gives those that the command line names too.
fn gather(invocation: &Invocation) -> Result<(Gatherer, Vec<&[u8]>), String> {
    let mut gatherer = Gatherer::new(invocation.directories(), invocation.flag("--include").is_some());
    let (mut arguments, mut files) = (invocation.arguments[1..].iter(), Vec::new());
    while let Some(argument) = arguments.next() {
        if is_evaluate(argument) {
            gatherer.add_code(arguments.next().ok_or("`-e` needs code")?)?;
        } else if gatherer.add_file(argument)? {
            files.push(&argument[..]);
        } else if warning_option(argument).is_none() {
            let hint = if files.is_empty() { "" } else { "; a script gets its arguments when it is run" };
            return Err(format!("cannot find the source file {}{hint}", quoted(argument)));
        }
    }
    invocation.flags("--include").try_for_each(|path| gatherer.add_further(Path::new(path)))?;
    Ok((gatherer, files))
}
