//! Arguments, standard input and exit statuses.

use crate::common::{Ran, Scratch, TIERS, firth, run};

fn ran(status: i32, stdout: &str) -> Ran {
    Ran { status: Some(status), stdout: stdout.to_owned(), stderr: String::new() }
}

#[test]
fn files_code_and_input_run_in_order() {
    let scratch = Scratch::new();
    scratch.write("a.fs", "2 .");
    for tier in TIERS {
        let arguments = ["-e", "1 .", "a.fs", "--evaluate", "3 ."];
        assert_eq!(
            run(scratch.firth().args(tier).args(arguments), b"4 .\n: f\n5 . ; f"),
            ran(0, "1 2 3 4 5 ")
        );
        assert_eq!(run(firth().args(tier).args(["-e", "1 . bye", "-e", "2 ."]), b"3 ."), ran(0, "1 "));
        assert_eq!(
            run(firth().args(tier).args(["-e", "1 . quit", "-e", "2 ."]), b"3 . quit 4 .\n5 ."),
            ran(0, "1 3 5 ")
        );
        assert_eq!(run(firth().args(tier), b"1 . 7 (bye)\n2 ."), ran(7, "1 "));
    }
}

#[test]
fn an_error_ends_the_run_after_flushing() {
    for tier in TIERS {
        let ran = run(firth().args(tier), b"1 .\nnonsense\n2 .\n");
        assert_eq!((ran.status, &*ran.stdout), (Some(1), "1 "));
        assert!(ran.stderr.starts_with("<stdin>:2:1: error: undefined word `nonsense`\n"), "{}", ran.stderr);
    }
}

#[test]
fn a_script_takes_its_own_arguments() {
    let scratch = Scratch::new();
    scratch.write("echo.fs", ": echo begin next-arg over while type '|' emit repeat ; echo bye");
    let arguments = ["echo.fs", "--help", "-e", "", "--", "-m1", "profile", "-e"];
    assert_eq!(run(scratch.firth().args(arguments), b""), ran(0, "--help|-e||--|-m1|profile|-e|"));
}

#[test]
fn help_and_version() {
    let help = run(firth().arg("--help"), b"");
    assert!(
        help.status == Some(0) && help.stdout.contains("\n  profile  ") && help.stdout.contains("--tier")
    );
    assert!(run(firth().args(["profile", "-h"]), b"").stdout.contains("--svg FILE"));
    assert_eq!(
        run(firth().arg("--version"), b""),
        ran(0, concat!("firth ", env!("CARGO_PKG_VERSION"), "\n"))
    );
}

#[test]
fn the_size_of_data_space_can_be_set() {
    for size in [&["-m", "4M"][..], &["-m4096k"], &["--dictionary-size=4m"]] {
        let ran = run(firth().args(size).args(["-e", "4000000 allot 1 . 4000000 allot"]), b"");
        assert!(ran.stdout == "1 " && ran.stderr.contains("data space is full"), "{ran:?}");
    }
}

#[test]
fn bad_arguments_are_named() {
    for (arguments, status, cause) in [
        (&["--fast"][..], 2, "unknown option `--fast`"),
        (&["--tier=warp"], 2, "unknown tier `warp`; there are interp, stencil, native, auto"),
        (&["--tier"], 2, "`--tier` needs a value"),
        (&["--stats=no"], 2, "`--stats` takes no value"),
        (&["-m", "lots"], 2, "`lots` is not a size"),
        (&["--disable=magic"], 2, "unknown pass `magic`"),
        (&["profile"], 2, "`profile` needs a file or `-e CODE`"),
        (&["-m", "9999T"], 1, "cannot reserve memory"),
        (&["-e"], 1, "`-e` needs code"),
        (&["-e", "", "--stats"], 1, "`--stats`: options go before files and code"),
        (&["missing.fs"], 1, "no such file: missing.fs"),
    ] {
        let ran = run(firth().args(arguments), b"");
        assert!(ran.status == Some(status) && ran.stderr.contains(cause), "{arguments:?}: {ran:?}");
    }
}

#[test]
fn output_is_flushed_before_input_and_before_an_error() {
    use std::io::{Read, Write};
    use std::process::Stdio;
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut command = firth();
    command.args(["-e", ".( name?) pad 9 accept . oops"]).stdin(Stdio::piped());
    let mut child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
    drop(command);
    let (mut prompt, mut rest) = ([0; 5], String::new());
    reader.read_exact(&mut prompt).unwrap();
    child.stdin.take().unwrap().write_all(b"abc\n").unwrap();
    reader.read_to_string(&mut rest).unwrap();
    assert_eq!((&prompt, &rest[..2], child.wait().unwrap().code()), (b"name?", "3 ", Some(1)));
    assert!(rest.contains("undefined word"), "{rest}");
}

