//! The programs in `examples/`.

use crate::common::{TIERS, firth, run};

#[path = "../../examples/embed.rs"]
#[allow(dead_code, reason = "its `main` only prints")]
mod embed;

/// Each Forth example, with its arguments and a part of what it prints.
const EXAMPLES: &[(&str, &[&str], &str)] = &[
    ("frequency.fs", &["LICENSE-APACHE"], "   100 the\n    69 or\n    67 of\n"),
    ("infix.fs", &[], "The discriminant of 2x^2 + 7x + 3 is 25 \nWater boils at 212 F\n"),
    ("mandelbrot.fs", &[], "\n   #########################################################*+;::,,,,,,.\n"),
    ("queens.fs", &[], " 8 queens:    92\n 9 queens:   352\n10 queens:   724\n11 queens:  2680\n"),
    ("sort.fs", &[], " numbers, 0 out of order"),
    ("zlib.fs", &["-e", "main bye"], "less than a tenth: yes\nrestored: 4000 bytes"),
];

#[test]
fn forth_examples_run() {
    for (name, arguments, expected) in EXAMPLES {
        for tier in TIERS {
            let mut command = firth();
            command.current_dir(env!("CARGO_MANIFEST_DIR"));
            let small: &[&str] = if *name == "sort.fs" { &["-e", "30000 constant size"] } else { &[] };
            let ran =
                run(command.args(tier).args(small).arg(format!("examples/{name}")).args(*arguments), b"");
            assert_eq!((ran.status, &*ran.stderr), (Some(0), ""), "{name} on {tier:?}");
            assert!(ran.stdout.contains(expected), "{name} on {tier:?}:\n{}", ran.stdout);
        }
    }
}

#[test]
fn every_forth_example_is_listed() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(!name.ends_with(".fs") || EXAMPLES.iter().any(|example| example.0 == name), "{name}");
    }
}

#[test]
fn embedding_example_runs() {
    let quotes = embed::quotes(&[(2, "cake"), (1, "ale"), (12, "tea")]).unwrap();
    assert_eq!(quotes, "cake: 8.40\nale: we do not sell ale\ntea: 27.00\n");
}
