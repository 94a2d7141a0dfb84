//! Which cases to run, and a watchdog that names the one that hangs.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

const DEFAULT_CASES: u64 = 300;
const PATIENCE: Duration = Duration::from_secs(120);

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

pub(crate) struct Watch {
    watchdog: Sender<String>,
    trace: bool,
}

impl Watch {
    pub(crate) fn new() -> Self {
        let (watchdog, cases) = mpsc::channel();
        std::thread::spawn(move || {
            let mut current = String::new();
            loop {
                match cases.recv_timeout(PATIENCE) {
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
        self.watchdog.send(case).expect("the watchdog outlives the cases");
    }
}

/// What the test runner has captured is lost if the process dies.
fn print_uncaptured(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}
