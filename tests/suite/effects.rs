//! `stack-effect`, `pure?`, `.effect` and `see`.

use crate::common::{check, check_error};

/// Checks what `stack-effect` says of `f`: its inputs and outputs, or `?`.
#[track_caller]
fn effect(code: &str, expected: &str) {
    check(&format!("{code} :noname stack-effect if swap . . else .\" ?\" then ; ' f swap execute"), expected);
}

#[track_caller]
fn facts(code: &str, expected: &str) {
    check(&format!("{code} .effect f"), expected);
}

#[test]
fn an_effect_is_as_written() {
    effect(": f dup * + ;", "2 1");
    effect(": f dup drop ;", "1 1");
    effect(": f 0 + ;", "1 1");
    effect(": g swap swap ;  : f g ;", "2 2");
    effect(": f >r + r> ;", "3 2");
    effect(": f {: a b :} a a b ;", "2 3");
    effect(": f 0 ?do i + loop ;", "2 1");
    effect(": f 3 0 do i loop ;", "0 3");
}

#[test]
fn depths_that_vary_are_variable() {
    for body in ["if 1 then", "0 ?do i loop", "execute", "?dup", "pick", "roll", "catch", "evaluate", "sp!"] {
        effect(&format!(": f {body} ;"), "?");
    }
    effect("defer f", "?");
    facts(": f ?dup ;", "( 1 -- 1 ) or ( 1 -- 2 ) pure");
}

#[test]
fn recursion() {
    effect(": f dup 2 < if exit then dup 1- recurse swap 2 - recurse + ;", "1 1");
    effect(": f ?dup if tuck mod recurse then ;", "2 1");
    effect(
        ": f over 0= if nip 1+ exit then dup if over swap 1- recurse else 1+ then swap 1- swap recurse ;",
        "2 1",
    );
    effect(": f dup if dup 1- recurse then ;", "?");
    facts(": f dup if dup 1- recurse + then ;", "( 1 -- 1 ) pure, may not end");
}

#[test]
fn defined_words() {
    effect(": array create cells allot does> swap cells + ;  4 array f", "1 1");
    facts(": k create , does> @ ;  4 k f", "( 0 -- 1 ) reads memory");
    facts("5 constant f", "( 0 -- 1 ) pure");
    facts("variable f", "( 0 -- 1 ) pure");
    facts("5 value f", "( 0 -- 1 ) reads memory");
    facts("1e fconstant f", "( 0 -- 0 ) ( F: 0 -- 1 ) pure");
}

#[test]
fn known_execution_tokens() {
    facts(": f ['] + execute ;", "( 2 -- 1 ) pure");
    effect(": f [: swap drop ;] execute ;", "2 1");
    effect(": f ['] / catch ;", "2 2");
    effect(": g 1 throw ;  : f ['] g catch ;", "0 1");
    effect(": f ['] dup catch throw ;", "1 2");
}

#[test]
fn literal_pick_and_roll() {
    facts(": f 2 pick ;", "( 3 -- 4 ) pure");
    facts("3 constant n  : f n roll ;", "( 4 -- 4 ) pure");
    effect(": f 100 pick ;", "101 102");
}

#[test]
fn a_flag_that_comes_with_results() {
    effect(": f ?dup if . then ;", "1 0");
    effect(": f begin ?dup while 1- repeat ;", "1 0");
    effect(": g dup 0< if drop false else true then ;  : f g if . then ;", "1 0");
}

