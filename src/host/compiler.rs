//! Runs the C compiler.

use std::path::Path;
use std::process::{Command, Stdio};

/// The most lines of a compiler's complaints that are passed on.
const MOST_LINES: usize = 30;

pub(crate) struct Compiler {
    /// The program, and any options that are part of its name.
    command: Vec<String>,
}

/// Splits at blanks outside quotes, as a shell would.
pub(crate) fn split_flags(text: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in text.chars() {
        match (c, quote) {
            ('"' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            (_, None) if c.is_whitespace() => words.push(String::new()),
            _ => words.last_mut().into_iter().for_each(|word| word.push(c)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

impl Compiler {
    /// The one that is named, or else `$CC`, or else `cc`.
    pub(crate) fn new(named: Option<String>) -> Compiler {
        let name = named.or_else(|| std::env::var("CC").ok()).filter(|name| !name.trim().is_empty());
        let name = name.unwrap_or_else(|| "cc".to_owned());
        Compiler { command: if Path::new(&name).is_file() { vec![name] } else { split_flags(&name) } }
    }

    /// Makes `output` of `source`, and gives the warnings, or says what went wrong. Flags come last, so that they may name libraries.
    pub(crate) fn run(&self, source: &Path, output: &Path, flags: &[String]) -> Result<String, String> {
        let (program, options) = self.command.split_first().ok_or("the C compiler has no name")?;
        let mut command = Command::new(program);
        command.args(options).arg(source).arg("-o").arg(output).args(flags).arg("-lm").stdin(Stdio::null());
        let ran = command.output().map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => format!("cannot find the C compiler `{program}`"),
            _ => format!("cannot run the C compiler `{program}`: {error}"),
        })?;
        let said = String::from_utf8_lossy(&ran.stderr).replace(&*source.to_string_lossy(), "<generated C>");
        let said: String = said.lines().take(MOST_LINES).map(|line| format!("\n{line}")).collect();
        match ran.status.success() {
            true if output.is_file() => Ok(said),
            true => Err(format!("the C compiler `{program}` has made no file{said}")),
            false => Err(format!("the C compiler `{program}` has failed ({}){said}", ran.status)),
        }
    }
}
