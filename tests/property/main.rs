//! Property tests: random programs behave alike on every tier, and random text breaks nothing.
//!
//! - `FIRTH_PROPERTY_CASES` is the number of programs. The costlier tests run a fixed share of it.
//! - `FIRTH_PROPERTY_SEED` is the first program's seed. The rest count up from it, so a long run can
//!   be split between processes.
//! - `FIRTH_PROPERTY_SMALL`, if set, makes the programs smaller.
//! - `FIRTH_PROPERTY_PATIENCE` is the number of seconds after which a run is taken to hang.
//! - `FIRTH_PROPERTY_TRACE`, if set, prints each case that runs within the test's own process.

mod arrays;
mod cases;
mod compare;
mod embedded;
mod generator;
mod random;
mod setup;
#[path = "../suite/skip.rs"]
mod skip;
mod text;

use cases::{batches, seeds};
use compare::{Campaign, SHORT_DELAY};
use firth::Options;
use generator::{Family, Printing, Program, Script, Source};
use itertools::Itertools;
use setup::Setup;

/// Enough programs for each process that starting it, and compiling the built-in words, cost little.
const BATCH: usize = 100;
/// The C compilers take far longer over a program.
const BUILT_BATCH: usize = 20;

/// Code gets hot at once, after a few steps, or in the middle of a long loop.
const TIERING: [&str; 5] = [
    "--hot=100 --no-background",
    "--hot=16 --no-background",
    "--hot=2 --no-background",
    "--hot=1 --no-background",
    "--hot=2",
];

const COMPILERS: [(&str, &str); 4] = [
    ("gcc", "-Wall -Werror"),
    ("clang", "-O2 -Wall -Werror"),
    ("gcc", "-O1 -fsanitize=undefined -fno-sanitize-recover=all"),
    ("tcc", ""),
];

fn tiers(tiering: &[&str]) -> Vec<Setup> {
    ["--tier=stencil", "--tier=native"].iter().chain(tiering).copied().map(Setup::command).collect()
}

fn installed_compilers() -> Vec<Setup> {
    let installed = COMPILERS.into_iter().filter(|(compiler, _)| skip::is_installed(compiler));
    installed.map(|(compiler, flags)| Setup::Built { compiler, flags }).collect()
}

#[test]
fn tiers_agree_with_the_interpreter() {
    // Each kind of tiering costs as much as `native`, so in a long run they take turns.
    const BATCHES_WITH_ALL_TIERING: usize = 3;
    let mut campaign = Campaign::new("tiers_agree", Family::Ordinary);
    for (number, batch) in batches(1, BATCH).enumerate() {
        let turn = number % TIERING.len();
        let tiering = if number < BATCHES_WITH_ALL_TIERING { &TIERING[..] } else { &TIERING[turn..=turn] };
        campaign.compare(&batch, &tiers(tiering));
    }
    campaign.finish();
}

#[test]
fn each_pass_can_be_switched_off() {
    let mut campaign = Campaign::new("each_pass", Family::Ordinary);
    for (batch, tier) in batches(15, BATCH).zip(["--tier=native", TIERING[1]].iter().cycle()) {
        let without = |pass| Setup::command(format!("{tier} --disable={pass}"));
        let mut setups: Vec<_> = Options::PASSES.iter().map(without).collect();
        setups.push(Setup::command("--tier=stencil --disable=copy"));
        campaign.compare(&batch, &setups);
    }
    campaign.finish();
}

#[test]
fn vector_loops_agree_with_scalar_ones() {
    let vectorising =
        ["--tier=native", "--tier=native --disable=avx512", TIERING[0], "--tier=native --disable=algebra"];
    for batch in batches(1, BATCH) {
        let loops: Vec<_> =
            batch.iter().map(|seed| arrays::generate(*seed, &format!("loop{seed}"))).collect();
        let text = loops.iter().fold(arrays::PRELUDE.to_owned(), |text, (word, runs)| text + word + runs);
        let lines = |options: &str| {
            let run = Setup::command(options).run(&text);
            assert_eq!(run.failure, None, "{options}, seeds {batch:?}");
            String::from_utf8_lossy(&run.output).lines().map(str::to_owned).collect::<Vec<_>>()
        };
        let expected = lines("--tier=stencil");
        for options in vectorising {
            let runs = loops.iter().flat_map(|(word, runs)| runs.lines().map(move |run| (word, run)));
            for ((found, expected), (word, run)) in lines(options).iter().zip_eq(&expected).zip_eq(runs) {
                assert_eq!(found, expected, "with {options}:\n{}{word}{run}", arrays::PRELUDE);
            }
        }
    }
}