#[test]
fn paths_that_throw_do_not_count() {
    effect(": f dup 0< if 1 2 3 -24 throw then 1+ ;", "1 1");
    effect(r#": f dup 0= abort" zero" 1- ;"#, "1 1");
    effect(": f if 1 else abort then ;", "1 1");
    effect(": f if 1 else bye then ;", "1 1");
    facts(": f 5 throw ;", "( 0 -- 0 ) pure, may throw, never returns");
}

#[test]
fn built_in_words() {
    let words = [
        ("2swap", "4 4"),
        ("type", "2 0"),
        (".", "1 0"),
        ("move", "3 0"),
        ("um/mod", "3 2"),
        ("depth", "0 1"),
    ];
    for (word, expected) in words.into_iter().chain([("parse-name", "0 2"), (">r", "1 0"), ("find", "1 2")]) {
        effect(&format!("synonym f {word}"), expected);
    }
    check(".effect f+", "( 0 -- 0 ) ( F: 2 -- 1 ) pure");
    check(".effect !", "( 2 -- 0 ) writes memory, may throw");
    check(".effect /", "( 2 -- 1 ) pure, may throw");
    check(".effect depth", "( 0 -- 1 ) reads memory, addresses the stacks");
}

#[test]
fn the_return_stack() {
    check(".effect 2>r", "( 2 -- 0 ) ( R: 0 -- 2 ) uses the return stack");
    check(".effect r@", "( 0 -- 1 ) ( R: 1 -- 1 ) uses the return stack");
    facts(": f r> swap >r >r ;", "( 1 -- 0 ) ( R: 1 -- 2 ) reaches under its return address");
    facts(": f >r 1+ r> ;", "( 2 -- 2 ) pure");
}

#[test]
fn purity() {
    for body in
        ["dup *", "0 ?do i + loop", "/", "fsin", "v", "{: a :} a a", "2 pick", "dup if 1- recurse then"]
    {
        check(&format!("variable v  : f {body} ;  ' f pure? ."), "-1");
    }
    for body in ["v @", "v !", ".", "depth", "execute", "key", "here", "pick", "r> drop"] {
        check(&format!("variable v  : f {body} ;  ' f pure? ."), "0");
    }
    check("' >r pure? .  ' + pure? .", "0 -1");
}

#[test]
fn asking_about_what_is_no_word() {
    check_error("5 stack-effect", -9, "5 is not the execution token");
    check_error(":noname [ 4 pick pure? ] ;", -9, "complete word");
    check_error(".effect nonsense", -13, "nonsense");
    check_error("see", -16, "name");
}

#[test]
fn a_long_chain_of_calls() {
    effect(
        r#": f 1+ ;  warnings off  :noname 20000 0 do s" : f dup 0< if f then ;" evaluate loop ; execute"#,
        "1 1",
    );
}

#[test]
fn see_shows_the_source() {
    check(": f ( n -- n )\n  dup * ;  5 drop see f", ": f ( n -- n )\n  dup * ;\n\\ ( 1 -- 1 ) pure");
    check(": f 1 ; immediate  see f", ": f 1 ; immediate\n\\ ( 0 -- 1 ) pure");
    check("see nip", ": nip ( x1 x2 -- x2 ) swap drop ;\n\\ ( 2 -- 1 ) pure");
    check(": k create , does> @ ;  5 k x  see x", "create x\ndoes> @ ;\n\\ ( 0 -- 1 ) reads memory");
    check("5 constant k  see k", "5 constant k\n\\ ( 0 -- 1 ) pure");
    check("variable v  see v", "variable v\n\\ ( 0 -- 1 ) pure");
    check("5 value v  6 to v  see v", "6 value v\n\\ ( 0 -- 1 ) reads memory");
}

/// What `see f` prints, less its last line.
#[track_caller]
fn seen(code: &str) -> String {
    let mut forth = firth::Forth::new(firth::Options::default().capture_output(true)).unwrap();
    forth.eval(&format!("{code} see f")).unwrap();
    String::from_utf8(forth.take_output()).unwrap().rsplit_once("\n\\ ").unwrap().0.to_owned()
}

#[test]
fn see_shows_other_kinds_of_word() {
    assert_eq!(seen(": f create , does> @ ;"), ": f create , does> @ ;");
    assert_eq!(seen("defer f  ' dup is f"), "defer f  ' dup is f");
    assert_eq!(seen("defer f  :noname 1 ; is f"), "defer f\n:noname 1 ; is f");
    assert_eq!(seen("vocabulary f"), "vocabulary f");
    assert_eq!(seen("marker f"), "marker f");
}

#[test]
fn see_decompiles_a_word_without_text_of_its_own() {
    let texts = [
        ": f dup 0< if negate else 1+ then ;",
        ": f begin dup while 1- repeat begin dup until ['] abs ;",
        ": f dup if 1- recurse exit then 1.5e0 ;",
        ": f create , does> @ ;",
    ];
    for text in texts {
        assert_eq!(seen(&format!("s\" {text}\" evaluate")), text);
    }
    assert_eq!(seen(": adder >r : r> ]] literal + ; [[ ;  5 adder f"), ": f 5 + ;");
}

#[test]
fn what_see_decompiles_can_be_compiled_again() {
    let text = seen(
        r#"s" : f 0 swap 0 ?do i 5 = if leave then i case 1 of 10 endof 1 swap endcase + loop ;" evaluate"#,
    );
    check(&format!("{text}  0 f . 3 f . 9 f ."), "0 12 14");
}
