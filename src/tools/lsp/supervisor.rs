//! Runs the confined child, and sees to it that an index comes back whatever the program does.
//!
//! The child announces each word that it runs. One that takes too long is interrupted. If the child does not
//! survive a word, or will not stop, another child loads the program without it.

use super::index::{Problem, Severity, SourceIndex};
use super::worker::{LoadOrder, StepKey, WorkerNews};
use super::{built_in, scanner};
use crate::machine::sandbox;
use rustc_hash::FxHashSet;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

/// The option of `firth lsp` that makes it the child.
pub(crate) const WORKER_FLAG: &str = "--worker";

/// How long one word may run while someone is typing, and for `firth check`.
pub(super) const EDITING_PATIENCE: Duration = Duration::from_millis(500);
const CHECKING_PATIENCE: Duration = Duration::from_secs(2);
/// A word gets this part of the usual time if nothing depends on it, or if it has been too slow before.
const HURRY: u32 = 10;
/// After this many interruptions in one load, every word is hurried.
const MOST_PATIENT_INTERRUPTIONS: u32 = 2;
/// A whole load, with all its attempts, may take this many times as long as one word.
const WHOLE_LOAD: u32 = 20;
/// How often a word is interrupted, and how long apart, before the child is killed.
const INTERRUPTIONS: u32 = 3;
const BETWEEN_INTERRUPTIONS: Duration = Duration::from_millis(40);
const MOST_ATTEMPTS: usize = 12;
/// How often the child's time is looked at. It is also the unit in which Linux gives processor time.
const TICK: Duration = Duration::from_millis(10);
/// The most bytes that are taken from one child.
const MOST_BYTES: usize = 128 << 20;

pub(super) enum NoIndex {
    /// No child can be confined here, for this reason.
    Unconfined(String),
    /// The program could not be loaded within the limits.
    GaveUp,
}

enum AttemptEnd {
    Done(SourceIndex),
    Unconfined(String),
    /// The child was lost, for this reason.
    Lost(&'static str),
}

/// Loads a program for `firth check --sandbox`. Also gives the reason if nothing could be run, in which case the
/// index comes from the text alone.
pub(crate) fn inspect(order: LoadOrder) -> (SourceIndex, Option<String>) {
    let reason = match load(order.clone(), CHECKING_PATIENCE, &mut FxHashSet::default()) {
        Ok(index) => return (index, None),
        Err(reason) => reason.explanation(),
    };
    (scanner::scan(&order, &built_in::glossary(&order.settings)), Some(reason))
}

impl NoIndex {
    pub(super) fn explanation(&self) -> String {
        match self {
            NoIndex::Unconfined(reason) => {
                format!("there is no sandbox here ({reason}), so nothing is run and only the text is read")
            }
            NoIndex::GaveUp => {
                "the program does not load within the sandbox's limits, so only its text is read".to_owned()
            }
        }
    }

    pub(super) fn problem(&self) -> Problem {
        Problem::new(Severity::Note, self.explanation(), None)
    }
}

/// Loads a program in a sandbox. `slow` has the words that have been interrupted, in this load or earlier ones.
pub(super) fn load(
    mut order: LoadOrder,
    patience: Duration,
    slow: &mut FxHashSet<StepKey>,
) -> Result<SourceIndex, NoIndex> {
    let mut time_left = patience * WHOLE_LOAD;
    for _ in 0..MOST_ATTEMPTS {
        let (mut child, chunks) = start(&order).map_err(|error| NoIndex::Unconfined(error.to_string()))?;
        let mut watch = Supervision::new(&child, patience, slow);
        let end = watch.until_end(&chunks, time_left);
        let (culprit, has_begun) = (watch.running, !watch.seen.is_empty());
        time_left = time_left.saturating_sub(watch.used);
        _ = child.kill();
        _ = child.wait();
        match (end, culprit) {
            (AttemptEnd::Done(index), _) => return Ok(index),
            // Once the program has begun to run, it may be the one who says so.
            (AttemptEnd::Unconfined(reason), _) if !has_begun => return Err(NoIndex::Unconfined(reason)),
            (AttemptEnd::Lost(_), _) if !has_begun => {
                return Err(NoIndex::Unconfined("its process does not start".to_owned()));
            }
            (AttemptEnd::Lost(reason), Some(key)) if !time_left.is_zero() => {
                order.skipped.push((key, reason.into()))
            }
            _ => break,
        }
    }
    Err(NoIndex::GaveUp)
}

fn start(order: &LoadOrder) -> io::Result<(Child, Receiver<Vec<u8>>)> {
    let order = postcard::to_stdvec(order).map_err(io::Error::other)?;
    // This path leads to the running program even after its file has been replaced.
    let mut command = Command::new("/proc/self/exe");
    command.arg0("firth").args(["lsp", WORKER_FLAG]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let (Some(mut input), Some(output)) = (child.stdin.take(), child.stdout.take()) else {
        unreachable!("both streams are piped")
    };
    // A child that has not taken its order ends, and is then found to be lost.
    _ = input.write_all(&order);
    let (sender, chunks) = mpsc::sync_channel(4);
    std::thread::Builder::new().spawn(move || relay(output, &sender))?;
    Ok((child, chunks))
}

fn relay(mut output: ChildStdout, sender: &SyncSender<Vec<u8>>) {
    const CHUNK_BYTES: usize = 64 << 10;
    const GATHERING: Duration = Duration::from_millis(1);
    let mut buffer = vec![0; CHUNK_BYTES];
    while let Ok(count @ 1..) = output.read(&mut buffer)
        && sender.send(buffer[..count].to_vec()).is_ok()
    {
        // Waking for each announcement would slow the child.
        if count < CHUNK_BYTES / 16 {
            std::thread::sleep(GATHERING);
        }
    }
}

/// The supervision of one child.
struct Supervision<'a> {
    child: &'a Child,
    patience: Duration,
    slow: &'a mut FxHashSet<StepKey>,
    /// The keys of all announcements. Only a new one is progress, as a file can make its interpreter loop.
    seen: FxHashSet<u64>,
    running: Option<StepKey>,
    /// The time that the child has computed or waited. Waiting for a processor does not count, so a busy machine
    /// changes no result.
    used: Duration,
    waited: Duration,
    /// The time that the present word may take. It becomes a `deadline` at the next tick.
    allowance: Option<Duration>,
    deadline: Duration,
    interruptions_of_word: u32,
    interrupted_words: u32,
}

impl<'a> Supervision<'a> {
    fn new(child: &'a Child, patience: Duration, slow: &'a mut FxHashSet<StepKey>) -> Supervision<'a> {
        let (seen, running, used, waited, allowance, interruptions_of_word, interrupted_words) =
            Default::default();
        let deadline = patience * WHOLE_LOAD;
        Supervision {
            child,
            patience,
            slow,
            seen,
            running,
            used,
            waited,
            allowance,
            deadline,
            interruptions_of_word,
            interrupted_words,
        }
    }

