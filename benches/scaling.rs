//! What a system costs apart from steady running: starting, loading, warming up and compiling.

use crate::measure::{self, Entrant, Expected, Invocation, Outcome};
use crate::settings::{OTHER, Settings, System, scratch};
use crate::table::{self, figure, geometric_mean, ratio};
use std::fmt::Write;

/// A table with a column for each system.
struct Comparison<'a> {
    settings: &'a Settings,
    systems: Vec<System>,
    failures: Vec<String>,
}

impl<'a> Comparison<'a> {
    fn new(settings: &'a Settings, systems: Vec<System>) -> Self {
        table::row("", systems.iter().map(|system| system.name));
        Comparison { settings, systems, failures: Vec::new() }
    }

    /// Prints a row of the milliseconds that each system takes to run `source` and print `expected`.
    fn time(&mut self, label: &str, runs: usize, source: Option<&str>, expected: &str) -> Vec<Outcome> {
        let path = scratch(&format!("{}.fs", label.replace([' ', ','], "")));
        let written = source.map(|source| std::fs::write(&path, source)).transpose();
        let command = |system: &System| -> Result<Invocation, String> {
            match &written {
                Err(error) => Err(format!("{}: {error}", path.display())),
                Ok(None) => Ok(system.command.clone()),
                // Gforth's dictionary is too small for these files by default.
                Ok(Some(())) => Ok(system.command.with(["-m", "256M"]).with([&path])),
            }
        };
        let entrant =
            |system| Entrant { command: command(system).map(|command| command.with(["-e", "bye"])), runs };
        let entrants: Vec<_> = self.systems.iter().map(entrant).collect();
        let outcomes = measure::race(self.settings, &entrants, Expected::Text(expected));
        let names: Vec<_> = self.systems.iter().map(|system| system.name).collect();
        self.failures.extend(table::failures(label, &names, &outcomes));
        let milliseconds = |outcome| figure(table::seconds(outcome).map(|s| s * 1e3), 2);
        table::row(&format!("{label}, ms"), outcomes.iter().map(milliseconds));
        outcomes
    }

    /// Prints each system's time as a multiple of that in column `base`, and of the other Firth's, where
    /// these columns exist. For several rows it is the geometric mean.
    fn relative_to(&self, base: &str, rows: &[&[Outcome]]) {
        let bases =
            self.systems.iter().enumerate().filter(|(_, system)| [base, OTHER].contains(&system.name));
        for (base, system) in bases {
            let relative = |column: usize| {
                let times =
                    |row: &&[Outcome]| Some(table::seconds(&row[column])? / table::seconds(&row[base])?);
                ratio(geometric_mean(rows.iter().map(times)))
            };
            table::row(&format!("  time / {}", system.name), (0..self.systems.len()).map(relative));
        }
    }
}

/// The compiling tiers, and the other Firth.
fn compilers(settings: &Settings) -> Vec<System> {
    settings.tiers(&["stencil", "native", "auto"]).into_iter().chain(settings.other.clone()).collect()
}

