//! Short programs that each repeat one idiom, to find what is slower than in current Gforth.
//!
//! In the files of `benches/idioms`, an idiom begins with a line such as `\ roll: 1000 rounds give 42`, and defines
//! `main ( n -- x )`. It is run after the text that comes before the first idiom of its file.

use crate::measure::{self, Entrant, Expected};
use crate::settings::{Settings, System, project, scratch};
use crate::table::{self, figure, ratio};
use std::path::Path;
use std::{fs, io};

/// The column that the others are compared with.
const BASELINE: &str = "current";
/// No idiom should take longer than this, relative to the baseline.
const TARGET: f64 = 1.2;

struct Idiom {
    name: String,
    /// The name of its file, without `.fs`.
    family: String,
    /// A whole program, but for the line that runs it.
    source: String,
    rounds: u64,
    result: String,
}

/// The name, the rounds and the result, if this line begins an idiom.
fn heading(line: &str) -> Option<(&str, u64, &str)> {
    let (name, rest) = line.strip_prefix("\\ ")?.split_once(": ")?;
    let (rounds, result) = rest.split_once(" rounds give ")?;
    Some((name, rounds.parse().ok()?, result))
}

fn read_all() -> io::Result<Vec<Idiom>> {
    let entries = fs::read_dir(project("benches/idioms"))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    let mut all = Vec::new();
    for path in paths {
        let family = path.file_stem().unwrap_or_default().to_string_lossy();
        let (mut prelude, mut idioms) = (String::new(), Vec::new());
        for line in fs::read_to_string(&path)?.lines() {
            idioms.extend(heading(line).map(|(name, rounds, result)| Idiom {
                name: name.to_owned(),
                family: family.to_string(),
                source: prelude.clone(),
                rounds,
                result: result.to_owned(),
            }));
            idioms.last_mut().map_or(&mut prelude, |idiom| &mut idiom.source).extend([line, "\n"]);
        }
        all.extend(idioms);
    }
    Ok(all)
}

/// The idioms that have one of these names, or are in a file of such a name. All of them, for no names.
fn select(names: &[String]) -> Result<Vec<Idiom>, String> {
    let mut idioms = read_all().map_err(|error| format!("benches/idioms: {error}"))?;
    let answers_to = |idiom: &Idiom, name: &String| [&idiom.name, &idiom.family].contains(&name);
    if let Some(name) = names.iter().find(|name| !idioms.iter().any(|idiom| answers_to(idiom, name))) {
        return Err(format!("there is no idiom `{name}` in benches/idioms"));
    }
    idioms.retain(|idiom| names.is_empty() || names.iter().any(|name| answers_to(idiom, name)));
    Ok(idioms)
}

/// Writes the program into `folder`, where it may make files of its own.
fn entrant(settings: &Settings, system: &System, idiom: &Idiom, folder: &Path) -> Entrant {
    // With Gforth's tasker.fs, `.` would give the other tasks a turn.
    let last_line = format!("{} main 0 <# #s #> stdout write-file throw bye\n", idiom.rounds);
    let written = fs::create_dir_all(folder)
        .and_then(|()| fs::write(folder.join("idiom.fs"), idiom.source.clone() + &last_line))
        .map_err(|error| format!("{}: {error}", folder.display()));
    Entrant {
        command: written.map(|()| system.command.with(["idiom.fs"]).inside(folder)),
        runs: settings.runs,
    }
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Idioms: seconds, and Firth's time as a multiple of current Gforth's");
    let idioms = match select(&settings.idioms) {
        Ok(idioms) => idioms,
        Err(message) => return vec![message],
    };
    // Gforth 0.7.3 lacks many of the words.
    let peers = settings.peers().into_iter().filter(|peer| peer.name != "gforth");
    let systems: Vec<System> = [settings.tier("auto")].into_iter().chain(peers).collect();
    let names: Vec<_> = systems.iter().map(|system| system.name).collect();
    let baseline = names.iter().position(|name| *name == BASELINE);
    table::row("", names.iter().chain(&["ratio"]));
    let (mut failures, mut ratios) = (Vec::new(), Vec::new());
    for idiom in &idioms {
        let folder = scratch(&format!("{}-idiom", std::process::id()));
        let entrants: Vec<_> = systems
            .iter()
            .map(|system| entrant(settings, system, idiom, &folder.join(system.name)))
            .collect();
        let outcomes = measure::race(settings, &entrants, Expected::Text(&idiom.result));
        _ = fs::remove_dir_all(&folder);
        failures.extend(table::failures(&idiom.name, &names, &outcomes));
        let seconds: Vec<_> = outcomes.iter().map(table::seconds).collect();
        let relative = baseline.and_then(|at| Some(seconds[0]? / seconds[at]?));
        table::row(&idiom.name, seconds.iter().map(|time| figure(*time, 3)).chain([ratio(relative)]));
        ratios.push((&idiom.name, relative));
    }
    if let Some(mean) = table::geometric_mean(ratios.iter().map(|(_, relative)| *relative)) {
        let mut ratios: Vec<_> =
            ratios.iter().filter_map(|(name, relative)| Some((name, (*relative)?))).collect();
        ratios.sort_by(|a, b| b.1.total_cmp(&a.1));
        let over = ratios.iter().take_while(|(_, relative)| *relative > TARGET);
        let over: Vec<_> = over.map(|(name, _)| name.as_str()).collect();
        println!(
            "\n{} idioms: geometric mean {mean:.2}x, worst {:.2}x ({})",
            ratios.len(),
            ratios[0].1,
            ratios[0].0
        );
        println!("over {TARGET}x: {}", if over.is_empty() { "none".to_owned() } else { over.join(" ") });
    }
    failures
}
