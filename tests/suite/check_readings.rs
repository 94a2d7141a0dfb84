//! `firth check` on comments that are not plain lists of items, and on words that are hard to follow.

use crate::check::{check_with, each_reported, reports, silent};

#[test]
fn results_may_run_on_into_a_description() {
    silent(
        ": a ( m -- n Returns the first element ) @ ;  : b ( m -- prints the matrix ) ? ;
         : c ( m1 m2 -- Add m1 to m2, storing the result in m2 ) +! ;  : d ( n -- n is prime ) 2 = ;
         : e ( angle -- angle between 0 to full rotation ) 360 mod ;
         : f ( n -- x true if found, otherwise false ) dup if true then ;",
    );
    each_reported(
        ": a ( m -- n Returns the first element ) dup @ ;
         : b ( m -- prints the matrix ) dup ? ;
         : c ( n -- the square of n ) * ;
         : d { m -- n computes the determinant } m if 1 then ;",
    );
}

#[test]
fn one_side_of_a_comment_may_be_open() {
    silent(
        ": a ( i*x c-addr u -- ) type 2drop ;  : b ( x1 ... xn n -- x ) 1 ?do + loop ;
         : c ( n -- x1 ... xn n ) dup 0 ?do i swap loop ;",
    );
    each_reported(
        ": a ( i*x c-addr u -- ) 2dup type ;
         : b ( ... -- ) depth dup . ;
         : c ( n -- i*x u flag ) drop ;",
    );
}

#[test]
fn marks_and_ranges_name_one_item() {
    silent(
        ": a ( *k -- *d ) @ ;  : b ( value -- value* ) 1+ ;  : c ( n -- {0..n-1} ) 1- ;  : d ( n -- ? ) 0= ;",
    );
    silent(": a ( node -- node? ) ?dup if @ then ;  : b ( -- ? ) 1 2 3 ;");
    each_reported(
        ": a ( *k -- *d ) dup @ ;
         : b ( value -- value* ) + ;
         : c ( n -- {0..n-1} ) dup 1- ;
         : d ( n -- ? ) dup 0= ;",
    );
}

#[test]
fn formulas_and_pointers_are_one_item() {
    silent(": a ( n -- n x CELL ) cells ;  : b ( n -- n * 2 ) 2* ;");
    each_reported(": a ( &node -- n ) dup @ ;\n: b ( &node -- ) ! ;\n: c ( n -- n * 2 ) * ;");
}

