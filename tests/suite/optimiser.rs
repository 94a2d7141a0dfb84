//! What each pass makes of a word, and that the results stay right where a pass could go wrong.
//!
//! `UPDATE_EXPECT=1 cargo test --test suite optimiser` rewrites the snapshots.

use crate::common::check;
use expect_test::{Expect, expect};
use firth::{Forth, Options, Tier};

const WORDS: &str = "warnings off  variable a  variable b  : triangle ( n -- sum ) 0 swap 0 ?do i + loop ;";

fn shown(options: Options, code: &str, viewer: &str) -> String {
    let mut forth = Forth::new(options.capture_output(true)).unwrap();
    forth.eval(&format!("{WORDS} {code} {viewer} f")).unwrap();
    String::from_utf8(forth.take_output()).unwrap()
}

/// The graph of `f`, without its heading.
fn graph(options: Options, code: &str) -> String {
    shown(options, code, "see-ir").split_once('\n').unwrap().1.to_owned()
}

fn graph_is(code: &str, expected: Expect) {
    expected.assert_eq(&graph(Options::default(), code));
}

/// Checks the graph of `f`, and that it is `pass` that makes it so.
#[track_caller]
fn snapshot(pass: &str, code: &str, expected: Expect) {
    let with = graph(Options::default(), code);
    expected.assert_eq(&with);
    assert_ne!(graph(Options::default().disable(pass), code), with, "without {pass}");
}

/// The same for one part of a large graph.
#[track_caller]
fn adds(pass: &str, code: &str, part: &str) {
    let eager = || Options::default().background(false);
    let (with, without) = (graph(eager(), code), graph(eager().disable(pass), code));
    assert!(with.contains(part), "{with}");
    assert!(!without.contains(part), "without {pass}: {without}");
}

