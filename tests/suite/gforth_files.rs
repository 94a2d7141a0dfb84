//! Source files, the libraries that come with the system, and words loaded on demand.
//! Expected values are those that Gforth prints, wherever it has the words.

use crate::common::{Ran, Scratch, TIERS, check, check_error, run};

/// Runs `code` in `scratch` on every tier, and gives what the last printed on standard error.
#[track_caller]
fn check_in(scratch: &Scratch, code: &str, expected: &str) -> String {
    let runs = TIERS.map(|tier| run(scratch.firth().args(tier).args(["-e", code, "-e", "bye"]), b""));
    for Ran { status, stdout, stderr } in &runs {
        assert_eq!((*status, stdout.trim_end()), (Some(0), expected), "{stderr}\n{code}");
    }
    runs[runs.len() - 1].stderr.clone()
}

#[test]
fn files_are_found_beside_then_along_fpath_then_built_in() {
    let scratch = Scratch::new();
    scratch.write("app/main.fs", "include a.fs include ./b include c.fs require random.fs needs c.fs");
    scratch.write("app/a.fs", "1 .");
    scratch.write("a.fs", "0 .");
    scratch.write("app/b.fs", "2 .");
    scratch.write("lib/c.fs", "sourcefilename type space sourceline# .");
    check_in(&scratch, "fpath path+ ~+/lib include app/main.fs", "1 2 lib/c.fs 1");
    scratch.write("random.fs", "4 .");
    check_in(&scratch, r#"require random.fs s" random.fs" included? . s" a.fs" included? ."#, "4 -1 0");
    check_in(
        &scratch,
        r#"fpath path= lib s" c.fs" file>fpath type s" c.fs" fpath file>path type
        s" c.fs" open-fpath-file . type close-file . s" d.fs" fpath open-path-file ."#,
        "lib/c.fslib/c.fs0 lib/c.fs0 -514",
    );
    check_error("require no-such-file.fs", -38, "no-such-file.fs");
}

#[test]
fn files_are_read_into_strings_and_written_by_redirection() {
    let scratch = Scratch::new();
    scratch.write("in", "a\r\nb\n");
    let open = r#": in s" in" r/o open-file throw ; variable s variable a"#;
    let slurp = r#"s" in" s $slurp-file s" in" s $+slurp-file in s $+slurp s $@len . in s $slurp s $@len ."#;
    check_in(&scratch, &format!("{open} {slurp}"), "15 5");
    check_in(&scratch, &format!(r#"{open} s" in" a $[]slurp-file in a $[]slurp a $[]. a $[]off"#), "a\nb");
    let read = ":noname key . pad 9 expect pad 9 expect span ? ; in infile-execute infile-id stdin = .";
    check_in(&scratch, &format!("{open} {read}"), "97 1 -1");
    let write =
        r#"5 ' . s" out" w/o %110100100 +fmode create-file throw dup >r outfile-execute r> close-file ."#;
    check_in(&scratch, &format!(r#"{write} s" out" slurp-file type script? . pause bootmessage"#), "0 5 -1");
}

#[test]
fn directories_blocks_and_lines_on_request() {
    let scratch = Scratch::new();
    scratch.write("b.fb", format!("{:1024}{:1024}", "", "7 ."));
    scratch.write("q.fs", "query 1 .\n2 .");
    let code = r#"s" a/b/c" $1ff mkdir-parents drop s" a/b/c" file-status nip . s" b.fb" block-included include q.fs"#;
    check_in(&scratch, code, "0 7 2");
}

#[test]
fn refill_at_the_end_of_a_file_drops_its_last_line() {
    let scratch = Scratch::new();
    scratch.write("a.fs", ": skip-all begin refill 0= until ; skip-all\nnot Forth");
    check_in(&scratch, "include a.fs 1 .", "1");
}

#[test]
fn traces_and_assertions_name_their_place() {
    let scratch = Scratch::new();
    scratch.write(
        "a.fs",
        "\n: f ~~ ; 7 f ' noop is printdebugdata ~~bt ... \n: g warning\" hm\" ; 0 g 1 g >stderr 8 .",
    );
    assert_eq!(check_in(&scratch, "include a.fs", "<1> 7"), "\na.fs:2:<1> 7 \n\na.fs:2:\n\nhm8 ");
    check_error(": f [ 1 assertn ] 0 ) ; f", -2, ":1: failed assertion");
    check_error("1 [loop]", -22, "no interpreted loop");
    check_error("forward f f", -256, "`f`");
}

#[test]
fn a_program_cannot_tell_when_a_word_is_loaded() {
    check("create a 1 , 8 log2 , here a - . a cell+ ?", "16 3");
    check(": f [ hex ] 10 log2 [ decimal ] ; immediate latest id. f .", "f 4");
    check(r#"s" x" nextname 8 ctz constant x . 1.25 2drop 1 ctz drop"#, "3");
    check("warnings off : log2 99 ; : swap ; 8 ctz . 8 log2 .", "3 99");
    check("vocabulary v also v definitions : third 7 ; also forth third .", "7");
    check("vocabulary v also v definitions : nil 7 ; nil . also forth nil . previous nil .", "7 0 7");
    check(r#"s" third" forth-wordlist search-wordlist nip . s" $room" find-name ."#, "-1 0");
}

#[test]
fn markers_take_back_the_space_of_loaded_words() {
    check(
        r#"here : f 3000 0 do s" marker m 8 ctz drop m" evaluate loop ; here f here = . drop 8 ctz ."#,
        "-1 3",
    );
}

#[test]
fn bundled_object_systems() {
    check(
        r#"require mini-oof.fs object class cell var x method show end-class a :noname x ?
        ; a defines show a class end-class b :noname ." b" [ a :: show ] ;
        b defines show b new 5 over x ! show"#,
        "b5",
    );
    check(
        "require objects.fs interface selector area end-interface shape object class shape implementation inst-value w cell% inst-var n m: [to-inst] w 0 n ! ;m overrides construct m: w w * ;m overrides area end-class sq sq class m: this [parent] area 6 * exitm ;m overrides area end-class cube 3 sq heap-new area . 2 cube dict-new dup area . bind sq area . [defined] w . cube class-inst-size 2@ . .",
        "9 24 4 0 24 8",
    );
}

#[test]
fn bundled_tests_numbers_and_colours() {
    check(
        "require test/ttester.fs :noname type ; error-xt ! t{ 1 2 + -> 3 }t t{ 1 -> 2 }t t{ 1e -> 2e }t
        set-near t{ 1 1e -> 1 1.0000000000001e xr}t t{ 1 -> }t",
        "INCORRECT RESULT: INCORRECT FP RESULT: WRONG NUMBER OF RESULTS:",
    );
    check("require test/tester.fs { a 1 + -> b } base @ decimal .", "16");
    check(
        "require complex.fs 1e 2e 3e 4e z* z. 1e 2e 3e 4e z/ z. 3e 4e |z| f.
        6 set-precision 1e 2e zsqrt z. 1e 2e zacos z. 1e 2e zexp z. 1e 2e ztan z. 1e 2e 2e 1e z** z.",
        "-5. +10. i 0.44 +0.08 i 5. 1.27202 +0.786151 i 1.14372 -1.52857 i -1.1312 +2.47173 i 0.0338128 +1.01479 i -1.6401 +0.20205 i",
    );
    check("require ansi.fs <a red >fg blue >bg bold a> attr! 0 attr!", "\x1b[0;31;44;1m\x1b[0m");
    check("require string.fs require struct0x.fs require struct.fs 1 .", "1");
}

#[test]
fn mini_oof_has_the_documented_layout() {
    check(
        "require mini-oof.fs object 2@ . .  object class 3 var x method m end-class a  a 2@ . .
        ' m >body ?  0 x .  a new dup @ a = .  m drop  depth .",
        "8 16 11 24 16 8 -1 0",
    );
}

#[test]
fn objects_restore_this_and_refuse_a_missing_method() {
    let classes = "require objects.fs object class m: 1 throw ;m method fail end-class a
        object class selector late end-class b";
    check(&format!("{classes} a heap-new ' fail catch . drop this ."), "1 0");
    check_error(&format!("{classes} a heap-new late"), -2, "no method defined");
    check_error(&format!("{classes} b heap-new fail"), -2, "no method defined");
}

#[test]
fn a_failed_test_shows_its_line_and_restores_the_stacks() {
    check(
        "require test/ttester.fs 7 1e\nt{ 1 2 3 -> 1 5 3 }t\ndepth . fdepth . t{ 4 5 -> 4 5 }t xcursor ?",
        "INCORRECT RESULT: t{ 1 2 3 -> 1 5 3 }t\n1 1 2",
    );
}

#[test]
fn bundled_files_leave_the_search_order_and_hide_their_helpers() {
    for file in ["ansi.fs", "complex.fs", "mini-oof.fs", "objects.fs", "test/ttester.fs"] {
        let order = "get-order dup . set-order get-current forth-wordlist = .";
        check(&format!("only forth require {file} {order} [defined] send . [defined] rewind ."), "2 -1 0 0");
    }
}

#[test]
fn search_paths() {
    check(
        r#"variable p p path= a|b/ p path+ c s" d" p also-path p .path s" e" p only-path p .path p clear-path p .path fpath= x fpath+ y .fpath s" ./a" absolute-file? . s" a/b" absolute-file? ."#,
        "a b/ c d e x y -1 0",
    );
}

#[test]
fn pipes_lead_to_and_from_commands() {
    let read = r#"s" echo one; exit 3" r/o open-pipe throw  dup slurp-fid type  close-pipe . ."#;
    let write = r#"s" read x; exit $x" w/o open-pipe throw  s" 2" 2 pick write-line throw  close-pipe . ."#;
    crate::common::check(&format!("{read} {write} stdin close-pipe . ."), "one\n0 768 0 512 -521 0");
}

#[test]
fn the_tester_has_the_parts_of_its_endings() {
    let ending = "require test/ttester.fs  : my}t ftester xtester ...}t ;\n";
    check(&format!("{ending}t{{ 1 2e -> 1 2e my}}t  f{{ 3e f-> 3e f}}  #errors ?"), "0");
    check(&format!("{ending}t{{ 1 2e -> 5 2e my}}t\n#errors ?"), "INCORRECT RESULT: t{ 1 2e -> 5 2e my}t\n1");
}