fn with_peers(settings: &Settings, tiers: &[&'static str]) -> Vec<System> {
    [settings.tiers(tiers), settings.peers()].concat()
}

fn peak_memory(outcomes: &[Outcome]) {
    let peak = |outcome: &Outcome| figure(outcome.as_ref().ok().map(|s| s.peak_megabytes), 1);
    table::row("  peak resident, MB", outcomes.iter().map(peak));
}

pub(crate) fn startup(settings: &Settings) -> Vec<String> {
    table::heading("Start-up");
    let mut comparison = Comparison::new(settings, with_peers(settings, &["auto"]));
    let outcomes = comparison.time("-e bye", settings.runs * 10, None, "");
    comparison.relative_to("gforth", &[&outcomes]);
    peak_memory(&outcomes);
    comparison.failures
}

/// A file of `count` small definitions that runs a few of them, and what it prints.
fn definitions(count: u64) -> (String, String) {
    let mut source = String::from(": w0 ( n -- n' ) ;\n");
    for n in 1..count {
        let callee = n / 2;
        let _ = writeln!(source, ": w{n} ( n -- n' ) dup 1 and if {n} + else 1+ then w{callee} ;");
    }
    let _ = writeln!(source, "1 w{} .", count - 1);
    let called = std::iter::successors(Some(count - 1), |n| Some(n / 2)).take_while(|&n| n > 0);
    let result = called.fold(1, |x, n| if x & 1 == 1 { x + n } else { x + 1 });
    (source, result.to_string())
}

pub(crate) fn load(settings: &Settings) -> Vec<String> {
    table::heading("Loading definitions");
    let mut comparison = Comparison::new(settings, with_peers(settings, &["auto"]));
    let [few, many] = [10_000, 100_000].map(|count| {
        let (source, expected) = definitions(count);
        let label = format!("{count} words");
        let outcomes = comparison.time(&label, settings.runs, Some(&source), &expected);
        comparison.relative_to("gforth", &[&outcomes]);
        outcomes
    });
    println!("Both sizes:");
    comparison.relative_to("gforth", &[&few, &many]);
    let growth = |(few, many)| Some(table::seconds(many)? / table::seconds(few)?);
    table::row("growth", few.iter().zip(&many).map(growth).map(ratio));
    comparison.failures
}

pub(crate) fn long_loop(settings: &Settings) -> Vec<String> {
    const ROUNDS: u64 = 200_000_000;
    table::heading("A long loop in a word that is called once");
    let mut comparison = Comparison::new(settings, compilers(settings));
    let source = format!(": once ( -- ) 0 {ROUNDS} 0 do dup 7 rshift xor i + loop u. ; once\n");
    let expected = (0..ROUNDS).fold(0, |x: u64, i| (x ^ (x >> 7)).wrapping_add(i));
    let outcomes = comparison.time("loop", settings.runs, Some(&source), &expected.to_string());
    comparison.relative_to("native", &[&outcomes]);
    comparison.failures
}

/// A file that runs one definition of `phrases` phrases, and what it prints.
///
/// The phrases mix arithmetic, memory, branches and loops, on a value that is not a constant.
fn long_definition(phrases: u64) -> (String, String) {
    let mut source = String::from("variable v  1 v !\n: long ( -- x ) v @\n");
    let (mut x, mut v) = (1_u64, 1_u64);
    for n in 0..phrases {
        let phrase = match n % 4 {
            0 => {
                x = x.wrapping_mul(31).wrapping_add(n);
                format!("31 * {n} +")
            }
            1 => {
                x = if x & 4 != 0 { x ^ v } else { x.wrapping_sub(n) };
                format!("dup 4 and if v @ xor else {n} - then")
            }
            2 => {
                v = v.wrapping_add(x);
                "dup v +!".to_owned()
            }
            _ => {
                x = (0..x & 3).fold(x, |x, i| x.wrapping_mul(5).wrapping_add(i));
                "dup 3 and 0 ?do 5 * i + loop".to_owned()
            }
        };
        let _ = writeln!(source, "  {phrase}");
    }
    (source + ";\nlong u.\n", x.to_string())
}

pub(crate) fn compile(settings: &Settings) -> Vec<String> {
    table::heading("Compiling one long definition");
    let mut comparison = Comparison::new(settings, compilers(settings));
    let [empty, short, long] = [0, 1_000, 10_000].map(|phrases| {
        let (source, expected) = long_definition(phrases);
        let label = format!("{phrases} phrases");
        comparison.time(&label, settings.runs, Some(&source), &expected)
    });
    let growth = |column: usize| {
        let [empty, short, long] = [&empty, &short, &long].map(|row| table::seconds(&row[column]));
        // Noise can make the short one no slower than the empty one.
        Some((long? - empty?) / (short? - empty?)).filter(|growth| *growth > 0.0)
    };
    table::row("growth, less start-up", (0..empty.len()).map(growth).map(ratio));
    comparison.failures
}
