//! `firth coverage`.

use crate::common::{Ran, Scratch, TIERS, run};
use crate::process::Process;
use crate::skip::is_installed;
use std::process::Command;

const PROGRAM: &str = "\
: square ( n -- n ) dup * ;
: sum ( n -- s )
  0 swap 0 ?do
    i square +
  loop ;
: show ( n -- )
  0< if
    .\" minus\" cr
    exit
  else
    .\" plus\"
  then ;
: spare ( -- )
  [: 1 . ;] execute ;
20000 sum . 3 sum . 1 show
";

/// Runs with coverage, and gives the result and the tracefile. Every tier must give the same.
#[track_caller]
fn cover(scratch: &Scratch, arguments: &[&str]) -> (Ran, String) {
    let [first, others @ ..] = TIERS.map(|tier| {
        let ran =
            run(scratch.firth().args(["coverage", "--lcov", "out.info"]).args(tier).args(arguments), b"");
        (ran, std::fs::read_to_string(scratch.0.join("out.info")).unwrap())
    });
    others.iter().for_each(|other| assert_eq!(*other, first));
    first
}

#[track_caller]
fn cover_text(code: &str) -> (Ran, String) {
    let scratch = Scratch::new();
    scratch.write("a.fs", code);
    cover(&scratch, &["a.fs"])
}

/// The records of one kind, such as `DA`, with a space between them.
fn records(tracefile: &str, kind: &str) -> String {
    let of_kind = tracefile.lines().filter_map(|line| line.strip_prefix(kind)?.strip_prefix(':'));
    of_kind.collect::<Vec<_>>().join(" ")
}

#[test]
fn reports_the_shares_and_what_did_not_run() {
    let (ran, info) = cover_text(PROGRAM);
    assert_eq!((ran.status, &*ran.stdout), (Some(0), "2666466670000 5 plus"));
    let report = "\
a.fs:3:12: not taken: `?do` never skipped its loop
a.fs:7:6: not taken: `if` was never true
a.fs:8:5: not run: this code
 8 |     .\" minus\" cr
   |     ^^^^^^^^^^^^
 9 |     exit
   |     ^^^^
a.fs:13:3: not run: the word `spare`
 13 | : spare ( -- )
 14 |   [: 1 . ;] execute ;

File         Words         Lines      Branches
a.fs    3/5  60.0%   8/12  66.6%    4/6  66.6%
";
    assert_eq!(ran.stderr, report);
    assert_eq!(records(&info, "FNDA"), "20003,square 2,sum 1,show 0,spare 0,spare [:");
    assert_eq!(records(&info, "DA"), "1,20003 2,2 3,2 4,20003 5,20003 6,1 7,1 8,0 9,0 11,1 13,0 14,0");
    assert_eq!(records(&info, "BRDA"), "3,0,0,2 3,0,1,0 5,0,0,2 5,0,1,20001 7,0,0,0 7,0,1,1");
}

#[test]
fn pure_words_are_counted_though_the_optimiser_could_fold_them() {
    let (_, info) = cover_text(
        ": tri 0 swap 0 ?do i + loop ;\n: fib dup 2 < ?exit dup 1- recurse swap 2 - recurse + ;\n\
         : f 30000 0 do 4 tri 4 tri 2drop loop 20 fib drop ; f",
    );
    assert_eq!(records(&info, "FNDA"), "60000,tri 21891,fib 1,f");
    assert_eq!(records(&info, "DA"), "1,240000 2,21891 3,30000");
}

#[test]
fn what_follows_a_throw_or_a_fault_is_not_counted() {
    let (ran, info) = cover_text(
        ": f dup 1 = throw\n dup 2 <> 1 swap /\n drop 3 = if 0 @ then\n 1 drop ;\n\
         : g 20000 0 do i 5 mod ['] f catch if drop then loop ; g\n\
         : skip rdrop ; : h skip\n 1 . ; h\n\
         : t { x } try\n 1 x /\n drop\n iferror\n drop\n then endtry ; 0 t 1 t 2 t",
    );
    assert_eq!(ran.status, Some(0), "{ran:?}");
    assert_eq!(records(&info, "DA"), "1,20000 2,16000 3,12000 4,8000 5,20000 6,1 7,0 8,3 9,3 10,2 12,1");
}

#[test]
fn counts_survive_bye_errors_and_markers() {
    let words = "marker undo\n: a 1 drop ;\na a undo\n: b ; b";
    for (ending, status, message) in [("3 (bye)", 3, ""), ("1 0 /", 1, "division by zero"), ("quit", 0, "")] {
        let (ran, info) = cover_text(&format!("{words} {ending}\n: later ;"));
        assert!(ran.status == Some(status) && ran.stderr.contains(message), "{ran:?}");
        assert!(ran.stderr.contains("so later definitions are not counted"), "{ran:?}");
        assert_eq!(records(&info, "FNDA"), "2,a 1,b");
    }
    assert!(!cover_text(": a ; a bye \\ : comment ;\n").0.stderr.contains("not loaded"));
}

