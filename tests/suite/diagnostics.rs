//! Snapshots of errors and warnings, which are the same on every tier.

use crate::common::{Scratch, TIERS, check, run, systems};

/// Runs the first of `files`, and checks all of standard error. `expected` starts with a line feed.
#[track_caller]
fn snapshot_of(files: &[(&str, &str)], expected: &str) {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    for tier in TIERS {
        let ran = run(scratch.firth().args(tier).arg(files[0].0), b"");
        assert!(ran.stderr == expected[1..], "on {tier:?}:\n{}\nexpected:{expected}", ran.stderr);
        assert_eq!(ran.status, Some(expected.contains("error: ").into()), "on {tier:?}");
    }
}

#[track_caller]
fn snapshot(text: &str, expected: &str) {
    snapshot_of(&[("a.fs", text)], expected);
}

#[test]
fn undefined_word_in_an_included_file() {
    snapshot_of(
        &[
            ("a.fs", "\\ Main\ninclude lib/b.fs"),
            ("lib/b.fs", "  require c.fs"),
            ("lib/c.fs", ": width 3 ;\n: area widht dup * ;"),
        ],
        "
lib/c.fs:2:8: error: undefined word `widht`
 2 | : area widht dup * ;
   |        ^^^^^
  included from lib/b.fs:1:11
  included from a.fs:2:9
help: did you mean `width`?
",
    );
}

#[test]
fn causes_of_undefined_words() {
    for (code, advice) in [
        ("1\u{a0}2 +", "the name contains a non-breaking space (U+00A0); use a plain space"),
        (".\u{201d} hi\u{201d}", "the name contains a curly quote (U+201D); use `\"`"),
        ("\u{2212}5", "the name contains a typographic dash (U+2212); use `-`"),
        ("du\u{200b}p", "the name contains an invisible character (U+200B); remove it"),
        (
            ": two\u{a0}2 ; two",
            "the name that is defined at <eval>:1:3 goes on with a non-breaking space (U+00A0); use a plain space",
        ),
        (": fact fact ;", "a word is not found until its `;`; use `recurse` to call it from itself"),
        (": f { height } hieght ;", "did you mean `height`?"),
        (": item1 ; : item2 ; : item2 ; ITEM3", "did you mean `item2` or `item1`?"),
        (".\"hello\"", "`.\"` is a word, and needs a space after it"),
        (": f dup;", "`;` is a word, and needs a space before it"),
        ("2 base ! 12", "this is not a number in base 2; `decimal` goes back to base 10"),
        ("open-fpath-fiel", "did you mean `open-fpath-file`?"),
        ("7ff", "for a hexadecimal number, write `$7ff`"),
        (
            "wordlist set-current : secret ; secret",
            "it is defined at <eval>:1:24, in a word list that is not in the search order",
        ),
    ] {
        for (tier, mut forth) in systems() {
            let report = forth.eval(code).unwrap_err().report();
            assert!(report.ends_with(&format!("\nhelp: {advice}\n")), "on {tier}:\n{report}");
        }
    }
    snapshot("zqzqzq", "\na.fs:1:1: error: undefined word `zqzqzq`\n 1 | zqzqzq\n   | ^^^^^^\n");
}

