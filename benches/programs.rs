//! Third-party programs, which the shared runner checks and times.

use crate::measure::Invocation;
use crate::settings::{Settings, TIERS, project};
use crate::table;
use std::path::PathBuf;

/// The shared runner, if there are programs for it.
fn runner(settings: &Settings) -> Option<Invocation> {
    let Some(repos) = std::env::var_os("FIRTH_BENCH_REPOS") else {
        println!("skipped: FIRTH_BENCH_REPOS is not set");
        return None;
    };
    let shared = std::env::var_os("FIRTH_BENCH_SHARED").map_or(project("../shared"), PathBuf::from);
    Some(
        Invocation::new(shared.join("programs/run"))
            .with(["--runs", &settings.runs.to_string(), "--repos"])
            .with([repos]),
    )
}

/// Each program's name and seconds with these options.
fn times(runner: &Invocation, settings: &Settings, options: &[&str]) -> Option<Vec<(String, f64)>> {
    let forth = settings.tier("auto").command.with(options).quoted();
    let output = runner
        .with(["--forth", &forth, "appbench", "speed"])
        .command()
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    let timed = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [name, seconds, "s"] => Some((name.to_owned(), seconds.parse().ok()?)),
        _ => None,
    };
    Some(String::from_utf8_lossy(&output.stdout).lines().filter_map(timed).collect())
}

pub(crate) fn passes(settings: &Settings) -> Vec<String> {
    table::heading("Real programs with one pass off: time as a multiple of that with all on");
    let Some(runner) = runner(settings) else { return Vec::new() };
    let Some(all) = times(&runner, settings, &[]) else {
        return vec!["the programs, with every pass on".to_owned()];
    };
    table::row("", ["mean", "most", "on"]);
    let mut failures = Vec::new();
    // The row for no pass shows the noise.
    for pass in firth::Options::PASSES.iter().map(Some).chain([None]) {
        let (label, option) = (pass.unwrap_or(&"(none)"), pass.map(|pass| format!("--disable={pass}")));
        let without = times(&runner, settings, option.as_deref().as_slice()).unwrap_or_default();
        let ratios: Vec<(&str, f64)> =
            all.iter().zip(without).map(|(with, without)| (&with.0[..], without.1 / with.1)).collect();
        let mean = table::geometric_mean(ratios.iter().map(|ratio| Some(ratio.1)));
        match ratios.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((name, most)) => table::row(label, [&table::ratio(mean), &table::ratio(Some(*most)), *name]),
            None => failures.push(format!("the programs, without {label}")),
        }
    }
    failures
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Real programs: seconds for Firth and for the peer, and the speed-up");
    let Some(mut runner) = runner(settings) else { return Vec::new() };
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
                Err(error) => failures.push(format!("the runner: {error}")),
            }
        }
    }
    failures
}
