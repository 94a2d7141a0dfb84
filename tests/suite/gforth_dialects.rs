//! The rows of the table of dialects. The expected values under `--gforth` are those that Gforth 0.7.3 prints,
//! and under `--gforth=1.0` those of current Gforth, wherever they have the words.

use crate::common::{Ran, Scratch, TIERS, run};

const DIALECTS: [&[&str]; 3] = [&[], &["--gforth"], &["--gforth=1.0"]];

/// Runs `code` as a file on every tier in each dialect, and compares what it prints with that dialect's column.
/// A throw is printed as `!` and its code. Gives what each dialect printed on standard error.
#[track_caller]
fn check_with_input(input: &str, code: &str, expected: [&str; 3]) -> [String; 3] {
    let main = r#":noname s" p.fs" ['] included catch ?dup if ." !" . then bye ; execute"#;
    let mut errors = [const { String::new() }; 3];
    for tier in TIERS {
        for ((dialect, expected), errors) in DIALECTS.into_iter().zip(expected).zip(&mut errors) {
            let scratch = Scratch::new();
            scratch.write("p.fs", code);
            scratch.write("home/a.txt", "at home");
            let mut command = scratch.firth();
            command.env("HOME", scratch.0.join("home")).args(tier).args(dialect).args(["-e", main]);
            let Ran { status, stdout, stderr } = run(&mut command, input.as_bytes());
            assert_eq!(
                (status, stdout.trim_end()),
                (Some(0), expected),
                "{dialect:?} {tier:?}\n{stderr}\n{code}"
            );
            *errors = stderr;
        }
    }
    errors
}

#[track_caller]
fn check(code: &str, expected: [&str; 3]) -> [String; 3] {
    check_with_input("", code, expected)
}

