//! Generated programs through the Rust API. Only the first system in a process gets addresses that fit
//! in an instruction, so these run other machine code than the `firth` command does.

use crate::cases::{Watch, seeds};
use crate::compare::SHORT_DELAY;
use crate::generator::{Family, Printing, Program, Script};
use firth::{Forth, Options, Tier};

fn new_system(options: Options) -> Forth {
    let mut forth = Forth::new(options.capture_output(true)).expect("a system starts");
    let script = Script { sources: &[], printing: Printing::Readable, ctrl_c_delay: SHORT_DELAY };
    forth.eval(&script.prelude()).expect("the prelude loads");
    forth
}

fn output(forth: &mut Forth, text: &str) -> Result<String, String> {
    forth.eval(text).map_err(|error| error.to_string())?;
    Ok(forth.take_output().escape_ascii().to_string())
}

#[test]
fn embedded_systems_agree_with_the_interpreter() {
    let on = |tier| Options::default().tier(tier);
    let (watch, mut reference) = (Watch::new(), new_system(on(Tier::Interp)));
    let mut systems =
        [on(Tier::Stencil), on(Tier::Native), on(Tier::Auto).hot_threshold(16).background(false)]
            .map(|options| (format!("{options:?}"), new_system(options)));
    for seed in seeds(5) {
        let text = Program::generate(Family::Ordinary, seed).render().interpreted();
        watch.begin(seed, &text);
        let expected = output(&mut reference, &text).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        for (options, system) in &mut systems {
            assert_eq!(output(system, &text), Ok(expected.clone()), "seed {seed} differs with {options}");
        }
    }
}
