//! The kernels in `kernels/`, each against its C twin.

use crate::measure::{self, Entrant, Expected, Invocation, version};
use crate::settings::{Settings, System, TIERS, firth, project, scratch};
use crate::table::{self, figure, geometric_mean, ratio};
use std::path::PathBuf;

/// The flags for every C compiler, after `-O3`.
const C_FLAGS: [&str; 2] = ["-march=native", "-ffp-contract=off"];

pub(crate) struct Kernel {
    pub(crate) name: &'static str,
    pub(crate) is_over_arrays: bool,
    /// The size at which C takes about a fifth of a second.
    full: u64,
    /// The size for about a twentieth of that work.
    small: u64,
}

const fn kernel(name: &'static str, full: u64, small: u64) -> Kernel {
    Kernel { name, is_over_arrays: false, full, small }
}

const fn over_arrays(name: &'static str, full: u64) -> Kernel {
    Kernel { name, is_over_arrays: true, full, small: full / 400 }
}

/// So many at the start are the programs that the papers measure.
pub(crate) const PAPER_KERNELS: usize = 4;

pub(crate) const KERNELS: &[Kernel] = &[
    kernel("sieve", 20_000, 1_000),
    kernel("bubble", 400, 20),
    kernel("matmul", 600, 30),
    kernel("fib", 41, 35),
    kernel("mandelbrot", 1_300, 290),
    kernel("heat", 300_000, 15_000),
    kernel("distance", 1_500, 75),
    kernel("life", 13_000, 650),
    kernel("tree", 100, 5),
    kernel("words", 1_000, 50),
    kernel("dispatch", 6_000_000, 300_000),
    kernel("quicksort", 120, 6),
    kernel("modpow", 400_000, 20_000),
    kernel("catch", 70_000, 3_500),
    kernel("bignum", 60_000, 1_000),
    over_arrays("rot13", 800_000),
    over_arrays("tally", 200_000),
    over_arrays("fade", 300_000),
    over_arrays("extremes", 600_000),
    over_arrays("scramble", 700_000),
    over_arrays("axpy", 800),
    over_arrays("seek", 400_000),
    over_arrays("bounce", 900_000),
    over_arrays("paths", 1_000),
    over_arrays("knapsack", 400_000),
];

impl Kernel {
    fn source(&self, extension: &str) -> PathBuf {
        project(&format!("benches/kernels/{}.{extension}", self.name))
    }
}

