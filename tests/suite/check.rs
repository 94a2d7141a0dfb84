//! `firth check`.

use crate::common::{Ran, Scratch, TIERS, firth, run};

pub(crate) fn check_with(options: &[&str], code: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("a.fs", code);
    run(scratch.firth().arg("check").args(options).arg("a.fs"), b"")
}

/// The reports as `LINE:COLUMN message`.
#[track_caller]
pub(crate) fn reports(code: &str) -> Vec<String> {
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
pub(crate) fn silent(code: &str) {
    assert_eq!(reports(code), [""; 0]);
}

/// Checks that each line has one report.
#[track_caller]
pub(crate) fn each_reported(code: &str) {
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
    assert_eq!(reports(": f >r r@ . ;"), ["1:13 `f` exits with an item left on the return stack"]);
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
fn return_addresses_may_be_data() {
    silent(
        "variable q  : co: ( -- ) r> q ! ;  : gen ( -- n ) co: 1 ;
         : call >r ;  : invoke ( a -- ) >r ;  : ?call ( a -- ) ?dup if >r then ;  : a ( -- n ) q @ call ;
         : co r> r> swap >r >r ;  : b ( -- n ) co 1 ;  : inline-data r> @ ;  : here-is ( -- a ) r> ;
         : finally r> swap >r >r ;  : c ( -- ) q @ finally 1 . ;",
    );
    each_reported(
        ": a ( x y -- x y ) >r 1+ ;
         : b ( x y -- x y ) 1+ r> ;
         : c >r if r> exit then ;
         : d >r r> . r> . ;",
    );
}

#[test]
fn comments_in_other_styles() {
    silent(
        r"
        : z2* ( f: z -- z*2 ) f2* fswap f2* fswap ;
        : lo ( udval -- u ) drop ;
        : k create , does> ( -- addr ) ? ;
        : depths ( d1 d2 -- ) . . ;  : day ( d -- n ) 7 mod ;
        : commas ( a,b,c -- flag ) + = ;  : packed ( x,y -- x ) 255 and ;
        : next ( a -- x,y,true|false ) dup if 2@ true then ;  : use ( a -- ) next if 2drop then ;
        : cube ( n -- n ^ 3 ) dup dup * * ;  : link ( a -- <next label> ) @ ;
        : four ( -- 4 bytes ) 1 2 3 4 ;  : range ( x1-x3 -- ) 2drop drop ;  : idle ( void -- ) ;
        : fmax2 ( -- ) ( a b -- c ) fmax ;
        : bump ( n -- n  adds one ) 1+ ;  : say ( n -- , print it ) . ;
        : after { a b } ( a b -- c ) a b + ;
        : shown ( n -- text ) . ;  : wide ( d1 n -- dsum ) m+ ;
        : var ( -- addr ) create 0 , ;  : field2 ( n -- ) 2* +field ;",
    );
    each_reported(
        r": a ( a,b,c -- flag ) + + dup dup dup ;
          : b ( n -- n ^ 3 ) dup dup * ;
          : c ( n -- , print it ) dup . ;
          : d { a b } ( a b -- c ) a b ;
          : e create , does> ( -- n ) ? ;",
    );
}

#[test]
fn alternatives_in_a_second_comment() {
    let body = "dup if true then ;";
    for comments in
        ["( n -- n true ) ( 0 -- false )", "( n -- n true ) ( -- false )", "( n -- n true ) ( or false )"]
    {
        silent(&format!(": f {comments} {body}  : g ( n -- ) f if . then ;"));
        assert_eq!(reports(&format!(": f {comments} dup dup {body}")).len(), 1, "{comments}");
    }
    silent(&format!(": f ( n -- n true )\n  \\ ( n -- false )\n {body}"));
}

#[test]
fn what_a_name_means_is_learnt_from_the_program() {
    let (fetch, store) = (": k@ ( a -- killer ) dup 2@ rot @ ;\n", ": k! ( killer a -- ) nip 2! ;\n");
    // Each is the other's witness, whichever comes first.
    silent(&format!("{fetch}{store}"));
    assert_eq!(reports(fetch).len(), 1);
    let wrong =
        reports(&format!("{fetch}{store}: k. ( killer -- ) . . . . ;\n: old ( a -- old-killer ) k@ ;"));
    assert!(wrong.len() == 1 && wrong[0].starts_with("3:3 `k.`"), "{wrong:?}");
    silent(": v+ ( f: v1 v2 -- v3 ) frot f+ frot frot f+ fswap ;");
    silent(": $@ ( a -- c ) count ;  : $. ( c -- ) type ;");
    // A name that may well be two cells is one, once the program has shown that.
    silent(": show ( line -- ) type ;");
    assert_eq!(reports(": show ( line -- ) type ;  : get ( n -- line ) cells ;").len(), 1);
    // A caller shows which is meant.
    silent(": hash ( key -- n ) + ;  : a ( -- n ) 1 2 hash ;");
    assert_eq!(reports(": show ( line -- ) type ;  : a ( n -- ) show ;").len(), 1);
}

#[test]
fn how_comments_are_written_is_learnt_from_the_program() {
    let floats = [": a ( -- ) fdup f* ;", ": b ( n -- ) s>f ;", ": c ( -- n ) f>s ;"];
    silent(&floats.join("\n"));
    each_reported(&floats[..2].join("\n"));
}

#[test]
fn paths_through_a_word_that_never_returns() {
    silent(
        r#"variable code  defer oops ( -- )
        : die ." no" 1 (bye) ;  : fail ." no" code @ throw ;  : worse cr fail ;  : spin begin key drop again ;
        : a ( n -- x ) if 1 else die then ;  : b ( n -- x ) if 1 else fail then ;  : c ( n -- x ) if worse exit then 1 ;
        : d ( n -- x ) if 1 else spin then ;  : e ( n -- x ) if 1 else quit then ;  : f ( n -- x ) if oops exit then 1 ;"#,
    );
    each_reported(": fail here @ throw ;  : a ( n -- x ) if 1 2 else fail then ;");
}

#[test]
fn a_chain_of_tests_needs_no_default() {
    let chain = "dup 0= if drop 5 6 exit then dup 1 = if drop 7 8 exit then ;";
    silent(&format!(": f ( n -- a b ) {chain}  : g {chain}  : h ( n -- n ) g + ;"));
    each_reported(": f ( n -- ) dup 0= if exit then dup 1 = if drop exit then ;");
}

#[test]
fn loops_that_take_what_was_pushed() {
    silent(&format!(": f ( -- ) {} 50 0 do , loop ;", "1 ".repeat(50)));
    silent(
        ": f ( x -- ) 0 begin over while over 8 rshift swap 1+ repeat nip begin dup while swap . 1- repeat drop ;",
    );
    each_reported(": f ( -- ) 50 0 do , loop ;");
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
    let code = ": a ( -- ) 1 ;  \\ no-check\n: b ( -- ) ( no-check ) >r r@ . ;\n: c ( -- ) 1 ;\n: d ( -- ) \\ no-check why\n 1 ;";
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
    scratch.write("c.fs", ": f >r r@ ;");
    let ran = run(scratch.firth().args(["check", "a.fs", "b.fs", "missing.fs"]), b"");
    assert_eq!(ran.status, Some(1));
    assert!(ran.stdout.contains("c.fs:1:11"), "{ran:?}");
    assert!(ran.stderr.contains("nonsense") && ran.stderr.contains("missing.fs"), "{ran:?}");
}

#[test]
fn an_early_stop_says_where_and_how_much_was_checked() {
    let ran =
        check_with(&[], ": a ( -- ) ;  : b ;\nnonsense : c ; \\ : not\n: d ( : not ) ;\ninclude more.fs");
    let note = "loading stopped at a.fs:2:1, and did not reach 2 later definitions and 1 included file; \
                checked 1 of 2 definitions loaded";
    assert!(ran.status == Some(1) && ran.stderr.contains(note), "{ran:?}");
    let scratch = Scratch::new();
    scratch.write("a.fs", "include b.fs\n: c ;");
    scratch.write("b.fs", ": a ( -- ) bye ;\n  a");
    let ran = run(scratch.firth().args(["check", "a.fs"]), b"");
    assert_eq!(ran.status, Some(0));
    assert!(ran.stderr.contains("b.fs:2:3, and did not reach 1 later definition;"), "{ran:?}");
    let json = check_with(&["--format=json"], ": a ( -- ) ; quit : b ;").stdout;
    assert!(json.contains(r#""kind": "stopped""#), "{json}");
    assert!(json.contains(r#""loaded": 1, "checked": 1, "not_reached": 1}"#), "{json}");
}

#[test]
fn the_program_can_be_given_arguments() {
    let code = r#"next-arg s" -x" compare throw  next-arg s" a b" compare throw  : f ( -- ) 1 ;"#;
    let ran = check_with(&["--arg", "-x", "--arg=a b"], code);
    assert!(ran.stdout.contains("`f` has the effect") && ran.stderr.is_empty(), "{ran:?}");
    assert!(check_with(&[], code).stderr.contains("did not reach 1 later definition"));
}

#[test]
fn verbose_says_what_could_not_be_checked() {
    let code = ": a ( -- ) ;\n: b ;\n: c ( i*x -- ) ;\n: d ( a -- ) @ execute ;\n: e ( -- ) 1 ; \\ no-check";
    let expected = "\
note: a.fs:2:3: `b` has no stack comment
note: a.fs:3:3: `c` has a stack comment that promises no fixed effect
note: a.fs:4:3: `d` has an effect that cannot be worked out
note: a.fs:5:3: `e` is marked `no-check`
checked 1 of 5 definitions loaded, and reported 0
";
    assert_eq!(
        check_with(&["--verbose"], code),
        Ran { status: Some(0), stdout: expected.into(), stderr: "".into() }
    );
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
