//! Runs the C compiler.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// The most lines of a compiler's complaints that are passed on.
const MOST_LINES: usize = 30;

pub(crate) struct CCompiler {
    /// The program, and any options that are part of its name.
    command: Vec<String>,
}

/// Splits text into words as a shell would.
pub(crate) fn split_flags(text: &str) -> Result<Vec<String>, String> {
    shlex::split(text).ok_or_else(|| format!("a quote is not closed in the options `{text}`"))
}

impl CCompiler {
    /// The compiler that is named, or else `$CC`, or else `cc`.
    pub(crate) fn new(named: Option<String>) -> CCompiler {
        let name = named.or_else(|| std::env::var("CC").ok()).filter(|name| !name.trim().is_empty());
        let name = name.unwrap_or_else(|| "cc".to_owned());
        let words = shlex::split(&name).filter(|_| !Path::new(&name).is_file());
        CCompiler { command: words.unwrap_or(vec![name]) }
    }

    /// The options that were given as part of the compiler's name.
    pub(super) fn options(&self) -> &[String] {
        self.command.get(1..).unwrap_or_default()
    }

    fn name(&self) -> &str {
        self.command.first().map_or("", String::as_str)
    }

    /// Runs the compiler on `source`. Flags come last, so that they may name libraries.
    fn start(&self, source: &Path, output: &Path, flags: &[String]) -> io::Result<Output> {
        let mut command = Command::new(self.name());
        command.args(self.options()).arg(source).arg("-o").arg(output).args(flags);
        command.stdin(Stdio::null()).output()
    }

    /// The warnings of a run that has made `output`, or else what went wrong.
    fn outcome(&self, ran: io::Result<Output>, source: &Path, output: &Path) -> Result<String, String> {
        let program = self.name();
        let ran = ran.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => format!("cannot find the C compiler `{program}`"),
            _ => format!("cannot run the C compiler `{program}`: {error}"),
        })?;
        let said = String::from_utf8_lossy(&ran.stderr).replace(&*source.to_string_lossy(), "<generated C>");
        // Many warnings must not crowd out the first error.
        let first_error = said.lines().position(|line| line.contains("error:")).unwrap_or(0);
        let lines = said.lines().skip(first_error.saturating_sub(MOST_LINES / 2));
        let said: String = lines.take(MOST_LINES).map(|line| format!("\n{line}")).collect();
        match ran.status.success() {
            true if output.is_file() => Ok(said),
            true => Err(format!("the C compiler `{program}` has made no file{said}")),
            false => Err(format!("the C compiler `{program}` has failed ({}){said}", ran.status)),
        }
    }

    /// Makes `output` of `source`, and gives the warnings, or says what went wrong.
    pub(crate) fn run(&self, source: &Path, output: &Path, flags: &[String]) -> Result<String, String> {
        self.outcome(self.start(source, output, &[flags, &["-lm".to_owned()]].concat()), source, output)
    }

    /// The file that the compiler makes of `text`.
    pub(super) fn compile(&self, text: &str, flags: &[String]) -> Result<Vec<u8>, String> {
        let files = Files::new(text).map_err(|error| format!("cannot write a temporary file: {error}"))?;
        self.run(&files.source, &files.output, flags)?;
        std::fs::read(&files.output).map_err(|error| error.to_string())
    }

    /// `text` preprocessed, with the definitions of its macros. None if the compiler cannot be run.
    pub(super) fn preprocess(&self, text: &str, flags: &[String]) -> Result<Option<String>, String> {
        let Ok(Files { source, output, .. }) = &Files::new(text) else { return Ok(None) };
        let ran = self.start(source, output, &[flags, &["-E", "-dD", "-w"].map(str::to_owned)].concat());
        if ran.as_ref().map_or(true, |ran| !output.is_file() && ran.stderr.is_empty()) {
            return Ok(None);
        }
        self.outcome(ran, source, output)?;
        let bytes = std::fs::read(output).map_err(|error| error.to_string())?;
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    }
}

/// A temporary source file, and a place for what is made of it.
struct Files {
    source: PathBuf,
    output: PathBuf,
    _folder: tempfile::TempDir,
}

impl Files {
    fn new(text: &str) -> io::Result<Files> {
        let folder = tempfile::tempdir()?;
        let (source, output) = (folder.path().join("lines.c"), folder.path().join("output"));
        std::fs::write(&source, text)?;
        Ok(Files { source, output, _folder: folder })
    }
}
