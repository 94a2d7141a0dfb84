//! Small helpers that run Forth on every tier.

use firth::{Forth, Options, Tier};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The options for each tier, and for tiering so eager that every word and loop switches.
pub const TIERS: [&[&str]; 5] = [
    &["--tier=interp"],
    &["--tier=stencil"],
    &["--tier=native"],
    &["--tier=auto"],
    &["--hot=1", "--no-background"],
];

/// A fresh system for each of `TIERS`, with its output captured.
pub fn systems() -> impl Iterator<Item = (String, Forth)> {
    let plain = Tier::ALL.map(|tier| (tier.name(), Options::default().tier(tier)));
    let eager = ("eager", Options::default().hot_threshold(1).background(false));
    plain
        .into_iter()
        .chain([eager])
        .map(|(name, options)| (name.to_owned(), Forth::new(options.capture_output(true)).unwrap()))
}

/// Checks what `code` prints, less trailing blanks, on every tier.
#[track_caller]
pub fn check(code: &str, expected: &str) {
    for (tier, mut forth) in systems() {
        if let Err(error) = forth.eval(code) {
            panic!("on {tier}: {error}\n{code}");
        }
        assert_eq!(String::from_utf8_lossy(&forth.take_output()).trim_end(), expected, "on {tier}:\n{code}");
    }
}

/// Checks that `code` throws, with a message that contains `cause`, and that the system still works.
#[track_caller]
pub fn check_error(code: &str, throw: i64, cause: &str) {
    for (tier, mut forth) in systems() {
        let Err(error) = forth.eval(code) else { panic!("no error on {tier}:\n{code}") };
        assert_eq!(error.code(), throw, "on {tier}: {error}\n{code}");
        assert!(error.to_string().contains(cause), "on {tier}: {error}\n{code}");
        forth.eval("2 3 +").unwrap();
        assert_eq!(forth.stack(), [5], "on {tier}:\n{code}");
    }
}

/// The `firth` command. `FIRTH_TEST_COMMAND` replaces it, to test another build under an emulator.
pub fn firth() -> Command {
    let Ok(line) = std::env::var("FIRTH_TEST_COMMAND") else {
        return Command::new(env!("CARGO_BIN_EXE_firth"));
    };
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Runs `command` to its end with `input` as standard input.
pub fn run(command: &mut Command, input: &[u8]) -> Ran {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The program may end without reading it all.
        scope.spawn(move || stdin.write_all(input).is_ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// A folder that is removed when the test ends.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Scratch {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("scratch-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(&path).unwrap();
        Scratch(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// The `firth` command, to be run in this folder.
    pub fn firth(&self) -> Command {
        let mut command = firth();
        command.current_dir(&self.0);
        command
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}
