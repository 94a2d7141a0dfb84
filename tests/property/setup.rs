//! The ways to run a script. Each is a child process, so that a crash or a hang ends only that run.

use crate::cases::{patience, print_uncaptured};
use crate::generator::Script;
use std::fmt::{self, Display};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

#[derive(Clone)]
pub(crate) enum Setup {
    /// The `firth` command, with these options.
    Command(String),
    /// An executable from `firth build`.
    Built { compiler: &'static str, flags: &'static str },
}

/// What a process did.
pub(crate) struct Run {
    pub(crate) output: Vec<u8>,
    /// Why it did not end well. A message on standard error is reason enough.
    pub(crate) failure: Option<String>,
}

impl Setup {
    pub(crate) fn command(options: impl Into<String>) -> Setup {
        Setup::Command(options.into())
    }

    /// The text that `run` gives to `firth`.
    pub(crate) fn text(&self, script: &Script) -> String {
        match self {
            Setup::Command(_) => script.interpreted(),
            Setup::Built { .. } => script.compiled(),
        }
    }

    pub(crate) fn run(&self, text: &str) -> Run {
        let source = TemporaryFile::new("fs");
        std::fs::write(&source.0, text).expect("a script can be written");
        match self {
            Setup::Command(options) => {
                execute(firth().args(options.split(' ')).arg(&source.0).args(["-e", "bye"]))
            }
            Setup::Built { compiler, flags } => build_and_execute(&source.0, compiler, flags),
        }
    }
}

impl Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Setup::Command(options) => write!(f, "firth {options}"),
            Setup::Built { compiler, flags } => write!(f, "firth build --cc {compiler} --cflags '{flags}'"),
        }
    }
}

fn build_and_execute(source: &Path, compiler: &str, flags: &str) -> Run {
    let program = TemporaryFile::new("out");
    let options = ["build", "--cc", compiler, "--cflags", flags, "-o"];
    let build = execute(firth().args(options).args([&program.0, source]));
    match &build.failure {
        None => execute(&mut Command::new(&program.0)),
        // GCC 12 crashes on a loop whose step is the least integer, but only under the sanitiser.
        Some(failure) if flags.contains("-fsanitize") && failure.contains("internal compiler error") => {
            print_uncaptured(&format!(
                "{compiler} has crashed with `{flags}`, so this batch is built without\n"
            ));
            build_and_execute(source, compiler, "")
        }
        Some(_) => build,
    }
}

/// The command under test, which `FIRTH_TEST_COMMAND` may replace.
fn firth() -> Command {
    let Ok(words) = std::env::var("FIRTH_TEST_COMMAND") else {
        return Command::new(env!("CARGO_BIN_EXE_firth"));
    };
    let mut words = words.split_whitespace();
    let mut command = Command::new(words.next().expect("FIRTH_TEST_COMMAND names a program"));
    command.args(words);
    command
}

fn execute(command: &mut Command) -> Run {
    // A backtrace takes longer to make than a program to run, and shrinking would make hundreds.
    command.env("RUST_BACKTRACE", "0");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?} does not start: {error}"));
    let (stdout, stderr) =
        (child.stdout.take().expect("it is piped"), child.stderr.take().expect("it is piped"));
    let (ended, end) = mpsc::channel();
    std::thread::scope(|scope| {
        let complaints = scope.spawn(|| read_all(stderr));
        let output = scope.spawn(move || {
            let output = read_all(stdout);
            _ = ended.send(());
            output
        });
        let hangs = end.recv_timeout(patience()).is_err();
        if hangs {
            child.kill().expect("a child can be killed");
        }
        let status = child.wait().expect("a child can be waited for");
        let [output, complaints] =
            [output, complaints].map(|reader| reader.join().expect("a pipe can be read"));
        let failure = if hangs {
            Some("does not end".to_owned())
        } else {
            let complaints = String::from_utf8_lossy(&complaints);
            (!status.success() || !complaints.is_empty()).then(|| format!("ends with {status}\n{complaints}"))
        };
        Run { output, failure }
    })
}

fn read_all(mut pipe: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    pipe.read_to_end(&mut bytes).expect("a pipe can be read");
    bytes
}

/// A path in the folder where Cargo lets tests keep files.
pub(crate) fn scratch_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

struct TemporaryFile(PathBuf);

impl TemporaryFile {
    fn new(extension: &str) -> TemporaryFile {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        TemporaryFile(scratch_path(&format!("property-{}-{number}.{extension}", std::process::id())))
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // A build that has failed leaves no file.
        _ = std::fs::remove_file(&self.0);
    }
}
