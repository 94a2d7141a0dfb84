//! Programs that make and look up words at run time, and still go through C.

use crate::build::{build, firth, run_built};
use crate::common::{Ran, Scratch, TIERS, run};
use crate::skip::is_installed;

/// Checks what `main` prints on every tier and through each C compiler, and gives the last of those runs.
#[track_caller]
fn check_built(source: &str, expected: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("prog.fs", source);
    let direct = TIERS.map(|tier| run(scratch.firth().args(tier).args(["--main", "main", "prog.fs"]), b""));
    direct.iter().for_each(|ran| assert_eq!(ran.stdout, expected, "{}", ran.stderr));
    for cc in ["gcc", "clang", "tcc"].into_iter().filter(|cc| is_installed(cc)) {
        assert_eq!(build(&scratch, source, &["--cc", cc, "--cflags", "-O1 -Wall -Werror"]), "");
        assert_eq!(run_built(&scratch, &[], b""), direct[0], "{cc}");
    }
    run_built(&scratch, &[], b"")
}

#[test]
fn a_word_list_serves_as_a_hash_table() {
    let source = r#"
        wordlist value counts
        : count-name ( c-addr u -- )
          2dup counts search-wordlist if 1 swap >body +! 2drop
          else nextname get-current counts set-current create 1 , set-current then ;
        : name ( n -- c-addr u ) 0 <# #s s" key" holds #> ;
        : early 100 0 do i name count-name loop ; early
        : total ( n1 nt -- n2 true ) name>interpret execute @ + true ;
        : three ( n1 nt -- n2 flag ) name>string type space 1+ dup 3 < ;
        : main 50000 0 do i 20000 mod name count-name loop
          s" KEY7" counts search-wordlist . execute ?  s" key19999" counts search-wordlist . execute ?
          s" key20000" counts search-wordlist .  s" " counts search-wordlist .
          0 ['] total counts traverse-wordlist .  0 ['] three counts traverse-wordlist . ;"#;
    check_built(source, "-1 4 -1 2 0 0 50100 key19999 key19998 key19997 3 ");
}