#[test]
fn quotes_are_a_string_if_the_word_parses_nothing() {
    silent(r#": a ( "file.txt" -- ) type ;"#);
    each_reported(r#": a ( "name" -- ) parse-name compare drop ;"#);
}

#[test]
fn all_paths_share_one_reading() {
    silent(": a ( s -- ) type ;  : b ( s -- ) count type ;");
    each_reported(": a ( s flag -- ) if type else count type then ;");
}

#[test]
fn a_flag_goes_with_its_own_results() {
    silent(": a ( n -- x true | false ) if 1 true else false then ;");
    each_reported(
        ": a ( n -- x true | false ) if true else false then ;
         : b ( n -- x t | f ) dup if true else false then ;
         : c ( n -- x t | f ) 0 ?do i loop false ;",
    );
}

#[test]
fn the_program_settles_the_size_of_a_string() {
    let (singles, pair) = (": a ( str -- ) count type ;\n".repeat(4), ": b ( str -- ) type ;");
    silent(&format!(": a ( str -- ) count type ;  {pair}"));
    assert_eq!(
        reports(&format!("{singles}{pair}")),
        ["5:3 `b` has the effect ( 2 -- 0 ), but its comment says ( str -- ), and elsewhere `str` is a cell"]
    );
}

#[test]
fn two_words_are_a_phrase_unless_the_program_lists_items_so() {
    let phrase = ": c ( player score -- ) . ;";
    silent(phrase);
    let lists = ": a ( width height -- ) * . ;  : b ( mask bits -- ) and . ;";
    assert_eq!(reports(&format!("{lists} {phrase}")).len(), 1);
    each_reported(": a ( rows cols -- ) . . . ;");
}

#[test]
fn a_name_may_stand_for_many_items() {
    silent(": save ( -- state ) 9 0 do i loop ;");
    silent(": a ( -- term ) 1 2 ;  : b ( n -- term ) 1 2 ;  : c ( n n -- term ) 1 2 ;");
    silent(": ndrop ( n -- ) 0 ?do drop loop ;");
    each_reported(": save ( -- n ) 9 0 do i loop ;");
}

#[test]
fn a_search_may_be_known_to_succeed() {
    silent(": a ( x -- u ) 16 0 do dup i cells here + @ = if drop i unloop exit then loop drop ;");
    each_reported(
        ": a ( x -- u ) 16 0 do dup i cells here + @ = if i unloop exit then loop drop ;
         : b ( x -- u ) 16 0 do dup i cells here + @ = if drop i unloop exit then loop 0 ;",
    );
}

#[test]
fn words_that_misunderstand_one_callee_get_one_report() {
    let code = ": flags 1 2 ;\n: a ( -- n ) flags ;\n: b ( -- n ) flags 1+ ;\n: c ( -- n ) flags 2* ;";
    let hint = "other callers of `flags` are wrong too, so the fault may be there";
    assert_eq!(
        reports(code),
        [format!("2:3 `a` has the effect ( 0 -- 2 ), but its comment says ( -- n ); {hint}")]
    );
    let shown = check_with(&["--verbose"], code).stdout;
    assert!(shown.contains("`c` disagrees with its stack comment in the same way as `a`"), "{shown}");
    assert_eq!(reports(&format!("{code}  : d ( -- n n ) flags ;")).len(), 3);
}

#[test]
fn a_fault_is_found_beside_that_of_a_callee() {
    let leaks = ": a ( n -- ) dup if drop then ;";
    assert_eq!(reports(&format!("{leaks}  : b ( n -- ) a ;")).len(), 1);
    assert_eq!(reports(&format!("{leaks}  : b ( n -- ) dup a ;")).len(), 2);
}

#[test]
fn a_macro_may_lack_a_postpone() {
    silent(
        ": a ( n -- n ) ]] dup * [[ ; immediate  : b ( n -- n ) postpone literal postpone + ; immediate
         : c ( flag -- ) postpone 0= here 0 , ; immediate",
    );
    each_reported(": a ( n -- n ) postpone 1+ dup postpone * ; immediate");
}

#[test]
fn the_search_order_and_picks_are_followed() {
    silent(
        ": a ( wid -- ) >r get-order r> swap 1+ set-order ;  : b ( -- ) get-order nip 1- set-order ;
         : c ( -- ) depth 0 ?do i pick . loop ;",
    );
    each_reported(
        ": a ( wid -- ) >r get-order r> swap set-order ;
         : b ( n -- ) pick ;",
    );
}

#[test]
fn a_word_that_asks_for_the_depth_is_checked() {
    silent("variable mark  : a ( -- ) depth mark ! ;  : b ( x -- ) depth if . then ;");
    each_reported("variable mark  : a ( -- ) depth dup mark ! ;");
}

#[test]
fn tokens_are_followed_into_callees_and_deferred_words() {
    let each = ": each { xt n } n 0 ?do i xt execute i 2 mod if i xt execute then loop ;";
    silent(&format!("{each}  : a ( n -- ) ['] . swap each ;"));
    assert_eq!(reports(&format!("{each}  : a ( n -- ) ['] . over each ;")).len(), 1);
    silent("defer eval  : a ( n -- n ) eval ;  :noname ( n -- n ) dup if 1- a then ; is eval");
    each_reported("defer eval  : a ( n -- n ) dup eval ;  :noname ( n -- n ) 1+ ; is eval");
    silent("defer hook  ' noop is hook  : a ( n -- ) hook ;");
}

#[test]
fn try_is_no_loop() {
    silent(
        ": a ( n -- n ) try 1+ iferror drop then endtry ;  : b { n -- f } try n throw false restore endtry ;",
    );
    each_reported(": a ( n -- n ) try dup 1+ iferror then endtry ;");
}

#[test]
fn one_item_too_many_or_too_few_on_the_return_stack() {
    each_reported(
        ": a begin dup while dup >r @ r@ + repeat ;
         : b >r begin r> @ while repeat rdrop ;
         : c >r r> @ r@ cell+ @ type rdrop ;
         : d >r r@ . r> . r> drop ;",
    );
}

#[test]
fn the_sandbox_lists_verdicts_in_order_up_to_the_first_error() {
    let code = ": a ( -- ) ;\n: b ( -- ) 1 ;\nnonsense\n: c ;\n: d ( -- ) 1 ;";
    let ran = check_with(&["--sandbox", "--verbose", "--format=json"], code);
    if ran.status == Some(2) {
        return crate::skip::skip("there is no sandbox");
    }
    let kinds: Vec<&str> =
        ran.stdout.split("\"kind\": \"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    assert_eq!(kinds, ["agrees", "effect", "error", "no-comment", "effect"]);
}

#[test]
fn comments_may_be_about_a_stack_of_the_programs_own() {
    let stack = "variable top  : grow 1 top +! ;  : shrink -1 top +! ;
        : sdrop ( x -- ) shrink ;  : sdup ( u -- u u ) grow ;  : s+ ( n1 n2 -- n3 ) shrink ;";
    assert!(!reports(stack).is_empty());
    let stack = format!("{stack}  : snew ( -- addr ) grow ;  : s= ( x1 x2 -- flag ) sdrop sdrop true ;");
    silent(&stack);
    assert_eq!(reports(&format!("{stack}  : square ( n -- n ) dup dup * ;")).len(), 1);
}

#[test]
fn a_believed_result_is_no_float_in_a_program_without_floats() {
    let call = "variable hook  : call ( x -- r ) hook @ execute ;";
    silent(&format!("{call}  : a ( x n -- x ) 0 ?do call loop ;"));
    silent(&format!(": half ( r -- r ) 2e f/ ;  {call}  : a ( n -- ) call f. ;"));
    each_reported(&format!("{call}  : a ( x -- x ) dup call ;"));
}

#[test]
fn one_plain_path_does_not_stand_for_a_callee_with_many_results() {
    silent(
        "variable hook  : factors ( u -- q1 ... qn n ) dup 1 = if 1- exit then hook @ execute ;
         : sum ( u -- n ) factors 0 swap 0 ?do + loop ;",
    );
}

#[test]
fn conditions_multiples_and_bare_inputs() {
    silent(
        ": a ( n -- u   n < limit ) 1+ ;  : b ( ud -- 2ud ) d2* ;  : c ( F: -- 1+i0 ) 1e 0e ;
         : d ( a n ) ( F: x -- y ) floats + f@ f* ;  : e ( sine ) ( F: x -- y ) fsin ;",
    );
    each_reported(": a ( n -- u   n < limit ) + ;\n: d ( a n ) ( F: x -- y ) floats f@ f* ;");
}

#[test]
fn a_callee_that_misleads_all_its_callers_is_named_once() {
    let found = reports(
        "defer plot ( -- )  : a ( x y -- ) plot ;
         : b ( x y -- ) 2dup plot 1+ plot ;  : c ( x y -- ) 2dup plot 2dup plot plot ;",
    );
    assert!(found.len() == 1 && found[0].contains("other callers of `plot` are wrong too"), "{found:?}");
}

#[test]
fn both_values_of_a_flag_may_be_named() {
    silent(": a ( n -- 1/true 0/false ) 0> ;  : b ( -- true false ) true false ;");
    silent(": a ( n -- addr,T,F ) dup if true then ;  : b ( n -- ) a if ? then ;");
}

#[test]
fn a_new_exception_is_thrown_and_a_dispatch_may_have_a_tail() {
    silent(
        r#": a ( x y op -- n ) dup 1 = if drop + else drop s" unknown" exception throw then ;
        : b ( n c -- n ) dup 1 = if 10 else dup 2 = if 20 then then nip + ;"#,
    );
    each_reported(": b ( n c -- n ) dup 1 = if 10 else dup 2 = if 20 else 30 40 then then nip + ;");
}

#[test]
fn names_may_be_doubles_where_the_code_or_the_words_name_says_so() {
    silent(": a ( d -- dfib ) 1. d+ ;  : store-double ( fibn a -- ) 2! ;");
    each_reported(": a ( n -- fib ) dup ;\n: b ( addr -- flag ) 2@ 1. d+ ;");
}

#[test]
fn a_program_that_fails_to_load_may_be_for_another_system() {
    let digits = ": a ( n -- ) <# # # #> type ;\n";
    assert_eq!(reports(digits).len(), 1);
    assert_eq!(reports(&format!("{digits}pinMode")), ["2:1 undefined word `pinMode`"]);
    assert_eq!(reports(&format!("{digits}: b ( n -- ) 0 <# # #> type ;\npinMode")).len(), 2);
}

#[test]
fn comments_may_show_what_is_typed_printed_or_built_in() {
    silent(
        ": a ( answer -- ) key emit ;  : b ( n 36 -- n*36 ) 36 * ;  : c ( u -- str ) 64 u.r ;
         : row ( n -- ) . ;  : d ( n -- picture ) 0 do i row loop ;",
    );
    each_reported(
        ": a ( addr -- ) key emit ;
         : b ( n 36 -- n*36 ) 12 * ;
         : row ( n -- ) . ;  : d ( n -- u ) 0 do i row loop ;",
    );
}

#[test]
fn remarks_and_conditions_are_not_results() {
    silent(
        ": a ( u -- n 64 bit integers ) 1+ ;  : b ( n -- #binary digits ) 1+ ;
         : c ( n guess -- n until matched ) over = if drop then ;  : d ( a0 an ) ( F: x -- y ) f@ f@ f+ f* ;",
    );
    each_reported(": a ( u -- n 64 bit integers ) drop ;");
}

#[test]
fn a_word_may_take_an_item_from_its_callers_return_stack() {
    silent("variable context  : a ( x -- ) r> r> swap >r context ! ;");
}

#[test]
fn a_search_may_end_by_leave() {
    silent(": a ( -- n ) 40 0 do i @ 0= if i leave then loop ;");
    silent(": a ( s -- n ) 16 0 do dup i = if drop i unloop exit then loop drop ;");
    each_reported(": a ( -- n ) 0 40 0 do i @ 0= if i leave then loop ;");
}

#[test]
fn a_loop_may_store_as_many_items_as_it_is_told_to() {
    silent(": a { n -- addr } n 0 ?do here i cells + ! loop here ;  : b ( n -- ) 0 ?do , loop ;");
    each_reported(": a ( x n -- ) 0 ?do here i cells + ! loop drop ;");
}

#[test]
fn callers_are_not_held_to_the_comment_of_a_word_that_stores_many_items() {
    silent(": list ( n -- addr ) 0 ?do , loop here ;  : a ( x y -- addr ) 2 list ;");
}

#[test]
fn two_callers_cast_doubt_on_a_comment_that_is_only_believed() {
    let found = reports(
        "defer out ( c -- c )  : a ( c -- ) dup if out else drop then ;  : b ( n -- ) 0 ?do i out loop ;",
    );
    assert!(found.len() == 1 && found[0].contains("other callers of `out` are wrong too"), "{found:?}");
}

#[test]
fn notes_on_later_lines_and_equations_are_not_effects() {
    silent(": a ( F: r1 r2 -- r3 )\n \\ a b -- multiply them\n f* ;  : b ( x addr -- @addr = x ) ! ;");
    assert_eq!(reports(": a ( F: r1 r2 -- r3 )\n \\ a b -- multiply them\n fswap ;").len(), 1);
}

#[test]
fn a_dispatch_may_test_several_values() {
    silent(
        ": a ( n1 n2 -- n ) 2dup 1 = swap 2 = and if 2drop 5 exit then 2dup 2 = swap 1 = and if 2drop 6 exit then ;",
    );
}

#[test]
fn commas_that_list_items_and_text_in_other_marks() {
    each_reported(
        ": a ( i,j -- i,-j ) negate drop ;
         : b ( <ccc> -- x ) parse-name 2drop drop 0 ;
         : c ( \"name\" -- ) ' postpone literal dup ; immediate",
    );
    silent(": a ( “name” -- xt ) ' ;");
}

#[test]
fn a_comment_that_may_have_a_phrase_is_not_believed() {
    silent("variable hook  : set ( bit mask -- ) hook @ execute ;  : a ( -- ) 1 set ;");
    each_reported("variable hook  : set ( n u -- ) hook @ execute ;  : a ( -- ) 1 set ;");
}

#[test]
fn phrases_between_backslashes_spaced_brackets_and_abbreviations() {
    silent(
        r": a ( n -- data size \ type \ mode ) 16 /mod 16 /mod ;  : b ( < name > -- ) create ;
          : c ( -- prev. x ) 1 ;",
    );
}

#[test]
fn equal_comments_may_show_that_floats_are_left_out() {
    silent(": a ( -- ) 1e ;  : b ( -- ) 2e ;  : c ( -- ) fdrop ;");
}

#[test]
fn items_may_be_joined_run_together_or_counted_with_blanks() {
    silent(
        r": a ( n -- mask\FALSE | TRUE ) ?dup if false else true then ;  : b ( abc -- bca ) rot ;
          : c ( n * x n a -- ) swap 0 ?do tuck ! cell+ loop drop ;  : d ( sum. -- sum. ) 2dup or drop ;
          : e ( board -- board ' ) 1+ ;  : f ( a b -- max a b ) max ;",
    );
    each_reported(
        r": a ( n -- u\x ) ;
          : b ( abc -- bca ) rot drop ;
          : c ( a b -- max a b ) 2dup max -rot 2dup ;
          : d ( addr len -- char addr len ) drop c@ ;
          : e ( i j -- i * j ) * dup ;",
    );
}

#[test]
fn a_comment_without_a_separator_may_give_further_inputs() {
    silent(
        ": a ( addr u ) { c -- addr' u' } c /string ;  : b ( n1 n2 )  ( -- n3 ) + ;
         : c ( ...u ) { n -- } n 0 ?do . loop ;",
    );
    each_reported(
        ": a ( addr u ) { c -- addr' u' } c + + 2drop ;\n: b ( the sum of both )  ( -- n ) + ;\n: c ( private ) ( -- n ) 1+ ;",
    );
}

#[test]
fn a_name_has_one_meaning_in_its_comment() {
    silent(": a ( d -- dsum ) 2dup or drop ;  : b ( d d -- d ) nip ;  : c ( d d -- d ) 2nip ;");
    silent(
        ": a ( a b c -- d ) >r m* r> m+ ;  : b ( y m d -- d ) + + s>d ;  : c ( str maxlen -- ) min type ;",
    );
    each_reported(
        r#": a ( a b c d -- b c d a ) 3 roll dup ;
           : b ( d d -- d ) + + + ;
           : c ( -- word ) ;
           : d ( -- str len ) s" x" dup ;
           : e ( addr filename filenamelen -- ) type 2drop ;"#,
    );
}

#[test]
fn the_code_may_show_that_a_name_is_a_pair() {
    silent(": a ( -- now ) utime ;  : b ( prompt -- n ) type key ;  : c ( n -- digits ) 0 <# #s #> ;");
    each_reported(": a ( -- n ) utime ;\n: b ( -- now ) utime 1+ ;\n: c ( addr -- ) type ;");
}

#[test]
fn a_comment_is_not_about_a_return_past_the_caller() {
    silent(
        ": -match ( key i -- key i ) 2dup = if 2drop 2r> 2drop then ;
         : -found ( key -- key ) 0 begin dup 9 < while -match 1+ repeat drop ;
         : ?zero ( n -- n ) dup 0= if drop r> drop then ;",
    );
    each_reported(": -match ( key i -- key i ) 2dup = if 2drop 2r> 2drop then drop ;");
    each_reported(": a ( a b -- n ) over if >r 1+ then r> drop ;");
}

#[test]
fn a_word_that_reads_state_need_agree_in_only_one() {
    silent(": number, ( n -- ) state @ if postpone literal then ;");
    each_reported(": number, ( n -- ) state @ if 2drop then 1 2 3 ;");
}

#[test]
fn the_first_round_of_a_loop_may_differ() {
    silent(": power ( u1 u2 -- u ) 1+ 0 do i 0= if 1 else over * then loop nip ;");
    each_reported(r#": .numbers ( n -- ) 0 ?do i 0> if ." , " then i dup . loop ;"#);
}

#[test]
fn a_second_effect_may_be_that_on_the_control_flow_stack() {
    silent(": do, ( limit start -- ) ( C: -- flag addr ) false here ;");
    each_reported(": do, ( limit start -- ) ( C: -- flag addr ) here ;");
}

#[test]
fn a_believed_r_is_unknown_in_a_program_with_floats() {
    silent(": half ( F: r -- r ) f2/ ;  defer call ( x -- r )  : a ( x -- n ) call ;");
}

#[test]
fn one_loop_may_pop_what_another_has_pushed_on_the_return_stack() {
    silent(": a ( n -- ) 0 >r begin ?dup while dup >r 1- repeat begin r> ?dup while . repeat ;");
    each_reported(": a ( n -- ) begin ?dup while dup >r 1- repeat ;");
}

#[test]
fn a_name_has_no_fixed_size_if_words_with_one_comment_vary_in_different_ways() {
    silent(
        ": a ( n -- token ) if 1 2 else 0 then ;  : b ( n -- token ) if 1 2 3 else 0 then ;
         : c ( n -- token ) if 1e 1 else 0 then ;",
    );
}
