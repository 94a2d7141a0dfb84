//! Batches of generated programs as executables, against the interpreter.

use crate::cases::seeds;
use crate::generator::{PRELUDE, Program};
use std::path::Path;
use std::process::Command;

const BATCH: usize = 30;

/// Prints all that a step has done. After a throw the stacks are empty again.
const OBSERVER: &str = "
variable bits
: .stacks  begin depth while . repeat  begin fdepth while no-nan bits f! bits @ . repeat ;
: observe ( xt -- )  catch . .stacks  memory .stacks cr ;
";

fn batch(seeds: &[u64]) -> String {
    let (mut text, mut main) = (format!("{PRELUDE}{OBSERVER}"), ": main".to_owned());
    for seed in seeds {
        let source = Program::generate(*seed).render();
        let steps: String = source.steps.iter().map(|step| format!("\n  [: {step} ;] observe")).collect();
        text += &format!("{}: program-{seed} .\" seed {seed}\" cr reset{steps} ;\n", source.definitions);
        main += &format!(" program-{seed}");
    }
    text + &main + " ;\n"
}

fn output(command: &mut Command) -> Vec<String> {
    let ran = command.output().unwrap();
    let complaints = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.success() && complaints.is_empty(), "{command:?}: {}\n{complaints}", ran.status);
    ran.stdout.split(|byte| *byte == b'\n').map(|line| line.escape_ascii().to_string()).collect()
}

#[test]
fn executables_agree_with_the_interpreter() {
    let compilers = [
        ("gcc", "-Wall -Werror"),
        ("gcc", "-O1 -fsanitize=undefined -fno-sanitize-recover=all"),
        ("clang", "-O2 -Wall -Werror"),
        ("tcc", ""),
    ];
    let installed = |cc: &str| Command::new(cc).arg("-v").output().is_ok();
    let compilers: Vec<_> = compilers.into_iter().filter(|compiler| installed(compiler.0)).collect();
    let (firth, seeds) = (|| Command::new(env!("CARGO_BIN_EXE_firth")), seeds(3).collect::<Vec<_>>());
    for (seeds, (cc, flags)) in seeds.chunks(BATCH).zip(compilers.iter().cycle()) {
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("batch-{}", seeds[0]));
        let source = program.with_extension("fs");
        std::fs::write(&source, batch(seeds)).unwrap();
        let expected = output(firth().arg("--tier=interp").arg(&source).args(["-e", "main bye"]));
        output(firth().args(["build", "--cc", cc, "--cflags", flags, "-o"]).args([&program, &source]));
        let found = output(&mut Command::new(&program));
        if let Some(at) = (0..expected.len()).find(|at| found.get(*at) != Some(&expected[*at])) {
            let seed = expected[..at].iter().rfind(|line| line.starts_with("seed "));
            let (source, expected, found) = (source.display(), &expected[at], found.get(at));
            panic!("{cc} {flags} differs in {seed:?} of {source}\nexpected {expected:?}\n   found {found:?}");
        }
        assert_eq!(found.len(), expected.len());
        [program, source].into_iter().try_for_each(std::fs::remove_file).unwrap();
    }
}
