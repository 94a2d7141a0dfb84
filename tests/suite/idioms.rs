//! Words whose quick paths keep state of their own: it must never show.

use crate::common::{Scratch, TIERS, check, check_error, firth, run};

#[track_caller]
fn check_in_folder(code: &str, expected: &str) {
    for tier in TIERS {
        let scratch = Scratch::new();
        scratch.write("f", (0..100_000).map(|at| b'a' + (at % 26) as u8).collect::<Vec<_>>());
        let words = r#"s" f" r/w open-file throw constant f
            : at 0 f reposition-file throw ;  : see pad swap f read-file throw pad swap type space ;
            : where f file-position throw d. ;  : put f write-file throw ;"#;
        let ran = run(scratch.firth().args(tier).args(["-e", "warnings off", "-e", words, "-e", code]), b"");
        assert_eq!((ran.stdout.trim_end(), &*ran.stderr), (expected, ""), "{tier:?}");
    }
}

#[test]
fn reads_and_writes_follow_each_reposition() {
    check_in_folder("3 at 2 see where 30 at 2 see 4 at 1 see 99998 at 5 see where", "de 5 ef e cd 100000");
    check_in_folder(r#"0 at 2 see s" XY" put where 2 see 1 at 4 see"#, "ab 4 ef bXYe");
    check_in_folder(r#"s" X" put 5 at s" Y" put 9 at s" Z" put where 0 at 11 see"#, "10 XbcdeYghiZk");
    check_in_folder("0 at 1 see here 70000 f read-file throw . where 70000 at 2 see", "a 70000 70001 ij");
    check_in_folder("0 at 1 see 5. f resize-file throw 3 at 9 see f file-size throw d.", "a de 5");
    check_in_folder("0 at 200000 at 1 see f file-eof? . 1 at f file-eof? . 1 see", " -1 0 b");
    check_in_folder("0 at 1 see -1 0 f reposition-file 0<> . 1 see", "a -1 b");
}

#[test]
fn a_reposition_sees_what_was_written_through_another_fileid() {
    check_in_folder(
        r#"s" f" r/w open-file throw constant g
        : t 0 at 2 see  s" XY" g write-file throw g flush-file throw  0 at 3 see
          s" printf Z 1<>f" system  0 at 3 see ;  t"#,
        "ab XYc ZYc",
    );
}

#[test]
fn a_read_sees_what_was_written_after_its_reposition() {
    check_in_folder(
        r#"s" f" r/w open-file throw constant g
        : t 0 at 2 see  1 at 1 see  0 at  s" XY" g write-file throw g flush-file throw  3 see ;  t"#,
        "ab b XYc",
    );
}

#[test]
fn a_file_may_be_read_in_any_direction() {
    let words = r#"0 value wrong  : expect over at  pad swap f read-file throw  2dup + f file-position throw drop <> +to wrong
        0 ?do dup i + 26 mod 'a' + pad i + c@ <> +to wrong loop drop ;"#;
    for places in [
        "0 99990 do i 9 expect -37 +loop",
        "0 103000 do i 600 expect -1000 +loop",
        "9000 0 do i 7919 * 5000 mod i 700 mod expect loop",
    ] {
        check_in_folder(&format!("{words} : t {places} ; t wrong ."), "0");
    }
    check_in_folder(r#"9000 at 1 see 8000 at 1 see s" X" put where 7999 at 4 see"#, "e s 8002 rsXu");
    check_in_folder("9000 at 1 see 7000. f resize-file throw 8000 at 1 see where", "e  8000");
}

#[test]
fn slurp_file_reads_all_whatever_size_a_file_claims() {
    check_in_folder(r#"s" f" slurp-file dup . + 1- c@ emit"#, "100000 d");
    check_in_folder(
        r#"s" /dev/null" slurp-file . drop  s" /proc/self/status" slurp-file drop 5 type"#,
        "0 Name:",
    );
    check_in_folder(r#"s" ." ' slurp-file catch . 2drop"#, "-533");
}

#[test]
fn a_reposition_reads_afresh_what_the_kernel_makes_up() {
    check(
        r#"s" /dev/urandom" r/o open-file throw constant f
        : next 0. f reposition-file throw  pad 8 f read-file throw drop pad @ ;
        : t 0 100 0 do next next = - loop . ; t"#,
        "0",
    );
}

#[test]
fn a_descriptor_stands_where_its_file_does() {
    check_in_folder(
        "require unix/libc.fs  0 at 27 at 2 see  f fileno pad 3 read pad swap type space where",
        "bc def 32",
    );
}

#[test]
fn a_block_that_grows_and_is_freed_is_used_again() {
    check(
        ": grown 4096 allocate throw 5 0 do 8192 i lshift resize throw loop dup free throw ;
        : t 10 0 do grown drop loop  grown 100 0 do grown drop loop grown = . ; t",
        "-1",
    );
}

#[test]
fn the_dictionary_follows_each_change_of_the_search_order() {
    check(
        r#"wordlist constant w  : has? s" x" find-name 0<> . ;
        : t w set-current s" : x ;" evaluate definitions has?  w >order has?  also previous has?  previous has?
          get-order w swap 1+ set-order has? previous ;  t get-current forth-wordlist = ."#,
        "0 -1 -1 0 -1 -1",
    );
    check(
        "marker m wordlist >order definitions also m get-order . drop 2drop get-current forth-wordlist = .",
        "3 -1",
    );
    check("wordlist constant w  0 w !  w >order definitions : x 5 ; x . previous", "5");
    check(": t 300 0 do also loop ;  ' t catch . get-order dup . set-order", "-49 256");
    check(": t get-order n>r 0 set-order ['] previous catch nr> set-order . ; t", "-50");
}

#[test]
fn the_search_order_takes_only_word_lists() {
    for word in [">order", "set-current", "1 set-order", "' drop swap traverse-wordlist"] {
        check_error(&format!("pad {word}"), -9, "is not a word list");
        check_error(&format!("0 {word}"), -9, "is not a word list");
        check_error(&format!("marker m wordlist dup >order m {word}"), -9, "is not a word list");
    }
    check_error("forth-wordlist 5 set-order", -4, "underflow");
}

#[test]
fn facts_about_words_follow_their_changes() {
    let words = r#"wordlist constant w  : names [: name>string type space true ;] w traverse-wordlist ." |" ;
        : kind s" a" w search-wordlist nip . ;  w set-current "#;
    check(
        &format!("{words} names : a ; names marker m : bb [ names ] ; names w >order m names : ccc ; names"),
        "|a |m a |bb m a |a |ccc a |",
    );
    check(&format!("{words} : a ; kind immediate kind"), "-1 1");
    check(": a ; ' a >name name>string type  0 ' a cell- !  ' a name>string type", "aa");
    check_error("marker m : a ; ' a dup name>string 2drop m name>string", -9, "is not a word's token");
    check_error("0 name>interpret", -9, "is not a word's token");
}

#[test]
fn does_may_change_a_word_any_number_of_times() {
    let words = ": one does> @ 1+ ;  : two does> @ 2 + ;  : leaves does> drop r> drop ;
        : many 0 100 0 do i 1 and if one else two then latestxt execute + loop . ;";
    check(&format!("{words} create x 10 , here many here = . x . two x ."), "1150 -1 11 12");
    check(
        &format!("{words} create x 10 , many : old x ; ' x make-latest many two old . x ."),
        "1150 1150 11 12",
    );
    check(&format!("{words} create x 10 , many leaves : t 1 x 2 ; t ."), "1150 1");
    check(&format!("{words} create x 10 , many marker m create y 0 , many m x ."), "1150 150 11");
}

#[test]
fn try_shares_locals_wherever_they_are_declared() {
    check(": t try 5 { a } a throw iferror . then endtry 7 { b } b . ; : u { c } t c . ; 9 u", "5 7 9");
    check(
        ": t { a } try try 2 to a 3 throw endtry-iferror 1+ throw then iferror . then endtry a . ; 1 t",
        "4 2",
    );
    check(
        ": w try dup 3 and throw 0 restore swap 1+ swap endtry + ;  : t 0 100000 0 do i w + loop . ; t",
        "5000200000",
    );
}

#[test]
fn recursion_through_catch_ends_wherever_the_stack_overflows() {
    // Each depth puts the end of the machine stack at another place in the frames.
    let code = "variable v  :noname v @ catch throw ; v !
        : d dup if 1- recurse 1+ 1- else drop v @ catch then ;  : t 16 0 do i d . loop ; t";
    for tier in TIERS {
        assert_eq!(run(firth().args(tier).args(["-e", code]), b"").stdout, "-5 ".repeat(16), "{tier:?}");
    }
}

#[test]
fn roll_reaches_any_depth() {
    check(
        ": t 12 0 do 11 0 do i loop i 10 min roll . 10 0 do drop loop loop ; t
        : r 1 2 3 4 5 6 7 7 roll roll 7 0 do . loop ; 5 r 3 r",
        "10 9 8 7 6 5 4 3 2 1 0 0 2 7 6 5 4 3 1 4 7 6 5 3 2 1",
    );
}

#[test]
fn short_floats_convert_as_their_literals_do() {
    let texts =
        "0.1e0 -0e0 4.35e0 123456789012345e22 1.234567890123e-10 9e-22 9e-23 5e23 -1234.5678e-2 1.e+3";
    for text in texts.split(' ') {
        check(&format!(r#"s" {text}" >float . {text} 0e f~ ."#), "-1 -1");
    }
}

#[test]
fn case_is_ignored_only_in_letters() {
    check(r#"s" aZ" s" Az" capscompare .  s" [" s" {" capscompare .  s" `" s" @" capscompare ."#, "0 -1 1");
}

#[test]
fn calls_give_the_same_whether_or_not_their_folds_fail() {
    check(
        ": fib dup 2 < ?exit dup 1- recurse swap 2 - recurse + ;
        : a 24 fib 18 fib + ; : b 24 fib 18 fib - ; : c 25 fib 23 fib 10 fib + + ; a . b . c .",
        "48952 43784 103737",
    );
}
