//! Tests that need something which this machine may lack. In CI they fail instead of passing unrun.

use std::io::Write;
use std::process::Command;

/// Says that a test, or a part of one, is not run, and why.
#[track_caller]
pub fn skip(reason: &str) {
    assert!(std::env::var_os("CI").is_none(), "nothing may be skipped in CI: {reason}");
    // Unlike `eprintln!`, this is shown for a test that passes.
    std::io::stderr().write_all(format!("skipped: {reason}\n").as_bytes()).unwrap();
}

/// Whether `program` can be run. If not, the caller is taken to skip what needs it.
#[track_caller]
pub fn is_installed(program: &str) -> bool {
    let found = Command::new(program).arg("-v").output().is_ok();
    if !found {
        skip(&format!("{program} is not installed"));
    }
    found
}

/// Whether the processor has a unit for which Firth vectorises loops.
pub fn has_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    let has_unit = std::arch::is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let has_unit = cfg!(target_arch = "aarch64");
    if !has_unit {
        skip("the processor has no vector unit that Firth uses");
    }
    has_unit
}
