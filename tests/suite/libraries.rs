//! The files that stand in for Gforth's library, and what is said of those that Firth lacks.

use crate::build::{build, run_built};
use crate::common::{Scratch, check, check_error, firth, run};
use crate::skip::is_installed;

const SHAPES: &str = r#"require mini-oof2.fs
    object class  field: x  value: size  $value: label  fvalue: weight  defer: hook  method area  method show
    end-class shape
    shape :method area  size dup * ;
    :noname label type space area . ; shape is show
    shape class  cell var depth  end-class box
    box :method area  [ shape ] defers area 6 * ;
    : make ( size class -- object ) new >o  to size  s" it" to label  o o> ;
"#;

#[test]
fn mini_oof2_sends_to_the_current_object() {
    check(&format!("{SHAPES} 3 shape make .show  2 box make dup .show .dispose  o ."), "it 9 it 24 0");
    check(
        &format!(
            "{SHAPES} : grow 1 +to size  2e to weight  ['] area is hook ;  : copy .clone ;
            3 shape make constant a  a .grow  a copy constant b  a .grow
            a .hook . b .hook . b .weight f.  7 b .x !  b ?  a .x ?  box >osize ?  box >methods ?"
        ),
        "25 16 2. 7 0 48 16",
    );
}

#[test]
fn mini_oof2_leaves_other_words_as_they_were() {
    check(
        &format!(
            "{SHAPES} begin-structure pair field: one value: two end-structure  pair .  0 one .
            5 pad to two  pad two .  defer d  ' 1+ is d  : e defers d ;  1 e .
            : size, postpone .size ; immediate  : f size, ;  4 shape make f .
            here shape ' new static-a with-allocater swap - 17 u< .  allocater dynamic-a = ."
        ),
        "16 0 5 2 4 -1 -1",
    );
    check_error("require mini-oof2.fs .no-such-word", -13, ".no-such-word");
}

#[test]
fn mini_oof2_works_in_a_built_program() {
    if !is_installed("cc") {
        return;
    }
    let scratch = Scratch::new();
    build(&scratch, &format!("{SHAPES} : main 2 box make .show ;"), &[]);
    assert_eq!(run_built(&scratch, &[], b"").stdout, "it 24 ");
}

#[test]
fn libc_works_on_descriptors_and_errors() {
    let scratch = Scratch::new();
    let path = scratch.write("data", "one\ntwo\n").display().to_string();
    check(
        &format!(
            r#"require unix/libc.fs  s" {path}" 0 0 open constant d  d pad 4 read .
            d POLLIN pad fds!+ drop  pad 1 0 poll .  pad revents w@ .
            d fd>file dup fileno d = .  dup slurp-fid type  close-file .  stdout fileno .
            s" {path}/x" rmdir . errno .  2 to errno  -1 ' ?ior catch . drop  0 ?ior"#
        ),
        "4 1 1 -1 two\n0 1 -1 20 -514",
    );
    check("require unix/libc.fs [defined] >fd . [defined] errno-address .", "0 0");
}

#[test]
fn files_are_examined_and_mapped() {
    let scratch = Scratch::new();
    let path = scratch.write("data", "abc").display().to_string();
    check(
        &format!(
            r#"require unix/filestat.fs  require unix/mmap.fs  : path s" {path}" ;  file-stat buffer: status
            path r/w map-file over 'x' swap c! unmap  path r/o map-file-private 2dup 'y' fill unmap  path slurp-file type
            1500000. pad utime!  2500000000. pad 16 + ntime!  path pad utimens .  path $180 chmod .  path status stat .
            status st_size ?  status st_mode l@ S_IFREG $180 or = .  status st_mtime utime@ d.
            1 alloc+guard dup c@ . 1 free+guard"#
        ),
        "xbc0 0 0 3 -1 2500000 0",
    );
}

#[test]
fn local_time_follows_the_zone() {
    let code = "require unix/time.fs 86400 >date&time . . . . . . timezone . bye";
    assert_eq!(run(firth().env("TZ", "XXX-2").args(["-e", code]), b"").stdout, "1970 1 2 2 0 0 -7200 ");
}

