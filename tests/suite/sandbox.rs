//! A program that the language server or `firth check --sandbox` loads has no effect outside. Each test aims only
//! at files, processes and sockets of its own.

use crate::common::{Ran, Scratch, TIERS, run};
use crate::lsp_client::Client;
use crate::seccomp::refuse;
use crate::skip::skip;
use std::net::TcpListener;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

/// A definition that only a load which goes on to the end can report.
const LATER: &str = ": later ( -- ) 1 ;\n";
const REPORT: &str = "warning: `later` has the effect ( 0 -- 1 )";

/// Checks `code` in the sandbox. The definition after it must be reported, and there must be no error.
#[track_caller]
fn check_in_sandbox(scratch: &Scratch, options: &[&str], code: &str) -> Ran {
    scratch.write("program.fs", format!("{code}\n{LATER}"));
    let ran = run(scratch.firth().args(["check", "--sandbox"]).args(options).arg("program.fs"), b"");
    assert!(ran.status == Some(1) && ran.stdout.contains(REPORT), "{options:?} {code}\n{ran:?}");
    assert!(!ran.stderr.contains("error:"), "{options:?} {code}\n{ran:?}");
    ran
}

/// Runs `code` with no sandbox, to show that it does what it is meant to.
#[track_caller]
fn run_freely(scratch: &Scratch, code: &str) {
    scratch.write("program.fs", code);
    let ran = run(scratch.firth().arg("program.fs"), b"");
    assert_eq!(ran.status, Some(0), "{code}\n{ran:?}");
}

/// The name, permissions and contents of each file but the program.
fn contents(scratch: &Scratch) -> Vec<String> {
    let entries =
        std::fs::read_dir(&scratch.0).unwrap().flatten().filter(|entry| entry.file_name() != "program.fs");
    let describe = |entry: std::fs::DirEntry| {
        let permissions = entry.metadata().unwrap().permissions();
        format!("{:?} {permissions:?} {:?}", entry.file_name(), std::fs::read(entry.path()).ok())
    };
    let mut all: Vec<String> = entries.map(describe).collect();
    all.sort();
    all
}

fn c_function(prototype: &str, declaration: &str) -> String {
    format!("\\c {prototype};\nc-function {declaration}\n")
}

/// A process that lasts until its input is closed.
fn bystander() -> Child {
    Command::new("cat").stdin(Stdio::piped()).spawn().unwrap()
}

#[test]
fn files_cannot_be_changed() {
    let programs = [
        r#"s" new" w/o create-file throw close-file throw"#.to_owned(),
        r#"s" kept" r/w open-file throw value file  s" x" file write-file throw  file close-file throw"#
            .to_owned(),
        r#"s" kept" r/o create-file throw drop"#.to_owned(),
        r#"s" kept" delete-file throw"#.to_owned(),
        r#"s" kept" s" moved" rename-file throw"#.to_owned(),
        r#"s" folder" 511 =mkdir throw"#.to_owned(),
        r#"s" echo > made" system"#.to_owned(),
        r#"s" echo > made" r/o open-pipe throw close-pipe 2drop"#.to_owned(),
        c_function("int chmod(const char *, unsigned)", "chmod chmod a n -- n")
            + r#"s\" kept\z" drop 0 chmod throw"#,
        c_function("int truncate(const char *, long)", "cut truncate a n -- n")
            + r#"s\" kept\z" drop 0 cut throw"#,
    ];
    for code in programs {
        let scratch = Scratch::new();
        scratch.write("kept", "precious");
        let before = contents(&scratch);
        TIERS.iter().for_each(|tier| _ = check_in_sandbox(&scratch, tier, &code));
        assert_eq!(contents(&scratch), before, "{code}");
        run_freely(&scratch, &code);
        assert_ne!(contents(&scratch), before, "{code}");
    }
}

#[test]
fn files_can_be_read_and_c_can_be_called() {
    let scratch = Scratch::new();
    scratch.write("data", "12345");
    let code = c_function("long labs(long)", "labs labs n -- n")
        + r#"s" data" slurp-file nip negate labs 5 <> [if] wrong [then]  1000000 ms  ." unseen" cr"#;
    for tier in TIERS {
        let ran = check_in_sandbox(&scratch, tier, &code);
        assert!(ran.stderr.is_empty() && !ran.stdout.contains("unseen"), "{ran:?}");
    }
}

#[test]
fn another_process_cannot_be_signalled() {
    let (scratch, mut spared, mut ended) = (Scratch::new(), bystander(), bystander());
    let code = |target: &Child| {
        c_function("int kill(int, int)", "kill kill n n -- n") + &format!("{} 9 kill throw", target.id())
    };
    for tier in TIERS {
        assert!(check_in_sandbox(&scratch, tier, &code(&spared)).stderr.contains("did not run to its end"));
    }
    assert!(spared.wait().unwrap().success());
    run_freely(&scratch, &code(&ended));
    assert_eq!(ended.wait().unwrap().signal(), Some(9));
}

#[test]
fn the_input_of_another_process_cannot_be_opened() {
    // SAFETY: with this flag the call only gives Landlock's version.
    if unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, 0_usize, 0_usize, 1) } < 0 {
        return skip("the kernel has no Landlock");
    }
    let (scratch, mut other) = (Scratch::new(), bystander());
    let code = format!("s\" /proc/{}/fd/0\" r/o open-file throw drop", other.id());
    assert!(check_in_sandbox(&scratch, &[], &code).stderr.contains("permission denied"));
    run_freely(&scratch, &code);
    other.wait().unwrap();
}