#[test]
fn most_random_loops_over_arrays_are_vectorised() {
    const LOOPS: usize = 60;
    if skip::has_vectors() {
        let shown = (0..LOOPS as u64).map(|seed| arrays::generate(seed, "it").0 + "see-ir it\n");
        let run = Setup::command("--tier=native")
            .run(&shown.fold(arrays::PRELUDE.to_owned(), |text, more| text + &more));
        let graphs = String::from_utf8_lossy(&run.output);
        let vectorised = graphs.split("\\ it ").filter(|graph| graph.contains("vector-loop")).count();
        assert!(vectorised * 2 > LOOPS, "only {vectorised} of {LOOPS}");
    }
}

/// Compares a family with the interpreter in executables, with each C compiler in turn.
fn compare_built(test: &'static str, family: Family, share: u64) {
    let mut campaign = Campaign::new(test, family);
    for (batch, setup) in batches(share, BUILT_BATCH).zip(installed_compilers().into_iter().cycle()) {
        campaign.compare(&batch, &[setup]);
    }
    campaign.finish();
}

#[test]
fn executables_agree_with_the_interpreter() {
    compare_built("executables_agree", Family::Ordinary, 4);
}

#[test]
fn libm_in_executables_rounds_alike() {
    compare_built("libm_in_executables", Family::Numerical, 8);
}

#[test]
fn ctrl_c_on_tiers_reaches_the_same_catch() {
    // Few enough that a program whose signal comes too early costs little to run again.
    const INTERRUPTED_BATCH: usize = 5;
    let mut campaign = Campaign::new("ctrl_c_on_tiers", Family::Interrupted);
    for batch in batches(15, INTERRUPTED_BATCH) {
        campaign.compare(&batch, &tiers(&TIERING[..2]));
    }
    campaign.finish();
}

#[test]
fn ctrl_c_in_executables_reaches_the_same_catch() {
    compare_built("ctrl_c_in_executables", Family::Interrupted, 30);
}

#[test]
fn endless_recursion_on_tiers_throws() {
    // Optimised code may need 2^30 calls to throw, so the set-ups that optimise take turns.
    let optimising = ["--tier=native", TIERING[1], TIERING[0]];
    let mut campaign = Campaign::new("endless_recursion_on_tiers", Family::Runaway);
    for (seed, options) in seeds(100).zip(optimising.into_iter().cycle()) {
        campaign.compare(&[seed], &["--tier=stencil", options].map(Setup::command));
    }
    campaign.finish();
}

#[test]
fn endless_recursion_in_executables_throws() {
    compare_built("endless_recursion_in_executables", Family::Runaway, 100);
}

#[test]
fn every_word_can_be_shown() {
    for seed in seeds(15) {
        let sources = [Program::generate(Family::Ordinary, seed).render()];
        let script = Script { sources: &sources, printing: Printing::Hashed, ctrl_c_delay: SHORT_DELAY };
        let Source { definitions, names, .. } = &sources[0];
        let show: String =
            names.iter().map(|name| format!("see {name} see-ir {name} see-code {name}\n")).collect();
        let run = Setup::command("--tier=native").run(&(script.prelude() + definitions + &show));
        assert_eq!(run.failure, None, "seed {seed}:\n{definitions}");
        let output = String::from_utf8_lossy(&run.output);
        assert!(names.iter().all(|name| output.contains(name)), "seed {seed}:\n{output}");
    }
}

#[test]
fn shrinking_keeps_the_cause_and_little_else() {
    let multiplies = |source: &Source| source.definitions.contains(" um* ");
    let programs = (0..).map(|seed| Program::generate(Family::Ordinary, seed));
    for program in programs.filter(|program| multiplies(&program.render())).take(5) {
        let source = program.shrink(multiplies).render();
        let text = &source.definitions;
        assert!(multiplies(&source) && source.steps.is_empty(), "{text}");
        assert_eq!(text.lines().count(), 1, "{text}");
        assert!(text.split(' ').count() < 20, "{text}");
    }
}
