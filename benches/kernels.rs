//! The kernels in `kernels/`, each against its C twin.

use crate::measure::{self, Entrant, Expected, Invocation, version};
use crate::settings::{Settings, System, TIERS, firth, project, scratch};
use crate::table::{self, figure, geometric_mean, ratio};
use std::path::PathBuf;

pub(crate) struct Kernel {
    pub(crate) name: &'static str,
    /// One of the four programs that the papers measure.
    pub(crate) paper: bool,
    /// The size at which C takes about a fifth of a second.
    full: u64,
    /// The size for about a twentieth of that work.
    small: u64,
}

const fn kernel(name: &'static str, paper: bool, full: u64, small: u64) -> Kernel {
    Kernel { name, paper, full, small }
}

pub(crate) const KERNELS: &[Kernel] = &[
    kernel("sieve", true, 20_000, 1_000),
    kernel("bubble", true, 400, 20),
    kernel("matmul", true, 600, 30),
    kernel("fib", true, 41, 35),
    kernel("mandelbrot", false, 1_300, 290),
    kernel("heat", false, 300_000, 15_000),
    kernel("distance", false, 1_500, 75),
    kernel("life", false, 13_000, 650),
    kernel("tree", false, 100, 5),
    kernel("words", false, 1_000, 50),
    kernel("dispatch", false, 6_000_000, 300_000),
    kernel("quicksort", false, 120, 6),
    kernel("modpow", false, 400_000, 20_000),
    kernel("catch", false, 70_000, 3_500),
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
                Invocation::new(cc).with([kernel.source("c")]).with(["-O3", "-ffp-contract=off", "-lm"])
            }
            Runner::Built(cc) => firth()
                .with(["build"])
                .with(&settings.flags)
                .with([kernel.source("fs")])
                .with(["--main", "main", "--cc", cc]),
        };
        let program = scratch(&format!("{}-{}", kernel.name, self.name()));
        measure::run(&compiler.with(["-o"]).with([&program]), settings.timeout)?;
        Ok(Invocation::new(program))
    }
}

/// The times of one kernel.
struct Row {
    paper: bool,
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
        println!("C: the faster at -O3; built-CC is compared with the twin from CC");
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
        let row = Row { paper: kernel.paper, times };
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
    line("time / C", &|column| geometric_mean(rows.iter().map(|row| row.against_c(column))));
    line("time / C, paper kernels", &|column| {
        let paper = rows.iter().filter(|row| row.paper);
        geometric_mean(paper.map(|row| row.against_c(column)))
    });
    line("time / C, worst", &|column| {
        rows.iter().try_fold(0.0, |worst: f64, row| Some(worst.max(row.against_c(column)?)))
    });
    for peer in peers {
        line(&format!("speed-up over {}", peer.name), &|column| {
            geometric_mean(rows.iter().map(|row| row.ratio(peer.name, column)))
        });
    }
}
