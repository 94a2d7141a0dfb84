//! Running batches of generated programs on several set-ups, against the interpreter.

use crate::cases::print_uncaptured;
use crate::generator::{Family, Printing, Program, Script, Source, sections};
use crate::setup::{Run, Setup, scratch_path};
use std::time::{Duration, Instant};

/// Milliseconds of running before Ctrl-C. If compiling takes up the short delay, the signal comes
/// before the endless loop; so only a difference that stays with the long one counts.
pub(crate) const SHORT_DELAY: u32 = 20;
const LONG_DELAY: u32 = 400;
/// More than this are likely to be one fault over and over.
const MOST_FAILURES: usize = 5;
const TIME_BETWEEN_REPORTS: Duration = Duration::from_secs(30);

/// One test's series of batches.
pub(crate) struct Campaign {
    test: &'static str,
    family: Family,
    programs: usize,
    failures: Vec<String>,
    start: Instant,
    last_report: Instant,
}

impl Campaign {
    pub(crate) fn new(test: &'static str, family: Family) -> Campaign {
        let start = Instant::now();
        Campaign { test, family, programs: 0, failures: Vec::new(), start, last_report: start }
    }

    /// Runs these seeds' programs in one process for each set-up. Either all are built, or none is.
    pub(crate) fn compare(&mut self, seeds: &[u64], setups: &[Setup]) {
        let is_built = matches!(setups[0], Setup::Built { .. });
        let programs = seeds.iter().map(|seed| Program::generate(self.family, *seed));
        let programs: Vec<_> =
            programs.filter(|program| !(is_built && program.needs_interpreter())).collect();
        let mut rest = &programs[..];
        while !rest.is_empty() {
            let done = self.compare_up_to_failure(rest, setups);
            self.programs += done;
            rest = &rest[done..];
            if self.failures.len() >= MOST_FAILURES {
                self.finish();
            }
        }
        if self.last_report.elapsed() >= TIME_BETWEEN_REPORTS {
            self.report("so far");
        }
    }

    /// Gives the number of programs that are done with. A failure may have spoiled those after it.
    fn compare_up_to_failure(&mut self, programs: &[Program], setups: &[Setup]) -> usize {
        let sources: Vec<Source> = programs.iter().map(Program::render).collect();
        let script = Script { sources: &sources, printing: Printing::Hashed, ctrl_c_delay: SHORT_DELAY };
        let text = setups[0].text(&script);
        let expected = reference(&setups[0], &text);
        let suspects = setups.iter().filter_map(|setup| {
            let found = setup.run(&text);
            Some((first_difference(&expected, &found)?, setup, found))
        });
        let Some((index, setup, found)) = suspects.min_by_key(|suspect| suspect.0) else {
            return programs.len();
        };
        let seed = sources[index].seed;
        // A batch that fails to build says nothing of which program is at fault.
        let candidates = if found.output.is_empty() { programs } else { &programs[index..=index] };
        for (at, program) in candidates.iter().enumerate() {
            if let Some(problem) = confirmed_problem(setup, &program.render()) {
                print_uncaptured(&format!("{}: shrinking seed {}\n", self.test, sources[index + at].seed));
                self.shrink_and_record(program, setup, problem);
                return index + at + 1;
            }
        }
        let patient = setup.text(&Script { sources: &sources[..=index], ctrl_c_delay: LONG_DELAY, ..script });
        if !script.is_interrupted()
            || first_difference(&reference(setup, &patient), &setup.run(&patient)).is_some()
        {
            let what = found.failure.or(expected.failure).unwrap_or_else(|| "differs".to_owned());
            let problem =
                format!("{what}\nAlone it passes, so this depends on timing or on earlier programs.");
            self.record(seed, setup, &problem, &text);
        }
        index + 1
    }

    /// `problem` is what is wrong with the whole program.
    fn shrink_and_record(&mut self, program: &Program, setup: &Setup, problem: String) {
        let fails = |source: &Source| script_problem(setup, &alone(source, SHORT_DELAY)).is_some();
        let shrunk = program.clone().shrink(fails).render();
        let (source, problem) = match confirmed_problem(setup, &shrunk) {
            Some(problem) => (shrunk, problem),
            None => (program.render(), problem),
        };
        let problem = format!("{problem}\n{}{}", source.definitions, source.steps.join("\n"));
        self.record(source.seed, setup, &problem, &setup.text(&alone(&source, LONG_DELAY)));
    }

