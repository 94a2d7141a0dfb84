//! Closures.

use crate::build::{build, run_built};
use crate::common::{Scratch, check, check_error, firth, run};

#[test]
fn every_allocator_gives_a_closure_its_own_data() {
    for end in [":}d", ":}h"] {
        let code =
            format!(": adder [{{: n {end} n + ;] ;  5 adder 7 adder  1 swap execute . 1 swap execute .");
        check(&code, "8 6");
    }
    check(": t 5 [{: n :}l n + ;] 1 swap execute ; t .", "6");
    check(": t [{: n :}h1 n 2* ;] ; 4 t dup execute .  5 t = .", "8 -1");
    check("create room 64 allot  : t 3 [: . room ;] [{: n :}xt n ;] ; t dup room = . execute .", "24 -1 3");
    check(": t [{: n :}h n ;] ;  1 t dup free-closure 2 t = .", "-1");
}

#[test]
fn every_type_of_local_is_captured() {
    check(
        ": t [{: a d: b f: x c: c z: z xt: f w^ v text[ 3 ] | u :}h
           a . b d. x f. c . z f. f. 2 f . v @ . text[ 3 type u . ;] ;
         1 2. 3e 260 5e 6e ' negate 7 s\" abc\" drop t  dup execute execute depth . fdepth .",
        &("1 2 3. 4 6. 5. -2 7 abc0 ".repeat(2) + "0 0"),
    );
    check(
        "1 [n:d . ;] execute  2. [d:h d. ;] execute  3e [f:h1 f. ;] execute  4 [n:l . ;] execute",
        "1 2 3. 4",
    );
}

#[test]
fn each_run_starts_from_the_captured_values() {
    check(": t 1 [{: n :}d 1 +to n n . ;] ; t dup execute execute", "2 2");
    check(": t [{: a b :}d a b - ;] ;  9 2 t  dup >body @ .  20 over >body ! execute .", "9 18");
}

#[test]
fn a_closure_is_an_execution_token() {
    let make = ": adder [n:d + ;] ;  3 adder constant add3 ";
    check(
        &format!("{make} defer d  add3 is d  1 d .  : t [ add3 compile, ] ; 2 t .  3 add3 catch . ."),
        "4 5 0 6",
    );
    check(&format!("{make} add3 alias plus3  : t plus3 ; 4 t ."), "7");
    check("7 [n:d throw ;] catch .", "7");
    check(": t 2 [{: step :}d dup . dup 6 < if step + recurse then ;] ; 0 t execute drop", "0 2 4 6");
}

#[test]
fn closures_nest_and_each_call_has_its_own_on_the_locals_stack() {
    check(": t [{: a :}d a [{: b a :}d a b - ;] ;] ;  3 10 t execute execute .", "7");
    check(
        ": down { xt n } n if xt n [{: xt: outer n :}l n . outer ;] n 1- recurse else xt execute then ;
         ' noop 3 down",
        "1 2 3",
    );
}

#[test]
fn a_hot_loop_tells_closures_apart() {
    check(
        ": adder [n:h + ;] ;  : scaler [n:h * ;] ;
         : sum { xt } 0 1000 0 do i xt execute + loop ;
         : run 0 30 0 do i adder dup sum swap free-closure + loop ;
         run .  2 scaler sum .  ' negate sum .  0 ' sum catch . drop",
        "15420000 999000 -499500 -9",
    );
}

#[test]
fn mistakes_are_explained() {
    check_error(": t [{: a :} a ;] ;", -22, ":}h");
    check_error(": t { outer } [{: a :}d outer ;] ;", -13, "outer");
    check_error(": t [n:h1 recurse ;] ;", -21, "one-shot");
    check_error(": t [{: a :}d a ;", -22, "does not close");
}

#[test]
fn closures_work_in_built_programs() {
    let program = ": adder [{: n :}h n + ;] ;  5 adder constant early  2e [f:d f* ;] constant twice
        : main  1 early execute .  1 7 adder execute .  3e twice execute f.  9 [n:l throw ;] catch . ";
    for (more, is_packed) in [("", false), ("s\" cr\" evaluate", true)] {
        let scratch = Scratch::new();
        let said = build(&scratch, &format!("{program} {more} ;"), &[]);
        assert_eq!(said.is_empty(), !is_packed, "{said}");
        assert_eq!(run_built(&scratch, &[], b"").stdout.trim_end(), "6 8 6. 9");
    }
}

#[test]
fn a_closure_that_a_hot_loop_runs_is_inlined() {
    let code = ": adder [{: n :}h n + ;] ;  : sum { xt } 0 100 0 do i xt execute + loop ;
        : run 200 0 do i adder sum drop loop ;  run  see-ir sum bye";
    let ran = run(firth().args(["--hot=1000", "--no-background", "-e", code]), b"");
    let plain = run(firth().args(["--hot=1000", "--no-background", "--disable=guard", "-e", code]), b"");
    assert_eq!((ran.stdout.contains(" + 16]"), plain.stdout.contains(" + 16]")), (true, false), "{ran:?}");
}
