//! Recognizers, the literals that they read, and words with their own `to`.

use crate::common::{TIERS, check, check_error, firth, run};

/// Makes the text interpreter run `rec-forth`, and not its own list.
const THROUGH_FORTH: &str = "' rec-none action-of rec-forth >body >back ";
/// Recognizes `123mm`, as a tenth of its number.
const MILLIMETRES: &str = ": rec-mm 2dup s\" mm\" string-suffix? 0= if rec-none exit then
    2 - rec-number dup translate-cell = if swap 10 / swap then ; ";

#[track_caller]
fn check_both_ways(code: &str, expected: &str) {
    check(code, expected);
    check(&format!("{THROUGH_FORTH}{code}"), expected);
}

#[test]
fn every_literal_is_interpreted_compiled_and_postponed() {
    let prelude = "variable v  5 value x  defer d  ' negate is d  vocabulary voc  also voc definitions : w 9 ; previous definitions ";
    for (literal, show, expected) in [
        ("12", ".", "12"),
        ("1_000", ".", "1000"),
        ("#12.", "d.", "12"),
        ("15e-1", "f.", "1.5"),
        ("1k5", "f.", "1500."),
        ("1e-2.5ei", "f. f.", "-2.5 1."),
        ("1.5+2.5i", "f. f.", "2.5 1.5"),
        ("\"a\\x42  c\"", "type space", "aB  c"),
        ("${PATH}", "s\" PATH\" getenv str= .", "-1"),
        ("`dup", "' dup = .", "-1"),
        ("``voc:w", "id.", "w"),
        ("<v+8>", "v - .", "8"),
        ("voc:w", ".", "9"),
        ("6 ->x 2 +>x", "x .", "8"),
        ("'>x", "@ .", "5"),
        ("`abs =>d @>d", "' abs = .", "-1"),
        ("float?1.5", "f.", "1.5"),
    ] {
        check_both_ways(
            &format!(
                "{prelude} {literal} {show}  : t {literal} ; t {show}  : m ]] {literal} [[ ; immediate : u m ; u {show}"
            ),
            &[expected; 3].join(" "),
        );
    }
    check_error("2f", -13, "undefined word");
    check_error("5 value x  @>x", -21, "not a deferred word");
    check("s\\\" \\uD83D\\uDE00\\u0041\" drop xc@+ . c@ .", "128512 65");
}

#[test]
fn a_postponed_local_compiles_its_value() {
    check_both_ways(
        ": m { a d: b f: c z: z xt: f } ]] a b c z f [[ ;  : t [ 1 2. 3e 4e 5e ' swap m ] ; t . . . f. f. f.",
        "2 0 1 5. 4. 3.",
    );
}

#[test]
fn a_program_adds_and_removes_a_recognizer() {
    let add = "' rec-forth get-recs ' rec-mm swap 1+ ' rec-forth set-recs";
    check(
        &format!("{MILLIMETRES} {add} 120mm .  : t 50mm ; t .  : m postpone 70mm ; immediate : u m ; u ."),
        "12 5 7",
    );
    check_error(
        &format!("{MILLIMETRES} {add} ' rec-forth get-recs nip 1- ' rec-forth set-recs 120mm"),
        -13,
        "120mm",
    );
    check_error(&format!("marker clean {MILLIMETRES} {add} clean 120mm"), -13, "120mm");
    check(
        &format!(
            "{MILLIMETRES} action-of rec-forth ' rec-mm 2 rec-sequence: both ' both is rec-forth 30mm ."
        ),
        "3",
    );
    check(&format!("{MILLIMETRES} mm?80mm ."), "8");
    check("false to .-is-dcell?  1.5 f. #15. d.", "1.5 15");
}

#[test]
fn a_token_has_three_actions() {
    let actions =
        ":noname .\" interpret \" type ; :noname .\" compile \" type ; :noname .\" postpone \" type ;";
    for (define, none, add) in [
        ("translate:", "translate-none", "action-of rec-forth >body >back"),
        ("rectype:", "rectype-null", ">r get-recognizers r> swap 1+ set-recognizers"),
        ("rectype:", "rectype-null", "forth-recognizer >stack"),
    ] {
        check(
            &format!(
                "{actions} {define} token  : rec-bang over c@ '!' = over 1 > and if token else 2drop {none} then ;
                 ' rec-bang {add}\n !a : t !b postpone !c ;"
            ),
            "interpret !acompile !bpostpone !c",
        );
    }
}

