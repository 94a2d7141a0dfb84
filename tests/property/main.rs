//! Property tests: random programs behave alike on every tier, and random text breaks nothing.
//!
//! - `FIRTH_PROPERTY_CASES` is the number of programs.
//! - `FIRTH_PROPERTY_SEED` is the first program's seed. The rest count up from it, so a long run can
//!   be split between processes.
//! - `FIRTH_PROPERTY_TRACE`, if set, prints each case before it runs, to find one that kills the process.

mod cases;
mod compare;
mod generator;
mod random;
mod text;
mod through_c;

use cases::{Watch, seeds};
use compare::{Configuration, System, assert_agreement};
use firth::{Options, Tier};

#[test]
fn tiers_agree_with_the_interpreter() {
    // Each set-up of `auto` costs as much as `native`, so in a long run they take turns.
    const CASES_ON_EVERY_AUTO: usize = 1000;
    let (watch, mut reference) = (Watch::new(), System::reference());
    let mut tiers = [Tier::Stencil, Tier::Native].map(Configuration::Tier).map(System::new);
    let mut autos = [(1, false), (2, false), (16, false), (2, true)]
        .map(|(threshold, background)| System::new(Configuration::Auto { threshold, background }));
    for (case, seed) in seeds(1).enumerate() {
        let turn = case % autos.len();
        let autos = if case < CASES_ON_EVERY_AUTO { &mut autos[..] } else { &mut autos[turn..=turn] };
        assert_agreement(&watch, seed, &mut reference, tiers.iter_mut().chain(autos));
    }
}

#[test]
fn each_pass_can_be_switched_off() {
    let (watch, mut reference) = (Watch::new(), System::reference());
    let without = |&pass| System::new(Configuration::NativeWithout(pass));
    let mut systems: Vec<_> = Options::PASSES.iter().map(without).collect();
    for seed in seeds(10) {
        assert_agreement(&watch, seed, &mut reference, systems.iter_mut());
    }
}

#[test]
fn shrinking_keeps_the_cause_and_little_else() {
    let multiplies = |source: &generator::Source| source.definitions.contains(" um* ");
    let programs = (0..).map(generator::Program::generate);
    for program in programs.filter(|program| multiplies(&program.render())).take(5) {
        let source = program.shrink(multiplies).render();
        assert!(multiplies(&source) && source.steps.is_empty(), "{source}");
        assert_eq!(source.definitions.lines().count(), 1, "{source}");
        assert!(source.definitions.split(' ').count() < 20, "{source}");
    }
}
