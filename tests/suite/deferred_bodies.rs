//! The bodies of built-in words are compiled when they are first looked up, and no program can tell.

use crate::build::run_built;
use crate::common::{Scratch, check, firth, run};

#[test]
fn a_token_outlives_a_marker_that_is_older_than_its_first_use() {
    check("defer show  marker m  ' fs. is show  m  create junk 500 allot  1e 0e f/ show", "infinity");
    check("marker m  ' fmax  m  ' fmax = .  1e 2e fmax f>s .", "-1 2");
}

#[test]
fn a_first_use_takes_no_data_space_and_makes_no_word() {
    check(": own ;  here ' page drop ' key? drop here - .  latest name>string type", "0 own");
}

#[test]
fn a_body_sees_neither_the_words_nor_the_state_of_the_program() {
    check("warnings off  : fover 1 throw ;  : fnip 2 throw ;  1e 2e fmax f>s .", "2");
    check("rewrite swap drop => nip ;  2 base !  : f [ 1 ] literal 0 10 0 dmax ; decimal  f d.", "2");
    check("only forth also root  ' words drop  forth  s\" abc  \" -trailing . drop", "3");
}

#[test]
fn a_body_does_not_resolve_a_forward_declaration() {
    check("warnings off  forward fnip  : f fnip ;  ' fmax drop  : fnip 7 ;  f .", "7");
}

#[test]
fn a_body_can_be_compiled_in_the_midst_of_a_word_that_is_loaded_on_demand() {
    check("marker m  s\" 1.5e\" >float drop f.  m  s\" 2.5e\" >float drop fe.", "1.5 2.50000000000000E0");
}

#[test]
fn the_body_of_a_hook_is_there_before_its_first_use() {
    check("<key> @  action-of key = .  <key> @ 0<> .", "-1 -1");
}

#[test]
fn a_body_does_not_depend_on_the_task_that_first_uses_it() {
    let code = ": parse-one s\" bl word x\" evaluate ;  variable used
        : other 4096 newtask activate parse-one used ! ;  : wait begin pause used @ until ;  other wait  parse-one here = .";
    check(code, "-1");
}

#[test]
fn redefining_a_word_that_has_not_been_used_is_noticed() {
    let ran = run(firth().args(["-e", ": fatanh ; bye"]), b"");
    assert!(ran.stderr.contains("redefined fatanh"), "{ran:?}");
}

#[test]
fn a_packed_program_has_the_bodies_that_it_used_and_can_compile_the_others() {
    let scratch = Scratch::new();
    scratch.write(
        "prog.fs",
        "' fs. constant show  : main 1e 0e f/ show execute  s\" 3. 4. dmax d. 5e f.\" evaluate ;",
    );
    let built = run(scratch.firth().args(["build", "prog.fs", "-o", "prog"]), b"");
    assert_eq!(built.status, Some(0), "{built:?}");
    assert_eq!(run_built(&scratch, &[], b"").stdout, "infinity 4 5. ");
}

#[test]
fn a_word_that_is_reached_without_its_name_has_its_body() {
    let find = ": named? ( nt -- flag ) name>string s\" os-class\" str= ;";
    let traverse =
        ": try-it ( nt -- flag ) dup named? if name>interpret execute type false else drop true then ;";
    check(&format!("{find} {traverse}  ' try-it environment-wordlist traverse-wordlist"), "unix");
    let newer = "s\" os-type\" environment-wordlist find-name-in";
    check(&format!("{newer} name>link name>interpret execute type"), "unix");
}

#[test]
fn a_body_outlives_the_words_that_were_made_afresh_for_return_addresses() {
    let reach = ": skip-rest r> drop ;  ' skip-rest constant token";
    let uses = "s\" max-char\" environment? . .  3e f.  5 3 u.r";
    check(&format!("marker m  {reach}  {uses}  m  : a ; : b ;  {uses}"), "-1 255 3.   5-1 255 3.   5");
}

#[test]
fn threads_may_reach_the_same_bodies_at_once() {
    let code = r#"variable go  variable done  variable sum
        : use s" 3. 4. dmax d>s  1e 2e fmax f>s +  7. 2 3 m*/ d>s +" evaluate ;
        : worker 4096 newtask activate  begin go @ until  use sum atomic+!@ drop  1 done atomic+!@ drop ;
        : all 4 0 do worker loop  go on  begin pause done @ 4 = until  sum ? ;  all"#;
    check(code, "40");
}
