//! Return addresses as data. The results are Gforth's.

use crate::common::{Scratch, check, check_error, run};

const SWITCH: &str = ": switch 2r> swap 2>r ; ";
const BACKTRACKING: &str =
    ": enter >r ;  : range ( limit start -- i ) r> -rot ?do i swap dup >r enter r> loop drop ;
                            : only 0= if r> drop then ; ";

#[test]
fn coroutines_take_turns() {
    check(
        &format!(
            "{SWITCH} : worker .\" b\" switch .\" d\" ;  : boss .\" a\" worker .\" c\" switch .\" e\" ;  boss"
        ),
        "abcde",
    );
    check(
        &format!("{SWITCH} : hexly base @ r> 2>r hex switch r> base ! ;  : t hexly 255 . ;  t 255 ."),
        "FF 255",
    );
    check(
        "variable other  : yield r> other @ >r other ! ;  : spawned r> other ! ;
         : counter 0 spawned begin 1+ dup yield again ;  : t counter 3 0 do yield . loop drop ;  t t",
        "1 2 3 1 2 3",
    );
}

#[test]
fn a_continuation_may_be_called_many_times() {
    check(&format!("{BACKTRACKING} : t 4 0 range . ;  t"), "0 1 2 3");
    check(
        &format!(
            "{BACKTRACKING} variable a  : t 4 1 range a ! 4 1 range dup a @ > if a ? . else drop then ;  t"
        ),
        "1 2 1 3 2 3",
    );
    check(
        &format!("{BACKTRACKING} variable s  : t 30000 0 range dup 1 and if s +! else drop then ;  t s ?"),
        "225000000",
    );
    check(
        &format!("{BACKTRACKING} : t 6 0 range dup . 1 and only .\" odd \" ;  t"),
        "0 1 odd 2 3 odd 4 5 odd",
    );
    check("variable k  : mark r@ k ! ;  : t 1 . mark 2 . ;  : again! k @ >r ;  t again! again!", "1 2 2 2");
}

#[test]
fn exit_to_the_body_of_a_colon_definition_calls_it() {
    check(": call >r ;  : a 1 . ;  : t ['] a >body call 2 . ;  t  ' a >body call", "1 2 1");
    check(": a 1 . ;  : b 2 . ;  : t ['] a >body >r ['] b >body >r ;  t", "2 1");
}

#[test]
fn return_addresses_are_dropped_through_tokens() {
    check(": leave-it r> drop ;  : mid execute .\" m\" ;  : top ['] leave-it mid .\" t\" ;  top", "t");
    check(
        "defer d  : mid d .\" m\" ;  : top mid .\" t\" ;  ' noop is d top  :noname r> drop ; is d top  ' noop is d top",
        "mttmt",
    );
    check(
        ": inner .\" i\" unloop exit ;  : middle inner .\" m\" ;  variable action
         : outer action perform .\" o\" ;  : top outer .\" t\" ;  ' middle action !  top",
        "it",
    );
    check(
        ": ndrop begin dup while rdrop 1- repeat drop ;  : a ndrop 1 . ;  : b a 2 . ;  : c b 3 . ;  0 c 1 c 2 c",
        "1 2 3 2 3 3",
    );
    check(
        &format!(
            "{SWITCH} : w create , does> @ . switch 3 . ;  1 w one  : t one 2 . ;  t  defer d ' one is d  : u d 2 . ; u"
        ),
        "1 2 3 1 2 3",
    );
}

#[test]
fn a_token_that_is_only_compiled_changes_no_other_word() {
    let scratch = Scratch::new();
    scratch.write("t.fs", ": out r> drop ;  ' out alias away  defer d  ' cr is d  : main d away ;");
    assert_eq!(run(scratch.firth().args(["emit-c", "t.fs", "--main", "main"]), b"").status, Some(0));
}

#[test]
fn catch_can_be_written_with_the_return_stack_pointer() {
    check(
        "variable handler
         : my-catch sp@ >r handler @ >r rp@ handler ! execute r> handler ! rdrop 0 ;
         : my-throw handler @ rp! r> handler ! r> swap >r sp! drop r> ;
         : deep 5 0 do i 3 = if 7 my-throw then i . loop ;  : t ['] deep my-catch . ['] noop my-catch . ;  t",
        "0 1 2 7 0",
    );
}

#[test]
fn locals_loops_floats_and_throws_work_in_resumable_words() {
    check(
        &format!("{SWITCH} : w 1 . switch 3 . ;  : t {{ a f: b }} w a . switch b f. ;  2 4e t"),
        "1 2 3 4.",
    );
    check(&format!("{SWITCH} : w switch ;  : t {{ w^ a }} w 1 a +! switch a ? ;  2 t"), "3");
    check(&format!("{SWITCH} : w switch 5 throw ;  : t 1 >r w switch r> ;  rp@ ' t catch . rp@ = ."), "5 -1");
    check(
        &format!("{SWITCH} : w switch ;  : sum dup if w switch dup 1- recurse + then ;  100 sum ."),
        "5050",
    );
    check(
        &format!(
            "{SWITCH} : w switch ;  : t 0 10 0 do 10 0 do j i * + i 5 = if leave then loop w switch loop . ;  t"
        ),
        "675",
    );
    let many = "dup 1 and if w switch then 1+ ".repeat(250);
    check(&format!("{SWITCH} : w switch ;  : t {{ a }} 0 2 0 do {many} loop a + . ;  7 t"), "507");
}

#[test]
fn a_marker_takes_resumable_words_back() {
    check(
        "defer d  : mid d 1 . ;  : top mid 2 . ;
         marker m  :noname r> drop ; is d  top  ' noop is d  m  top  :noname r> drop ; is d  top",
        "2 1 2 2",
    );
}

#[test]
fn misuse_is_an_error_that_names_the_word() {
    check_error(": call >r ;  5 call", -25, "`call`");
    check_error(": call >r ;  variable v  v call", -25, "`call`");
    check_error(&format!("{SWITCH} : w switch ;  w"), -25, "`w`");
    check_error(": inline r> dup cell+ >r @ ;  : t inline [ 5 , ] ;  t", -25, "return address");
    check_error(&format!("{BACKTRACKING} : t {{ a }} 3 0 range a + drop ;  1 t"), -25, "locals are gone");
    check_error(
        &format!("{SWITCH} : w switch ;  : t dup 0= if w switch then 1+ dup dup 2>r recurse 2rdrop ;  0 t"),
        -5,
        "overflow",
    );
}

#[test]
fn a_built_program_keeps_its_continuations() {
    let scratch = Scratch::new();
    scratch.write("t.fs", "variable k  : mark r@ k ! ;  : t mark 2 . ;  t  : main k @ >r ;");
    let built = run(scratch.firth().args(["build", "t.fs", "--main", "main", "-o", "t"]), b"");
    assert_eq!(built.status, Some(0), "{built:?}");
    assert_eq!(run(&mut std::process::Command::new(scratch.0.join("t")), b"").stdout, "2 ");
}