#[test]
fn small_files_give_their_words() {
    check(
        "require vt100.fs 3 4 vt100-at-xy 1 -2 vt100-at-deltaxy esc[ 3 pn 4 ;pn <# 5 #n; 7 #n #esc[ 0 0 #> type",
        "\x1b[5;4H\x1b[1C\x1b[2A\x1b[3;4\x1b[7;5",
    );
    check(r#"require csv.fs require substitute.fs s" a%" $unescape .quoted-csv"#, r#""a%%""#);
    check(
        r#"require compat/macros.fs : m 2e ]]fl f. [[ s" ab" ]]sl type [[ ; immediate  : w m ; w"#,
        "2. ab",
    );
    check(
        "require test/ttester.fs t{ 1 -> 1 }t #errors ?\nt{ 1 -> 2 }t\n#errors ?",
        "0 INCORRECT RESULT: t{ 1 -> 2 }t\n1",
    );
}

#[test]
fn files_load_quietly_and_leave_the_state_alone() {
    let files = "regexp.fs mini-oof2.fs vt100.fs unix/socket.fs unix/filestat.fs unix/mmap.fs unix/time.fs";
    for file in files.split(' ') {
        let state = "base @ decimal . depth . get-order dup . set-order get-current forth-wordlist = . warnings @ 0<> .";
        let ran = run(firth().args(["-e", &format!("only forth hex require {file} {state} bye")]), b"");
        assert_eq!((&*ran.stdout, &*ran.stderr), ("16 0 2 -1 -1 ", ""), "{file}");
    }
}

#[test]
fn the_files_in_folders_have_true_comments() {
    for file in "compat/macros unix/filestat unix/libc unix/mmap unix/socket unix/time".split(' ') {
        let ran = run(firth().arg("check").arg(format!("forth/bundled/{file}.fs")), b"");
        assert!(ran.status == Some(0) && ran.stdout.is_empty(), "{}{}", ran.stdout, ran.stderr);
    }
}

#[test]
fn a_file_that_firth_lacks_says_why() {
    check_error(
        "require gray.fs",
        -38,
        "which Firth can load: put the folder of Gforth's library on the search path",
    );
    check_error(
        "require code.fs",
        -38,
        "code.fs; Gforth's file of this name cannot work here, because Firth has no assembler",
    );
    check_error("require arch/amd64/asm.fs", -38, "no assembler");
    check_error("require history.fs", -38, "may use words that Firth lacks");
}

#[test]
fn gforths_library_gives_only_the_files_that_can_work() {
    let scratch = Scratch::new();
    for file in ["glocals.fs", "kernel/main.fs", "gray.fs", "objects.fs", "regexp.fs", "string.fs", "code.fs"]
    {
        scratch.write(&format!("gforth/{file}"), format!(".( {file} )"));
    }
    scratch.write("own/regexp.fs", ".( own )");
    let path = |folder: &str| format!(r#"s" {}" fpath also-path"#, scratch.0.join(folder).display());
    let requires = "require gray.fs require objects.fs require string.fs require regexp.fs [defined] {** .";
    check(&format!("{} {requires}", path("gforth")), "gray.fs objects.fs -1");
    check_error(&format!("{} require code.fs", path("gforth")), -38, "no assembler");
    check(&format!("{} require regexp.fs", path("own")), "own");
}

#[test]
fn mini_oof2_restores_the_current_object_after_an_exception() {
    for (code, expected) in [
        ("['] fail catch . o .", "2 5"),
        ("[: 7 >o rdrop ;] catch . o .", "0 7"),
        ("try fail iferror . o . then endtry", "2 5"),
        ("try fail 0 restore o . endtry .", "5 2"),
        ("try 3 restore o . endtry .", "5 3"),
        ("try fail endtry-iferror . o . then", "2 5"),
        ("try 6 >o try fail iferror . o . then endtry fail o> iferror . o . then endtry", "2 6 2 5"),
        ("try 6 >o try fail iferror . o . then endtry fail o> endtry-iferror . o . then", "2 6 2 5"),
    ] {
        check(&format!("require mini-oof2.fs  : fail 1 >o 2 throw o> ;  : t 5 >o {code} o> ; t"), expected);
    }
}