#[test]
fn max_touches_no_memory() {
    let max = ": f 2dup < if swap drop else drop then ;";
    snapshot(
        "select",
        max,
        expect![[r#"
            b0 v0 v1:
              v2 = < v0 v1
              v3 = select v1 v0 v2
              return v3
        "#]],
    );
    assert!(shown(Options::default(), max, "see-ir").starts_with("\\ f ( 2 -- 1 ) in registers\n"));
}

#[test]
fn shuffles_return_stack_items_and_locals_cost_nothing() {
    let code = ": f { x y } x >r y r> swap 2dup 2drop - ;  : f rot >r f r> tuck ;";
    graph_is(
        code,
        expect![[r#"
            b0 v0 v1 v2:
              v3 = - v1 v2
              return v0 v3 v0
        "#]],
    );
}

#[test]
fn inlining() {
    let words = ": twice dup + ;  : field create , does> @ + ;  : f twice twice ;";
    snapshot(
        "inline",
        words,
        expect![[r#"
            b0 v0:
              v1 = lshift v0 2
              return v1
        "#]],
    );
    adds("inline", ": f dup 2 < if exit then dup 1- recurse swap 2 - recurse + ;", "+ v0 -4");
}

#[test]
fn folding() {
    graph_is(
        ": f 12 4 3 swap * + ;",
        expect![[r#"
            b0:
              return 24
        "#]],
    );
    graph_is(
        ": f 0 if .\" dead\" then ['] negate execute ;",
        expect![[r#"
            b0 v0:
              v1 = - 0 v0
              return v1
        "#]],
    );
    let fib = ": fib dup 2 < if exit then dup 1- recurse swap 2 - recurse + ;";
    snapshot(
        "fold",
        &format!("{fib} : f 12 fib ;"),
        expect![[r#"
            b0:
              return 144
        "#]],
    );
    snapshot(
        "fold",
        ": f 100 { n } n triangle ;",
        expect![[r#"
            b0:
              return 4950
        "#]],
    );
    snapshot(
        "fold",
        ": f 0e fcos ;",
        expect![[r#"
            b0:
              return 1e0
        "#]],
    );
}

#[test]
fn folding_runs_out_of_fuel_and_leaves_throws_to_run_time() {
    assert!(graph(Options::default(), ": f 100000000 triangle ;").contains("call triangle 100000000"));
    assert!(graph(Options::default(), ": spin begin dup until ;  : f 0 spin ;").contains("call spin"));
    check(": bad 1 swap / ;  : f 0 bad ;  ' f catch .", "-10");
}

#[test]
fn annihilation() {
    let idle = ": f 100000000000 0 do i dup * drop loop 7 ;";
    snapshot(
        "annihilate",
        idle,
        expect![[r#"
            b0:
              return 7
        "#]],
    );
    snapshot(
        "annihilate",
        ": f triangle drop ;",
        expect![[r#"
            b0 v0:
              return
        "#]],
    );
    snapshot(
        "annihilate",
        ": f 0 do 9 0 do i j * drop 2 +loop loop ;",
        expect![[r#"
            b0 v0:
              return
        "#]],
    );
    graph_is(
        ": f base cell+ 5 nip ;",
        expect![[r#"
            b0:
              return 5
        "#]],
    );
    let mut forth = Forth::new(Options::default().tier(Tier::Native)).unwrap();
    forth.eval(&format!("{idle} f")).unwrap();
    assert_eq!(forth.stack(), [7]);
}

#[test]
fn what_may_fault_or_never_end_stays() {
    graph_is(
        ": f @ drop ;",
        expect![[r#"
            b0 v0:
              v1 = @ [v0]
              return
        "#]],
    );
    assert!(graph(Options::default(), ": f begin 1+ dup 7 and until drop ;").contains("goto"));
    assert!(graph(Options::default(), ": f 9 0 do r> 1- >r loop ;").contains("goto"));
}

#[test]
fn reordering_needs_no_shuffle() {
    graph_is(
        ": f 5 cell+ a swap ;",
        expect![[r#"
            b0:
              return a 13
        "#]],
    );
}

#[test]
fn algebra() {
    graph_is(
        ": f cell+ cell+ ;",
        expect![[r#"
            b0 v0:
              v1 = + v0 16
              return v1
        "#]],
    );
    snapshot(
        "algebra",
        ": f 0 + 1 * -1 and 0 xor swap 0 * ;",
        expect![[r#"
            b0 v0 v1:
              return v1 0
        "#]],
    );
    snapshot(
        "algebra",
        ": f 3 + over + 4 + ;",
        expect![[r#"
            b0 v0 v1:
              v2 = + v1 v0
              v3 = + v2 7
              return v0 v3
        "#]],
    );
    snapshot(
        "algebra",
        ": f dup 13 lshift swap 51 rshift or ;",
        expect![[r#"
            b0 v0:
              v1 = rol v0 13
              return v1
        "#]],
    );
    snapshot(
        "algebra",
        ": f { n } 8 { by } n by mod ;",
        expect![[r#"
            b0 v0:
              v1 = and v0 7
              return v1
        "#]],
    );
    snapshot(
        "algebra",
        ": f 7 / ;",
        expect![[r#"
            b0 v0:
              v1 = arshift v0 63
              v2 = xor v0 v1
              v3 = u*high v2 -7905747460161236406
              v4 = rshift v3 2
              v5 = xor v4 v1
              return v5
        "#]],
    );
}

#[test]
fn a_flag_goes_straight_to_its_branch() {
    let code = ": f < { less } less invert 0<> if 1 a ! then ;";
    snapshot(
        "algebra",
        code,
        expect![[r#"
            b0 v0 v1:
              v2 = >= v0 v1
              if v2 then b1 else b2
            b1:
              ! 1 [a]
              return
            b2:
              return
        "#]],
    );
    let machine_code = shown(Options::default(), code, "see-code");
    assert!(!machine_code.contains("set") && !machine_code.contains("neg"), "{machine_code}");
}

#[test]
fn division_by_constants_is_exact() {
    let edges = "create edges 0 , 1 , -1 , 6 , -6 , 7 , -7 , -1 1 rshift dup , invert dup , 1+ , 1 32 lshift , -99999999999 ,";
    let divisors =
        ["2", "3", "7", "10", "641", "1000000007", "4294967297", "9223372036854775807", "-2", "-7"];
    for word in ["/", "mod", "u/", "umod"] {
        let tests = divisors.map(|by| format!(":noname 12 0 do edges i cells + @ dup {by} {word} swap {by} slow <> if i . then loop ; execute"));
        check(
            &format!(
                "{edges} variable xt ' {word} xt ! : slow {{ w^ by }} by @ xt perform ; {} 0 .",
                tests.join(" ")
            ),
            "0",
        );
    }
}

#[test]
fn sharing() {
    snapshot(
        "share",
        ": f dup triangle swap triangle + ;",
        expect![[r#"
            b0 v0:
              v1 = call triangle v0
              v2 = lshift v1 1
              return v2
        "#]],
    );
    snapshot(
        "share",
        ": f 2dup * -rot * xor ;",
        expect![[r#"
            b0 v0 v1:
              return 0
        "#]],
    );
}

#[test]
fn fetches_are_reused_only_where_nothing_can_change_them() {
    snapshot(
        "memory",
        ": f a @ 1 b ! a @ + ;",
        expect![[r#"
            b0:
              v0 = @ [a]
              ! 1 [b]
              v1 = lshift v0 1
              return v1
        "#]],
    );
    snapshot(
        "memory",
        ": f a @ swap triangle + a @ + ;",
        expect![[r#"
            b0 v0:
              v1 = @ [a]
              v2 = call triangle v0
              v3 = + v1 v2
              v4 = + v3 v1
              return v4
        "#]],
    );
    snapshot(
        "memory",
        ": f a ! 5 a +! a @ ;",
        expect![[r#"
            b0 v0:
              v1 = + v0 5
              ! v1 [a]
              return v1
        "#]],
    );
    graph_is(
        ": f a @ 1 rot ! a @ + ;",
        expect![[r#"
            b0 v0:
              v1 = @ [a]
              ! 1 [v0]
              v2 = @ [a]
              v3 = + v1 v2
              return v3
        "#]],
    );
}

#[test]
fn a_variable_stays_in_a_register_through_a_loop() {
    snapshot(
        "memory",
        ": f begin a @ 3 * dup a ! over > until ;",
        expect![[r#"
            b0 v0:
              v1 = @ [a]
              goto b1 v1
            b1 v2:
              v3 = * v2 3
              ! v3 [a]
              v4 = > v3 v0
              if v4 then b3 else b2
            b2:
              goto b1 v3
            b3:
              return v0
        "#]],
    );
}

#[test]
fn hoisting() {
    adds("hoist", ": f { x y } 0 begin x y * + dup 0< until ;", "b0 v0 v1:\n  v2 = * v0 v1\n  goto");
}

#[test]
fn an_unknown_call_costs_only_its_own_path() {
    snapshot(
        "guard",
        "defer d  ' 1+ is d  : f d ;",
        expect![[r#"
            b0 v0 v1:
              v2 = @ [d]
              v3 = = v2 '1+
              if v3 then b1 else b2
            b1:
              v4 = + v1 1
              return v0 v4
            b2:  \ cold
              v5 v6 = execute v0 v1 v2
              return v5 v6
        "#]],
    );
}

#[test]
fn a_table_of_tokens_gets_a_guard_for_each() {
    let code = "create t ' 1+ , ' negate ,  : f 0 swap 0 do t i 1 and cells + perform loop ;  500 f drop";
    adds("guard", code, "'1+");
    adds("guard", code, "'negate");
}

#[test]
fn a_small_catch_is_copied_in() {
    adds("catch", ": g dup 0< if 5 throw then ;  : f ['] g catch ;", "cold\n  return v1 5");
    check(
        "create x 7 ,  : g @ 100 swap / ;  : f ['] g catch . drop ;  x f  0 f  0 x ! x f  1 allocate drop dup off f",
        "0 -9 -10 -10",
    );
    check(
        ": g 2drop 1 2 3 9 throw ;  : h 2drop 9 throw ;  : f 5 6 ['] g catch . . . 5 6 ['] h catch . 2drop ; f",
        "9 2 1 9",
    );
}

#[test]
fn case_becomes_a_jump_table() {
    let arms: String = (1..=8).map(|n| format!("{n} of {} endof ", n * n)).collect();
    let word = format!(": f case {arms} 0 swap endcase ;");
    adds("switch", &word, "switch v0 1:b");
    check(
        &format!("{word} : g 11 -1 do i f . loop 1 32 lshift 1+ f . ; g"),
        "0 0 1 4 9 16 25 36 49 64 0 0 0",
    );
}

#[test]
fn counted_loops() {
    adds("count", ": f do 0 i c! a @ if unloop exit then 8 +loop ;", "and v");
    adds("unroll", ": f 0 -rot do 3 * i c@ + loop ;", " + 3]");
    adds(
        "peel",
        ": f 0 swap 4 bounds do i c@ + loop ;  : g 100 0 do a f drop loop ; g",
        "c@ [v0 + 3]\n  v7 = + v5 v6\n  return",
    );
    adds(
        "peel",
        ": f 0 swap 6 cells bounds do i @ + 2 cells +loop ;  : g 100 0 do here f drop loop ; g",
        "@ [v0 + 32]",
    );
    adds("regroup", ": f { k } 0 begin k + 3 + dup 9 > until ;", "b0 v0:\n  v1 = + v0 3\n  goto");
    adds("schedule", ": f 0 begin dup 1+ swap c@ 0= until ;", "v2 = c@ [v0]\n  v3 = + v0 1");
}

#[test]
fn unrolled_loops_make_every_round_at_the_edges_of_the_range() {
    let words = "variable n  : up 0 -rot do i xor 1 n +! 3 +loop ;  : down 0 -rot do i xor 1 n +! -3 +loop ;
                 : by-one 0 -rot do i xor 1 n +! loop ;  -1 1 rshift constant top  : .n drop n ? n off ;";
    let runs = "top 20 + top 20 - up .n  top 20 - top 20 + down .n  top 5 + top 9 - by-one .n  30 0 up .n  0 30 down .n  1 0 by-one .n";
    check(&format!("{words} {runs}"), "14 14 14 10 11 1");
}

#[test]
fn the_range_of_a_counter_removes_what_it_cannot_need() {
    let removes = |code: &str, part: &str| {
        let options = || Options::default().disable("vectorise");
        assert!(!graph(options(), code).contains(part), "{code}");
        assert!(graph(options().disable("ranges"), code).contains(part), "without ranges: {code}");
    };
    removes(": f 0 100 0 do i 100 u>= throw i + loop ;", "throw");
    removes(": f 0 64 0 do i 63 and xor loop ;", "and");
    removes(": f 0 0 99 do i 7 / + -1 +loop ;", "arshift");
    removes(": f { n } 0 0 begin tuck 7 mod + swap 1+ dup n >= until drop ;", "arshift");
}

#[test]
fn a_counter_may_reach_the_very_ends_of_its_range() {
    check(": f 0 65 0 do i 63 and + loop ;  : g 0 -1 5 do i 0< - -1 +loop ;  f . g .", "2016 1");
    check(": f 0 0 begin tuck 10 > - swap 4 + dup 12 > until drop ;  f .", "1");
    check(": f 0 20 begin tuck 0< - swap 3 - dup -1 < until drop ;  f .", "1");
    let most = "-1 1 rshift constant most";
    check(&format!("{most} : f 0 most 2 + most 1- do i 0< - loop ;  f ."), "1");
    let wraps = ": f 0 most 3 - begin tuck 0< - dup 3 = if nip exit then swap 2 + dup most >= until drop ;";
    check(&format!("{most} {wraps} f ."), "3");
}

#[test]
fn a_step_of_zero_is_seen_through_the_words_that_scale_it() {
    check(": f 0 10 0 do 1+ dup 5 = if leave then 0 cells +loop ;  f .", "5");
    check(": f 0 0 32 do i + 1 cells negate +loop ;  : g 0 40 0 do i + 1 1- 8 + +loop ;  f . g .", "80 80");
}
