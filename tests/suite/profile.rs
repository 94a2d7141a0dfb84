//! `firth profile`.

use crate::common::{Scratch, TIERS, run};

/// Spins for a fixed amount of processor time, so that there are samples however fast the tier is.
const PROGRAM: &str = "\
: used ( -- u ) cputime d+ drop ;
: churn ( x1 -- x2 ) 100000 0 do dup 7 rshift xor i * 1+ loop ;
variable sink
: a<b&c ( -- ) used 500000 + begin sink @ churn sink ! dup used < until drop ;
: dive ( n -- ) ?dup if 1- recurse 1 sink +! else a<b&c then ;
: main ( -- ) 1000 dive 1 sink +! ;
";

/// The percentages of self and total time of a word, and its tier.
#[track_caller]
fn row<'a>(table: &'a str, word: &str) -> (f64, f64, &'a str) {
    let line =
        table.lines().find(|line| line.contains(&format!(" {word}  ("))).unwrap_or_else(|| panic!("{table}"));
    let fields: Vec<&str> = line.split_whitespace().collect();
    let percent = |at: usize| fields[at].trim_end_matches('%').parse().unwrap();
    (percent(0), percent(2), fields[4])
}

#[test]
fn time_goes_to_the_busy_word_and_its_callers() {
    let scratch = Scratch::new();
    scratch.write("a.fs", PROGRAM);
    for tier in TIERS {
        let ran = run(
            scratch.firth().arg("profile").args(tier).args(["a.fs", "-e", "main 1 .", "--svg", "out.svg"]),
            b"2 .",
        );
        assert_eq!((ran.status, &*ran.stdout), (Some(0), "1 "), "{ran:?}");
        let (churn, main) = (row(&ran.stderr, "churn"), row(&ran.stderr, "main"));
        assert!(churn.0 > 50.0 && main.0 < 10.0 && main.1 >= churn.1, "on {tier:?}:\n{}", ran.stderr);
        assert!(row(&ran.stderr, "dive").1 <= 100.0 && ran.stderr.contains("churn  (a.fs:2)"));
        let named = tier[0].strip_prefix("--tier=").filter(|name| *name != "auto");
        assert!(named.map_or(churn.2 != "interp", |name| churn.2 == name), "on {tier:?}:\n{}", ran.stderr);
        let svg = std::fs::read_to_string(scratch.0.join("out.svg")).unwrap();
        assert!(
            svg.starts_with("<svg ") && svg.ends_with("</svg>\n") && svg.contains(">a&lt;b&amp;c<"),
            "{svg}"
        );
        assert_eq!(svg.matches("<title>dive:").count(), 1, "{svg}");
    }
}

#[test]
fn words_keep_their_time_after_a_marker_or_an_error() {
    let scratch = Scratch::new();
    scratch
        .write("a.fs", format!("marker undo {PROGRAM} main undo : other ; : another other ; another 1 0 /"));
    for tier in TIERS {
        let ran = run(scratch.firth().arg("profile").args(tier).arg("a.fs"), b"");
        assert!(ran.status == Some(1) && ran.stderr.contains("error: division by zero"), "{ran:?}");
        assert!(row(&ran.stderr, "churn").0 > 50.0, "on {tier:?}:\n{}", ran.stderr);
    }
}

#[test]
fn a_bad_place_for_the_graph_is_refused_before_the_run() {
    let scratch = Scratch::new();
    let source = scratch.write("a.fs", "1 .");
    for path in ["missing/out.svg", "a.fs"] {
        let ran = run(scratch.firth().args(["profile", "--svg", path, "a.fs"]), b"");
        assert_eq!((ran.status, &*ran.stdout), (Some(1), ""));
        assert!(ran.stderr.starts_with(&format!("error: cannot write {path}: ")), "{}", ran.stderr);
    }
    assert_eq!(std::fs::read(source).unwrap(), b"1 .");
}
