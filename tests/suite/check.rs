//! `firth check`.

use crate::common::{Ran, Scratch, TIERS, firth, run};

fn check_with(options: &[&str], code: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("a.fs", code);
    run(scratch.firth().arg("check").args(options).arg("a.fs"), b"")
}

/// The reports as `LINE:COLUMN message`.
#[track_caller]
fn reports(code: &str) -> Vec<String> {
    let json = check_with(&["--format=json"], code);
    let field = |entry: &str, name: &str, end: &str| {
        entry
            .split_once(&format!("\"{name}\": "))
            .unwrap()
            .1
            .split(end)
            .next()
            .unwrap()
            .trim_matches('"')
            .to_owned()
    };
    let entries = json.stdout.lines().filter(|line| line.contains('{'));
    let report = |entry| {
        format!(
            "{}:{} {}",
            field(entry, "line", ","),
            field(entry, "column", ","),
            field(entry, "message", ", \"related")
        )
    };
    let reports: Vec<String> = entries.map(report).collect();
    assert_eq!((json.status, &*json.stderr), (Some(i32::from(!reports.is_empty())), ""), "{code}");
    reports
}

#[track_caller]
fn silent(code: &str) {
    assert_eq!(reports(code), [""; 0]);
}

/// Checks that each line has one report.
#[track_caller]
fn each_reported(code: &str) {
    let reports = reports(code);
    let lines: Vec<usize> =
        reports.iter().map(|report| report.split(':').next().unwrap().parse().unwrap()).collect();
    assert_eq!(lines, (1..=code.lines().count()).collect::<Vec<_>>(), "{reports:#?}");
}

#[test]
fn an_effect_that_contradicts_its_comment() {
    assert_eq!(
        reports("\n: f ( a b -- c ) + dup ;"),
        ["2:3 `f` has the effect ( 2 -- 2 ), but its comment says ( a b -- c )"]
    );
    assert_eq!(
        reports(": f ( -- ) ( F: r -- r ) fdup ;"),
        ["1:3 `f` has the effect ( 0 -- 0 ) ( F: 1 -- 2 ), but its comment says ( -- ) ( F: r -- r )"]
    );
}

#[test]
fn branches_and_loops() {
    assert_eq!(
        reports(": f ( n -- n ) dup if dup then ;"),
        [
            "1:27 the branches of `f` leave different depths: ( 1 -- 1 ) or ( 1 -- 2 ), but its comment says ( n -- n )"
        ]
    );
    assert_eq!(
        reports(": f ( n -- ) 0 ?do i loop ;"),
        ["1:22 this loop in `f` grows the stack by 1 in each round, but its comment says ( n -- )"]
    );
    assert!(reports(": f ( n -- ) dup 0= if exit then . ;")[0].starts_with("1:24 the branches"));
    assert!(reports(": f ( -- ) begin fdrop again ;")[0].contains("shrinks the float stack by 1"));
}

#[test]
fn the_return_stack_needs_no_comment() {
    assert_eq!(reports(": f >r ;"), ["1:8 `f` exits with an item left on the return stack"]);
    assert_eq!(
        reports(": f 0 do i if exit then loop ;"),
        ["1:15 `f` exits from a counted loop without `unloop`"]
    );
    assert_eq!(reports(": f r> + ;"), ["1:5 `f` takes more from the return stack than it has put there"]);
    each_reported(
        ": a >r execute if r> drop then ;
         : b 0 do 3 0 do i if unloop exit then loop loop ;
         : c 0 do dup >r loop ;
         : d 0 do i if unloop unloop exit then loop ;
         : e >r 0 do i if unloop exit then loop rdrop ;",
    );
}

#[test]
fn return_stack_idioms_are_accepted() {
    silent(
        ": leave-caller r> drop ;  : ?leave-caller if rdrop then ;  : >>r r> swap >r >r ;  : r>> r> r> swap >r ;
         : a ( x -- x ) >>r r>> ;  : b ( n -- ) ?leave-caller 1 . ;
         : c ( n -- ) >r r@ if r> drop -1 throw then rdrop ;
         : d ( n -- ) 0 ?do i if unloop exit then loop ;
         : e ( n -- ) 0 ?do i if leave then loop ;
         : f n>r nr> ;  : g ( -- x ) ( R: x -- ) r> ;
         : h >r execute if abort else r> then ;",
    );
}

