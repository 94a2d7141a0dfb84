//! Faults become exceptions, and limits are generous and met with an error.

use crate::common::{Scratch, TIERS, check, check_error, firth, run};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

/// Checks that the word `f` throws `code` to `catch` again and again, and with `cause` if nothing catches it.
#[track_caller]
fn check_fault(definitions: &str, code: i64, cause: &str) {
    let again =
        format!("{definitions}\n: thrice 3 0 do ['] f catch . loop ; thrice depth . fdepth . 6 7 * .");
    check(&again, &format!("{code} {code} {code} 0 0 42"));
    check_error(&format!("{definitions}\nf"), code, cause);
}

#[test]
fn stacks_overflow_and_underflow() {
    check_fault(": f begin 1 again ;", -3, "stack overflow");
    check_fault(": f begin pad ! again ;", -4, "stack underflow");
    check_fault(": f recurse 1 pad ! ;", -5, "return stack overflow");
    check_fault("defer g  : f g 1 pad ! ;  ' f is g", -5, "return stack overflow");
    check_fault(": f begin 1 >r again ;", -5, "return stack overflow");
    check_fault(": f begin 1e again ;", -44, "floating-point stack overflow");
    check_fault(": f begin pad f! again ;", -45, "floating-point stack underflow");
    check_error("drop", -4, "stack underflow");
    check_error("fdrop", -45, "floating-point stack underflow");
}

#[test]
fn data_space_fills_up() {
    check_fault(": f unused 1+ allot ;", -8, "data space is full");
    check_fault("variable was  : f here was ! unused allot 1 ['] , catch was @ dp ! throw ;", -8, "full");
}

#[test]
fn bad_addresses_throw() {
    for code in [
        "0 @ drop",
        "1 -8 !",
        "8 f@ fdrop",
        "16 5 type",
        "16 100000 type",
        "pad -1 type",
        "16 pad 5 move",
        "pad 16 5 move",
        "pad pad -1 move",
        "16 5 0 fill",
        "16 5 pad 5 compare drop",
        "16 5 s\" ab\" search",
        "16 5 evaluate",
        "16 5 r/o open-file",
        "16 5 zeros read-file",
        "16 100000 zeros read-file",
        "16 5 zeros read-line",
        "0 execute",
        "12345678 execute",
        "pad execute",
    ] {
        let zeros = r#"s" /dev/zero" r/o open-file throw constant zeros"#;
        check_fault(&format!("{zeros} : f {code} ;"), -9, "invalid memory address");
    }
}

#[test]
fn division_is_checked() {
    for code in ["1 0 /", "1 0 mod", "1 0 /mod", "1 1 0 */", "1. 0 um/mod", "1. 0 fm/mod", "1 1 0 sm/rem"] {
        check_fault(&format!(": f {code} ;"), -10, "division by zero");
    }
    for code in
        ["least -1 /", "least -1 /mod", "0 1 1 um/mod", "0 1 2 fm/mod", "least s>d -1 sm/rem", "least 2 1 */"]
    {
        check_fault(&format!("1 63 lshift value least  : f {code} ;"), -11, "out of range");
    }
}