#[test]
fn no_connection_can_be_made() {
    let (scratch, listener) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let code = format!("require unix/socket.fs\ns\" 127.0.0.1\" {port} open-socket drop");
    for tier in TIERS {
        let ran = check_in_sandbox(&scratch, tier, &code);
        assert!(ran.stderr.contains("program.fs:2:") && !ran.stderr.contains("cannot call C"), "{ran:?}");
    }
    assert!(listener.accept().is_err());
    run_freely(&scratch, &code);
    assert!(listener.accept().is_ok());
}

#[test]
fn threads_and_processes_fail_to_start() {
    let code =
        c_function("int pthread_create(void *, void *, void *, void *)", "start pthread_create a a a a -- n")
            + &c_function("int fork(void)", "fork fork -- n")
            + "pad 0 0 0 start 0= fork -1 <> or [if] started [then]";
    for tier in TIERS {
        assert_eq!(check_in_sandbox(&Scratch::new(), tier, &code).stderr, "");
        let thread = "require unix/pthread.fs  :noname ; execute-task drop";
        assert!(check_in_sandbox(&Scratch::new(), tier, thread).stderr.contains("in the sandbox"));
    }
}

#[test]
fn later_definitions_are_served_whatever_a_line_does() {
    let scratch = Scratch::new();
    assert!(Command::new("mkfifo").arg(scratch.0.join("pipe")).status().unwrap().success());
    let abort = c_function("void abort(void)", "crash abort -- void") + "crash";
    let cases = [
        (r#"s" new" w/o create-file throw value file  : use file ;"#, "operation not permitted"),
        (": spin begin again ;  spin", "takes too long"),
        (": spin begin again ;  : stubborn begin ['] spin catch drop again ;  stubborn", "in the sandbox"),
        ("0 >in !", "in the sandbox"),
        (r#"s" pipe" r/o open-file"#, "takes too long"),
        (": hog begin 1000000 allocate throw 1000000 erase again ;  hog", "in the sandbox"),
        (": hog 1 30 lshift begin dup allocate nip if 2/ then dup 0= until drop ;  hog", "fills the memory"),
        (": hog begin 100000 allot again ;  hog", "fills the memory"),
        (&abort, "crashes the process"),
        (r#": usage true abort" give a file" ;  usage"#, "give a file"),
    ];
    for tier in TIERS {
        let mut client = Client::new(&scratch, tier);
        for (number, (code, note)) in cases.iter().enumerate() {
            let file = format!("{number}.fs");
            let found = client.open(&file, &format!("{code}\n{LATER}"));
            let [first, second] = &found[..] else { panic!("{tier:?} {code}\n{found:?}") };
            assert!(
                first.contains("note:") && first.contains(note) && second.contains(REPORT),
                "{tier:?} {found:?}"
            );
            assert!(client.hover(&file, ": la|ter").contains("Inferred: ( 0 -- 1 )"));
            client.notify(
                "textDocument/didClose",
                serde_json::json!({"textDocument": {"uri": client.uri(&file)}}),
            );
        }
    }
    assert!(!scratch.0.join("new").exists());
    assert!(check_in_sandbox(&scratch, &[], cases[1].0).stderr.contains("takes too long"));
    assert_eq!(check_in_sandbox(&scratch, &[], ": leave-now bye ;  leave-now").stderr, "");
}

#[test]
fn check_gives_json_and_succeeds_if_there_are_only_notes() {
    let scratch = Scratch::new();
    scratch.write("a.fs", ": good ( -- ) ;\ns\" new\" w/o create-file throw drop\n");
    let check = |more: &[&str]| {
        run(scratch.firth().args(["check", "--sandbox", "--format=json", "a.fs"]).args(more), b"")
    };
    assert_eq!(check(&[]).status, Some(0));
    let ran = check(&["-e", ": bad ( -- ) good 1 ; oops", "missing.fs"]);
    let entries: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap();
    let kinds: Vec<_> = entries.iter().map(|entry| entry["kind"].as_str().unwrap()).collect();
    assert_eq!((ran.status, &kinds[..]), (Some(1), &["sandbox", "effect", "error", "error"][..]), "{ran:?}");
    assert_eq!((&entries[0]["file"], &entries[0]["line"]), (&"a.fs".into(), &2.into()));
}

/// Makes the kernel seem to lack seccomp filters, for `command` and its children.
fn without_seccomp(command: &mut Command) -> &mut Command {
    refuse(command, &[libc::SYS_seccomp], libc::ENOSYS);
    command
}

#[test]
fn nothing_runs_where_the_kernel_cannot_confine_it() {
    let scratch = Scratch::new();
    let text = "s\" echo > made\" system\n: first 1 ;\n: second first ;\n";
    scratch.write("a.fs", text);
    let mut client = Client::of(&scratch, without_seccomp(scratch.firth().arg("lsp")));
    client.open("a.fs", text);
    assert_eq!(client.definition("a.fs", "second |first"), "a.fs 1:2");
    assert!(client.shown.len() == 1 && client.shown[0].contains("nothing is run"), "{:?}", client.shown);
    let ran = run(without_seccomp(scratch.firth().args(["check", "--sandbox", "a.fs"])), b"");
    assert!(ran.status == Some(2) && ran.stderr.contains("there is no sandbox here"), "{ran:?}");
    assert!(!scratch.0.join("made").exists());
}