#[test]
fn comments_as_people_write_them() {
    silent(
        r#": a ( d1 d2 -- d3 ) d+ ;  : b ( ud u -- u u ) um/mod ;  : c ( a b c d -- e ) + + + ;
        : d ( n "name" -- ) constant ;  : e ( "<spaces>name" -- xt ) ' ;  : f ( <spaces>name -- c ) char ;
        : g ( n -- n true | false ) dup if true then ;  : h ( n -- addr|0 ) ;  : ii ( x -- [x] flag ) ?dup 0<> ;
        : jj ( i*x -- j*x ) drop ;  : kk ( x1 ... xn n -- ) 0 ?do drop loop ;  : l ( ??? -- ) 2drop ;
        : m ( n -- ) ( F: -- r ) s>f ;  : n ( F: r1 r2 -- r3 ) f+ ;  : o ( n -- ; F: -- r ) s>f ;
        : p ( r1 r2 -- flag ) f< ;  : q ( x y -- z ) f* ;  : r ( n F: r -- F: r ) s>f f* ;  : s ( F: r -- n ) f>s ;
        : t ( a b --- c ) + ;  : u ( n - n = Add one to the number ) 1+ ;  : v ( n -- ) ( R: -- ) drop ;
        : w { a f: b d: c | e -- x } a ;  : x {: a b -- :} ;  : y { a } a a ;  : y2 { a -- } ( F: -- r ) a s>f ;
        : z ( n "name" -- ; -- x ) create , does> ( -- x ) @ ;  : aa create does> ( n addr -- ) ! ;
        : bb ( a b -- a*b ) * ;  : cc ( n -- the square of n ) dup * ;  : dd ( square it ) dup * ;
        : ee ( x -- ) postpone drop ; immediate  : ff ( a b -- a b' ) 1+ ;"#,
    );
    each_reported(
        r#": a ( d1 d2 -- d3 ) + ;
        : b ( n -- ud ) ;
        : c ( "name" -- ) ' ;
        : d ( n -- n true | false ) dup dup true ;
        : e ( F: r1 r2 -- r3 ) fswap ;
        : f ( r -- r ) fdup ;
        : g ( a b --- c ) ;
        : h { a b -- c } a b ;
        : ii {: a -- :} a ;
        : jj ( n - n = Add one ) 1 ;
        : kk ( n -- ) ( R: -- ) ;
        : l create does> ( -- x ) @ dup ;
        :noname ( -- ) 1 ; drop
        : m ( n -- n ) over + ;
        : n ( -- ) 1e ;"#,
    );
    assert_eq!(reports(": f \\ n -- n\n dup ;  : g\n ( n -- n ) dup ;").len(), 2);
}

#[test]
fn what_cannot_be_known_is_not_reported() {
    silent(
        "defer hook  variable v
         : a ( -- ) hook drop ;  : b ( xt -- ) execute 1 ;
         : c ( -- a b c ) 3 0 do i loop ;
         : d ( u -- ) 0 swap begin dup 1+ swap 2/ ?dup 0= until begin ?dup while . repeat ;
         : e ( n -- ) dup if 1 swap then if drop then ;
         : f ( -- ) v @ if 1 then v @ if drop then ;
         : look ( n -- x true | false ) dup if true then ;  : g ( n -- x ) look drop ;
         : h ( n -- x ) look 0= if 0 then ;
         : found look drop true ;  : h2 ( n -- ) found if drop then ;  : ii ( n -- x ) if 1 else .\" no\" bye then ;
         : jj ( a b -- c ) ['] / catch if 2drop 0 then ;
         : kk ( n -- x ) if 1 else v @ throw then ;
         : l ( n -- x ) 1 and case 0 of 5 endof 1 of 6 endof endcase ;
         : m ( x -- flag ) depth 0> ;  : m2 ( x -- ) m if drop then ;  : n ( n -- ) 9 0 do 1 look 2drop loop drop ;
         : o ( n -- x ) 1+ dup 0 ?do i over i 1+ > if drop else swap then loop drop ;
         : p ( colour -- ) parse-name 2drop ;  : q ( -- undo-info ) 1 2 ;",
    );
}

#[test]
fn callees_are_followed() {
    each_reported(
        ": look dup if true then ;  : a ( n -- ) look if dup . then ;
         defer hook ( n -- n )  : b ( n -- ) hook ;
         : run ( n -- n ) here @ execute ;  : c ( n -- ) run ;
         : d ( n -- n ) dup if 1- dup recurse then ;
         : each ( i*x xt n -- j*x ) 0 ?do dup >r execute r> loop drop ;  : e ( n -- ) ['] cr over each ;",
    );
}

#[test]
fn one_fault_has_one_report() {
    assert_eq!(reports(": f ( n -- n ) dup ;  : g ( n -- n ) f ;").len(), 1);
    assert_eq!(reports(": f ( n -- n ) dup ;  : g ( n -- n n ) f ;").len(), 1);
}

#[test]
fn a_marker_silences_one_word() {
    let code = ": a ( -- ) 1 ;  \\ no-check\n: b ( -- ) ( no-check ) >r ;\n: c ( -- ) 1 ;\n: d ( -- ) \\ no-check why\n 1 ;";
    assert_eq!(reports(code), ["3:3 `c` has the effect ( 0 -- 1 ), but its comment says ( -- )"]);
}

#[test]
fn text_has_the_place_on_every_tier_and_none_of_the_programs_output() {
    for tier in TIERS {
        let ran = check_with(tier, ".( hello) : f ( -- ) 1 ;  : f ;");
        assert_eq!((ran.status, &*ran.stderr), (Some(1), ""));
        assert!(ran.stdout.contains("a.fs:1:13") && ran.stdout.contains("( 0 -- 1 )"), "{}", ran.stdout);
        assert!(!ran.stdout.contains("redefined") && !ran.stdout.starts_with("hello"), "{}", ran.stdout);
    }
    assert_eq!(
        check_with(&[], ".( hello) : f ( -- n ) 1 ;  3 (bye)"),
        Ran { status: Some(0), stdout: "".into(), stderr: "".into() }
    );
}

#[test]
fn json() {
    let expected = r#"[
  {"file": "a.fs", "line": 1, "column": 3, "length": 2, "kind": "effect", "word": "é\"", "message": "`é\"` has the effect ( 0 -- 1 ), but its comment says ( -- )", "related": {"file": "a.fs", "line": 1, "column": 6, "length": 6, "message": "the stack comment"}}
]
"#;
    assert_eq!(check_with(&["--format", "json"], ": é\" ( -- ) 1 ;").stdout, expected);
    assert_eq!(check_with(&["--format=json"], "").stdout, "[]\n");
}

#[test]
fn reports_survive_bye_errors_and_markers() {
    assert_eq!(reports("marker m  : f ( -- ) 1 ;  m  : g ( -- ) 1 ;  bye").len(), 2);
    assert_eq!(reports(": f ( -- ) 1 ;\nnonsense")[1], "2:1 undefined word `nonsense`");
    silent(": main true abort\" usage\" ;\nmain bye");
    assert_eq!(reports(": main true abort\" usage\" ;\nmain\n: unchecked ;"), ["2:1 usage"]);
    let scratch = Scratch::new();
    scratch.write("a.fs", "bye");
    scratch.write("b.fs", "include c.fs  nonsense");
    scratch.write("c.fs", ": f >r ;");
    let ran = run(scratch.firth().args(["check", "a.fs", "b.fs", "missing.fs"]), b"");
    assert_eq!(ran.status, Some(1));
    assert!(ran.stdout.contains("c.fs:1:8"), "{ran:?}");
    assert!(ran.stderr.contains("nonsense") && ran.stderr.contains("missing.fs"), "{ran:?}");
}

#[test]
fn misuse() {
    assert_eq!(run(firth().arg("check"), b"").status, Some(2));
    let ran = check_with(&["--format=xml"], "");
    assert!(ran.status == Some(2) && ran.stderr.contains("unknown format `xml`"), "{ran:?}");
}

fn forth_files(folder: &str) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "fs")).collect()
}

#[test]
fn firths_own_words_have_true_comments() {
    let ran = run(firth().arg("check").args(["forth", "forth/extra"].map(forth_files).concat()), b"");
    assert!(ran.status == Some(0) && ran.stdout.is_empty(), "{}{}", ran.stdout, ran.stderr);
}

#[test]
fn the_examples_and_bundled_libraries_have_true_comments() {
    for file in ["examples", "forth/bundled", "forth/bundled/test"].map(forth_files).concat() {
        // This one sees the private words, but only when it is loaded by its name.
        let file = if file.ends_with("tasker.fs") { "tasker.fs".into() } else { file };
        let ran = run(firth().arg("check").arg(&file), b"");
        assert!(ran.status == Some(0) && ran.stdout.is_empty(), "{}{}", ran.stdout, ran.stderr);
    }
}