#[test]
fn underline_allows_for_tabs_and_wide_and_control_characters() {
    snapshot(
        "\t( 日本 e\u{301} \x1b[2J )\t語語語語 1",
        "
a.fs:1:17: error: undefined word `語語語語`
 1 |     ( 日本 e\u{301} ␛[2J )    語語語語 1
   |                        ^^^^^^^^
",
    );
}

#[test]
fn long_lines_and_names_are_clipped() {
    let filler = "1 drop ".repeat(150_000);
    snapshot(
        &format!("{filler}zqzqzq {filler}"),
        "
a.fs:1:1050001: error: undefined word `zqzqzq`
 1 | ... drop 1 drop 1 drop 1 drop 1 drop 1 drop 1 drop zqzqzq 1 drop 1 drop 1 drop 1 drop 1 drop 1 drop 1 dro...
   |                                                    ^^^^^^
",
    );
    let [name, shown, carets] = ["z".repeat(80), "z".repeat(48), "^".repeat(51)];
    snapshot(
        &"z".repeat(1 << 20),
        &format!("\na.fs:1:1: error: undefined word `{name}...`\n 1 | {shown}...\n   | {carets}\n"),
    );
}

#[test]
fn unbalanced_structure_shows_its_opening_word() {
    snapshot(
        ": f\n  10 0 do\n    i if i .\n  loop ;",
        "
a.fs:4:3: error: unbalanced control structure: `loop` does not close `if`
 4 |   loop ;
   |   ^^^^
a.fs:3:7: note: this is still open
 3 |     i if i .
   |       ^^
",
    );
}

#[test]
fn input_that_ends_inside_a_definition() {
    snapshot_of(
        &[("a.fs", "include b.fs\nbye"), ("b.fs", ": done ;\n: half\n  begin 1 \\ until ;\n")],
        "
b.fs:2:3: error: the file ends inside the definition of `half`, which has no `;`
 2 | : half
   |   ^^^^
  included from a.fs:1:9
b.fs:3:3: note: this is still open
 3 |   begin 1 \\ until ;
   |   ^^^^^
",
    );
    for tier in TIERS {
        let ran = run(crate::common::firth().args(tier), b":noname 1\n2\n");
        let expected = "<stdin>:1:1: error: the input ends inside this definition, which has no `;`\n 1 | :noname 1\n   | ^^^^^^^\n";
        assert_eq!((ran.status, &*ran.stderr), (Some(1), expected));
    }
}

#[test]
fn backtrace_has_inlined_words() {
    snapshot(
        ": ratio / ;\n: percent swap 100 * swap ratio 1+ ;\n: chart -1 5000 do 7 i percent drop -1 +loop ;\nchart",
        "
a.fs:4:1: error: division by zero
 4 | chart
   | ^^^^^
a.fs:1:9: note: `ratio` had come to here
 1 | : ratio / ;
   |         ^
backtrace:
  in ratio at a.fs:1:9
  in percent at a.fs:2:27
  in chart at a.fs:3:24
",
    );
}

#[test]
fn backtrace_of_a_fault_through_a_deferred_word() {
    snapshot(
        "defer hook\n: peek @ 1+ ;\n' peek is hook\n: main hook . ;\n8 main",
        "
a.fs:5:3: error: invalid memory address
 5 | 8 main
   |   ^^^^
a.fs:2:8: note: `peek` had come to here
 2 | : peek @ 1+ ;
   |        ^
backtrace:
  in peek at a.fs:2:8
  in hook at a.fs:1:7
  in main at a.fs:4:8
",
    );
}

#[test]
fn repeated_frames_are_folded() {
    let source = ": down dup 0= abort\" bottom\" 1- recurse 2* ;\n";
    let expected = |count: &str, end: &str| {
        format!(
            "
a.fs:2:5: error: bottom
 2 | {count} down
   |     ^^^^
a.fs:1:15: note: `down` had come to here
 1 | {source}   |               ^^^^^^
backtrace:
  in down at a.fs:1:15
  in down at a.fs:1:33
  ... the call above repeats {end}
"
        )
    };
    snapshot(&format!("{source} 20 down"), &expected(" 20", "19 more times"));
    snapshot(&format!("{source}999 down"), &expected("999", "many times"));
}

#[test]
fn error_in_an_evaluated_string() {
    snapshot(
        ": run s\" 1 2 zqzqzq 3\" evaluate . ;\nrun",
        "
a.fs:2:1: error: undefined word `zqzqzq`
 2 | run
   | ^^^
<string>:1:5: note: in this evaluated string
 1 | 1 2 zqzqzq 3
   |     ^^^^^^
backtrace:
  in run at a.fs:1:24
",
    );
}

#[test]
fn error_in_a_block() {
    snapshot(
        "1 buffer dup 1024 blank s\" 1 zqzqzq\" rot 64 + swap move update\n1 load",
        "
a.fs:2:3: error: undefined word `zqzqzq`
 2 | 1 load
   |   ^^^^
<block 1>:2:3: note: in this block
 2 | 1 zqzqzq
   |   ^^^^^^
",
    );
}

#[test]
fn a_cycle_of_several_words_is_folded() {
    let code =
        "variable next\n: ping 1- dup 0= throw next @ execute 1+ ;\n: pong ping 1+ ;\n' pong next !  6 pong";
    let expected = "backtrace:
  in ping at <eval>:2:18
  in pong at <eval>:3:8
  in ping at <eval>:2:31
  ... the 2 calls above repeat 4 more times
  in pong at <eval>:3:8
";
    for (tier, mut forth) in systems() {
        let report = forth.eval(code).unwrap_err().report();
        assert!(report.ends_with(expected), "on {tier}:\n{report}");
    }
}

#[test]
fn a_programs_own_exception_has_its_text() {
    snapshot("s\" out of tea\" exception\nthrow", "\na.fs:2:1: error: out of tea\n 2 | throw\n   | ^^^^^\n");
}

#[test]
fn a_caught_error_leaves_the_stack_under_it_alone() {
    check("11 22 s\" 5 throw\" ' evaluate catch . 2drop . .", "5 22 11");
}

#[test]
fn a_redefinition_is_one_line() {
    snapshot(": f ;\n: F ;\nwarnings off : f ;", "\na.fs:2:3: warning: redefined F\n");
}