    fn until_end(&mut self, chunks: &Receiver<Vec<u8>>, time_left: Duration) -> AttemptEnd {
        const CRASH: AttemptEnd = AttemptEnd::Lost("it ends or crashes the process");
        let (mut pending, mut received, mut last_tick) = (Vec::new(), 0, Instant::now());
        loop {
            match chunks.recv_timeout(TICK) {
                Ok(chunk) => {
                    received += chunk.len();
                    pending.extend(chunk);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return CRASH,
            }
            let mut rest = &pending[..];
            while let Some((length, after)) = rest.split_first_chunk()
                && let Some((frame, after)) = after.split_at_checked(u32::from_le_bytes(*length) as usize)
            {
                match postcard::from_bytes(frame) {
                    Ok(WorkerNews::Running { key, is_in_tail }) => {
                        let is_hurried = is_in_tail
                            || self.slow.contains(&key)
                            || self.interrupted_words >= MOST_PATIENT_INTERRUPTIONS;
                        self.running = Some(key);
                        self.hear(key, if is_hurried { self.patience / HURRY } else { self.patience });
                    }
                    Ok(WorkerNews::Alive(key)) => self.hear(key, self.patience * WHOLE_LOAD / 4),
                    Ok(WorkerNews::MemoryIsFull) => return AttemptEnd::Lost("it fills the memory"),
                    Ok(WorkerNews::Unconfined(reason)) => return AttemptEnd::Unconfined(reason.to_owned()),
                    Ok(WorkerNews::Done(bytes)) => {
                        let index = postcard::from_bytes(bytes).ok().filter(SourceIndex::is_sound);
                        return index.map_or(CRASH, AttemptEnd::Done);
                    }
                    Err(_) => return CRASH,
                }
                rest = after;
            }
            pending.drain(..pending.len() - rest.len());
            if last_tick.elapsed() >= TICK {
                self.measure(std::mem::replace(&mut last_tick, Instant::now()).elapsed());
                if !self.keep_time() || self.used > time_left || received > MOST_BYTES {
                    return AttemptEnd::Lost("it does not stop");
                }
            }
        }
    }

    fn hear(&mut self, key: u64, allowance: Duration) {
        if self.seen.insert(key) {
            (self.allowance, self.interruptions_of_word) = (Some(allowance), 0);
        }
    }

    fn measure(&mut self, elapsed: Duration) {
        let (is_waiting, computed) = process_state(self.child).unwrap_or((true, Duration::ZERO));
        if is_waiting {
            // One sample cannot stand for a long time, in which this process may not have been running.
            self.waited += elapsed.min(2 * TICK);
        }
        self.used = self.used.max(self.waited + computed);
    }

    /// Interrupts a word that is overdue. False if that has not helped.
    fn keep_time(&mut self) -> bool {
        if let Some(allowance) = self.allowance.take() {
            self.deadline = self.used + allowance;
        }
        if self.used < self.deadline {
            return true;
        }
        self.slow.extend(self.running);
        self.interrupted_words += u32::from(self.interruptions_of_word == 0);
        self.interruptions_of_word += 1;
        self.deadline = self.used + BETWEEN_INTERRUPTIONS;
        sandbox::interrupt(self.child);
        self.interruptions_of_word <= INTERRUPTIONS
    }
}

/// Whether the child is waiting for something other than a processor, and the processor time that it has had.
fn process_state(child: &Child) -> Option<(bool, Duration)> {
    // The indices of the fields after the name, which proc_pid_stat(5) describes.
    const STATE: usize = 0;
    const USER_AND_SYSTEM_TIME: [usize; 2] = [11, 12];
    let text = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).ok()?;
    let fields: Vec<&str> = text.rsplit_once(')')?.1.split_whitespace().collect();
    let ticks = USER_AND_SYSTEM_TIME.map(|field| fields.get(field)?.parse::<u32>().ok());
    Some((*fields.get(STATE)? != "R", TICK * (ticks[0]? + ticks[1]?)))
}