#[test]
fn the_environment_names_the_system() {
    check(r#"s" gforth" environment? [if] type [then]"#, ["", "0.7.3", "000.007.009_20260819"]);
    check(r#"s" firth" environment? drop type"#, [env!("CARGO_PKG_VERSION"); 3]);
    check(r#"s" os-type" environment? drop type"#, ["linux-gnu"; 3]);
    check(
        r#"s" X:deferred" environment? . s" X:synonym" environment? . s" tools-ext" environment? . depth ."#,
        ["0 0 0 0", "-1 0 -1 1", "-1 -1 -1 1"],
    );
}

#[test]
fn an_error_after_asking_for_gforth_suggests_the_option() {
    for (query, suggests) in [("GForth", true), ("other", false)] {
        let code = format!(r#"s" {query}" environment? drop 1 0 /"#);
        let ran = run(Scratch::new().firth().args(["-e", &code]), b"");
        assert_eq!(ran.stderr.contains("--gforth"), suggests, "{}", ran.stderr);
    }
}

#[test]
fn accept_echoes_its_line_and_stops_at_the_end() {
    let read = r#": line pad 3 accept . ." |" ; line line line line ." after""#;
    check_with_input(
        "ab\nvwxyz\n\n",
        read,
        ["2 |3 |0 |0 |after", "ab 2 |\x07\x07vwx 3 | 0 |", "ab 2 |\x07\x07vwx 3 | 0 |!-56"],
    );
    check_with_input("last", "pad 9 accept pad swap type", ["last", "last last", "last last"]);
}

#[test]
fn refill_stops_at_the_end_of_the_users_input() {
    let endings = [(Some(0), "0 after", ""), (Some(0), "", ""), (Some(1), "", "standard input has ended")];
    for (dialect, (status, stdout, cause)) in DIALECTS.into_iter().zip(endings) {
        let ran = run(Scratch::new().firth().args(dialect), b": f refill . .\" after\" bye ; f\n");
        assert_eq!((ran.status, ran.stdout.trim_end()), (status, stdout), "{dialect:?}");
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn keys_at_the_end_of_input() {
    check_with_input(
        "a",
        "key . stdin key-file . key? . key .",
        ["97 -1 -1 -1", "97 4 -1 4", "97 -1 0 !-512"],
    );
    check(r#"s" n" r/w create-file throw dup key?-file . key-file ."#, ["-1 -1", "0 4", "0 -1"]);
    check("ekey . xkey .", ["-1 -1", "4 4", "2147483681 !-512"]);
    check_with_input("ab", "key . key? . key .", ["97 -1 98"; 3]);
}

#[test]
fn query_reads_from_the_user() {
    check_with_input("1 2 + .\n", "query\n4 .\n5 .", ["4 5", "1 2 + . 3 4 5", "1 2 + . 3 4 5"]);
    let longer_than_the_file = format!("{:80}nothing", "");
    let echoed = format!("{longer_than_the_file} !-13");
    check_with_input(&longer_than_the_file, "query", ["", &echoed, &echoed]);
}

#[test]
fn a_deferred_word_with_no_action() {
    let [_, old, current] = check("defer d : f 1 d . ; f", ["!-256", "1", "1"]);
    assert!(old.contains("no action") && current.contains("no action"));
    check("forward f f", ["!-256"; 3]);
}

#[test]
fn output_goes_to_stderr_until_the_word_returns() {
    let errors = check(r#": f { x } x if >stderr ." a" exit then ." b" ; 1 f 0 f .( c)"#, ["", "bc", "bc"]);
    assert_eq!(errors, ["abc", "a", "a"]);
    check(r#": f [: >stderr ." a" ;] execute ." b" ; f :noname >stderr ; execute .( c)"#, ["", "bc", "bc"]);
    check(": f >stderr 1 . create does> drop >stderr 2 . ; f g 3 . g 4 .", ["", "3 4", "3 4"]);
    check(": f try >stderr 1 . 0 restore drop endtry 2 . ; f 3 .", ["", "3", "3"]);
    check(": f [{: x :}d >stderr x . ;] ; 1 f execute 2 .", ["", "2", "2"]);
    check("defer d :is d >stderr ;", ["", "!-21", "!-21"]);
}

#[test]
fn what_assertions_and_sh_print() {
    let printed = "p.fs:1: failed assertion!-2";
    check(": f assert( 0 ) ; f", ["!-2", printed, printed]);
    check("sh echo a", ["a", "\na", "\na"]);
}

#[test]
fn names_of_files() {
    check(r#"s" ~/a.txt" slurp-file type"#, ["!-514", "at home", "at home"]);
    check(
        r#"s" ~" file-status . drop s" ~+/d" $1ff =mkdir . s" ~/a.txt" s" ~+/d/b" rename-file .
        s" ~+/d/b" delete-file . s" ~x" w/o create-file . drop"#,
        ["-514 -514 -514 -514 0", "0 0 0 0 0", "0 0 0 0 0"],
    );
    check("include nowhere.fs", ["!-38", "!-514", "!-514"]);
}

#[test]
fn arithmetic() {
    check("-7e 2e fmod f. 7e -2e fmod f. 1e 0.1e fmod f.", ["-1. 1. 0.1", "-1. 1. 0.", "1. -1. 0."]);
    check("5. 1 ?dnegate d. 5. -1 ?dnegate d. 5. 0 ?dnegate d.", ["5 -5 5", "-5 -5 5", "-5 -5 5"]);
    check("seed @ 0= .", ["-1", "-1", "0"]);
}

#[test]
fn text_to_numbers() {
    check(
        r#"s" +5" s>number? . d. s" .5" s>number? . d. s" 1_000" s>number? . d."#,
        ["-1 5 -1 5 0 1", "0 0 0 0 0 1", "0 0 -1 5 -1 1000"],
    );
}

#[test]
fn data() {
    check(r#"align here ," abc" here swap - ."#, ["8", "8", "4"]);
    check("1 stack: s s stack> .", ["0", "0", "!-4"]);
    check("1 stack: s s back> .", ["0", "0", "!-4"]);
}

#[test]
fn the_address_of_a_plain_local() {
    let errors = check(
        ": t {: a f: b d: c :} 3 0 do i addr a +! loop a .  2e addr b f! b f.  3. addr c 2! c d. ;  1 1e 1. t",
        ["!-32", "!-32", "4 2. 3"],
    );
    assert!(errors[2].contains("addressable:"), "{}", errors[2]);
}

#[test]
fn a_file_is_named_twice_on_the_command_line() {
    let scratch = Scratch::new();
    scratch.write("library.fs", "1 .");
    scratch.write("main.fs", "require library.fs 2 .");
    for (dialect, expected) in DIALECTS.into_iter().zip(["1 2 1 ", "1 2 ", "1 2 "]) {
        let arguments = ["--no-rc", "--map-32bit", "main.fs", "library.fs"];
        assert_eq!(run(scratch.firth().args(dialect).args(arguments), b"").stdout, expected, "{dialect:?}");
    }
}

#[test]
fn malformed_characters() {
    check(
        r#": t bounds u+do i xc@+ . i - +loop ;  s\" a\xe4b\xe2\x82c\x80\x80\xc3\xa4" t"#,
        ["97 !-77", "97 !-77", "97 65533 98 65533 99 65533 65533 228"],
    );
}
