//! What the text interpreter does about the stacks: it notices underflows, and `quit` keeps them.

use crate::common::{TIERS, check, check_error, firth, run, systems};

#[test]
fn a_word_that_takes_more_than_the_stack_holds_is_not_run() {
    let data =
        ["dup", "1 +", "1 swap", "1 over", "1 2 rot", "cells", "1 2 5 pick", "1 1 roll", "0 pick", "1 2dup"];
    let printing =
        [".", "1 d.", "1 type", "emit", "1 .r", "abs .", "1 max", ": f dup . ; f", ": g { a b } a . ; 1 g"];
    let floats = ["1e fswap", "fdup", "f.", "fsin", "1e 1 fpick", ": h fdup f* ; h"];
    for (codes, throw) in [(&data[..], -4), (&printing, -4), (&floats, -45)] {
        for (tier, mut forth) in systems() {
            for code in codes {
                assert_eq!(forth.eval(code).map_err(|error| error.code()), Err(throw), "on {tier}: {code}");
                assert_eq!(forth.take_output(), b"", "on {tier}: {code}");
            }
        }
    }
    check_error(": part does> + ;  create x x drop part x", -4, "stack underflow");
}

#[test]
fn a_word_may_take_less_than_it_could() {
    check(": f ( flag -- ) if dup . then ;  0 f  : g drop 0 ; g  1 2 1 pick . . . depth .", "1 2 1 0");
    check_error(": f 7 throw . ; f", 7, "7");
}

#[test]
fn quit_keeps_the_data_and_float_stacks() {
    let input = b": t 1e 2e 10 20 30 quit ;\n5 t 6\n.s f.s\n: u drop 2drop 7 >r fdrop ['] quit catch ;\nu\n.s fdepth .";
    for tier in TIERS {
        let ran = run(firth().args(tier), input);
        let floats = "<2> 1.000000000000E0 2.000000000000E0 ";
        assert_eq!(ran.stdout, format!("<4> 5 10 20 30 {floats}<1> 5 1 "), "{tier:?}");
    }
    for (tier, mut forth) in systems() {
        forth.eval(r#": t 1 2 s" 3 quit 4" evaluate 5 ; 0 t 6"#).unwrap();
        assert_eq!(forth.stack(), [0, 1, 2, 3], "on {tier}");
    }
}

#[test]
fn postponed_parts_of_a_definition_leave_state_alone() {
    check(": add-does postpone does> ;  : doubler [ add-does ] @ 2* ;  create x 21 , doubler x .", "42");
    check(": add-try postpone try ;  : f [ add-try ] 3 throw iferror . then endtry ; f", "3");
}

#[test]
fn the_least_double_can_be_scaled() {
    check("0 1 63 lshift 2constant least  least 1 62 lshift negate dup negate m*/ least d= .", "-1");
}
