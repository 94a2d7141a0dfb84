//! Loops over arrays: which are vectorised, and that their results and faults stay those of the scalar loop.
//! The property tests compare many more.

use crate::common::{check, firth, run};
use crate::skip::has_vectors;
use firth::{Forth, Options};

const ARRAYS: &str = "warnings off  create a 4000 allot  create b 4000 allot  variable v  0 value k
    : ramp 4000 0 do i 7 * a i + c! loop ;  ramp";

/// The sizes in bits of the lanes of each vector loop in `f`.
fn lanes(options: Options, code: &str) -> Vec<u32> {
    let mut forth = Forth::new(options.background(false).capture_output(true)).unwrap();
    forth.eval(&format!("{ARRAYS} {code} see-ir f")).unwrap();
    let graph = String::from_utf8(forth.take_output()).unwrap();
    graph.split("vector-loop.").skip(1).map(|rest| rest.split(' ').next().unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn has_lanes(code: &str, expected: &[u32]) {
    if has_vectors() {
        assert_eq!(lanes(Options::default(), code), expected, "{code}");
        assert_eq!(lanes(Options::default().disable("avx512"), code), expected, "without AVX-512: {code}");
    }
    assert_eq!(lanes(Options::default().disable("vectorise"), code).len(), 0, "{code}");
}

#[test]
fn lanes_are_as_narrow_as_the_values_allow() {
    has_lanes(": f bounds ?do i c@ dup 'a' 'z' 1+ within if 32 - then i c! loop ;", &[8]);
    has_lanes(": f bounds ?do i c@ 40 + 255 min i c! loop ;", &[16]);
    has_lanes(": f 0 -rot bounds ?do i sl@ max 4 +loop ;", &[32]);
    has_lanes(": f 0 ?do a i + c@ 3 / b i + c! loop ;", &[16]);
    has_lanes(": f 0 ?do a i floats + f@ 2e f* b i floats + f! loop ;", &[64]);
    has_lanes(": f { c } 0 -rot bounds ?do i c@ c = - loop ;", &[8, 64]);
}

#[test]
fn every_way_to_walk_an_array_is_vectorised() {
    has_lanes(": f 0 do 7 over ! cell+ loop ;", &[64]);
    has_lanes(": f 0 swap do 1 a i cells + +! -1 +loop ;", &[64]);
    has_lanes(": f 0 ?do k i + c@ 10 = if 1 v +! then loop ;", &[8]);
    has_lanes(": f begin dup c@ bl > while 1+ repeat ;", &[8]);
    has_lanes(": f 0 ?do a i + c@ 0= if i unloop exit then loop -1 ;", &[8]);
    has_lanes(": f 0 ?do i 4000 u>= abort\" index\" a i + c@ b i + c! loop ;", &[8]);
    has_lanes(": f { p n step } p n bounds ?do i f@ fnegate i f! step +loop ;", &[64]);
    has_lanes("800 allocate throw constant h  : f 0 100 0 do h i cells + @ + loop ;", &[64]);
    has_lanes(": f false -rot bounds ?do i c@ 50 > if drop true then loop ;", &[8]);
    has_lanes(": f true -rot bounds ?do i c@ 50 > if drop false then loop ;", &[8]);
    has_lanes(&format!(": f 0 -rot bounds ?do {} 8 +loop ;", "i @ + i 8 + @ - i 16 + @ + ".repeat(5)), &[64]);
    has_lanes("' faxpy alias f", &[64]);
    has_lanes("defer g  ' 2* is g  : f bounds ?do i c@ g i c! loop ;", &[8]);
}

#[test]
fn a_loop_keeps_its_trip_count_after_on_stack_replacement() {
    let bump = "a 4000 bounds do i c@ 1+ i c! loop";
    let search = "4000 0 do b i + c@ 1 = if i unloop exit then loop -1";
    for code in [
        format!(": f {bump} ;  : calls 600 0 do s\" f\" evaluate loop ;  calls"),
        format!(": f {search} ;  : calls 600 0 do s\" f drop\" evaluate loop ;  calls"),
        format!(": f 600 0 do {bump} loop ;  f"),
        format!(": f 0 ?do 2 0 do {bump} loop loop ;  : calls 600 0 do s\" 1 f\" evaluate loop ;  calls"),
    ] {
        if has_vectors() {
            let code = format!("{ARRAYS} {code} see-ir f bye");
            let ran = run(firth().args(["--hot=500", "--no-background", "-e", &code]), b"");
            assert!(ran.stdout.contains("vector-loop.8"), "{code}: {ran:?}");
        }
    }
}

#[test]
fn a_loop_that_feeds_itself_or_adds_floats_stays_scalar() {
    has_lanes(": f bounds ?do i 1- c@ i c@ + i c! loop ;", &[]);
    has_lanes(": f 0e bounds ?do i f@ f+ 8 +loop ;", &[]);
    has_lanes(": f 0 -rot bounds ?do 31 * i c@ + loop ;", &[]);
}

#[test]
fn overlapping_arrays_see_each_others_stores() {
    let words = ": f { from to n } n 0 ?do from i floats + f@ 2e f* to i floats + f! loop ;
        create x 40 floats allot  : ones 40 0 do 1e x i floats + f! loop ;  : at floats x + f@ f>s . ;";
    let runs = "ones x x 21 f 20 at 21 at  ones x x float+ 21 f 21 at  ones x x 2 floats + 21 f 22 at";
    check(&format!("{words} {runs}  : g x 0 20 f ;  ' g catch ."), "2 1 2097152 2048 -9");
}

#[test]
fn a_variable_within_the_array_changes_in_mid_loop() {
    let words =
        "create a 100 cells allot  a 50 cells + constant step  : fresh 100 0 do 1 a i cells + ! loop ;
        : f 100 0 do step @ a i cells + +! loop ;  : g 100 0 do a i cells + @ step +! loop ;";
    check(&format!("{words} fresh f a 49 cells + ? step ? a 99 cells + ?  fresh g step ?"), "2 2 3 151");
}

#[test]
fn a_fault_comes_after_the_stores_of_every_earlier_iteration() {
    // The page after the end of data space is inaccessible.
    let words = "variable end  variable count  : reaches ['] c@ catch nip 0= ;
        : find-end here unused + 4096 - -4096 and begin dup reaches while 4096 + repeat end ! ;  find-end
        : mark end @ 1001 - begin 9 over c! 1 count +! 1+ again ;
        : seek end @ 1001 - begin dup c@ 9 = while 1+ repeat ;";
    check(&format!("{words} ' mark catch . count ? end @ 1- c@ . ' seek catch ."), "-9 1001 9 -9");
}

#[test]
fn an_address_at_the_limit_of_an_offset_faults_as_it_should() {
    for start in ["$7fffffff", "$-40000000", "$-80000000"] {
        let word = format!("here 800 allot  : f 100 0 do dup i cells + @ 1+ i {start} + c! loop ;");
        check(&format!("{word} ' f catch . drop"), "-9");
    }
}

#[test]
fn neighbouring_items_at_a_constant_address_in_the_heap_are_found() {
    let words = "101 cells allocate throw constant h  : ramp 101 0 do i dup * h i cells + ! loop ;
        : differences 100 0 do h i 1+ cells + @ h i cells + @ - h i cells + ! loop ;";
    check(&format!("{words} ramp differences h ? h 99 cells + ? h 100 cells + ?"), "1 199 10000");
}

#[test]
fn a_store_that_is_skipped_leaves_that_of_a_thread_started_meanwhile() {
    let words = "create data 256 allot  create mask 256 allot  mask 256 1 fill  0 mask 101 + c!
        variable done  variable lost  variable started  variable watcher
        : watch 1 started !
          begin 256 0 do i data 101 + c! 20 0 do barrier loop data 101 + c@ i <> lost +! loop done @ until ;
        : f s\" ' watch execute-task watcher !\" evaluate  begin 1 ms started @ until
          4000 0 do 256 0 do mask i + c@ if 1 data i + c! then loop loop  1 done ! ;";
    check(&format!("{words} f watcher @ join lost ?"), "0");
}

#[test]
fn sums_of_narrow_items_do_not_overflow_their_lanes() {
    let words = "100000 constant n  n allocate throw constant a  a n 255 fill
        : bytes 0 a n bounds do i c@ + loop ;  : halves 0 a n bounds do i sw@ + 2 +loop ;
        : words 0 a n bounds do i ul@ + 4 +loop ;  : counted 0 a n bounds do i c@ 255 = - loop ;";
    check(
        &format!("warnings off {words} bytes . halves . words . counted ."),
        "25500000 -50000 107374182375000 100000",
    );
}

#[test]
fn a_search_stops_at_its_first_match_in_every_place() {
    let words = "create a 300 allot  : f { c } 300 0 do a i + c@ c = if i unloop exit then loop -1 ;
        : misses 0 300 0 do a 300 erase 5 a i + c! 5 a 299 + c! 5 f i <> - loop ;";
    check(&format!("{words} misses . 261 f . -251 f ."), "0 -1 -1");
}

#[test]
fn doubles_carry_and_borrow() {
    let words = ": f um* 2swap d+ ;  : g d- ;  : h m* 2swap d- ;  : k 0 d+ rot 0 d+ ;  hex";
    let runs = "-1 0 -1 -1 f u. u.  0 5 1 2 g u. u.  1 0 -2 3 h . .  -1 -1 7 2 k u. u.";
    check(&format!("{words} {runs}"), "FFFFFFFFFFFFFFFF 0 2 FFFFFFFFFFFFFFFF -1 -7 9 0");
}