#[test]
fn the_text_interpreter_throws() {
    check_fault(r#": f s" 1 nonesuch" evaluate ;"#, -13, "undefined word `nonesuch`");
    check_fault(r#": f s" 1 if" evaluate ;"#, -14, "`if`");
    for code in [": g if ;", ": g then ;", ": g begin then ;", ": g 0 0 do until ;", ": g leave ;"] {
        check_fault(&format!(r#": f s" {code}" evaluate ;"#), -22, "");
    }
    check_fault(r#": f s" no such file.fs" included ;"#, -38, "no such file.fs");
}

#[test]
fn a_failed_definition_leaves_nothing() {
    let failed = r#": g 1 ;  : try-it s" : g 2 nonesuch ;" evaluate ;  : other s" : h if ;" evaluate ;"#;
    check(
        &format!("{failed} align here ' try-it catch . ' other catch . here = . g . [defined] h . state ?"),
        "-13 -22 -1 1 0 0",
    );
}

#[test]
fn ctrl_c_stops_a_tight_loop_and_a_wait() {
    for tier in TIERS {
        for wait in ["begin again", "0 begin 1+ dup 0< until", "key drop", "1000000 ms"] {
            let code = format!(
                ": f .\" ready\" cr stdout flush-file throw {wait} ;  : g 3 0 do ['] f catch . loop ; g bye"
            );
            let mut command = firth();
            command.args(tier).args(["-e", &code]).stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut child = command.spawn().unwrap();
            let (mut output, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
            for _ in 0..3 {
                output.read_line(&mut text).unwrap();
                Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
            }
            output.read_to_string(&mut text).unwrap();
            assert_eq!(text, "ready\n-28 ready\n-28 ready\n-28 ", "{tier:?} {wait}");
            assert!(child.wait().unwrap().success());
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for tier in TIERS {
        let mut command = firth();
        command.args(tier).args(["-e", ": f begin 1 . again ; f"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), &output.stderr[..]), (Some(libc::SIGPIPE), &b""[..]), "{tier:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_write_is_reported() {
    let open = r#"s" /dev/full" w/o open-file throw constant full "#;
    check(
        &format!(
            r#"{open} s" x" full write-file . full flush-file . s" x" full write-file . full close-file ."#
        ),
        "0 -540 0 -540",
    );
    for tier in TIERS {
        for (code, file) in [
            ("1 . bye", "standard output"),
            (": f begin 1 . again ; f", "standard output"),
            (r#"1 . s" x" stderr write-file throw"#, "standard output"),
            ("1 . : f ; : f ; key drop", "standard output"),
            (&format!(r#"{open} s" x" full write-file throw bye"#), "/dev/full"),
            ("use /dev/full 1 block drop update bye", "/dev/full"),
        ] {
            let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
            let output = firth().args(tier).args(["-e", code]).stdout(full).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(
                message.contains(&format!("no space left on device: {file}")),
                "{tier:?} {code}: {message}"
            );
            assert_eq!(output.status.code(), Some(1), "{tier:?} {code}");
        }
    }
}

#[test]
fn limits_are_generous() {
    check("unused 1 30 lshift >= .  1 30 lshift 4096 - allot 7 here 1- c! here 1- c@ .", "-1 7");
    check(": f 1000000 0 do i loop depth . ; f clearstack", "1000000");
    check(": f 1000000 0 do 1e loop fdepth . ; f", "1000000");
    check(": f 1000000 0 do i loop depth n>r depth . nr> . ; f clearstack", "0 1000000");
    check(": f dup if 1- recurse 1+ then ; 100000 f .", "100000");
    check("defer g  : f { n } n if n 1- g 1+ else 0 then ;  ' f is g  100000 f .", "100000");
    check(": f dup if 1- [ latestxt ] literal catch throw 1+ then ; 100000 f .", "100000");
    check(
        r#": f 1000 0 do s" x" (local) loop 0 0 (local) ; immediate  : g f x . ;  : h 1000 0 do 7 loop g ; h"#,
        "7",
    );
}

#[test]
fn endless_nesting_ends_in_an_error() {
    check_fault(r#": f s" f" evaluate ;"#, -5, "nested");
    check_fault(r#": ifs begin postpone if again ; immediate  : f s" : g ifs" evaluate ;"#, -3, "overflow");
    check_fault(r#": open begin postpone [: again ; immediate  : f s" : g open" evaluate ;"#, -29, "nested");
    for tier in TIERS {
        let scratch = Scratch::new();
        scratch.write("self.fs", "include self.fs");
        let ran = run(scratch.firth().args(tier).arg("self.fs"), b"");
        assert!(
            ran.stderr.contains("nested") || ran.stderr.contains("too many open files"),
            "{}",
            ran.stderr
        );
        assert_eq!(ran.status, Some(1));
    }
}

#[test]
fn deep_control_structures_compile() {
    let nest =
        ": ifs 2000 0 do ]] dup if 1- [[ loop ; immediate  : thens 2000 0 do postpone then loop ; immediate";
    check(&format!("{nest} : f ifs thens ; 5000 f . 7 f ."), "3000 0");
}

#[test]
fn small_buffers_have_an_end() {
    check_fault(": f <# begin 'x' hold again ;", -17, "pictured");
    check_fault(": f 300 0 do forth-wordlist loop 300 set-order ;", -49, "search-order");
    check_error(&format!("bl word {}", "x".repeat(256)), -18, "parsed string");
}

#[test]
fn numbers_print_after_many_failed_attempts() {
    let fail = ": f 999 0 do 12345 ['] . catch 2drop loop ;  action-of type ' abort is type f is type";
    check(&format!("{fail} 7 ."), "7");
}

#[test]
fn a_marker_gives_everything_back() {
    let round = r#": round s" marker m  : f 0 9 0 do i + loop ; f pad ! 1000000 allot m" evaluate ;"#;
    check(&format!("{round} : rounds 2000 0 do round loop ; align here rounds here = ."), "-1");
}
