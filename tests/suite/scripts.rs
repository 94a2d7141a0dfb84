//! `firth build --script`, `firth --main`, and what `firth build` says of a program that works while it loads.

use crate::build::{build, firth, run_built};
use crate::common::{Ran, Scratch, TIERS, run};
use crate::process::after_shell;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

fn well(stdout: &str) -> Ran {
    Ran { status: Some(0), stdout: stdout.to_owned(), stderr: String::new() }
}

/// Builds a script in `sources`, as `prog` in a new folder. Gives that, and what the build said.
#[track_caller]
fn build_script(sources: &Scratch, arguments: &[&str]) -> (Scratch, String) {
    let elsewhere = Scratch::new();
    let output = elsewhere.0.join("prog");
    let built = firth(sources, &[&["build", "--script", "-o", output.to_str().unwrap()], arguments].concat());
    assert_eq!((built.status, &*built.stdout), (Some(0), ""), "{}", built.stderr);
    (elsewhere, built.stderr)
}

#[test]
fn a_script_does_what_firth_does_with_its_sources_gone() {
    for tier in TIERS {
        let sources = Scratch::new();
        sources.write(
            "src/main.fs",
            r#"#!/usr/bin/env firth
            s" ran" w/o create-file throw close-file throw
            require lib/a  require ./lib/../lib/a.fs  require link.fs  s" ../top.fs" included
            fpath path+ far  require c.fs  require d.fs  require mini-oof.fs
            : own-line  pad 80 source-id read-line throw drop pad swap type ;  own-line
            this line is data
            s" c.fs" open-fpath-file throw type slurp-fid type  sourcefilename type
            next-arg type  pad 9 accept pad swap type  argc @ 1 > [if] 1 0 / [then]  7 (bye)"#,
        );
        sources.write("src/lib/a.fs", ".( a) include b.fs");
        sources.write("src/lib/b.fs", ".( b)");
        sources.write("top.fs", ".( top)");
        sources.write("far/c.fs", ".( c)");
        sources.write("path/d.fs", ".( d)");
        std::os::unix::fs::symlink("lib/a.fs", sources.0.join("src/link.fs")).unwrap();
        let command = [tier, &["-p", "path", "src/main.fs"]].concat();
        let (elsewhere, said) = build_script(&sources, &command);
        assert_eq!(said, "");
        assert!(!sources.0.join("ran").exists());
        let cases = [&["--help"][..], &["one", "two"]];
        let expected = cases.map(|arguments| run(sources.firth().args(&command).args(arguments), b"typed\n"));
        assert!(expected[0].status == Some(7) && expected[0].stdout.starts_with("abtopcd "), "{expected:?}");
        assert!(expected[0].stdout.ends_with("is datafar/c.fs.( c)src/main.fs--helptyped"), "{expected:?}");
        assert!(expected[1].stderr.starts_with("src/main.fs:8:"), "{expected:?}");
        drop(sources);
        elsewhere.write("src/c.fs", ".( another file)");
        elsewhere.write("top.fs", ".( another file)");
        assert_eq!(cases.map(|arguments| run_built(&elsewhere, arguments, b"typed\n")), expected);
    }
}