#[test]
fn bye_passes_every_catch() {
    for tier in TIERS {
        assert_eq!(run(firth().args(tier).args(["-e", "1 . ' bye catch 2 ."]), b"3 ."), ran(0, "1 "));
    }
}

#[test]
fn gforths_options_are_accepted() {
    let scratch = Scratch::new();
    scratch.write("lib/found.fs", "1 .");
    scratch.write("here.fs", "2 .");
    for tier in TIERS {
        let go = |arguments: &[&str]| run(scratch.firth().args(tier).args(arguments), b"");
        let ignored =
            ["-d16k", "-f", "1M", "--no-dynamic", "--die-on-signal", "--ss-number=0", "-Wall", "-e", "1 ."];
        assert_eq!(go(&ignored), ran(0, "1 "));
        assert_eq!(go(&["-p", "none:lib", "found.fs", "here.fs"]), ran(0, "1 2 "));
        assert_eq!(
            run(scratch.firth().args(tier).env("GFORTHPATH", "lib").arg("found.fs"), b""),
            ran(0, "1 ")
        );
        assert_eq!(go(&["-W", "-e", ": dup ; warnings @ .", "-Won", "-e", "warnings @ ."]), ran(0, "0 -1 "));
        let deep = ": t 2000000 0 do i loop depth . ; t";
        assert_eq!(go(&["--data-stack-size=300M", "-r", "16M", "-e", deep]), ran(0, "2000000 "));
        assert!(go(&["-e", deep]).stderr.contains("stack overflow"));
        assert!(go(&["-i", "x.fi"]).stderr.contains("images"));
    }
}

#[test]
fn under_the_name_gforth_it_is_that() {
    use std::os::unix::process::CommandExt;
    let scratch = Scratch::new();
    scratch.write("check", "s\" gforth\" environment? . type");
    for name in ["gforth", "/usr/bin/gforth-fast"] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_firth"));
        assert_eq!(run(command.arg0(name).current_dir(&scratch.0).arg("check"), b""), ran(0, "-1 0.7.3"));
    }
}

#[test]
fn an_error_suggests_the_option_to_a_program_that_asked_for_gforth() {
    for tier in TIERS {
        let suggests =
            |code| run(firth().args(tier).args(["-e", code]), b"").stderr.contains("try `--gforth`");
        assert!(suggests("s\" gforth\" environment? 0= abort\" needs Gforth\""));
        assert!(!suggests("s\" max-n\" environment? abort"));
    }
}

#[test]
fn newer_names_and_compile_only_words_follow_the_dialect() {
    let own = "vocabulary v  also v definitions : select 1 ; : rec-name 2 ; also forth ";
    for tier in TIERS {
        let go = |dialect: &[&str], code: &str| run(firth().args(tier).args(dialect).args(["-e", code]), b"");
        let hidden = format!("{own} ' select ' v:select = . ' rec-name ' v:rec-name = .");
        assert_eq!(go(&[], &hidden), ran(0, "0 -1 "));
        assert_eq!(go(&["--gforth"], &hidden), ran(0, "-1 -1 "));
        assert_eq!(go(&["--gforth=1.0"], &hidden), ran(0, "0 0 "));
        assert_eq!(go(&["--gforth"], "36 base ! recs decimal ."), ran(0, "1278316 "));
        let compile_only = ": t 5 . ; compile-only t";
        assert_eq!(go(&["--gforth"], compile_only).status, Some(1));
        let warned = go(&["--gforth=1.0"], compile_only);
        assert!(warned.stdout == "5 " && warned.stderr.contains("only inside a definition"), "{warned:?}");
    }
}

#[test]
fn gforths_leave_and_quit() {
    for tier in TIERS {
        let code = ": t if leave then 1 . ;  0 t  -1 ' t catch .  quit";
        assert_eq!(run(firth().args(tier).args(["--gforth", "-W", "-e", code]), b""), ran(0, "1 -22 \n"));
        assert!(run(firth().args(tier).args(["-e", code]), b"").stderr.contains("not inside a counted loop"));
    }
}
