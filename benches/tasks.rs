//! What tasks and coroutines cost, how threads scale, and how much memory many tasks take.

use crate::measure::{self, Entrant, Expected, Outcome};
use crate::settings::{Settings, System};
use crate::table::{self, figure, ratio};

/// A program in `benches/tasks` that repeats one operation.
struct Operation {
    name: &'static str,
    count: f64,
    output: &'static str,
    /// The columns of the Gforths that can run it.
    peers: &'static [&'static str],
}

const OPERATIONS: [Operation; 4] = [
    Operation { name: "switch", count: 50e6, output: "25000000", peers: &["gforth", "current"] },
    Operation { name: "lock", count: 50e6, output: "50000000", peers: &["current"] },
    Operation { name: "event", count: 1e6, output: "999999", peers: &["current"] },
    Operation { name: "coroutine", count: 200e6, output: "100000000", peers: &["gforth", "current"] },
];

fn entrant(settings: &Settings, system: &System, before: &str, name: &str) -> Entrant {
    let path = format!("{}/benches/tasks/{name}.fs", env!("CARGO_MANIFEST_DIR"));
    Entrant { command: Ok(system.command.with(["-e", before, &path, "-e", "bye"])), runs: settings.runs }
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Tasks and coroutines");
    let (firths, peers) = (settings.tiers(&["auto"]), settings.peers());
    let systems: Vec<&System> =
        firths.iter().chain(peers.iter().filter(|peer| peer.name != crate::settings::OTHER)).collect();
    table::row("", systems.iter().map(|system| system.name));
    let mut failures = Vec::new();
    for Operation { name, count, output, peers } in OPERATIONS {
        let runners: Vec<_> =
            systems.iter().filter(|system| system.name == "auto" || peers.contains(&system.name)).collect();
        let names: Vec<_> = runners.iter().map(|system| system.name).collect();
        let entrants: Vec<_> = runners.iter().map(|system| entrant(settings, system, "", name)).collect();
        let outcomes = measure::race(settings, &entrants, Expected::Text(output));
        failures.extend(table::failures(name, &names, &outcomes));
        let cell = |system: &&System| match names.iter().position(|name| *name == system.name) {
            Some(at) => figure(table::seconds(&outcomes[at]).map(|seconds| seconds / count * 1e9), 1),
            None => "-".to_owned(),
        };
        table::row(&format!("{name}, ns"), systems.iter().map(cell));
    }
    for firth in &firths {
        let entrants =
            ["1", "2"].map(|count| entrant(settings, firth, &format!("{count} constant #threads"), "work"));
        let outcomes = measure::race(settings, &entrants, Expected::SameAsFirst);
        failures.extend(table::failures("work", &["one thread", "two threads"], &outcomes));
        let speed_up =
            table::seconds(&outcomes[0]).zip(table::seconds(&outcomes[1])).map(|(one, two)| one / two);
        table::row("two threads against one", [ratio(speed_up)]);
        for (name, output) in [("many-tasks", "10000"), ("many-threads", "500")] {
            let outcomes =
                measure::race(settings, &[entrant(settings, firth, "", name)], Expected::Text(output));
            failures.extend(table::failures(name, &[firth.name], &outcomes));
            let peak =
                |outcome: &Outcome| figure(outcome.as_ref().ok().map(|sample| sample.peak_megabytes), 0);
            table::row(&format!("{name}, MB"), outcomes.iter().map(peak));
        }
    }
    failures
}
