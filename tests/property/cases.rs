//! Which cases to run, and a watchdog that names the one that hangs or panics within this process.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

const DEFAULT_CASES: u64 = 300;
const DEFAULT_PATIENCE_SECONDS: u64 = 120;

/// The cases that are running within this process, by the thread of their test.
static RUNNING: Mutex<Vec<(ThreadId, String)>> = Mutex::new(Vec::new());

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number, not `{text}`")))
}

/// The seeds for a test that runs one case for every `share` that were asked for.
pub(crate) fn seeds(share: u64) -> Range<u64> {
    let first = setting("FIRTH_PROPERTY_SEED").unwrap_or(0);
    let cases = setting("FIRTH_PROPERTY_CASES").unwrap_or(DEFAULT_CASES);
    first..first.saturating_add(cases.div_ceil(share))
}

/// The same seeds, in groups of at most `size`.
pub(crate) fn batches(share: u64, size: usize) -> impl Iterator<Item = Vec<u64>> {
    let seeds = seeds(share);
    seeds.clone().step_by(size).map(move |first| (first..seeds.end).take(size).collect())
}

/// How long a run may take before it is taken to hang.
pub(crate) fn patience() -> Duration {
    Duration::from_secs(setting("FIRTH_PROPERTY_PATIENCE").unwrap_or(DEFAULT_PATIENCE_SECONDS))
}

fn running() -> MutexGuard<'static, Vec<(ThreadId, String)>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A panic in a compiler aborts the process, so the case must be printed before the panic unwinds.
fn name_the_case_on_panic() {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if let Some((_, case)) = running().iter().find(|(test, _)| *test == thread::current().id()) {
            print_uncaptured(&format!("\n{panic}\nin this case:\n{case}"));
        }
        usual_hook(panic);
    }));
}

pub(crate) struct Watch {
    watchdog: Sender<String>,
    trace: bool,
}

impl Watch {
    pub(crate) fn new() -> Self {
        static HOOK: Once = Once::new();
        HOOK.call_once(name_the_case_on_panic);
        let (watchdog, cases) = mpsc::channel();
        thread::spawn(move || {
            let mut current = String::new();
            loop {
                match cases.recv_timeout(patience()) {
                    Ok(case) => current = case,
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {
                        print_uncaptured(&format!("This case does not end:\n{current}"));
                        std::process::exit(1);
                    }
                }
            }
        });
        Watch { watchdog, trace: std::env::var_os("FIRTH_PROPERTY_TRACE").is_some() }
    }

    /// Notes the case that is about to run.
    pub(crate) fn begin(&self, seed: u64, text: &dyn Display) {
        let case = format!("\\ seed {seed}\n{text}\n");
        if self.trace {
            print_uncaptured(&case);
        }
        let test = thread::current().id();
        running().retain(|(other, _)| *other != test);
        running().push((test, case.clone()));
        self.watchdog.send(case).expect("the watchdog outlives the cases");
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        running().retain(|(test, _)| *test != thread::current().id());
    }
}

/// What the test runner has captured is lost if the process dies.
pub(crate) fn print_uncaptured(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}
