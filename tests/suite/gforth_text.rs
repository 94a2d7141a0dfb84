//! Gforth's further words for strings, floats as text, the terminal and the process.
//! Expected values are those that Gforth prints, wherever it has the words.

use crate::build::{build, run_built};
use crate::common::{Scratch, TIERS, check, check_error, firth, run};
use crate::skip::is_installed;
use std::process::Command;

#[test]
fn strings() {
    check(
        r#"s" abc" +string type s" abc" string- type s" 1200" -zeros type s" a/b/c" '/' -scan type
        s" abc" '/' -scan nip . s" abc" s" ABD" drop capscomp . s\" a\nb\n" count-lfs . s" ab" 4 type-r 2 zeros -1 zeros"#,
        "bcab12a/b0 -1 2   ab00",
    );
    check(
        "65 pad 2 c!+? . . pad - . 66 pad 0 c!+? . . pad - . pad c@+ . pad - . 5 pad ! pad @+ . pad - .",
        "-1 1 1 0 0 0 65 1 5 8",
    );
    check(r#": t ',' $split nosplit? . 2drop 2drop ; s" a,b" t s" a," t s" a" t s" " t"#, "0 0 -1 -1");
    check(r#"s" ab" $value v v type s" cd" to v s" e" +to v v type"#, "abcde");
}

#[test]
fn malformed_characters_are_skipped() {
    check(
        r#": t xc@+? hex. . drop ; s" €a" t s\" \xff\x80a" t s\" \xe2\x82" t s\" \xe2\x82a" t
        s\" \x80\x80" t s" " t 65 wcwidth . $4e00 wcwidth . 7 wcwidth . 0 wcwidth ."#,
        "$20AC 1 $FFFD 1 $FFFD 0 $FFFD 1 $FFFD 1 $FFFD -1 1 2 -1 0",
    );
}

#[test]
fn macros() {
    check(
        r#"s" x" s" a" replaces replacer: b s" yy" ; s" %a%-%b%-%c%-%%-%" 2dup .substitute .
        $substitute . type space s" a%b" $unescape type [defined] b ."#,
        "x-yy-%c%-%-%2 2 x-yy-%c%-%-% a%%b0",
    );
}

#[test]
fn comma_separated_values_and_long_lines() {
    let scratch = Scratch::new();
    let table = scratch.write("table.csv", "a,\"b,\"\"c\"\"\",\n\n\"x\ny\",z\r\na,,\n\"\"\nlast");
    check(
        &format!(r#"s" {}" [: . . ." <" type ." > " ;] read-csv s\" a\"b" .quoted-csv"#, table.display()),
        "1 0 <a> 1 1 <b,\"c\"> 2 0 <> 3 0 <x\ny> 3 1 <z> 4 0 <a> 4 1 <> 5 0 <> 6 0 <last> \"a\"\"b\"",
    );
    let lines = scratch.write("lines", format!("{}\n\n{}", "x".repeat(600), "y".repeat(256)));
    check(
        &format!(
            r#"variable line s" {}" r/o open-file throw constant file
            : t file line $slurp-line . line $@len . ; t t t t"#,
            lines.display()
        ),
        "-1 600 -1 0 -1 256 0 0",
    );
}

#[test]
fn floats_as_text() {
    check(
        ": t e. space ; 1e t 1234.5e t 1.2e-4 t -0e t 1e15 t 1e16 t 1e-6 t 5e-324 t 1e 3e f/ t
        123456789012345678e t inf t -inf t nan t",
        "1e 1234.5e .00012e -0e 1000000000000000e 1e16 1e-6 5e-324 .3333333333333333e \
         123456789012345680e inf -inf NaN",
    );
    check(
        ": t 4 1 do fdup i e.p space loop fdrop ; 1234.5e t 99.99e t 96e t 1e23 e.exact",
        "1e3 1.2e3 1234e 1e2 1e2 100e 96e 96e 96e 99999999999999991611392e",
    );
    check(
        "5 set-precision 1234.5e fp. 1.2e-4 fp. -1e30 fp. 1e33 fp. 1e fp.",
        "1.2345k 120.00u -1.0000Q 1.0000E33 1.0000",
    );
    check(
        r#"s" 1,5e2" ',' >float1 . f. s" 1.5" ',' >float1 . s" 1e" sfnumber . f. s" 1.5" sfnumber .
        255 0x. 255 4 hex.r"#,
        "-1 150. 0 -1 1. 0 0xFF $FF",
    );
}

#[test]
fn a_program_keeps_its_own_words_and_numbers() {
    check(
        "wordlist dup set-current >order : red 1 ; : offset 2 ; also forth red . offset . hex e. d.",
        "1 2 E",
    );
}

#[test]
fn complex_numbers_need_no_file() {
    check("1e 2e 3e 4e z* f. f. 1e 2e zvalue z 1e 1e +to z z f. f. -5e 3e frem f.", "10. -5. 3. 2. -2.");
}

#[test]
fn control_sequences_and_keys() {
    check(
        "3 cursor-up 2 erase-display save-cursor-position hex esc[ 10 pn 4 ;pn",
        "\x1b[3A\x1b[2J\x1b7\x1b[16;4",
    );
    check("<a red >fg blue >bg bold a> dup . dup fg> . bg> .", "60161 14 11");
    check(
        "k-left fkey. space k-eof fkey. space s-k12 k-alt-mask or fkey.",
        "k-left k-eof k-f12 k-shift-mask or k-alt-mask or",
    );
    check_error("5 fkey.", -24, "special key");
    check(r#"' 2drop is type ." lost" s" a" (type) ' (type) is type ." b""#, "ab");
    for tier in TIERS {
        let code = "error-color key-ior . pad 9 0 edit-line . default-color key-ior . bye";
        assert_eq!(run(firth().args(tier).args(["-e", code]), b"Abc\n").stdout, "65 2 -512 ");
    }
}

#[test]
fn themes() {
    check(
        ":noname dup fg> . dup bg> . 255 and . ; is attr! error-color warning-color light-mode error-hl-ul
        warning-color magenta-input input-color status-color uncolored-mode error-color status-color",
        "14 6 1 12 6 1 14 6 2 10 6 0 10 6 0 8 11 1 0 0 0 0 0 8",
    );
}

#[test]
fn paths() {
    check(
        r#": t save-mem compact-filename type space ; s" a/./b/../c" t s" ./a//b" t s" ../a/../../b" t
        s" /a/../../b" t s" a/b/../" t s" a/." t s" a/b/c.fs" extractpath type"#,
        "a/c a/b ../../b /../b a/ a/. a/b",
    );
}

#[test]
fn commands_and_errors() {
    check(r#"s" echo ab; exit 3" sh-get type $? . s" exit 2" (system) . ."#, "ab\n768 0 512");
    check("2 strerror type space 2 strsignal type 0 ?ior", "No such file or directory Interrupt");
    check("getpid .", &std::process::id().to_string());
    check_error(
        r#"c-function c-rmdir rmdir a -- n
        s\" /nonesuch\0" drop c-rmdir ?ior"#,
        -514,
        "no such file",
    );
}

#[test]
fn times_in_a_zone() {
    let code = ": main 1690000000. >time&date&tz type space 8 0 do . loop ;";
    let expected = "CEST 7200 1 2023 7 22 6 26 40 ";
    for tier in TIERS {
        let mut command = firth();
        command.env("TZ", "CET-1CEST,M3.5.0,M10.5.0").args(tier).args(["-e", code, "-e", "main bye"]);
        assert_eq!(run(&mut command, b"").stdout, expected);
    }
    check("!time 1000. ns @time f0> .", "-1");
}

/// Pushes the sum of the top two items, and doubles the top float.
const ON_STACKS: &str = "struct stacks { long *data; double *floats; };
    struct stacks sum(struct stacks s) { s.data--; s.data[0] = s.data[1] + s.data[2]; s.floats[0] *= 2; return s; }";

#[test]
fn shared_libraries() {
    check(r#"s" nonesuch.so" open-lib . lib-error s" nonesuch.so" search . 2drop"#, "0 -1");
    if !is_installed("cc") {
        return;
    }
    let scratch = Scratch::new();
    let (source, library) = (scratch.write("sum.c", ON_STACKS), scratch.0.join("sum.so"));
    let compiled = run(Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&library, &source]), b"");
    assert_eq!(compiled.status, Some(0), "{compiled:?}");
    let code = format!(
        r#": main s" {}" open-lib {{ lib }} s" nonesuch" lib lib-sym .
        1 2 3 1.5e s" sum" lib lib-sym call-c . . . . f. lib close-lib ;"#,
        library.display()
    );
    check(&format!("{code} main"), "0 5 3 2 1 3.");
    build(&scratch, &code, &[]);
    assert_eq!(run_built(&scratch, &[], b"").stdout, "0 5 3 2 1 3. ");
}

#[test]
fn complex_square_roots_are_exact_on_the_axes() {
    check(
        ": t zsqrt fswap f. f. ;  -4e 0e t  4e 0e t  0e 2e t  0e 0e t  3e -4e t  -3e 4e t  -3e -4e t",
        "0. 2. 2. 0. 1. 1. 0. 0. 2. -1. 1. 2. 1. -2.",
    );
}

#[test]
fn an_array_of_lines_has_the_lines_of_read_line() {
    let scratch = Scratch::new();
    let file = scratch.write("lines.txt", format!("a\r\nb\rc\n\n{}\nd", "x".repeat(256)));
    check(
        &format!("variable a  s\" {}\" a $[]slurp-file  a [: nip . ;] $[]map", file.display()),
        "1 1 1 0 256 1",
    );
}
