//! Running a process for its wall time, peak memory and output.

use crate::settings::{Settings, scratch};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A program and its arguments.
#[derive(Clone)]
pub(crate) struct Invocation(Vec<OsString>);

impl Invocation {
    pub(crate) fn new(program: impl AsRef<OsStr>) -> Self {
        Invocation(vec![program.as_ref().to_owned()])
    }

    pub(crate) fn with(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let args = args.into_iter().map(|arg| arg.as_ref().to_owned());
        Invocation(self.0.iter().cloned().chain(args).collect())
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]).stdin(Stdio::null());
        command
    }

    /// The invocation as a shell would read it.
    pub(crate) fn quoted(&self) -> String {
        let quote = |word: &OsString| format!("'{}'", word.to_string_lossy().replace('\'', r"'\''"));
        self.0.iter().map(quote).collect::<Vec<_>>().join(" ")
    }
}

/// The first line of `--version`, if the program runs.
pub(crate) fn version(program: &Invocation) -> Option<String> {
    let output = program.with(["--version"]).command().output().ok()?;
    let text = [output.stdout, output.stderr].concat();
    let line = String::from_utf8_lossy(&text).lines().next()?.to_owned();
    output.status.success().then_some(line)
}

#[derive(Clone)]
pub(crate) struct Sample {
    pub(crate) seconds: f64,
    pub(crate) peak_megabytes: f64,
    /// Standard output, with each run of white space made one space.
    pub(crate) output: String,
}

/// A measurement, or why there is none.
pub(crate) type Outcome = Result<Sample, String>;

pub(crate) fn run(invocation: &Invocation, timeout: Duration) -> Outcome {
    let program = invocation.0[0].to_string_lossy();
    try_run(invocation, timeout).unwrap_or_else(|error| Err(format!("{program}: {error}")))
}

fn try_run(invocation: &Invocation, timeout: Duration) -> io::Result<Outcome> {
    // Files, unlike pipes, need no reader while the clock runs.
    let paths = ["out", "err"].map(|name| scratch(&format!("{}.{name}", std::process::id())));
    let mut command = invocation.command();
    command.stdout(File::create(&paths[0])?).stderr(File::create(&paths[1])?);

    let (started, pid) = mpsc::channel();
    let watchdog = std::thread::spawn(move || {
        let Ok(child) = pid.recv() else { return false };
        let late = pid.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout);
        if late {
            // SAFETY: `kill` touches no memory, and the process is our own child.
            unsafe { libc::kill(child, libc::SIGKILL) };
        }
        late
    });
    let start = Instant::now();
    let child = command.spawn()?.id() as libc::pid_t;
    started.send(child).map_err(io::Error::other)?;
    let (status, peak_kilobytes) = wait(child)?;
    let seconds = start.elapsed().as_secs_f64();
    drop(started);

    let [output, errors] = paths.map(|path| -> io::Result<String> {
        let bytes = fs::read(&path)?;
        fs::remove_file(&path)?;
        let text = String::from_utf8_lossy(&bytes);
        Ok(text.split_whitespace().collect::<Vec<_>>().join(" "))
    });
    Ok(if watchdog.join().unwrap_or(false) {
        Err(format!("still running after {timeout:?}"))
    } else if !status.success() {
        Err(format!("{status}: {:.300}", errors?))
    } else {
        Ok(Sample { seconds, peak_megabytes: peak_kilobytes as f64 / 1024.0, output: output? })
    })
}

/// Waits for a child. Unlike `Child::wait`, this also tells its peak resident size,
/// which Linux never puts below that of this process.
fn wait(child: libc::pid_t) -> io::Result<(ExitStatus, libc::c_long)> {
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, for which zero is valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals.
    if unsafe { libc::wait4(child, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss))
}

/// One runner in a race. Its command is an error if the program could not be built.
pub(crate) struct Entrant {
    pub(crate) command: Result<Invocation, String>,
    pub(crate) runs: usize,
}

/// Runs the entrants in turn, so that a noisy moment hits them alike, and keeps the best run of each.
///
/// Every run must print `expected`, or else what the first entrant to finish printed.
pub(crate) fn race(settings: &Settings, entrants: &[Entrant], expected: Option<&str>) -> Vec<Outcome> {
    let mut expected = expected.map(str::to_owned);
    let mut checked_run = |entrant: &Entrant| {
        let sample = run(entrant.command.as_ref()?, settings.timeout)?;
        let expected = expected.get_or_insert_with(|| sample.output.clone());
        if sample.output != *expected {
            return Err(format!("printed `{:.100}`, not `{expected:.100}`", sample.output));
        }
        Ok(sample)
    };
    let mut best: Vec<Outcome> = entrants.iter().map(&mut checked_run).collect();
    for round in 1..entrants.iter().map(|entrant| entrant.runs).max().unwrap_or(0) {
        for (entrant, best) in entrants.iter().zip(&mut best) {
            let Ok(Sample { seconds, .. }) = *best else {
                continue;
            };
            if round < entrant.runs {
                match checked_run(entrant) {
                    Ok(sample) if sample.seconds >= seconds => {}
                    outcome => *best = outcome,
                }
            }
        }
    }
    best
}