#[test]
fn every_defining_word_makes_what_it_does_in_firth() {
    let source = r#"
        : counter create , does> 1 over +! @ ;
        table constant own  own set-current
          : double 2* ; immediate  5 counter early  6 constant six  7 value seven  variable v  ' dup alias twin
        forth-wordlist set-current
        : token ( c-addr u -- xt ) own search-wordlist 0= abort" missing" ;
        : run ( i*x c-addr u -- j*x ) token execute ;
        : of-load-time 4 s" double" run .  s" double" own search-wordlist . drop  s" early" run .
          9 s" six" token >body !  s" six" run .  s" seven" run .  s" v" run ?  s" twin" token ['] dup = .
          s" SIX" own search-wordlist .  s" six" token >name name>string type  ['] swap >name id. ;
        : of-run-time own set-current  here
          s" c" nextname 1 constant  9 latestxt >body !  s" c" run .
          s" d" nextname 2 3 2constant  s" d" run . .  latestxt >body 2@ . .
          s" e" nextname 4e fconstant  s" e" run f.
          s" f" nextname 5 value  6 latestxt >body !  s" f" run .
          s" g" nextname 7 8 2value  s" g" run . .
          s" h" nextname 9e fvalue  s" h" run f.
          s" i" nextname defer  ['] negate latestxt defer!  10 s" i" run .
          s" j" nextname ['] + alias  s" j" token ['] + = .
          s" k" nextname 16 8 +field .  1 s" k" run .
          s" l" nextname 2variable  immediate compile-only  s" l" own search-wordlist . >name compile-only? .
          11 s"  a-long-name rest" [: counter parse-name type ;] execute-parsing  s" a-long-name" run .
          latest name>string type  noname 12 counter  latest .  latestxt execute .  latestxt >name .
          s" c" nextname 13 constant  s" c" run .  here swap - . ;
        : inner-list wordlist dup set-current  s" x" nextname variable  s" X" rot search-wordlist . drop ;
        : errors ['] create catch .  0 ['] set-current catch . drop  pad ['] name>string catch . drop ;
        : main latest id.  of-load-time cr of-run-time cr inner-list errors ;"#;
    let expected = "main 8 1 6 6 7 0 -1 0 sixswap \n\
        1 3 2 3 2 4. 6 8 7 9. -10 -1 24 17 1 -1 rest12 a-long-name0 13 0 13 536 \n-1 -16 -9 -9 ";
    assert_eq!(check_built(source, expected).stderr, "warning: redefined c\n");
}

#[test]
fn does_may_change_the_latest_word_of_load_time() {
    check_built("variable token  : main [: @ . ;] set-does> token perform ;  create x 5 , ' x token !", "5 ");
}

#[test]
fn words_of_data_in_a_list_need_no_functions() {
    let scratch = Scratch::new();
    scratch.write(
        "prog.fs",
        r#"wordlist constant own  : fill-list own set-current 500 0 do i 0 <# #s #> nextname i constant loop ;
           wordlist set-current  : unused-word evaluate ;  fill-list  forth-wordlist set-current
           : main next-arg own search-wordlist if execute . then ;"#,
    );
    let emitted = firth(&scratch, &["emit-c", "prog.fs"]);
    assert!(emitted.status == Some(0) && !emitted.stdout.contains("xt_499"), "{}", emitted.stderr);
}

#[test]
fn the_same_word_lists_give_the_same_bytes() {
    let source = r#"
        wordlist constant own  table constant exact  : counter create , does> 1 over +! @ ;
        : fill-list set-current 300 0 do i 0 <# #s #> nextname i counter loop ;
        own fill-list  exact fill-list  : last ;  forth-wordlist set-current
        : look ( c-addr u wid -- ) search-wordlist if execute . then ;
        : main next-arg 2dup own look exact look ;"#;
    let [first, second] = ["", "a/deeper/folder/"].map(|folder| {
        let scratch = Scratch::new();
        let path = scratch.write(&format!("{folder}prog.fs"), source);
        let firth = |arguments: &[&str]| {
            run(scratch.firth().current_dir(path.parent().unwrap()).args(arguments), b"")
        };
        assert_eq!(firth(&["build", "prog.fs", "--cflags", "-O0"]).stderr, "");
        (firth(&["emit-c", "prog.fs"]).stdout, std::fs::read(path.with_extension("")).unwrap())
    });
    assert!(first.0.contains("w_look") && first == second);
}

#[test]
fn a_program_that_may_search_a_built_in_list_is_packed() {
    let look = r#": look ( wid -- ) s" dup" rot search-wordlist . drop ;"#;
    for main in [
        ": main forth-wordlist look ;",
        ": main get-current look ;",
        "variable list  : main get-current list !  list @ look ;",
        "wordlist create lists , forth-wordlist ,  : main lists argc @ cells + @ look ;",
        ": main get-current here ! here @ look ;",
        "defer d  ' noop is d  variable list  : main get-current 1 2 d 2drop list !  list @ look ;",
        r#"defer d  : go s" dup" 3 pick search-wordlist . ;  ' go is d  : main get-current 1 d ;"#,
        r#"defer d  ' search-wordlist is d  : main s" dup" get-current d . ;"#,
        "wordlist set-current  : x ;  get-current >order  : main forth-wordlist set-current get-current look ;",
        r#": main s" f" nextname get-current constant  latestxt execute look ;"#,
        r#"wordlist constant own  own set-current : run evaluate ;  forth-wordlist set-current
           : main s" -1 ." s" run" own search-wordlist drop execute ;"#,
    ] {
        let scratch = Scratch::new();
        let said = build(&scratch, &format!("{look} {main}"), &[]);
        assert!(said.contains("packed") && said.contains("run time: main -> "), "{main}: {said}");
        assert!(said.contains("built-in word list") || said.contains("run -> evaluate"), "{main}: {said}");
        let ran = run_built(&scratch, &[], b"");
        assert!(ran.status == Some(0) && ran.stdout.starts_with("-1 "), "{main}: {ran:?}");
    }
}
