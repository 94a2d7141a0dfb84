//! Control flow, the return stack and defining words, in the ways that strain a compiler.

use crate::common::{check, check_error};

#[test]
fn division_is_floored() {
    check(
        ": f /mod . . ; -7 2 f  7 -2 f  : g -7 swap mod . ; 2 g  : h 4 /mod . . ; -9 h",
        "-4 1 -4 -1 1 -3 3",
    );
}

#[test]
fn irreducible_flow_compiles() {
    let word = ": f ( n flag -- ) if begin dup . 1- [ 1 cs-roll ] then dup . 1- dup 0< until drop ;";
    check(&format!("{word} 3 true f 2 false f"), "3 2 1 0 2 1 0");
}

#[test]
fn a_word_can_leave_its_caller() {
    check(": ?out if r> drop then ;  : f 1 . ?out 2 . ;  : g true f false f 3 . ; g", "1 1 2 3");
    check(": out2 r> drop r> drop ;  : f 1 . out2 2 . ;  : g f 3 . ;  : h g 4 . ; h", "1 4");
    check(": gate create does> drop if r> drop then ; gate g  : f g 1 . ;  true f false f", "1");
}

#[test]
fn a_word_can_put_data_under_its_return_address() {
    check(": push r> swap >r >r ;  : pop r> r> swap >r ;  : f 1 push 2 push pop . pop . ; f", "2 1");
}

#[test]
fn return_addresses_cannot_be_changed() {
    check_error(": skip r> cell+ >r ;  : f skip ; f", -25, "`f`");
    check_error(
        ": out r> drop ;  : f s\" out\" find-name execute ; f",
        -25,
        "`out` reaches under its return address",
    );
    check_error(": f 3 0 do exit loop ; f", -25, "`exit` without `unloop`");
}

#[test]
fn the_return_stack_has_an_address() {
    check(": f 6 0 do i . 1 rp@ +! loop ; f", "0 2 4");
    check(": f 3 0 do 9 >r r> i swap >r . rdrop loop ; f", "0 1 2");
    check(
        ": f dup begin dup while rot >r 1- repeat drop begin dup while r> . 1- repeat drop ; 1 2 3 3 f",
        "1 2 3",
    );
    check("5 >r 6 . r> .", "6 5");
}

#[test]
fn the_data_stack_has_an_address() {
    check(": f 1 2 sp@ 5 swap ! . . ; f", "5 1");
    check(": top sp@ ;  : f 7 top >r 1+ r> @ . . ; f", "8 8");
    check(": f depth 0 ?do i pick . loop ;  : g 1 2 3 f 2drop drop ; g", "3 2 1");
}

#[test]
fn depth_may_vary() {
    check(": up 0 ?do i loop ;  : sum 0 swap 0 ?do + loop ;  : f dup >r up r> sum ; 100 f .", "4950");
    check(": f ?dup if . then ; 0 f 3 f depth .", "3 0");
}

#[test]
fn a_throw_leaves_the_stack_as_it_stood() {
    check(": in 9 throw ;  : out 1+ dup in drop ;  : f 5 ['] out catch . . ; f", "9 6");
}

#[test]
fn only_constants_are_constant() {
    check(": con create , does> @ ; 1 con x  : f x . ; f  2 ' x >body ! f", "1 2");
    check("defer d  : f d . ;  ' true is d f  :noname 1 2 ; ' d >body ! f .", "-1 2 1");
}

#[test]
fn a_marker_frees_the_names_for_new_words() {
    let words = "defer d  : f 0 100 0 do d + loop . ;";
    check(&format!("{words} marker m :noname 1 ; is d f m  marker m :noname 2 ; is d f"), "100 200");
    check("marker m  : f m 1 . s\" : g 2 . ; g\" evaluate 3 . ; f [defined] f .", "1 2 3 0");
}

#[test]
fn try_shares_its_locals() {
    check(": f { n } try n 1+ to n n 3 < throw 0 restore . endtry n . ; 2 f", "0 3");
    check(": f { n } try 7 to n 5 throw iferror . then endtry n . ; 1 f", "5 7");
}
