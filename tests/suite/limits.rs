//! Limits on memory and on files, and sizes that nothing has.

use crate::common::{Scratch, check_error, firth, run, systems};
use crate::process::{Ended, Process, after_shell, every_way};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

/// Uses much heap and data space, recurses deeply and then without end, and runs a hot loop.
const DEMANDING: &str = ": deep ( n -- n ) dup if 1- recurse 1+ then ;
    : main 50000000 allocate throw 50000000 1 fill  here 20000000 dup allot 1 fill
      50000 deep .  -1 ['] deep catch . drop  1 40 lshift allocate . drop  0 1000000 0 do i + loop . ;";

#[test]
fn programs_run_under_a_limit_on_memory() {
    every_way(DEMANDING, |command, _| {
        for limit in ["-v 500000", "-v 1000000", "-v 1500000", "-v 2000000", "-d 500000"] {
            let ended = Process::start(after_shell(&format!("ulimit {limit}"), &command)).end();
            assert_eq!(ended, Ended::well("50000 -5 -59 499999500000 "), "{limit}");
        }
    });
}

#[test]
fn machine_code_is_kept_under_a_limit_on_memory() {
    let code = ": f 0 9 0 do i + loop ; see-code f bye";
    let ran = run(&mut after_shell("ulimit -v 500000", firth().args(["-e", code])), b"");
    assert_eq!((ran.status, &*ran.stderr), (Some(0), ""));
    assert!(ran.stdout.contains("ret"), "{}", ran.stdout);
}

#[test]
fn a_limit_that_cannot_be_met_is_named() {
    for (limit, size) in [("ulimit -v 120000", "1G"), ("ulimit -v 500000", "600M")] {
        let ran = run(&mut after_shell(limit, firth().args(["-m", size, "-e", "bye"])), b"");
        assert_eq!(ran.status, Some(1));
        assert!(ran.stderr.contains("`ulimit -v`"), "{}", ran.stderr);
    }
}

#[test]
fn an_executable_does_not_keep_the_limit_that_it_was_built_under() {
    let main = ": main 1 32 lshift allocate nip . unused 1 29 lshift > .";
    for source in [format!("{main} ;"), format!(r#"{main} s" " evaluate ;"#)] {
        let scratch = Scratch::new();
        scratch.write("prog.fs", source);
        let built =
            run(&mut after_shell("ulimit -v 600000", scratch.firth().args(["build", "prog.fs"])), b"");
        assert_eq!(built.status, Some(0), "{}", built.stderr);
        let program = Command::new(scratch.0.join("prog"));
        assert_eq!(run(&mut after_shell("true", &program), b"").stdout, "0 -1 ");
        assert_eq!(run(&mut after_shell("ulimit -v 500000", &program), b"").stdout, "-59 0 ");
    }
}

#[test]
fn a_huge_length_is_an_error() {
    for word in ["included", "required", "included?"] {
        check_error(&format!(r#"s" name" drop 1 35 lshift {word}"#), -548, "file name too long");
        check_error(&format!("pad 100000000 {word}"), -548, "file name too long");
    }
    for word in ["evaluate", "find-name", "nextname", "add-lib"] {
        check_error(&format!(r#"s" name" drop 1 35 lshift {word}"#), -9, "invalid memory address");
    }
    for (tier, mut forth) in systems() {
        forth.eval(r#"s" text" drop 1 35 lshift"#).unwrap();
        assert_eq!(forth.pop_bytes().unwrap_err().code(), -9, "on {tier}");
    }
}

#[test]
fn a_write_beyond_the_limit_on_a_file_is_an_error() {
    let source = r#": main s" data" w/o create-file throw { file } pad 100000 file write-file . ;"#;
    every_way(source, |command, _| {
        assert_eq!(Process::start(after_shell("ulimit -f 1", &command)).end(), Ended::well("-539 "));
    });
}

#[test]
fn a_new_file_gets_the_permissions_that_are_asked_for() {
    let source = r#": make ( c-addr u fam -- ) create-file throw s" x" rot write-file throw ;
        : main s" private" w/o $180 +fmode make  s" program" r/w bin $1ff +fmode make  s" plain" w/o make ;"#;
    every_way(source, |command, scratch| {
        assert_eq!(Process::start(after_shell("umask 022", &command)).end(), Ended::well(""));
        for (name, mode) in [("private", 0o600), ("program", 0o755), ("plain", 0o644)] {
            let path = scratch.0.join(name);
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, mode, "{name}");
            std::fs::remove_file(path).unwrap();
        }
    });
}