/// One way to run a kernel.
enum Runner {
    Twin(&'static str),
    Built(&'static str),
    Forth(System),
}

impl Runner {
    fn name(&self) -> String {
        match self {
            Runner::Twin(cc) => (*cc).to_owned(),
            Runner::Built(cc) => format!("built-{cc}"),
            Runner::Forth(system) => system.name.to_owned(),
        }
    }

    /// Builds what needs building, and returns the command that takes the size.
    fn prepare(&self, settings: &Settings, kernel: &Kernel) -> Result<Invocation, String> {
        let compiler = match self {
            Runner::Forth(system) => {
                return Ok(system.command.with([kernel.source("fs")]).with(["-e", "main bye"]));
            }
            Runner::Twin(cc) => {
                Invocation::new(cc).with([kernel.source("c")]).with(["-O3", "-lm"]).with(C_FLAGS)
            }
            Runner::Built(cc) => firth()
                .with(["build"])
                .with(&settings.flags)
                .with([kernel.source("fs")])
                .with(["--main", "main", "--cc", cc, "--cflags", &C_FLAGS.join(" ")]),
        };
        let program = scratch(&format!("{}-{}", kernel.name, self.name()));
        measure::run(&compiler.with(["-o"]).with([&program]), settings.timeout)?;
        Ok(Invocation::new(program))
    }
}

/// The times of one kernel.
struct Row {
    is_over_arrays: bool,
    times: Vec<(String, Option<f64>)>,
}

impl Row {
    fn time(&self, column: &str) -> Option<f64> {
        self.times.iter().find(|(name, _)| name == column)?.1
    }

    fn ratio(&self, column: &str, base: &str) -> Option<f64> {
        Some(self.time(column)? / self.time(base)?)
    }

    /// A built program is compared with the twin from the same compiler, all else with the faster twin.
    fn against_c(&self, column: &str) -> Option<f64> {
        self.ratio(column, column.strip_prefix("built-").unwrap_or("C"))
    }

    fn cell(&self, column: &str) -> String {
        let time = figure(self.time(column), 3);
        match self.against_c(column) {
            Some(times) if column != "C" => format!("{time} {times:5.2}x"),
            _ => time,
        }
    }
}

pub(crate) fn full_size(settings: &Settings) -> Vec<String> {
    table::heading("Kernels: seconds, and time as a multiple of C's");
    let tiers = &TIERS[usize::from(!settings.names("interp"))..];
    compare(settings, tiers, settings.wants("built"), |kernel| kernel.full)
}

pub(crate) fn small_size(settings: &Settings) -> Vec<String> {
    table::heading("Kernels at a small size: seconds, and time as a multiple of C's");
    compare(settings, &TIERS, settings.names("built"), |kernel| kernel.small)
}

fn compilers() -> Vec<&'static str> {
    let installed = |cc: &&str| {
        let version = version(&Invocation::new(cc));
        println!("{cc}: {}", version.as_deref().unwrap_or("not installed"));
        version.is_some()
    };
    ["gcc", "clang"].into_iter().filter(installed).collect()
}

fn compare(
    settings: &Settings,
    tiers: &[&'static str],
    built: bool,
    size: fn(&Kernel) -> u64,
) -> Vec<String> {
    let compilers = if built || settings.wants("c") { compilers() } else { Vec::new() };
    let peers = settings.peers();

    // The twins come first, so that theirs is the output that the others must match.
    let mut runners: Vec<_> = compilers.iter().copied().map(Runner::Twin).collect();
    runners.extend(peers.iter().cloned().map(Runner::Forth));
    runners.extend(settings.tiers(tiers).into_iter().map(Runner::Forth));
    if built {
        runners.extend(compilers.iter().copied().map(Runner::Built));
    }
    let names: Vec<String> = runners.iter().map(Runner::name).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let mut columns = names[compilers.len()..].to_vec();
    if !compilers.is_empty() {
        println!("C: the faster at -O3 {}; built-CC is compared with the twin from CC", C_FLAGS.join(" "));
        columns.insert(0, "C");
    }
    println!();
    table::row("", &columns);

    let (mut rows, mut failures) = (Vec::new(), Vec::new());
    for kernel in &settings.kernels {
        let size = [size(kernel).to_string()];
        let entrant = |runner: &Runner| Entrant {
            command: runner.prepare(settings, kernel).map(|command| command.with(&size)),
            runs: if runner.name() == "interp" { 1 } else { settings.runs },
        };
        let entrants: Vec<_> = runners.iter().map(entrant).collect();
        let outcomes = measure::race(settings, &entrants, Expected::SameAsFirst);
        failures.extend(table::failures(kernel.name, &names, &outcomes));

        let seconds = outcomes.iter().map(table::seconds);
        let faster_c = seconds.clone().take(compilers.len()).flatten().reduce(f64::min);
        let mut times: Vec<_> = runners.iter().map(Runner::name).zip(seconds).collect();
        times.push(("C".to_owned(), faster_c));
        let row = Row { is_over_arrays: kernel.is_over_arrays, times };
        table::row(kernel.name, columns.iter().map(|column| row.cell(column)));
        rows.push(row);
    }
    summarise(&rows, &columns, &peers);
    failures
}

fn summarise(rows: &[Row], columns: &[&str], peers: &[System]) {
    let line = |label: &str, value: &dyn Fn(&str) -> Option<f64>| {
        if columns.iter().any(|column| value(column).is_some()) {
            table::row(label, columns.iter().map(|column| ratio(value(column))));
        }
    };
    println!("\nGeometric means, and the worst kernel:");
    for (label, is_over_arrays) in [("scalar", false), ("arrays", true)] {
        let group = || rows.iter().filter(|row| row.is_over_arrays == is_over_arrays);
        line(&format!("time / C, {label}"), &|column| {
            geometric_mean(group().map(|row| row.against_c(column)))
        });
        line("  the worst", &|column| {
            group().map(|row| row.against_c(column)).reduce(|a, b| Some(a?.max(b?)))?
        });
    }
    for peer in peers {
        line(&format!("speed-up over {}", peer.name), &|column| {
            geometric_mean(rows.iter().map(|row| row.ratio(peer.name, column)))
        });
    }
}
