//! Snapshots of errors and warnings, which are the same on every tier.

use crate::common::{Scratch, TIERS, check, run, systems};

/// Runs the first of `files`, and checks all of standard error. `expected` starts with a line feed.
#[track_caller]
fn snapshot_of(files: &[(&str, &str)], expected: &str) {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    for tier in TIERS {
        let ran = run(scratch.firth().env("FIRTH_BACKTRACE", "1").args(tier).arg(files[0].0), b"");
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
help: the form is `FLAG if ... then`, or `FLAG if ... else ... then`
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
b.fs:3:19: note: this `;` is in a comment, so `half` is still open
 3 |   begin 1 \\ until ;
   |                   ^
help: `\\` takes the rest of its line; put the `;` before it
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

/// Runs `text` as a file on every tier, and checks standard error without its lines of source.
#[track_caller]
fn headings(text: &str, expected: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("a.fs", text);
    for tier in TIERS {
        let ran = run(scratch.firth().env_remove("FIRTH_BACKTRACE").args(tier).arg("a.fs"), b"");
        let lines: Vec<&str> = ran.stderr.lines().filter(|line| !line.starts_with(' ')).collect();
        assert_eq!(lines, expected, "on {tier:?}:\n{text}");
    }
}

#[test]
fn a_missing_semicolon_points_at_the_open_definition() {
    snapshot(
        ": square dup *\n: cube dup square * ;",
        "
a.fs:2:3: error: undefined word `cube`
 2 | : cube dup square * ;
   |   ^^^^
a.fs:1:3: note: `square` is still open, as it has had no `;`
 1 | : square dup *
   |   ^^^^^^
help: end `square` with `;`
",
    );
    let [note, help] = ["a.fs:1:3: note: `f` is still open, as it has had no `;`", "help: end `f` with `;`"];
    headings(": f dup *\n5 f .", &["a.fs:2:3: error: undefined word `f`", note, help]);
    headings(": f create does> @\nvariable v\n: g ;", &["a.fs:2:10: error: undefined word `v`", note, help]);
    // Here the next name is known, so nothing fails until `f` runs.
    let warning =
        "a.fs:2:1: warning: this `:` is compiled into `f`, which is still open, as it has had no `;`";
    headings(": f dup *\n: max 2dup < if swap then drop ;", &[warning]);
    headings(": f\n: postpone dup postpone ; ;\n: g ( a comment\n: that goes on ) ;\n: h\n  : ;", &[]);
    // These definitions have their `;`.
    let recurse = "help: a word is not found until its `;`; use `recurse` to call it from itself";
    headings(": f dup\n  f\n;", &["a.fs:2:3: error: undefined word `f`", recurse]);
    headings(": f postpone : zqzqzq ;", &["a.fs:1:16: error: undefined word `zqzqzq`"]);
}

#[test]
fn an_unclosed_string_is_pointed_at() {
    for opener in [".\"", "s\"", "s\\\"", ".\\\"", "c\"", "abort\"", ".("] {
        let closer = if opener == ".(" { ')' } else { '"' };
        headings(
            &format!(": f {opener} text ;\n: g ;"),
            &[
                &format!(
                    "a.fs:1:5: warning: `{opener}` has no closing `{closer}`, so it takes the rest of the line"
                ),
                "a.fs:2:3: error: undefined word `g`",
                "a.fs:1:5: note: what begins here runs on, and takes in the `;` of `f`",
                &format!("help: end it with `{closer}`"),
            ],
        );
    }
    headings("s\\\" s\\q text\" evaluate 2drop  warnings off  s\" text\n2drop", &[]);
    check(": f .\" text\n; f", "text");
}

#[test]
fn an_unclosed_comment_is_pointed_at() {
    let note = "a.fs:1:5: note: what begins here runs on, and takes in the `;` of `f`";
    headings(
        ": f ( n -- 1+ ;\n: g ;",
        &[
            "a.fs:1:5: warning: `(` has no closing `)`, so it takes the rest of the file",
            "a.fs:1:3: error: the file ends inside the definition of `f`, which has no `;`",
            note,
            "help: end it with `)`",
        ],
    );
    for (opener, closer) in [("(", ")"), ("{", "}"), ("{:", ":}")] {
        headings(
            &format!(": f {opener} n -- 1+ ;\n: g {opener} -- {closer} 2 ;\ng"),
            &[
                &format!(
                    "a.fs:1:5: warning: `{opener}` has no `{closer}` of its own, so it runs on to line 2"
                ),
                "a.fs:3:1: error: undefined word `g`",
                "a.fs:1:5: note: what begins here runs on, and takes in the definition of `g`",
                &format!("help: end it with `{closer}`"),
            ],
        );
    }
    headings("( a comment\n: of several lines ; )\n: f ( n --\n  n ) ;", &[]);
    headings(
        "( old\n: zqzqzq ; )\nzqzqzq",
        &[
            "a.fs:3:1: error: undefined word `zqzqzq`",
            "a.fs:1:1: note: this comment takes in the definition of `zqzqzq`",
        ],
    );
}

#[test]
fn other_unclosed_phrases_are_pointed_at() {
    for (code, message) in [
        (": f { a b a b + ;\n: g { c } ;", "a.fs:1:5: error: these locals have no `}` before the `;`"),
        (": f {: a b } a ;\n: g {: a ;", "a.fs:2:5: error: these locals have no `:}` before the `;`"),
        (": f { a b} a ;", "a.fs:1:5: error: these locals have no `}`; it needs a space before it in `b}`"),
        (": f {: a -- b\n1 2", "a.fs:1:5: error: the input ends before the `:}` that closes this"),
        (": f ]] dup\ndrop", "a.fs:1:5: error: the input ends before the `[[` that closes this"),
        (
            "0 [if]\n1 [if] [then]",
            "a.fs:1:3: warning: `[if]` has no closing `[then]`, so it takes the rest of the input",
        ),
        (
            "1 [if]\n[else]\n",
            "a.fs:2:1: warning: `[else]` has no closing `[then]`, so it takes the rest of the input",
        ),
    ] {
        headings(code, &[message]);
    }
    check("7 s\" 0 [if] 8\" evaluate .s", "<1> 7");
}

#[test]
fn common_slips_get_advice() {
    let float = |literal: &str, column: u32| {
        format!("`{literal}` at <eval>:1:{column} is a double-cell integer; for a float, write `{literal}e`")
    };
    for (code, advice) in [
        ("3.14 f.", &*float("3.14", 1)),
        ("-2.5\nf.", &float("-2.5", 1)),
        (": area ( 1.5 ) fdup f* 3.14 f* ; : go 2e area ; go", &float("3.14", 24)),
        ("1.5 d>f f+", "`f+` needs 2 floats, and the float stack has only 1"),
        ("hex 1.5e f.", "floats are read only in base 10, and the base is 16"),
        ("3 4 f+", "a float is written with an `e`"),
        ("3e 4e +", "floats have a stack of their own, and `f+` works on that"),
        ("2 + 3", "`+` needs 2 items, and the stack has only 1; operands go before their word: `2 3 +`"),
        ("constant c 5", "the value goes first: `5 constant c`"),
        (": f 10 do i drop loop ; f", "takes a limit and a start, as in `10 0 do`"),
        (": f . \" hi\" ; f", "to print text, write `.\" text\"`"),
        ("# note", "a comment is `\\ to the end of the line`"),
        ("// note", "a comment is `\\ to the end of the line`"),
        ("(a note)", "`(` is a word, and needs a space after it"),
        ("( f(x) zqzqzq )", "comments do not nest"),
        ("variable x x 5 !", "the address goes last: `5 x !`"),
        ("5 value v 6 v !", "change it with `to v`"),
        (": f { x } 1 x ! ; 5 f", "`x` is a local"),
        ("5 constant c c @", "it may need no `@`"),
        ("5 constant c 6 to c", "a constant cannot change"),
        ("here 3 cells @", "`cells` gives only an offset"),
        ("create a a[3]", "`a 3 cells +`"),
        ("variable a b c", "`variable` defines only one name"),
        ("10 0 do i . loop", "put the loop in a word"),
        (": f 1 [ 2 ;", "the `[` at <eval>:1:7 has stopped compiling"),
        (": f [ 1 2 + ] ;", "write `literal` after it"),
        (": f begin 1 loop ;", "the forms are `begin ... FLAG until`"),
        (": f char a ;", "write `[char] a`"),
        (": f ' dup ; f", "`'` reads its name when `f` runs; to read it here, write `['] dup`"),
        (": f variable x ;", "define `x` before the definition"),
        (": main greet ;\n: greet ;", "it is defined later, at <eval>:2:3"),
        ("1 2 ==", "`=` compares two numbers"),
        (": prints ; print", "did you mean `prints`"),
        ("x = 5", "`5 value x` defines a value"),
        ("2+3", "`2 3 +`"),
        ("variable n n@", "words need spaces between them: `n @`"),
        ("abs(3)", "arguments go before the word"),
        ("1,000", "a number has no commas"),
        ("'two words'", "a string is written `s\" text\"`"),
        ("include \"a.fs\"", "`include` takes a path without quotes"),
        ("open-socket", "`require unix/socket.fs` defines it"),
    ] {
        for (tier, mut forth) in systems() {
            let report = forth.eval(code).unwrap_err().report();
            let help = report.lines().find(|line| line.starts_with("help: "));
            assert!(help.is_some_and(|help| help.contains(advice)), "on {tier}, for {advice}:\n{report}");
        }
    }
}

#[test]
fn a_scripts_abort_prints_only_its_message() {
    let scratch = Scratch::new();
    scratch.write("lib.fs", ": check 0= abort\" usage: a FILE\" ;");
    for (tier, call) in TIERS
        .into_iter()
        .zip(["0 check", "0 ' check catch throw", "1 abort\" usage: a FILE\""].iter().cycle())
    {
        let code = format!("include lib.fs .( out) {call}");
        let ran = run(scratch.firth().env_remove("FIRTH_BACKTRACE").args(tier).args(["-e", &code]), b"");
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(1), "out", "usage: a FILE\n"), "{call}");
    }
    // These messages are Firth's, or are no message, so the user needs the place.
    headings("here 1 c, 'z' c, number", &["a.fs:1:18: error: not a number"]);
    headings("-2 throw", &["a.fs:1:4: error: aborted"]);
}
