//! Running generated programs on several configurations, against the interpreter.

use crate::cases::Watch;
use crate::generator::{self, PRELUDE, Program, Source};
use firth::{Forth, Options, Tier};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A way to set Firth up.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Configuration {
    Tier(Tier),
    Auto { threshold: u8, background: bool },
    NativeWithout(&'static str),
}

impl Configuration {
    fn options(self) -> Options {
        let options = Options::default().capture_output(true);
        match self {
            Configuration::Tier(tier) => options.tier(tier),
            Configuration::Auto { threshold, background } => {
                options.tier(Tier::Auto).hot_threshold(threshold.into()).background(background)
            }
            Configuration::NativeWithout(pass) => options.tier(Tier::Native).disable(pass),
        }
    }
}

/// A float that equals only the same bits, except that all NaNs are equal.
#[derive(Debug)]
struct Float(f64);

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits() || self.0.is_nan() && other.0.is_nan()
    }
}

type Stacks = (Vec<i64>, Vec<Float>);

/// All that one step did.
#[derive(Debug, PartialEq)]
struct Observation {
    thrown: Option<i64>,
    stacks: Stacks,
    output: String,
    memory: Stacks,
}

/// A system that runs one program after another.
pub(crate) struct System {
    configuration: Configuration,
    forth: Forth,
}

impl System {
    pub(crate) fn new(configuration: Configuration) -> Self {
        let mut forth = Forth::new(configuration.options()).expect("a system starts");
        if let Err(error) = forth.eval(PRELUDE) {
            panic!("{configuration:?} cannot load the prelude: {error}");
        }
        System { configuration, forth }
    }

    pub(crate) fn reference() -> Self {
        System::new(Configuration::Tier(Tier::Interp))
    }

    fn eval(&mut self, text: &str) -> Result<(), String> {
        self.forth.eval(text).map_err(|error| format!("failed to load or reset: {error}"))
    }

    fn take_stacks(&mut self) -> Result<Stacks, String> {
        let floats = self.forth.float_stack().into_iter().map(Float).collect();
        let stacks = (self.forth.stack(), floats);
        self.eval("empty")?;
        Ok(stacks)
    }

    fn step(&mut self, step: &str) -> Result<Observation, String> {
        let thrown = self.forth.eval(step).err().map(|error| error.code());
        let output = self.forth.take_output().escape_ascii().to_string();
        let stacks = self.take_stacks()?;
        self.eval("memory")?;
        Ok(Observation { thrown, stacks, output, memory: self.take_stacks()? })
    }

    fn observe(&mut self, source: &Source) -> Result<Vec<Observation>, String> {
        let run = AssertUnwindSafe(|| {
            self.eval("marker forget-program reset")?;
            self.eval(&source.definitions)?;
            let observations = source.steps.iter().map(|step| self.step(step)).collect();
            self.eval("forget-program")?;
            observations
        });
        catch_unwind(run).unwrap_or_else(|_| Err("panicked".to_owned()))
    }

    /// What the program should do, if this is the reference.
    fn expectation(&mut self, source: &Source) -> Result<Vec<Observation>, String> {
        let observations = self.observe(source)?;
        // Otherwise all tiers could agree only because they share a missing word.
        match observations.iter().filter_map(|seen| seen.thrown).find(|&code| !generator::may_throw(code)) {
            Some(code) => Err(format!("threw {code}, which no generated program should")),
            None => Ok(observations),
        }
    }

    fn check(&mut self, source: &Source, expected: &[Observation]) -> Result<(), String> {
        let found = self.observe(source)?;
        match (0..expected.len()).find(|&index| found[index] != expected[index]) {
            None => Ok(()),
            Some(index) => Err(format!(
                "differs at step {}, `{}`\nexpected {:?}\n   found {:?}",
                index + 1,
                source.steps[index],
                expected[index],
                found[index],
            )),
        }
    }
}

/// Panics, with a shrunk program, unless all `systems` run this seed's program as `reference` does.
pub(crate) fn assert_agreement<'a>(
    watch: &Watch,
    seed: u64,
    reference: &mut System,
    systems: impl Iterator<Item = &'a mut System>,
) {
    let program = Program::generate(seed);
    let source = program.render();
    watch.begin(seed, &source);
    let expected = reference.expectation(&source).unwrap_or_else(|problem| {
        let retry = |source: &Source| System::reference().expectation(source).err();
        report(watch, seed, &program, reference.configuration, problem, retry)
    });
    for system in systems {
        if let Err(problem) = system.check(&source, &expected) {
            let retry = |source: &Source| {
                let expected = reference.expectation(source).ok()?;
                System::new(system.configuration).check(source, &expected).err()
            };
            report(watch, seed, &program, system.configuration, problem, retry);
        }
    }
}

/// `retry` tells what is wrong with a program on a new system, since the old one may be damaged.
fn report(
    watch: &Watch,
    seed: u64,
    program: &Program,
    configuration: Configuration,
    mut problem: String,
    mut retry: impl FnMut(&Source) -> Option<String>,
) -> ! {
    let source = program.render();
    let source = if retry(&source).is_some() {
        let fails = |source: &Source| {
            watch.begin(seed, source);
            retry(source).map(|found| problem = found).is_some()
        };
        program.clone().shrink(fails).render()
    } else {
        problem += "\nA new system passes, so this depends on timing or on earlier programs.";
        source
    };
    panic!(
        "{configuration:?} {problem}\n\n\
         include tests/property/generator/prelude.fs\n{source}\n\
         Repeat with FIRTH_PROPERTY_SEED={seed} FIRTH_PROPERTY_CASES=1"
    );
}
