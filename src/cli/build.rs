//! `firth emit-c` and `firth build`.

use super::arguments::Invocation;
use super::command::{Command, Flag};
use super::main_word::{self, ReadyProgram};
use super::{run, script, stderr};
use crate::code::Def;
use crate::code::throw::Throw;
use crate::diagnostics::Failure;
use crate::ffi::{CCompiler, split_flags};
use crate::machine::MemorySizes;
use crate::system::{Image, System};
use crate::tools::build::{self, BuildRoute, Output, Packed, PackedProgram};
use itertools::Itertools;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAIN: Flag =
    Flag { long: "--main", short: None, value: Some("WORD"), about: "The word to run [default: main]" };

const DEBUG: Flag = Flag {
    long: "--debug-info",
    short: Some("-g"),
    value: None,
    about: "Let a C debugger step through the Forth",
};

const fn output(about: &'static str) -> Flag {
    Flag { long: "--output", short: Some("-o"), value: Some("FILE"), about }
}

pub(super) const EMIT_C: Command = Command {
    name: "emit-c",
    about: "Translate a program into one file of C",
    flags: &[MAIN, DEBUG, output("The file to write [default: standard output]")],
    run: |invocation| with_program(invocation, emit_c),
};

pub(super) const BUILD: Command = Command {
    name: "build",
    about: "Make a stand-alone executable of a program",
    flags: &[
        MAIN,
        DEBUG,
        output("The executable [default: the source file's name without its ending]"),
        Flag { long: "--cc", short: None, value: Some("CC"), about: "The C compiler [default: $CC, or cc]" },
        Flag { long: "--cflags", short: None, value: Some("FLAGS"), about: "More options for it, after -O3" },
        Flag {
            long: "--script",
            short: None,
            value: None,
            about: "Pack the sources, to be loaded at each run",
        },
        Flag {
            long: "--include",
            short: None,
            value: Some("PATH"),
            about: "With --script, pack this file or folder too",
        },
    ],
    run: build_either,
};

type Done = Result<(), Box<Failure>>;

/// A program that has been loaded, and translated if it can be.
struct BuildJob<'a> {
    system: &'a mut System,
    invocation: &'a Invocation,
    main: Arc<Def>,
    /// The files of the command line that have been loaded.
    files: Vec<Vec<u8>>,
    translation: BuildRoute,
    /// The working directory from before loading, which may have changed it.
    folder: PathBuf,
}

pub(super) fn failure(message: String) -> Box<Failure> {
    Failure::plain(Throw::FILE_IO, message)
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Box<Failure> {
    move |error| failure(format!("cannot write {}: {error}", path.display()))
}

/// The executable's name: that of `--output`, or else one made from that of the source `file`.
pub(super) fn output_path(invocation: &Invocation, file: Option<&[u8]>) -> PathBuf {
    let after_file = || Path::new(OsStr::from_bytes(file?)).file_stem();
    invocation.flag("--output").or_else(after_file).unwrap_or("a.out".as_ref()).into()
}

/// Prepares to write `path`, unless that is one of `sources`. Relative paths start at `folder`.
pub(super) fn open_output<'a>(
    folder: &Path,
    path: &Path,
    mut sources: impl Iterator<Item = &'a [u8]>,
) -> Result<Output, Box<Failure>> {
    let full = |path: &Path| folder.join(path).canonicalize().ok();
    if full(path).is_some() && sources.any(|file| full(OsStr::from_bytes(file).as_ref()) == full(path)) {
        return Err(cannot_write(path)(std::io::Error::other("it is a source file of the program")));
    }
    Output::new(&folder.join(path)).map_err(cannot_write(path))
}

fn build_either(invocation: Invocation) -> i32 {
    let is_script = invocation.flag("--script").is_some();
    let (unfit, reason): (&[&str], _) = match is_script {
        true => (&["--cc", "--cflags", DEBUG.long], "means nothing with `--script`, which makes no C"),
        false => (&["--include"], "needs `--script`"),
    };
    if let Some(option) = unfit.iter().find(|option| invocation.flag(option).is_some()) {
        stderr::complain(&format!("firth: `{option}` {reason}\nTry `firth build --help`.\n"));
        return 2;
    }
    if is_script { script::build(&invocation) } else { with_program(invocation, build) }
}

fn with_program(mut invocation: Invocation, work: fn(&mut BuildJob) -> Done) -> i32 {
    let (passes, folder) = (invocation.settings.passes, std::env::current_dir().unwrap_or_default());
    // Where the command is installed must make no difference to what it writes.
    invocation.arguments[0] = b"firth".to_vec();
    let (invocation, name) = (&invocation, invocation.main.as_deref().unwrap_or(b"main"));
    run::with_system(invocation, |system| {
        let ReadyProgram { main, files } = main_word::load(system, invocation, &invocation.arguments, name)?;
        let mut translation = None;
        system.guarded(|system| {
            build::translate(system, main.clone(), passes, &invocation.arguments)
                .map(|made| translation = Some(made))
        })?;
        let Some(translation) = translation else { return Ok(1) };
        work(&mut BuildJob { system, invocation, main, files, translation, folder }).map(|()| 0)
    })
}