#[test]
fn a_script_goes_on_to_its_other_arguments_and_its_input() {
    let sources = Scratch::new();
    sources.write("a.fs", "1 .");
    sources.write("b.fs", "2 .");
    let (elsewhere, _) = build_script(&sources, &["--gforth", "-e", "include b.fs", "a.fs", "-e", "3 ."]);
    elsewhere.write("more.fs", r#"s" gforth" environment? drop type"#);
    assert_eq!(run_built(&elsewhere, &["more.fs", "-e", "4 ."], b"5 ."), well("2 1 3 0.7.34 5 "));
}

#[test]
fn further_files_cover_computed_includes() {
    let sources = Scratch::new();
    sources.write("prog.fs", "0 [if] include absent.fs [then]\ns\" parts/\" next-arg s+ included bye");
    sources.write("parts/a.fs", "include ../shared.fs");
    sources.write("parts/deep/b.fs", ".( b)");
    sources.write("parts/.secret", ".( secret)");
    sources.write("shared.fs", ".( shared)");
    let (elsewhere, said) = build_script(&sources, &["prog.fs"]);
    assert!(said.contains("prog.fs:1:8: warning: cannot find `absent.fs`"), "{said}");
    assert!(
        said.contains("prog.fs:2:24: warning: this include is computed") && said.contains("--include"),
        "{said}"
    );
    assert!(run_built(&elsewhere, &["a.fs"], b"").stderr.contains("parts/a.fs"));
    elsewhere.write("parts/a.fs", ".( on disk)");
    assert_eq!(run_built(&elsewhere, &["a.fs"], b""), well("on disk"));

    let (elsewhere, said) = build_script(&sources, &["prog.fs", "--include", "parts"]);
    assert!(!said.contains("computed"), "{said}");
    assert_eq!(run_built(&elsewhere, &["a.fs"], b""), well("shared"));
    assert_eq!(run_built(&elsewhere, &["deep/b"], b""), well("b"));
    assert_eq!(run_built(&elsewhere, &[".secret"], b"").status, Some(1));
    let (elsewhere, said) = build_script(&sources, &["-W", "prog.fs", "--include", "parts/deep/b.fs"]);
    assert_eq!((run_built(&elsewhere, &["deep/b.fs"], b""), &*said), (well("b"), ""));
}

#[test]
fn a_file_that_the_script_writes_replaces_the_packed_one() {
    let sources = Scratch::new();
    sources.write("made.fs", ".( stale)");
    let write = r#"s" made.fs" w/o create-file throw dup next-arg rot write-file throw close-file throw"#;
    sources.write("prog.fs", format!("{write} include made.fs bye"));
    let (elsewhere, _) = build_script(&sources, &["prog.fs"]);
    assert_eq!(run_built(&elsewhere, &["1 ."], b""), well("1 "));
    assert_eq!(run_built(&elsewhere, &["2 ."], b""), well("2 "));
}

#[test]
fn the_home_may_differ_when_a_script_runs() {
    let scratch = Scratch::new();
    scratch.write("home/lib.fs", "include inner.fs");
    scratch.write("home/inner.fs", ".( inner)");
    scratch.write("work/prog.fs", "require ~/lib.fs bye");
    let mut command = scratch.firth();
    command.current_dir(scratch.0.join("work")).env("HOME", scratch.0.join("home"));
    assert_eq!(run(command.args(["build", "--script", "prog.fs"]), b""), well(""));
    std::fs::remove_dir_all(scratch.0.join("home")).unwrap();
    assert_eq!(run(Command::new(scratch.0.join("work/prog")).env("HOME", "/elsewhere"), b""), well("inner"));
}

#[test]
fn a_script_that_cannot_be_built_is_refused() {
    let scratch = Scratch::new();
    scratch.write("prog.fs", "include part.fs");
    scratch.write("part.fs", "1 .");
    for (arguments, status, cause) in [
        ("--script prog.fs 1000", 1, "cannot find the source file `1000`; a script gets its arguments when"),
        ("--script absent.fs", 1, "cannot find the source file `absent.fs`\n"),
        ("--script prog.fs --include absent", 1, "cannot read absent"),
        ("--script prog.fs -o part.fs", 1, "it is a source file"),
        ("prog.fs --main cr -o part.fs", 1, "it is a source file"),
        ("--script prog.fs --cc gcc", 2, "`--cc` means nothing with `--script`"),
        ("prog.fs --include part.fs", 2, "`--include` needs `--script`"),
    ] {
        let failed = run(scratch.firth().arg("build").args(arguments.split(' ')), b"");
        assert!(failed.status == Some(status) && failed.stderr.contains(cause), "{arguments}: {failed:?}");
        assert_eq!(scratch.0.read_dir().unwrap().count(), 2);
    }
}

#[test]
fn build_says_what_loading_has_done_that_an_executable_will_not() {
    let scratch = Scratch::new();
    for (source, warning) in [
        ("argc @ constant n : main ;", "prog.fs:1:1: warning: loading has used the command line"),
        (": main next-arg 2drop ; main", "prog.fs:1:25: warning: loading has used the command line"),
        ("pad 9 accept drop : main ;", "warning: loading has read standard input"),
        (": main ; main bye", "prog.fs:1:15: warning: loading has ended in `bye`"),
    ] {
        scratch.write("prog.fs", source);
        let Ran { status, stderr, .. } = firth(&scratch, &["emit-c", "prog.fs"]);
        assert!(status == Some(0) && stderr.starts_with(warning) && stderr.contains("--script"), "{stderr}");
        assert_eq!(stderr.matches("warning").count(), 1, "{stderr}");
        assert_eq!(firth(&scratch, &["emit-c", "-W", "prog.fs"]).stderr, "");
    }
    assert_eq!(firth(&scratch, &["emit-c", "-e", ": main next-arg type key emit bye ;"]).stderr, "");
    let skipped = firth(&scratch, &["emit-c", "prog.fs", "other.fs"]).stderr;
    assert!(skipped.contains("`other.fs` has not been loaded"), "{skipped}");
    for source in ["1 . bye", "1 .", r#"argc @ 2 < abort" usage""#] {
        let failed = firth(&scratch, &["build", "-e", source]);
        assert!(failed.status == Some(1) && failed.stderr.contains("firth build --script"), "{failed:?}");
    }
}

#[test]
fn an_argument_of_the_program_never_names_the_executable() {
    for source in
        ["argc @ 1- arg evaluate constant n : main n . ; bye", "next-arg evaluate constant n : main n . ;"]
    {
        let scratch = Scratch::new();
        scratch.write("prog.fs", source);
        assert_eq!(firth(&scratch, &["build", "prog.fs", "1000", "--cflags", "-O0"]).status, Some(0));
        assert!(!scratch.0.join("1000").exists());
        assert_eq!(run_built(&scratch, &[], b""), well("1000 "));
    }
}

#[test]
fn a_script_whose_main_word_would_lack_its_inputs_is_refused() {
    let scratch = Scratch::new();
    scratch.write("prog.fs", ": main ( n -- ) 0 ?do i . loop ;  argc @ 1- arg evaluate main bye");
    let failed = firth(&scratch, &["build", "prog.fs", "3"]);
    assert_eq!((failed.status, scratch.0.read_dir().unwrap().count()), (Some(1), 1));
    let cause = "`main` takes 1 item from the stack, and loading has left 0";
    assert!(failed.stderr.contains(cause) && failed.stderr.contains("build --script"), "{}", failed.stderr);
    let warned = firth(&scratch, &["emit-c", "-e", ": main f+ f. ; 1e"]);
    assert_eq!(warned.stderr, "warning: `main` takes 2 floats from the stack, and loading has left 1\n");
    assert_eq!(firth(&scratch, &["emit-c", "-W", "-e", ": main . ; 1 main 2 bye"]).status, Some(0));
}

#[test]
fn options_of_a_build_may_follow_its_files() {
    let scratch = Scratch::new();
    let source =
        r#"s" gforth" environment? drop 2constant version  : main unused 20 rshift 100 < . version type ;"#;
    for options in [
        &["-m", "64M", "--gforth", "--cflags", "-O0"][..],
        &["--script", "--main", "main", "-m64M", "--gforth"],
    ] {
        build(&scratch, source, options);
        assert_eq!(run_built(&scratch, &[], b""), well("-1 0.7.3"));
    }
    scratch.write("prog.fs", "next-arg type next-arg type : main ;");
    for arguments in [&["-f", "x"][..], &["--", "-m", "x"]] {
        let ran = firth(&scratch, &[&["emit-c", "-W", "prog.fs", "-o", "prog.c"], arguments].concat());
        assert_eq!(ran, well(&arguments[arguments.len() - 2..].concat()));
    }
}

#[test]
fn only_the_programs_own_open_files_are_warned_of() {
    let scratch = Scratch::new();
    scratch.write("inner.fs", ": main ; bye");
    scratch.write("outer.fs", "include inner.fs");
    let said = firth(&scratch, &["emit-c", "outer.fs"]).stderr;
    assert!(!said.contains("open"), "{said}");
    let said = firth(&scratch, &["emit-c", "-e", r#"s" log" w/o create-file 2drop"#, "outer.fs"]).stderr;
    assert!(said.ends_with("will not be open at run time: log\n"), "{said}");
}

#[test]
fn main_runs_a_program_as_its_executable_does() {
    let scratch = Scratch::new();
    let source = "7 : go . begin next-arg dup while type space repeat 2drop key emit ;  : fail 3 (bye) ;";
    build(&scratch, source, &["--main", "go"]);
    let (script, _) = build_script(&scratch, &["--main", "go", "prog.fs"]);
    let arguments = ["a.fs", "-e", "1", "--", "--main", "--help"];
    let expected = well("7 a.fs -e 1 -- --main --help x");
    assert_eq!(run_built(&scratch, &arguments, b"x 1 ."), expected);
    assert_eq!(run_built(&script, &arguments, b"x 1 ."), expected);
    for tier in TIERS {
        let command = |line: &[&str]| run(scratch.firth().args(tier).args(line), b"x 1 .");
        assert_eq!(command(&[&["--main", "go", "prog.fs"], &arguments[..]].concat()), expected);
        assert_eq!(command(&["--main=go", "-e", source, "--", "-a", "b"]), well("7 -a b x"));
        assert_eq!(command(&["--main=go", "-e", "1 .", "prog.fs", "a"]), well("1 7 a x"));
        assert_eq!(command(&["--main", "fail", "prog.fs"]).status, Some(3));
        assert!(command(&["--main", "absent", "prog.fs"]).stderr.contains("undefined word `absent`"));
        assert_eq!(command(&["-e", "next-arg type bye", "--main"]), well("--main"));
    }
    assert_eq!(firth(&scratch, &["--main", "go"]).status, Some(2));
}

#[test]
fn a_profile_with_main_leaves_out_loading() {
    let scratch = Scratch::new();
    let spin = "utime 200000. d+ begin 2dup utime d< until 2drop";
    scratch.write("prog.fs", format!(": early {spin} ; early  : late {spin} next-arg type ;"));
    let ran = firth(&scratch, &["profile", "--main", "late", "prog.fs", "--", "--svg"]);
    assert_eq!((ran.status, &*ran.stdout), (Some(0), "--svg"));
    assert!(ran.stderr.contains("late") && !ran.stderr.contains("early"), "{}", ran.stderr);
}

#[test]
fn coverage_with_main_follows_the_arguments() {
    let scratch = Scratch::new();
    scratch.write("prog.fs", ": go next-arg dup if\n  type\nelse\n  2drop\nthen ;");
    let ran = firth(&scratch, &["coverage", "--main", "go", "--lcov", "counts", "prog.fs", "one"]);
    assert_eq!((ran.status, &*ran.stdout), (Some(0), "one"));
    let counts = std::fs::read_to_string(scratch.0.join("counts")).unwrap();
    assert!(counts.contains("DA:2,1\n") && counts.contains("DA:4,0\n"), "{counts}");
}

const PACKED: &str = r#": main s" 1 ." evaluate ;"#;

#[test]
fn a_packed_executable_without_its_image_does_not_pass_for_firth() {
    let scratch = Scratch::new();
    build(&scratch, PACKED, &[]);
    let shell = |line: &str| run(Command::new("sh").args(["-c", line]).current_dir(&scratch.0), b"2 .");
    // Root may read any file, unless it gives that up.
    std::fs::set_permissions(scratch.0.join("prog"), PermissionsExt::from_mode(0o111)).unwrap();
    let unread =
        shell("test -r prog && set -- setpriv --bounding-set=-dac_override,-dac_read_search; \"$@\" ./prog");
    assert!(unread.status == Some(1) && unread.stderr.contains("cannot read its own file"), "{unread:?}");
    let cut = shell("chmod 755 prog; truncate -s -100 prog; ./prog");
    assert!(
        cut.status == Some(1) && cut.stderr.contains("image at the end of this executable is missing"),
        "{cut:?}"
    );
}

#[test]
fn a_packed_executable_names_the_sizes_that_cannot_be_met() {
    let scratch = Scratch::new();
    let cases: [(&[&str], &str); 3] = [
        (&["-m", "1G"], "`-m 1G`"),
        (&["-m", "900M", "-d", "64M"], "`-m 900M -d 64M`"),
        (&["--script", "-m4G"], "`-m 4G`"),
    ];
    for (options, named) in cases {
        scratch.write("prog.fs", PACKED);
        assert_eq!(firth(&scratch, &[&["build"], options, &["prog.fs"]].concat()).status, Some(0));
        let ran = run(&mut after_shell("ulimit -v 600000", &Command::new(scratch.0.join("prog"))), b"");
        assert!(ran.status == Some(1) && ran.stderr.contains(&format!("built with {named}")), "{ran:?}");
    }
    let refused = firth(&scratch, &["build", "-m", "200G", "prog.fs"]);
    assert!(refused.status == Some(1) && refused.stderr.contains("more than `-m 127G`"), "{refused:?}");
}
