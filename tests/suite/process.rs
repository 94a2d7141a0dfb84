//! Runs one program as a process on every tier and as an executable, and watches it from outside.

use crate::build::build;
use crate::common::{Scratch, TIERS};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Defines `ready`, which tells `Process::ready` that the program has come so far.
const PRELUDE: &str = ": ready ( -- ) s\" ready\" stderr write-line throw ;\n";

/// Gives `test` a command that runs `main` of `source`, once for each tier and once for its executable.
pub fn every_way(source: &str, test: impl Fn(Command, &Scratch)) {
    ways(source, false, test);
}

/// The same for a program that cannot go through C.
pub fn every_packed_way(source: &str, test: impl Fn(Command, &Scratch)) {
    ways(source, true, test);
}

fn ways(source: &str, is_packed: bool, test: impl Fn(Command, &Scratch)) {
    let scratch = Scratch::new();
    let notes = build(&scratch, &format!("{PRELUDE}{source}"), &[]);
    assert_eq!(!notes.is_empty(), is_packed, "{notes}");
    for tier in TIERS {
        // A failing test shows what it has printed.
        println!("on {tier:?}");
        let mut command = scratch.firth();
        command.args(tier).args(["prog.fs", "-e", "main bye"]);
        test(command, &scratch);
    }
    println!("as an executable");
    let mut command = Command::new(scratch.0.join("prog"));
    command.current_dir(&scratch.0);
    test(command, &scratch);
}

/// Checks that `main` prints this, and nothing else, in every way of running it.
#[track_caller]
pub fn check_every_way(source: &str, expected: &str) {
    every_way(source, |command, _| assert_eq!(Process::start(command).end(), Ended::well(expected)));
}

/// The same command, run by a shell after `setup`, such as `ulimit -v 500000` or `exec >&-`.
pub fn after_shell(setup: &str, command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("{setup} && exec \"$@\""), "sh"])
        .arg(command.get_program())
        .args(command.get_args());
    command.get_current_dir().map(|folder| shell.current_dir(folder));
    shell
}

/// Waits until `is_done`.
#[track_caller]
pub fn eventually(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < PATIENCE, "never: {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[derive(Debug, PartialEq)]
pub struct Ended {
    pub status: Option<i32>,
    pub signal: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    pub fn well(stdout: &str) -> Ended {
        Ended { status: Some(0), signal: None, stdout: stdout.to_owned(), stderr: String::new() }
    }

    pub fn by(signal: i32, stdout: &str) -> Ended {
        Ended { status: None, signal: Some(signal), ..Ended::well(stdout) }
    }
}

pub struct Process {
    pub child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Process {
    /// With a pipe for standard input that stays open.
    pub fn start(mut command: Command) -> Process {
        command.stdin(Stdio::piped());
        Process::start_with_own_input(command)
    }

    pub fn start_with_own_input(mut command: Command) -> Process {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Process { stderr: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// Waits for the program to run `ready`.
    #[track_caller]
    pub fn ready(&mut self) -> &mut Process {
        let mut line = String::new();
        self.stderr.read_line(&mut line).unwrap();
        assert_eq!(line, "ready\n");
        self
    }

    /// Whether the kernel shows this state: `S` in a system call that waits, or `T` when stopped.
    pub fn is_in(&self, state: char) -> bool {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        status.contains(&format!("State:\t{state}"))
    }

    #[track_caller]
    pub fn reaches(&mut self, state: char) -> &mut Process {
        eventually(&format!("state {state}"), || self.is_in(state));
        self
    }

    pub fn signal(&mut self, signal: i32) -> &mut Process {
        // SAFETY: the child has not been waited for, so the number is still its own.
        unsafe { libc::kill(self.child.id() as i32, signal) };
        self
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    #[track_caller]
    pub fn end(&mut self) -> Ended {
        let reader =
            self.child.stdout.take().map(|out| std::thread::spawn(|| std::io::read_to_string(out).unwrap()));
        eventually("the program ends", || self.has_ended());
        let (status, mut stderr) = (self.child.wait().unwrap(), String::new());
        self.stderr.read_to_string(&mut stderr).unwrap();
        let stdout = reader.map(|reader| reader.join().unwrap()).unwrap_or_default();
        Ended { status: status.code(), signal: status.signal(), stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