#[test]
fn ctrl_c_stops_the_program_and_keeps_the_counts() {
    let scratch = Scratch::new();
    scratch.write("a.fs", ": a ; : spin a a s\" ready\" stderr write-line throw begin again ; spin");
    for tier in TIERS {
        let mut command = scratch.firth();
        command.args(["coverage", "--lcov=out.info"]).args(tier).arg("a.fs");
        let ran = Process::start(command).ready().signal(libc::SIGINT).end();
        assert!(ran.stderr.contains("error: interrupted"), "{ran:?}");
        assert_eq!(
            records(&std::fs::read_to_string(scratch.0.join("out.info")).unwrap(), "FNDA"),
            "2,a 1,spin"
        );
    }
}

#[test]
fn a_file_that_is_included_twice_has_one_sum() {
    let scratch = Scratch::new();
    scratch.write("lib/b.fs", "warnings off\n: b if 1 else 2 then\n[ second ] [if] 1+ [then] drop ;\n");
    scratch.write(
        "a.fs",
        "require test/ttester.fs 0 value second\ninclude lib/b.fs 1 b 1 b\n\
         1 to second include lib/../lib/b.fs 0 b s\" : made ;\" evaluate",
    );
    let (ran, info) = cover(&scratch, &["a.fs", "-e", ": typed ; 0 b"]);
    assert_eq!(records(&info, "SF"), scratch.0.canonicalize().unwrap().join("lib/b.fs").to_str().unwrap());
    assert_eq!([records(&info, "FNDA"), records(&info, "BRDA")], ["4,b", "2,0,0,2 2,0,1,2"]);
    let rows: Vec<String> =
        ran.stderr.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let whole = "1/1 100.0% 2/2 100.0% 2/2 100.0%";
    assert_eq!(rows[1..], ["a.fs - - -".to_owned(), format!("lib/b.fs {whole}"), format!("Total {whole}")]);
}

#[test]
fn a_program_behaves_as_it_does_without_coverage() {
    let code = ": twice 2* ; rewrite ?a lshift => [ ?a twice 2/ ] literal lshift ;\n\
                : f 1 3 lshift ; f . ' twice pure? . here . : g ; here .";
    let scratch = Scratch::new();
    scratch.write("a.fs", code);
    let (plain, (covered, info)) = (run(scratch.firth().arg("a.fs"), b""), cover(&scratch, &["a.fs"]));
    assert!(plain.stdout.starts_with("8 -1 ") && covered.stdout == plain.stdout, "{plain:?} {covered:?}");
    assert_eq!(records(&info, "FNDA"), "0,twice 1,f 0,g");
}

#[test]
fn words_that_are_stepped_through_are_counted_too() {
    let (_, info) = cover_text(": a 1 drop ;\n: b break: a ;\nb dbg a");
    assert_eq!(records(&info, "FNDA"), "2,a 1,b");
}

#[test]
fn genhtml_accepts_the_tracefile() {
    let scratch = Scratch::new();
    let odd =
        "warnings off : <a,b> create , does> @ ; : x ; x : x ; :noname ; :noname ; execute drop 1 <a,b> é é";
    scratch.write("a b.fs", format!("{PROGRAM}{odd}").replace('\n', "\r\n"));
    let (_, info) = cover(&scratch, &["a b.fs"]);
    let calls = "1,<a，b> 1,<a，b> does> 1,x (16:43) 0,x (16:51) 0,:noname (16:55) 1,:noname (16:65)";
    assert!(records(&info, "FNDA").ends_with(calls), "{info}");
    if is_installed("genhtml") {
        let mut genhtml = Command::new("genhtml");
        let ran =
            run(genhtml.current_dir(&scratch.0).args(["--branch-coverage", "out.info", "-o", "html"]), b"");
        assert_eq!(ran.status, Some(0), "{ran:?}");
        for share in ["(9 of 13 lines)", "(7 of 11 functions)", "(4 of 6 branches)"] {
            assert!(ran.stdout.contains(share), "{ran:?}");
        }
    }
}

#[test]
fn a_bad_place_for_the_tracefile_is_refused_before_the_run() {
    let scratch = Scratch::new();
    let source = scratch.write("a.fs", "1 .");
    let other = scratch.write("b.4", "2 .");
    for path in ["missing/out.info", "a.fs", "b.4"] {
        let ran = run(scratch.firth().args(["coverage", "--lcov", path, "a.fs"]), b"");
        assert_eq!((ran.status, &*ran.stdout), (Some(1), ""));
        assert!(ran.stderr.starts_with(&format!("error: cannot write {path}: ")), "{}", ran.stderr);
    }
    assert_eq!(std::fs::read(source).unwrap(), b"1 .");
    assert_eq!(std::fs::read(other).unwrap(), b"2 .");
}

#[test]
fn counts_are_exact_with_threads_and_coroutines() {
    let (_, info) = cover_text(
        ": a 1 and if 1 drop then ;\n: work 100000 0 do i a loop ;\n\
         : go 4 0 do ['] work execute-task loop 4 0 do join loop ; go\n\
         4096 task t : rest t activate\n 0 a ; rest t join",
    );
    assert_eq!(records(&info, "DA"), "1,400001 2,400000 3,4 4,1 5,1");
    assert!(records(&info, "BRDA").starts_with("1,0,0,200000 1,0,1,200001 "), "{info}");
    let (ran, info) = cover_text(
        ": enter >r ; : range r> -rot ?do i swap dup >r enter r> loop drop ;\n: f 3 0 range\n . ; f",
    );
    assert_eq!((&*ran.stdout, &*records(&info, "DA")), ("0 1 2 ", "1,3 2,1 3,3"));
}
