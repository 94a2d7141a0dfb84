//! The user's keys, from a pipe and from a terminal.

use crate::common::{TIERS, check, firth, run};
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::process::Stdio;
use std::ptr::null_mut;

#[track_caller]
fn check_typed(code: &str, typed: &str, expected: &str) {
    for tier in TIERS {
        let ran = run(firth().args(tier).args(["-e", code, "-e", "bye"]), typed.as_bytes());
        assert_eq!((ran.stdout.trim_end(), &*ran.stderr), (expected, ""), "{tier:?}");
    }
}

#[test]
fn characters_and_lines_share_the_input() {
    check_typed("key . key? . xkey . pad 9 accept . key . key .", "a€bc\nd", "97 -1 8364 2 100 -1");
    check_typed(
        ": f pad 3 accept pad swap type '|' emit ; f f f f f",
        "abcdef\nxy\nabc\nq",
        "abc|xy|abc|q||",
    );
}

#[test]
fn escape_sequences_become_keys() {
    let keys = [
        ("\x1b[A", "k-up"),
        ("\x1bOD", "k-left"),
        ("\x1b[1;5C", "k-right k-ctrl-mask or"),
        ("\x1b[3;2~", "k-delete k-shift-mask or"),
        ("\x1b[7~", "k-home"),
        ("\x1b[4~", "k-end"),
        ("\x1b[6~", "k-next"),
        ("\x1bOP", "k-f1"),
        ("\x1b[17~", "k-f6"),
        ("\x1b[24~", "k-f12"),
        ("\x1bx", "'x' k-alt-mask or"),
    ];
    let code = keys.map(|(_, key)| format!("ekey ekey>fkey swap {key} = and . ")).concat();
    check_typed(&code, &keys.map(|(typed, _)| typed).concat(), &["-1"; 11].join(" "));
    check_typed("ekey ekey>char . ekey>xchar . . ekey ekey>char . .", "é\x1b", "0 -1 233 -1 27");
}

#[test]
fn keys_can_be_redirected() {
    check(": f key? . ekey . ;  :noname 65 ; is key  ' false is key?  f", "0 65");
}

#[test]
fn the_cursor_is_moved_in_decimal() {
    check("11 3 hex at-xy page", "\x1b[4;12H\x1b[2J\x1b[1;1H");
}

/// The keyboard's side of a new terminal of 30 rows and 100 columns, and the program's.
pub fn terminal() -> (File, File) {
    let (mut ours, mut theirs) = (0, 0);
    let mut size = libc::winsize { ws_row: 30, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the call gives two new descriptors.
    unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &raw mut size), 0);
        (File::from_raw_fd(ours), File::from_raw_fd(theirs))
    }
}

pub fn echoes_lines(terminal: &File) -> bool {
    // SAFETY: the structure is plain data.
    let mode = unsafe {
        let mut mode: libc::termios = std::mem::zeroed();
        assert_eq!(libc::tcgetattr(terminal.as_raw_fd(), &mut mode), 0);
        mode
    };
    mode.c_lflag & (libc::ECHO | libc::ICANON) != 0
}

#[test]
fn a_terminal_is_raw_for_keys_and_restored_afterwards() {
    for (tier, end) in TIERS.into_iter().zip(["bye", "abort"].into_iter().cycle()) {
        let (mut keyboard, theirs) = terminal();
        let code = format!(
            ": f key? . cr key . ekey k-up = . cr pad 9 accept . key? . cr begin key? until key . cr {end} ; f"
        );
        let mut command = firth();
        command.args(tier).args(["-e", &code]).stdin(theirs.try_clone().unwrap());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        for (line, cooked, typed) in
            [("0 ", false, "\r\x1b[A"), ("13 -1 ", true, "abc\r"), ("3 0 ", false, "q")]
        {
            assert_eq!((&*lines.next().unwrap(), echoes_lines(&theirs)), (line, cooked), "{tier:?}");
            keyboard.write_all(typed.as_bytes()).unwrap();
        }
        assert_eq!(lines.next().unwrap(), "113 ");
        // After an error, a user at a terminal may be offered the prompt.
        keyboard.write_all(b"bye\r").unwrap();
        child.wait().unwrap();
        assert!(echoes_lines(&theirs), "{tier:?}");
    }
}

#[test]
fn form_is_the_size_of_the_terminal() {
    let (keyboard, theirs) = terminal();
    firth().args(["-e", "form . . cr bye"]).stdout(theirs.try_clone().unwrap()).output().unwrap();
    assert_eq!(BufReader::new(keyboard).lines().next().unwrap().unwrap(), "100 30 ");
    check_typed("form . .", "", "80 24");
}
