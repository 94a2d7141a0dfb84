//! Signals and closed pipes lose no output, and leave the terminal as it was.

use crate::keys::{echoes_lines, terminal};
use crate::process::{Ended, Process, after_shell, check_every_way, eventually, every_way};
use libc::{SIGCONT, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGTSTP};
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;

/// Defines `unsaved`, which leaves text in the buffers of a file and a block.
const UNSAVED: &str = r#": unsaved  s" kept" s" data" w/o create-file throw write-file throw
    1 block 1024 '*' fill update ;"#;

#[track_caller]
fn assert_saved(scratch: &crate::common::Scratch) {
    assert_eq!(std::fs::read_to_string(scratch.0.join("data")).unwrap(), "kept");
    assert_eq!(std::fs::read(scratch.0.join("blocks.fb")).unwrap()[1024..], [b'*'; 1024]);
    ["data", "blocks.fb"].into_iter().for_each(|name| std::fs::remove_file(scratch.0.join(name)).unwrap());
}

#[test]
fn a_signal_that_ends_the_process_writes_everything_first_and_passes_every_catch() {
    let waits = [("begin again", SIGTERM), ("key drop", SIGHUP), ("begin pad 1000000 erase again", SIGTERM)];
    for (wait, signal) in waits {
        // Writing to standard error would flush standard output, so that goes through a second stream.
        let source = format!(
            r#"{UNSAVED} : work  s" /dev/stdout" w/o open-file throw >r s" buffered" r> write-file throw ready {wait} ;
            : main unsaved ['] work catch ." caught" drop ;"#
        );
        every_way(&source, |command, scratch| {
            assert_eq!(Process::start(command).ready().signal(signal).end(), Ended::by(signal, "buffered"));
            assert_saved(scratch);
        });
    }
}

#[test]
fn a_signal_that_was_ignored_stays_so() {
    every_way(": main ready key . ;", |command, _| {
        let mut process = Process::start(after_shell("trap '' HUP", &command));
        process.ready().signal(SIGHUP).child.stdin.as_mut().unwrap().write_all(b"A").unwrap();
        assert_eq!(process.end(), Ended::well("65 "));
    });
}

#[test]
fn a_reader_that_has_stalled_does_not_keep_the_process_from_ending() {
    every_way(&format!("{UNSAVED} : main unsaved ready begin 'x' emit again ;"), |command, scratch| {
        let mut process = Process::start(command);
        let _unread = process.child.stdout.take();
        assert_eq!(process.ready().reaches('S').signal(SIGTERM).end(), Ended::by(SIGTERM, ""));
        assert_saved(scratch);
    });
}

#[test]
fn closing_standard_output_ends_the_program_after_its_other_files_are_written() {
    every_way(
        &format!("{UNSAVED} : work begin 1 . again ; : main unsaved ['] work catch drop ready ;"),
        |command, scratch| {
            let mut process = Process::start(command);
            process.child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
            assert_eq!(process.end(), Ended::by(SIGPIPE, ""));
            assert_saved(scratch);
        },
    );
}

#[test]
fn writing_to_a_command_that_has_exited_is_an_error() {
    let source = r#": main s" exit 3" w/o open-pipe throw { pipe }
        begin s" text" pipe write-line throw pipe flush-file ?dup until .  pipe close-pipe . . ;"#;
    check_every_way(source, "-544 0 768 ");
    // The command itself still ends quietly when its reader goes away.
    check_every_way(r#": main s" yes | head -1" system ;"#, "y\n");
}

#[test]
fn ctrl_c_stops_a_loop_that_is_nearly_always_in_libc() {
    let loops = [
        "buf size erase",
        "buf buf 1+ size 1- move",
        "buf size 1 scan drop pad !",
        "time&date 2drop 2drop 2drop",
    ];
    for body in loops {
        let source = format!(
            "50000000 constant size  size buffer: buf  : spin ready begin {body} again ;
            : main 3 0 do ['] spin catch . loop time&date 2drop 2drop 2drop ;"
        );
        every_way(&source, |command, _| {
            let mut process = Process::start(command);
            (0..3).for_each(|_| _ = process.ready().signal(SIGINT));
            assert_eq!(process.end(), Ended::well("-28 -28 -28 "));
        });
    }
}

#[test]
fn a_caught_ctrl_c_during_a_blocked_write_loses_nothing() {
    let source = "variable done
        : letter ( u -- char ) 26 mod 'a' + ;
        : letters begin done @ 300000 < while done @ letter emit 1 done +! repeat ;
        : main ready ['] letters catch -28 = if letters then ;";
    let expected: String = (b'a'..=b'z').cycle().take(300_000).map(char::from).collect();
    every_way(source, |command, _| {
        let mut process = Process::start(command);
        // Reading a little makes the blocked write a partial one.
        let mut first = [0; 5000];
        process.ready().reaches('S').child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
        let ended = process.reaches('S').signal(SIGINT).end();
        assert_eq!((ended.status, &*ended.stderr), (Some(0), ""));
        assert!(String::from_utf8_lossy(&first) + &*ended.stdout == expected, "{} bytes", ended.stdout.len());
    });
}

#[test]
fn every_way_of_ending_restores_the_terminal() {
    every_way(": main key? drop ready key . ;", |command, _| {
        for signal in [SIGTERM, SIGHUP, SIGQUIT] {
            let (_keyboard, device) = terminal();
            let mut command = after_shell("ulimit -c 0", &command);
            command.stdin(device.try_clone().unwrap());
            let mut process = Process::start_with_own_input(command);
            process.ready();
            assert!(!echoes_lines(&device));
            assert_eq!(process.signal(signal).end(), Ended::by(signal, ""));
            assert!(echoes_lines(&device));
        }
    });
}

#[test]
fn a_suspended_program_gives_the_terminal_back_and_takes_it_again() {
    every_way(": main key? drop ready key . ;", |mut command, _| {
        let (mut keyboard, device) = terminal();
        // The kernel stops only a process group that somebody could continue.
        command.stdin(device.try_clone().unwrap()).process_group(0);
        let mut process = Process::start_with_own_input(command);
        process.ready();
        for _ in 0..2 {
            process.reaches('S').signal(SIGTSTP).reaches('T');
            assert!(echoes_lines(&device));
            process.signal(SIGCONT);
            eventually("the terminal is raw again", || !echoes_lines(&device));
        }
        keyboard.write_all(b"A").unwrap();
        assert_eq!(process.end(), Ended::well("65 "));
        assert!(echoes_lines(&device));
    });
}

#[test]
fn a_closed_standard_file_is_not_replaced_by_a_data_file() {
    let source = r#": main s" data" w/o create-file throw { file } ." out" ready key drop s" kept" file write-file throw ;"#;
    every_way(source, |command, scratch| {
        assert_eq!(Process::start(after_shell("exec <&- >&- 2>&-", &command)).end(), Ended::well(""));
        assert_eq!(std::fs::read_to_string(scratch.0.join("data")).unwrap(), "kept");
    });
}

#[test]
fn signals_work_while_other_tasks_run() {
    let threads = ": main [: begin again ;] execute-task [: ready join ;] catch . drop ;";
    let tasks = "require tasker.fs  : spin 4096 newtask activate ready begin again ;
                 : main spin ['] stop catch . ;";
    let jobs = ": main [: 2 0 [: 0= if ready then begin again ;] parallel-for ;] catch .
                2 0 ['] drop parallel-for ;";
    for source in [threads, tasks, jobs] {
        crate::process::every_packed_way(source, |command, _| {
            assert_eq!(Process::start(command).ready().signal(SIGINT).end(), Ended::well("-28 "));
        });
    }
    let source = format!("{UNSAVED} : main [: unsaved begin 1 . again ;] execute-task join ;");
    crate::process::every_packed_way(&source, |command, scratch| {
        let mut process = Process::start(command);
        process.child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(process.end(), Ended::by(SIGPIPE, ""));
        assert_saved(scratch);
    });
}
