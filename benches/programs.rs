//! Third-party programs, which the shared runner checks and times.

use crate::measure::Invocation;
use crate::settings::{Settings, TIERS, project};
use crate::table;
use std::path::PathBuf;

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Real programs: seconds for Firth and for the peer, and the speed-up");
    let Some(repos) = std::env::var_os("FIRTH_BENCH_REPOS") else {
        println!("skipped: FIRTH_BENCH_REPOS is not set");
        return Vec::new();
    };
    let shared = std::env::var_os("FIRTH_BENCH_SHARED").map_or(project("../shared"), PathBuf::from);
    let script = shared.join("programs/run");
    let mut runner =
        Invocation::new(&script).with(["--runs", &settings.runs.to_string(), "--repos"]).with([repos]);
    let peer = settings.peers().pop();
    if let Some(peer) = &peer {
        runner = runner.with(["--against", &peer.command.quoted()]);
    }
    let against = peer.map_or(String::new(), |peer| format!(" against {}", peer.name));

    let tiers: Vec<_> = TIERS.into_iter().filter(|tier| settings.names(tier)).collect();
    let tiers = if tiers.is_empty() { vec!["auto"] } else { tiers };
    let mut failures = Vec::new();
    for tier in tiers {
        for group in ["appbench", "speed"] {
            let label = format!("{group}, {tier}{against}");
            println!("\n{label}:");
            let runner = runner.with(["--forth", &settings.tier(tier).command.quoted(), group]);
            match runner.command().status() {
                Ok(status) if status.success() => {}
                Ok(status) => failures.push(format!("{label}: {status}")),
                Err(error) => failures.push(format!("{}: {error}", script.display())),
            }
        }
    }
    failures
}
