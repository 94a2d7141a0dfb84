//! Running a process for its wall time, peak memory and output.

use crate::settings::{Settings, scratch};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A program, its arguments, and the folder in which it runs if that is not the current one.
#[derive(Clone)]
pub(crate) struct Invocation {
    program: OsString,
    args: Vec<OsString>,
    folder: Option<PathBuf>,
}

impl Invocation {
    pub(crate) fn new(program: impl AsRef<OsStr>) -> Self {
        Invocation { program: program.as_ref().to_owned(), args: Vec::new(), folder: None }
    }

    pub(crate) fn with(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let mut longer = self.clone();
        longer.args.extend(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        longer
    }

    pub(crate) fn inside(&self, folder: &Path) -> Self {
        Invocation { folder: Some(folder.to_owned()), ..self.clone() }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.args).stdin(Stdio::null());
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        command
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
    output: Vec<u8>,
}

/// The text with each run of white space made one space.
fn squeezed(text: &[u8]) -> String {
    String::from_utf8_lossy(text).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A measurement, or why there is none.
pub(crate) type Outcome = Result<Sample, String>;

pub(crate) fn run(invocation: &Invocation, timeout: Duration) -> Outcome {
    let program = invocation.program.to_string_lossy();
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

    let [output, errors] = paths.map(|path| -> io::Result<Vec<u8>> {
        let bytes = fs::read(&path)?;
        fs::remove_file(&path)?;
        Ok(bytes)
    });
    Ok(if watchdog.join().unwrap_or(false) {
        Err(format!("still running after {timeout:?}"))
    } else if !status.success() {
        Err(format!("{status}: {:.300}", squeezed(&errors?)))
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

/// What every run in a race must print.
#[derive(Clone, Copy)]
pub(crate) enum Expected<'a> {
    /// What the first entrant to finish printed, apart from white space.
    SameAsFirst,
    /// This, apart from white space.
    Text(&'a str),
    /// Whatever has this SHA-256 after the shell command `filter`, which runs in the entrant's folder.
    Digest { filter: &'a str, sha256: &'a str },
}

/// The SHA-256 of what `filter` makes of the output of `invocation`.
fn digest(invocation: &Invocation, output: &[u8], filter: &str, timeout: Duration) -> Result<String, String> {
    let path = scratch(&format!("{}.unfiltered", std::process::id()));
    fs::write(&path, output).map_err(|error| format!("{}: {error}", path.display()))?;
    let script = format!(r#"export LC_ALL=C; {{ {filter}; }} <"$1" | sha256sum; rm "$1""#);
    let shell = Invocation { folder: invocation.folder.clone(), ..Invocation::new("sh") };
    let printed = run(&shell.with(["-c", &script, "sh"]).with([&path]), timeout)?.output;
    Ok(squeezed(&printed).trim_end_matches(" -").to_owned())
}

/// Runs the entrants in turn, so that a noisy moment hits them alike, and keeps the best run of each.
pub(crate) fn race(settings: &Settings, entrants: &[Entrant], expected: Expected) -> Vec<Outcome> {
    let mut first = None;
    let mut checked_run = |entrant: &Entrant| {
        let invocation = entrant.command.as_ref()?;
        let sample = run(invocation, settings.timeout)?;
        let printed = match expected {
            Expected::Digest { filter, .. } => digest(invocation, &sample.output, filter, settings.timeout)?,
            _ => squeezed(&sample.output),
        };
        let wanted = match expected {
            Expected::SameAsFirst => first.get_or_insert_with(|| printed.clone()).as_str(),
            Expected::Text(text) | Expected::Digest { sha256: text, .. } => text,
        };
        if printed != wanted {
            return Err(format!("its output gave `{printed:.100}`, not `{wanted:.100}`"));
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
