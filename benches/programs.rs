//! Third-party programs, which are taken from their repositories, checked and timed.

use crate::measure::{self, Entrant, Expected, Invocation};
use crate::program_list::Program;
use crate::settings::{Settings, System, TIERS, scratch};
use crate::table::{self, figure, geometric_mean, ratio};
use std::path::{Path, PathBuf};

/// A repository under `repos`: a clone named `NAME` or `OWNER+NAME`, or a git directory in the latter.
pub(crate) fn repository(owner: &str, name: &str, repos: &Path) -> Result<PathBuf, String> {
    let home = repos.join(format!("{owner}+{name}"));
    let mut candidates = vec![repos.join(name), home.clone()];
    candidates.extend(std::fs::read_dir(home).into_iter().flatten().flatten().map(|entry| entry.path()));
    let found = candidates.into_iter().find(|path| path.join(".git").exists() || path.join("HEAD").is_file());
    found.ok_or_else(|| format!("no clone of {owner}/{name} in {}", repos.display()))
}

/// Makes `copy` a fresh copy of `paths` at `commit`, or of all the files if there are no paths.
pub(crate) fn export_into(
    copy: &Path,
    repository: &Path,
    commit: &str,
    paths: &[&str],
    settings: &Settings,
) -> Result<(), String> {
    let archive = scratch("program.tar");
    _ = std::fs::remove_dir_all(copy);
    std::fs::create_dir_all(copy).map_err(|error| format!("{}: {error}", copy.display()))?;
    let git = Invocation::new("git").inside(repository).with(["archive", "--output"]);
    measure::run(&git.with([&archive]).with([commit]).with(paths), settings.timeout)?;
    measure::run(&Invocation::new("tar").inside(copy).with(["-xf"]).with([&archive]), settings.timeout)
        .map(drop)
}

/// Makes a fresh copy of the program's files at its commit, and gives the folder in which it runs.
fn export(program: &Program, repos: &Path, settings: &Settings) -> Result<PathBuf, String> {
    let (copy, source) = (scratch(program.name), &program.source);
    export_into(
        &copy,
        &repository(source.owner, source.name, repos)?,
        source.commit,
        program.paths,
        settings,
    )?;
    Ok(copy.join(program.folder))
}

/// The folder of the repositories. If there is none, says that the section is skipped.
pub(crate) fn repositories() -> Option<PathBuf> {
    let repos = std::env::var_os("FIRTH_BENCH_REPOS").map(PathBuf::from);
    if repos.is_none() {
        println!("skipped: FIRTH_BENCH_REPOS is not set");
    }
    repos
}

/// Runs the program on each system in turn, checks its output, and gives the best run of each.
pub(crate) fn race(
    program: &Program,
    repos: &Path,
    systems: &[System],
    settings: &Settings,
    failures: &mut Vec<String>,
) -> Vec<measure::Outcome> {
    let folder = export(program, repos, settings);
    let entrant = |system: &System| Entrant {
        command: folder
            .clone()
            .map(|folder| system.command.inside(&folder).with(program.args).with(["-e", "bye"])),
        runs: settings.runs,
    };
    let entrants: Vec<_> = systems.iter().map(entrant).collect();
    let expected = Expected::Digest { filter: program.filter, sha256: program.sha256 };
    let outcomes = measure::race(settings, &entrants, expected);
    let names: Vec<_> = systems.iter().map(|system| system.name).collect();
    failures.extend(table::failures(program.name, &names, &outcomes));
    outcomes
}

/// Prints the program's row, and gives the seconds that each system took.
fn row(program: &Program, outcomes: &[measure::Outcome]) -> Vec<Option<f64>> {
    let cell = |outcome: &measure::Outcome| match outcome {
        Ok(sample) => format!("{:.3} {:3.0} MB", sample.seconds, sample.peak_megabytes),
        Err(_) => figure(None, 0),
    };
    table::row(program.name, outcomes.iter().map(cell));
    outcomes.iter().map(table::seconds).collect()
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Third-party programs: seconds, and peak resident size");
    let Some(repos) = repositories() else { return Vec::new() };
    let tiers: Vec<_> = TIERS.into_iter().filter(|tier| settings.names(tier)).collect();
    let tiers = if tiers.is_empty() { vec!["auto"] } else { tiers };
    let peers = settings.peers();
    let systems: Vec<_> =
        peers.iter().cloned().chain(tiers.into_iter().map(|tier| settings.tier(tier))).collect();

    let summarise = |rows: &[Vec<Option<f64>>]| {
        for (base, peer) in peers.iter().enumerate() {
            let mean = |column: usize| geometric_mean(rows.iter().map(|row| Some(row[base]? / row[column]?)));
            table::row(&format!("speed-up over {}", peer.name), (0..systems.len()).map(mean).map(ratio));
            let least = |column: usize| {
                rows.iter().try_fold(f64::INFINITY, |least, row| Some(least.min(row[base]? / row[column]?)))
            };
            table::row("  the least", (0..systems.len()).map(least).map(ratio));
        }
    };
    let (mut all_rows, mut failures) = (Vec::new(), Vec::new());
    for (group, programs) in settings.groups() {
        println!();
        table::row(group.name, systems.iter().map(|system| system.name));
        let time = |program| row(program, &race(program, &repos, &systems, settings, &mut failures));
        let rows: Vec<_> = programs.into_iter().map(time).collect();
        summarise(&rows);
        all_rows.extend(rows);
    }
    if !peers.is_empty() && settings.groups().count() > 1 {
        println!("\nGeometric means of all the programs:");
        summarise(&all_rows);
    }
    failures
}