#[test]
fn a_program_writes_its_own_text_interpreter() {
    check(
        ": interpret-line begin parse-name dup while rec-forth state @ if compiling else interpreting then repeat 2drop ;
         interpret-line : t { a } 2 +>a a \"x y\" type ; 1 t .",
        "x y3",
    );
    check(
        "s\" dup\" rec-forth translate-name = . id.  s\" nosuch\" rec-forth .  s\" 1e\" rec-forth-nt? . fdepth .",
        "-1 dup 0 0 0",
    );
    check("forth-wordlist 1 rec-sequence: s  s\" dup\" s drop id.  s\" 1\" s .", "dup 0");
    check(
        "recs",
        "rec-name rec-scope rec-number rec-float rec-complex rec-string rec-to rec-dtick rec-tick rec-body rec-env rec-meta",
    );
    check_error("translate-none interpreting", -13, "undefined");
}

#[test]
fn a_word_has_its_own_to() {
    let define = ": c-! dup c@ rot - swap c! ;  to-table: bytes c! c-!
        ' >body bytes to-class: byte-to  : byte create c, ['] c@ set-does> ['] byte-to set-to ;  9 byte b ";
    check_both_ways(&format!("{define} 300 to b b .  : t 4 +to b 1 +>b addr b c@ . ; t"), "44 39");
    check_error(&format!("{define} ' dup is b"), -21, "");
    check_error(&format!("{define} : t action-of b ;"), -21, "");
}

#[test]
fn a_refused_word_stops_only_the_code_that_runs_it() {
    check(
        "[defined] ;code .  s\" ;code\" find-name .  : unused postpone ;code ['] ;code ;code ; ' unused catch .",
        "0 0 -21",
    );
    check_error(";CODE", -21, "`;CODE` is not available, because");
    check_error(": t ;code ; t", -21, "`;code` is not available, because");
    check_error("' ;code", -21, "because");
    check_error(": t n + ;", -13, "undefined word `n`");
    check_error(": t read ;", -13, "undefined word `read`");
    check(": ;code 1 ; ;code .", "1");
    for tier in TIERS {
        let ran = run(firth().args(tier).args(["-e", ": t ;code ;  warnings off : u ;code ; bye"]), b"");
        assert_eq!(
            (ran.status, ran.stderr.matches("is not available").count()),
            (Some(0), 1),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn the_token_of_a_sequence_is_also_its_stack() {
    let forth = "action-of rec-forth";
    check(&format!("{MILLIMETRES} ' rec-mm {forth} >stack  120mm .  {forth} stack> id."), "12 rec-mm");
    check(&format!("{MILLIMETRES} ' rec-mm {forth} >back  120mm .  {forth} back> id."), "12 rec-mm");
    check(&format!("{MILLIMETRES} {forth} get-stack ' rec-mm swap 1+ {forth} set-stack  120mm ."), "12");
    check(
        &format!(
            "{MILLIMETRES} ' rec-mm ' rec-float {forth} +after  120mm .  {forth} stack# .
            ' rec-mm {forth} -stack  {forth} stack# ."
        ),
        "12 13 12",
    );
}

#[test]
fn a_marker_brings_back_the_earlier_recognizers() {
    let after = "m  : a 1 2 3 ;  : b 4 ;  b .  s\" 120mm\" rec-forth .";
    let add = "' rec-mm action-of rec-forth >back  120mm .";
    let wrap = "' rec-mm action-of rec-forth 2 rec-sequence: both  ' both is rec-forth  120mm .";
    let own = "action-of rec-forth 1 rec-sequence: own  ' own is rec-forth";
    for before in ["", "' rec-forth drop", own] {
        for change in [add, wrap] {
            check(&format!("{before} marker m {MILLIMETRES} {change} {after}"), "12 4 0");
        }
    }
    check(&format!("{MILLIMETRES} {add} marker m  action-of rec-forth back> drop  m  130mm ."), "12 13");
    check("' rec-forth drop  marker m  require mini-oof2.fs  m  : b 4 ;  b .", "4");
}

#[test]
fn a_qualified_name_is_defined_and_has_a_body() {
    check_both_ways(
        "vocabulary v  5 in v value x  [defined] v:x . [defined] v:y . [undefined] v:x . [defined] 12 .
        [ifdef] v:x 1 . [then]  <v:x> ?  <v:x+8> <v:x> - .",
        "-1 0 0 0 1 5 8",
    );
}

#[test]
fn a_string_literal_must_be_closed() {
    for before in ["", THROUGH_FORTH] {
        check_error(&format!("{before} \"one two type"), -13, "no closing quote");
        check_error(&format!("{before} : t \"one\\\" type ;"), -13, "no closing quote");
        check_error(&format!("{before} \"error @"), -21, "is not available");
    }
    check_both_ways("\"error one\" type  \"\" . drop", "error one0");
}