    /// Saves a failing script, under a comment that says what is wrong.
    fn record(&mut self, seed: u64, setup: &Setup, problem: &str, text: &str) {
        let (test, path) = (self.test, scratch_path(&format!("{}-{seed}.fs", self.test)));
        let summary = format!(
            "Seed {seed}: `{setup}` {problem}\n\
             Repeat with FIRTH_PROPERTY_SEED={seed} FIRTH_PROPERTY_CASES=1 cargo test --test property {test}"
        );
        let comment: String = summary.lines().map(|line| format!("\\ {line}\n")).collect();
        std::fs::write(&path, comment + "\n" + text).expect("a script can be written");
        print_uncaptured(&format!("\n{summary}\nThe script is {}\n", path.display()));
        self.failures.push(format!("seed {seed} on `{setup}`"));
    }

    fn report(&mut self, when: &str) {
        let Campaign { test, programs, .. } = *self;
        let (failures, seconds) = (self.failures.len(), self.start.elapsed().as_secs_f64());
        let rate = programs as f64 / seconds;
        let counts = format!("{programs} programs and {failures} failures {when}");
        print_uncaptured(&format!("{test}: {counts}, in {seconds:.0} s, {rate:.1} a second\n"));
        self.last_report = Instant::now();
    }

    /// Prints the final count, and fails the test if any program has failed.
    pub(crate) fn finish(&mut self) {
        self.report("in all");
        assert!(self.failures.is_empty(), "these fail: {}", self.failures.join(", "));
    }
}

/// Runs on the interpreter the text that is meant for `setup`.
fn reference(setup: &Setup, text: &str) -> Run {
    let main = if let Setup::Built { .. } = setup { "main" } else { "" };
    Setup::command("--tier=interp").run(&format!("{text}{main}\n"))
}

/// The index of the first program that either run has failed in, or that they differ in.
fn first_difference(expected: &Run, found: &Run) -> Option<usize> {
    let (wanted, got) = (sections(&expected.output), sections(&found.output));
    let same = wanted.iter().zip(&got).take_while(|(a, b)| a == b).count();
    let last_in_both = wanted.len().min(got.len()).saturating_sub(1);
    let agree = expected.failure.is_none() && found.failure.is_none() && expected.output == found.output;
    (!agree).then_some(same.min(last_in_both))
}

fn alone(source: &Source, ctrl_c_delay: u32) -> Script<'_> {
    Script { sources: std::slice::from_ref(source), printing: Printing::Readable, ctrl_c_delay }
}

/// What is wrong with a program when it runs alone.
fn confirmed_problem(setup: &Setup, source: &Source) -> Option<String> {
    let script = alone(source, SHORT_DELAY);
    let found = script_problem(setup, &script)?;
    if script.is_interrupted() { script_problem(setup, &alone(source, LONG_DELAY)) } else { Some(found) }
}

fn script_problem(setup: &Setup, script: &Script) -> Option<String> {
    let text = setup.text(script);
    let expected = reference(setup, &text);
    if let Some(failure) = expected.failure {
        return Some(format!("has no reference, as the interpreter {failure}"));
    }
    let found = setup.run(&text);
    if let Some(failure) = found.failure {
        return Some(failure);
    }
    let lines = |output: &[u8]| -> Vec<String> {
        output.split(|byte| *byte == b'\n').map(|line| line.escape_ascii().to_string()).collect()
    };
    let (expected, found) = (lines(&expected.output), lines(&found.output));
    let at = (0..expected.len().max(found.len())).find(|at| expected.get(*at) != found.get(*at))?;
    let [expected, found] = [&expected, &found].map(|lines| lines.get(at).map_or("nothing", String::as_str));
    Some(format!("differs in line {} of the output\nexpected {expected}\n   found {found}", at + 1))
}
