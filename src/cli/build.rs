//! `firth emit-c` and `firth build`.

use super::arguments::Invocation;
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::code::Def;
use crate::code::throw::Throw;
use crate::diagnostics::Failure;
use crate::ffi::{CCompiler, split_flags};
use crate::system::{Image, System};
use crate::tools::build::{self, BuildRoute, Output, Packed};
use itertools::Itertools;
use std::io::Write;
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
        output("The executable [default: the last file's name without its ending]"),
        Flag { long: "--cc", short: None, value: Some("CC"), about: "The C compiler [default: $CC, or cc]" },
        Flag { long: "--cflags", short: None, value: Some("FLAGS"), about: "More options for it, after -O3" },
    ],
    run: |invocation| with_program(invocation, build),
};

type Done = Result<(), Box<Failure>>;

/// A program that has been loaded, and translated if it can be.
struct BuildJob<'a> {
    system: &'a mut System,
    invocation: &'a Invocation,
    main: Arc<Def>,
    translation: BuildRoute,
    /// The working directory from before loading, which may have changed it.
    folder: PathBuf,
}

fn failure(message: String) -> Box<Failure> {
    Failure::plain(Throw::FILE_IO, message)
}

pub(super) fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Box<Failure> {
    move |error| failure(format!("cannot write {}: {error}", path.display()))
}

fn with_program(mut invocation: Invocation, work: fn(&mut BuildJob) -> Done) -> i32 {
    let (passes, folder) = (invocation.settings.passes, std::env::current_dir());
    // Where the command is installed must make no difference to what it writes.
    invocation.arguments[0] = b"firth".to_vec();
    let name = invocation.flag("--main").map_or(&b"main"[..], |name| name.as_encoded_bytes());
    run::with_system(&invocation, |system| {
        run::load(system, &invocation)?;
        let status = run::exit_status(system);
        if status != 0 {
            let message = format!("the program has left with status {status} while it was being loaded");
            return Err(failure(message));
        }
        let mut loaded = None;
        let translated = system.guarded(|system| {
            let (main, closed) = build::settle(system, name)?;
            if closed > 0 {
                stderr::complain(
                    "warning: files that were opened at load time will not be open at run time\n",
                );
            }
            let translation = build::translate(system, main.clone(), passes, &invocation.arguments)?;
            loaded = Some((main, translation));
            Ok(())
        });
        if let Err(mut failure) = translated {
            if failure.throw == Throw::UNDEFINED {
                failure.message += ", which is to be the main word; `--main` names another";
            }
            return Err(failure);
        }
        let Some((main, translation)) = loaded else { return Ok(1) };
        let folder = folder.unwrap_or_default();
        work(&mut BuildJob { system, invocation: &invocation, main, translation, folder }).map(|()| 0)
    })
}

impl BuildJob<'_> {
    /// The files that are named on the command line.
    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let arguments = &self.invocation.arguments;
        let is_file =
            |pair: &&[Vec<u8>]| !pair.iter().any(|argument| super::arguments::is_evaluate(argument));
        arguments.windows(2).filter(is_file).map(|pair| PathBuf::from(&*String::from_utf8_lossy(&pair[1])))
    }

    fn open(&self, path: &Path) -> Result<Output, Box<Failure>> {
        let full = |path: &Path| self.folder.join(path).canonicalize().ok();
        if full(path).is_some() && self.files().any(|file| full(&file) == full(path)) {
            return Err(cannot_write(path)(std::io::Error::other("it is a source file of the program")));
        }
        Output::new(&self.folder.join(path)).map_err(cannot_write(path))
    }

    /// Says how the main word comes to need the text interpreter.
    fn explain(&self, chain: &[Arc<Def>]) -> String {
        // What the built-in word does inside is of no help.
        let own = chain.iter().rposition(|def| !def.built_in).map_or(0, |last| last + 1);
        let chain = &chain[..chain.len().min(own + 1)];
        let names = chain.iter().map(|def| def.display_name()).join(" -> ");
        let places = chain.iter().filter(|def| !def.built_in).filter_map(|def| {
            let place = self.system.sources.place(def.span.start)?;
            Some(format!("\n  `{}` is defined at {place}", def.display_name()))
        });
        let (main, places) = (self.main.display_name(), places.collect::<String>());
        format!("`{main}` needs the text interpreter at run time: {names}{places}")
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
    let named = job.invocation.flag("--output").map(PathBuf::from);
    let after_file = || job.files().last()?.file_stem().map(PathBuf::from);
    let path = &named.or_else(after_file).unwrap_or_else(|| "a.out".into());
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
            let (reason, mut image) = (job.explain(chain), None);
            job.system.guarded(|system| Image::of(system).map(|saved| image = Some(saved)))?;
            let Some(image) = image else { return Ok(()) };
            let packed = Packed { settings: job.invocation.settings.clone(), main: job.main.xt, image };
            packed.write(&output.draft()).map_err(cannot_write(path))?;
            let shown = path.display();
            stderr::complain(&format!(
                "note: {shown} is packed with the Firth engine, and not made through C, because\n{reason}\n"
            ));
        }
    }
    output.commit().map_err(cannot_write(path))
}
