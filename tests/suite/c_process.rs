//! What Forth and the C functions that it calls share: `errno`, the locale, buffers, locks, threads and `fork`.

use crate::common::{Scratch, TIERS, run};
use crate::process::{Ended, Process, after_shell, check_every_way, eventually, every_way};
use crate::skip::skip;
use std::process::Command;

fn with_library(declarations: &str, program: &str) -> String {
    let headers = ["errno", "locale", "pthread", "stdio", "stdlib", "sys/wait", "unistd"];
    let includes: String = headers.map(|name| format!("\\c #include <{name}.h>\n")).concat();
    format!("c-library test\n{includes}{declarations}\nend-c-library\n{program}")
}

const ERRNO: &str = "c-function unlink unlink s -- n\nc-value errno errno -- n";

#[test]
fn forth_leaves_errno_alone() {
    let program = r#": main s" /nonexistent" unlink .  1e f.  s" /" w/o open-file . drop  s" ." r/o open-file 2drop
        key? drop 1 ms  0 100000 0 do i + loop drop  errno . ;"#;
    check_every_way(&with_library(ERRNO, program), "-1 1. -533 2 ");
    let interpreted = r#"s" /dev/null/x" unlink drop s" none.fs" included? drop : new ; new errno ."#;
    crate::common::check(&with_library(ERRNO, interpreted), "20");
}

#[test]
fn floats_keep_their_point_in_any_locale() {
    let locales = Scratch::new();
    let made = Command::new("localedef")
        .args(["-i", "de_DE", "-f", "ISO-8859-1"])
        .arg(locales.0.join("de"))
        .output();
    if !made.is_ok_and(|made| made.status.success()) {
        return skip("the sources of locales are not installed");
    }
    let declarations = "c-function setlocale setlocale n s -- a\nc-value LC_ALL LC_ALL -- n\nc-function printf printf s r -- n";
    let program =
        r#": main LC_ALL s" de" setlocale drop  s" 2.5" >float . fdup f. fdup fs. s" %.1f" printf drop ;"#;
    every_way(&with_library(declarations, program), |mut command, _| {
        command.env("LOCPATH", &locales.0);
        assert_eq!(Process::start(command).end(), Ended::well("-1 2.5 2.50000000000000E0 2,5"));
    });
}

#[test]
fn a_stack_overflow_never_leaves_a_lock_held() {
    let declarations = "\\c static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
        \\c static __attribute__((noinline)) int use_stack(void) { volatile char a[9000]; a[0] = 1; return a[0]; }
        \\c static int locked(void) { int n; pthread_mutex_lock(&lock); n = use_stack(); pthread_mutex_unlock(&lock); return n; }
        c-function locked locked -- n";
    let program = ": in-c locked drop recurse 1+ ;  : in-service time&date 2drop 2drop 2drop recurse 1+ ;
        : main 0 ['] in-c catch . ['] in-service catch . drop  locked . time&date 2drop 2drop 2drop ;";
    check_every_way(&with_library(declarations, program), "-5 -5 1 ");
}

#[test]
fn ctrl_c_waits_for_a_c_function_to_return() {
    let declarations = r#"\c static int finished;
        \c static void work(void) { char c; write(2, "ready\n", 6); while (read(0, &c, 1) < 0); finished = 1; }
        c-function work work -- void
        c-value finished finished -- n"#;
    every_way(&with_library(declarations, ": main ['] work catch . finished . ;"), |command, _| {
        let mut process = Process::start(command);
        drop(process.ready().reaches('S').signal(libc::SIGINT).child.stdin.take());
        assert_eq!(process.end(), Ended::well("-28 1 "));
    });
}

#[test]
fn a_c_function_that_never_returns_can_be_left() {
    let declarations = r#"\c static void forever(void) { write(2, "ready\n", 6); for (;;) pause(); }
        c-function forever forever -- void"#;
    let program = r#": main s" /dev/stdout" w/o open-file throw >r s" kept " r> write-file throw ['] forever catch . ;"#;
    every_way(&with_library(declarations, program), |command, _| {
        let mut process = Process::start(after_shell("true", &command));
        assert_eq!(process.ready().signal(libc::SIGTERM).end(), Ended::by(libc::SIGTERM, "kept "));
    });
    let program = ": main ['] forever catch dup -28 = 7 and (bye) ;";
    every_way(&with_library(declarations, program), |command, _| {
        let mut process = Process::start(command);
        process.ready();
        eventually("Ctrl-C is heeded", || {
            std::thread::sleep(std::time::Duration::from_millis(100));
            process.has_ended() || process.is_in('S') && process.signal(libc::SIGINT).has_ended()
        });
        assert_eq!(process.end().status, Some(7));
    });
}

#[test]
fn a_callback_on_another_thread_does_nothing() {
    let declarations = "\\c static long on_thread(void *(*run)(void *)) {
        \\c   pthread_t thread; void *result; pthread_create(&thread, 0, run, 0); pthread_join(thread, &result);
        \\c   return (long)result; }
        c-function on-thread on_thread func -- n
        c-callback start a -- a";
    let program =
        "variable calls  :noname 1 calls +! drop 7 ; start constant run  : main run on-thread . calls ? ;";
    check_every_way(&with_library(declarations, program), "0 0 ");
}

#[test]
fn lost_output_of_c_is_reported() {
    let declarations = "c-function puts puts s -- n";
    every_way(&with_library(declarations, r#": main s" text" puts drop ;"#), |command, _| {
        let ended = Process::start(after_shell("exec >/dev/full", &command)).end();
        assert_eq!(ended.status, Some(1));
        assert!(ended.stderr.contains("no space left on device: standard output"), "{}", ended.stderr);
    });
}

#[test]
fn exit_in_c_writes_the_files_of_forth() {
    let program = r#": main s" kept" s" /dev/stdout" w/o open-file throw write-file throw 3 c-exit ;"#;
    every_way(&with_library("c-function c-exit exit n -- void", program), |command, _| {
        assert_eq!(Process::start(command).end(), Ended { status: Some(3), ..Ended::well("kept") });
    });
}

#[test]
fn parent_and_child_compile_apart_after_fork() {
    let declarations = "c-function fork fork -- n\nc-function wait wait a -- n\nc-function pipe pipe a -- n
        c-function c-read read n a u -- n\nc-function c-write write n a u -- n";
    // The child compiles after the parent has, and the parent then runs its own code again.
    let program = ": warm 0 3000000 0 do i xor loop drop ;  : sum 0 3000000 0 do i + loop ;
        : other 0 3000000 0 do i 1 and + loop ;  2variable ends
        : main warm ends pipe drop  fork if
            sum .  ends 4 + sl@ pad 1 c-write drop  pad wait drop  sum .
          else ends sl@ pad 1 c-read drop  other . warm bye then ;";
    for tier in TIERS {
        let scratch = Scratch::new();
        scratch.write("prog.fs", with_library(declarations, program));
        let ran = run(scratch.firth().args(tier).args(["prog.fs", "-e", "main bye"]), b"");
        assert_eq!((&*ran.stdout, &*ran.stderr), ("4499998500000 1500000 4499998500000 ", ""), "{tier:?}");
    }
}