impl BuildJob<'_> {
    fn open(&self, path: &Path) -> Result<Output, Box<Failure>> {
        let pairs = self.invocation.arguments.windows(2);
        let named = pairs.filter(|pair| !pair.iter().any(|argument| super::arguments::is_evaluate(argument)));
        open_output(&self.folder, path, named.map(|pair| &pair[1][..]).chain(self.system.included.paths()))
    }

    /// Says how the main word comes to need the text interpreter.
    fn explain(&self, chain: &[Arc<Def>]) -> String {
        let is_search = chain.last().is_some_and(|def| build::is_search(def));
        // What the built-in word does inside is of no help.
        let own = chain.iter().rposition(|def| !def.built_in).map_or(0, |last| last + 1);
        let chain = &chain[..chain.len().min(own + 1)];
        let names = chain.iter().map(|def| def.display_name()).join(" -> ");
        let places = chain.iter().filter(|def| !def.built_in).filter_map(|def| {
            let place = self.system.sources.place(def.span.start)?;
            Some(format!("\n  `{}` is defined at {place}", def.display_name()))
        });
        let (main, places) = (self.main.display_name(), places.collect::<String>());
        let searches = if is_search {
            "\n  it may search a built-in word list, such as the one from `get-current`"
        } else {
            ""
        };
        format!("`{main}` needs the text interpreter at run time: {names}{places}{searches}")
    }
}

fn emit_c(job: &mut BuildJob) -> Done {
    let text = match &job.translation {
        BuildRoute::C(source) if job.invocation.flag(DEBUG.long).is_some() => &source.debug_text,
        BuildRoute::C(source) => &source.text,
        BuildRoute::NeedsInterpreter(chain) => {
            let mut failure = Failure::plain(Throw::UNSUPPORTED, job.explain(chain));
            failure.advice = Some("`firth build` can make an executable of it, without C".to_owned());
            return Err(failure);
        }
    };
    let Some(path) = job.invocation.flag("--output").filter(|path| *path != "-").map(Path::new) else {
        return std::io::stdout()
            .write_all(text.as_bytes())
            .map_err(cannot_write(Path::new("standard output")));
    };
    let output = job.open(path)?;
    std::fs::write(output.draft(), text).and_then(|()| output.commit()).map_err(cannot_write(path))
}

fn build(job: &mut BuildJob) -> Done {
    let path = &output_path(job.invocation, job.files.last().map(Vec::as_slice));
    let output = job.open(path)?;
    match &job.translation {
        BuildRoute::C(source) => {
            let given = job.invocation.flags("--cflags").map(|flags| split_flags(&flags.to_string_lossy()));
            let given = given.collect::<Result<Vec<_>, _>>().map_err(failure)?.concat();
            let is_for_debugger =
                job.invocation.flag(DEBUG.long).is_some() || given.iter().any(|flag| flag.starts_with("-g"));
            let (text, symbols) =
                if is_for_debugger { (&source.debug_text, "-g") } else { (&source.text, "-s") };
            std::fs::write(output.source(), text).map_err(cannot_write(path))?;
            _ = std::env::set_current_dir(&job.folder);
            let flags = itertools::chain!(["-O3", symbols].map(str::to_owned), given, source.flags.clone())
                .collect_vec();
            let compiler =
                CCompiler::new(job.invocation.flag("--cc").map(|name| name.to_string_lossy().into_owned()));
            let warnings = compiler.run(&output.source(), &output.draft(), &flags).map_err(failure)?;
            if !warnings.is_empty() {
                stderr::complain(&format!("warning: the C compiler says:{warnings}\n"));
            }
        }
        BuildRoute::NeedsInterpreter(chain) => {
            if job.invocation.settings.memory.data_space > MemorySizes::LARGEST_PACKED_DATA {
                let largest = MemorySizes::LARGEST_PACKED_DATA >> 30;
                let message = format!(
                    "a packed executable cannot have more than `-m {largest}G`, and {}",
                    job.explain(chain)
                );
                return Err(Failure::plain(Throw::OUT_OF_MEMORY, message));
            }
            let (reason, mut image) = (job.explain(chain), None);
            job.system.guarded(|system| Image::of(system).map(|saved| image = Some(saved)))?;
            let Some(image) = image else { return Ok(()) };
            let program = PackedProgram::Loaded(Box::new(image), job.main.xt);
            let packed = Packed { settings: job.invocation.settings.clone(), program };
            packed.write(&output.draft()).map_err(cannot_write(path))?;
            let shown = path.display();
            stderr::complain(&format!(
                "note: {shown} is packed with the Firth engine, and not made through C, because\n{reason}\n"
            ));
        }
    }
    output.commit().map_err(cannot_write(path))
}
