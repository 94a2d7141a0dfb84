//! The REPL, through a pseudo-terminal.

use crate::common::{Scratch, TIERS};
use crate::process::eventually;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// What the editor writes once it has the terminal in raw mode.
const EDITING: &str = "\x1b[?2004h";

pub struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    /// All the output, and how much of it has been expected.
    output: Vec<u8>,
    seen: usize,
}

pub fn command(scratch: &Scratch) -> Command {
    let mut command = scratch.firth();
    command.env("HOME", &scratch.0).env("TERM", "xterm").env("NO_COLOR", "1");
    command.env_remove("XDG_STATE_HOME").env_remove("FIRTH_HISTORY");
    command
}

impl Terminal {
    pub fn start(mut command: Command) -> Terminal {
        let flags = libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC;
        // SAFETY: each descriptor is new, and the child makes only system calls before it runs Firth.
        let (keyboard, device) = unsafe {
            let master = libc::posix_openpt(flags);
            assert!(master >= 0 && libc::unlockpt(master) == 0);
            libc::ioctl(
                master,
                libc::TIOCSWINSZ,
                &libc::winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 },
            );
            let device = libc::ioctl(master, libc::TIOCGPTPEER, flags);
            assert!(device >= 0);
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            });
            (File::from_raw_fd(master), File::from_raw_fd(device))
        };
        let copy = || device.try_clone().unwrap();
        let child = command.stdin(copy()).stdout(copy()).stderr(copy()).spawn().unwrap();
        let (mut reader, (sender, screen)) = (keyboard.try_clone().unwrap(), channel());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                _ = sender.send(buffer[..count].to_vec());
            }
        });
        let mut terminal = Terminal { child, keyboard, screen, output: Vec::new(), seen: 0 };
        terminal.expect("Type `help` for help");
        terminal
    }

    /// Waits for `text`, in which a line feed stands for the terminal's line end.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> &mut Terminal {
        let text = text.replace('\n', "\r\n");
        loop {
            if let Some(at) = memchr::memmem::find(&self.output[self.seen..], text.as_bytes()) {
                self.seen += at + text.len();
                return self;
            }
            match self.screen.recv_timeout(PATIENCE) {
                Ok(more) => self.output.extend(more),
                Err(_) => panic!("no {text:?} in {:?}", String::from_utf8_lossy(&self.output[self.seen..])),
            }
        }
    }

    pub fn press(&mut self, keys: &str) -> &mut Terminal {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Types at the next prompt.
    #[track_caller]
    pub fn enter(&mut self, keys: &str) -> &mut Terminal {
        self.expect(EDITING).press(keys)
    }

    /// Waits for Firth to be in a system call, which a signal will end.
    fn wait_until_blocked(&mut self) -> &mut Terminal {
        let status = format!("/proc/{}/status", self.child.id());
        while std::fs::read_to_string(&status).unwrap().contains("State:\tR") {
            std::thread::sleep(Duration::from_millis(1));
        }
        self
    }

    fn local_modes(&self) -> libc::tcflag_t {
        // SAFETY: the structure is plain data.
        unsafe {
            let mut modes: libc::termios = std::mem::zeroed();
            libc::tcgetattr(self.keyboard.as_raw_fd(), &mut modes);
            modes.c_lflag
        }
    }

    /// Waits for Firth to take the keys one by one, so that the terminal does not edit them itself.
    fn wait_until_raw(&mut self) -> &mut Terminal {
        eventually("the terminal takes single keys", || self.local_modes() & libc::ICANON == 0);
        self
    }

    /// Waits for the end, and checks that the terminal has been left as it was.
    pub fn status(&mut self) -> Option<i32> {
        while let Ok(more) = self.screen.recv_timeout(PATIENCE) {
            self.output.extend(more);
        }
        assert_eq!(self.local_modes() & (libc::ECHO | libc::ICANON), libc::ECHO | libc::ICANON);
        self.child.wait().unwrap().code()
    }

    fn has_colour(&self) -> bool {
        memchr::memmem::find(&self.output, b"\x1b[0m").is_some()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn on_every_tier(test: impl Fn(&mut Terminal, &Scratch)) {
    for tier in TIERS {
        let scratch = Scratch::new();
        let mut command = command(&scratch);
        command.args(tier);
        test(&mut Terminal::start(command), &scratch);
    }
}

#[test]
fn shows_the_stacks_after_each_line() {
    on_every_tier(|terminal, _| {
        terminal.enter("2 3 + .\r").expect("\n5  ok\n");
        terminal.enter("1 -20 2.5e\r").expect("\n ok  <2> 1 -20  F: <1> 2.5\n");
        terminal.enter("hex\r").expect(" ok  <2> $1 $-14  F:");
        terminal.enter("decimal : many\r").enter("20 0 do i loop ; many\r").expect("| ");
        terminal.expect(" ok  <22> ... 10 11 12 13 14 15 16 17 18 19  F:");
        assert_eq!(terminal.enter("\x04").status(), Some(0));
    });
}

#[test]
fn an_error_loses_no_definitions() {
    on_every_tier(|terminal, _| {
        terminal.enter(": kept 42 ; 1 . : lost zqzqzq ;\r").expect("1 \n<stdin>:1:24: error: undefined word");
        terminal.enter("0 @\r").expect("error: invalid memory address");
        terminal.enter("kept [defined] lost\r").expect(" ok  <2> 42 0\n");
        assert_eq!(terminal.enter("3 (bye)\r").status(), Some(3));
    });
}

#[test]
fn a_definition_is_checked_as_it_ends() {
    on_every_tier(|terminal, _| {
        terminal.enter(": f ( n -- n )\r").enter("dup ;\r");
        terminal
            .expect("<stdin>:1:3: warning: `f` has the effect ( 1 -- 2 ), but its comment says ( n -- n )");
        terminal.enter("1 f\r").expect(" ok  <2> 1 1\n");
    });
}

#[test]
fn ctrl_c_stops_a_word_a_line_or_a_definition() {
    on_every_tier(|terminal, _| {
        terminal
            .enter(": spin 6 7 * . begin again ; spin\r")
            .expect("42 ")
            .press("\x03")
            .expect("error: interrupted");
        terminal.enter(": wait 6 8 * . here 9 accept ; wait\r").expect("48 ").press("wo").expect("wo");
        terminal.wait_until_blocked().press("\x03").expect("error: interrupted");
        terminal.enter("\x03").enter("7\r").expect(" ok  <1> 7\n");
        terminal.enter("8 9\x03").enter("\r").expect(" ok  <1> 7\n");
        terminal.enter(": half\r").enter("\x03").enter("[defined] half [defined] spin\r").expect(" 0 -1\n");
    });
}

#[test]
fn ending_inside_a_definition_is_an_error() {
    on_every_tier(|terminal, _| {
        terminal
            .enter(": half\r")
            .enter("\x04")
            .expect("error: the input ends inside the definition of `half`");
        assert_eq!(terminal.status(), Some(1));
    });
}

#[test]
fn lines_can_be_pasted() {
    on_every_tier(|terminal, _| {
        terminal
            .enter("\x1b[200~: cube \\ n -- n\r\tdup dup\r\t* * ;\r3 cube\r\x1b[201~\r")
            .expect(" ok  <1> 27\n");
        terminal
            .enter("\x1b[200~: bad zqzqzq\r  bye\r;\x1b[201~\r")
            .expect("The last 2 lines were not run.\n");
        // A terminal that does not mark a paste just sends the keys.
        terminal.enter(": sq\r\tdup * ;\r5 sq\r2 cube\r").expect(" ok  <2> 25 8\n");
    });
}

#[test]
fn words_can_read_lines() {
    on_every_tier(|terminal, _| {
        terminal.enter(": ask 4 5 * . refill drop parse-name nip ; ask\r").expect("20 \n");
        terminal.enter("abc\r").expect(" ok  <1> 3\n");
        terminal.enter("drop 5 6 * . here 80 accept\r").expect("30 ").press("hello\r").expect(" ok  <1> 5\n");
    });
}

#[test]
fn editing_and_completion() {
    let scratch = Scratch::new();
    scratch.write("library/tools.fs", ": zebra-one 1 ; : zebra-two 2 ;");
    let mut terminal = Terminal::start(command(&scratch));
    terminal.enter("include lib\tt\t\r").expect(" ok\n");
    terminal.enter("ZEB\t\t").expect("zebra-one").expect("zebra-two").press("t\t\r").expect(" ok  <1> 2\n");
    terminal.enter("' shift-arg\tdrop ' open-fpath-f\tdrop\r").expect(" ok  <1> 2\n");
    terminal.enter("0 +x\x7f\x014\r").expect(" ok  <1> 42\n");
}

#[test]
fn history_outlasts_the_session() {
    let scratch = Scratch::new();
    let mut first = Terminal::start(command(&scratch));
    first.enter("111 1+\r").expect(" ok").enter("222 1+\r").expect(" ok");
    drop(first);
    let mut second = Terminal::start(command(&scratch));
    second.enter("\x1b[A\r").expect(" ok  <1> 223\n");
    second.enter("\x12111\r").expect(" ok  <2> 223 112\n");
    assert!(scratch.0.join(".local/state/firth/history").exists());

    let mut blocked = command(&scratch);
    blocked.env("FIRTH_HISTORY", scratch.write("file", "").join("history"));
    Terminal::start(blocked).enter("1\r").expect("cannot keep the history").expect(" ok  <1> 1\n");
}

#[test]
fn a_stray_byte_or_a_failed_write_costs_no_history() {
    let scratch = Scratch::new();
    let before = [&b"#V2\n111 1+\n\xff\xfe\n"[..], &b"\\\\ filler\n".repeat(45), b"222\\n1+"].concat();
    let path = scratch.write("history", &before);
    let start = |setup: &str| {
        let mut command = crate::process::after_shell(setup, &command(&scratch));
        command.env("FIRTH_HISTORY", &path).env("TERM", "xterm").env("NO_COLOR", "1");
        Terminal::start(command)
    };
    // The file may have 512 bytes, so the long line does not fit, and the short one after it does.
    let mut limited = start("ulimit -f 1");
    limited.enter(&format!("1 \\ {}\r", "x".repeat(100))).expect("cannot keep the history").expect(" ok");
    assert_eq!(std::fs::read(&path).unwrap(), before);
    limited.enter("333\r").expect(" ok");
    assert_eq!(std::fs::read(&path).unwrap(), [&before[..], b"\n333\n"].concat());
    let mut next = start("true");
    next.enter("\x12222\r").expect(" ok  <1> 223\n").enter("\x12111\r").expect(" ok  <2> 223 112\n");
}

#[test]
fn a_long_history_is_cut_back_to_its_newest_entries() {
    let scratch = Scratch::new();
    let path = scratch.write("history", (0..25_000).map(|n| format!("{n}\n")).collect::<String>());
    let mut command = command(&scratch);
    command.env("FIRTH_HISTORY", &path);
    Terminal::start(command).enter("\x1b[A\r").expect(" ok  <1> 24999\n");
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.starts_with("#V2\n15000\n") && text.ends_with("\n24999\n"));
}

#[test]
fn a_signal_at_the_prompt_writes_the_files_and_restores_the_terminal() {
    for (term, signal) in [("xterm", libc::SIGTERM), ("xterm", libc::SIGHUP), ("dumb", libc::SIGTERM)] {
        let scratch = Scratch::new();
        let mut command = command(&scratch);
        command.env("TERM", term);
        let mut terminal = Terminal::start(command);
        terminal.expect("> ").press("s\" kept\" s\" data\" w/o create-file throw write-file throw\r");
        terminal.expect(" ok").expect("> ").wait_until_blocked();
        // SAFETY: the child has not been waited for, so the number is still its own.
        unsafe { libc::kill(terminal.child.id() as i32, signal) };
        assert_eq!(terminal.status(), None, "{term}");
        assert_eq!(std::fs::read_to_string(scratch.0.join("data")).unwrap(), "kept", "{term}");
    }
}

#[test]
fn colour_only_where_it_is_wanted() {
    let scratch = Scratch::new();
    for (no_color, term, expected) in [(false, "xterm", true), (true, "xterm", false), (false, "dumb", false)]
    {
        let mut command = command(&scratch);
        command.env("TERM", term);
        if !no_color {
            command.env_remove("NO_COLOR");
        }
        let mut terminal = Terminal::start(command);
        terminal.expect("> ").press("1 zqzqzq\r").expect("undefined word").expect("> ").press("bye\r");
        assert_eq!((terminal.status(), terminal.has_colour()), (Some(0), expected));
    }
}

#[test]
fn up_recalls_a_whole_definition() {
    let scratch = Scratch::new();
    let mut first = Terminal::start(command(&scratch));
    first.enter(": twice \\ n -- n\r").enter("  2 zqzqzq\r").expect("undefined word");
    first.enter(&format!("\x1b[A{}* ; 4 twice\r", "\x7f".repeat(6))).expect(" ok  <1> 8\n");
    first.enter(": thrice\r").enter("3 *\r").enter("; 5 thrice\r").expect(" ok  <2> 8 15\n");
    drop(first);
    let path = scratch.0.join(".local/state/firth/history");
    let entries = [
        r": twice \\ n -- n\n  2 zqzqzq",
        r": twice \\ n -- n\n  2 * ; 4 twice",
        r": thrice\n3 *\n; 5 thrice",
    ];
    assert_eq!(std::fs::read_to_string(path).unwrap(), format!("#V2\n{}\n", entries.join("\n")));
    Terminal::start(command(&scratch)).enter("\x1b[A\r").expect(" ok  <1> 15\n");
}

#[test]
fn a_definition_stays_whole_beside_another_repl() {
    let scratch = Scratch::new();
    let [mut one, mut other] = [(); 2].map(|()| Terminal::start(command(&scratch)));
    one.enter(": f\r").expect("| ");
    other.enter("7\r").expect(" ok");
    one.press("1 ;\r").expect(" ok");
    let history = std::fs::read_to_string(scratch.0.join(".local/state/firth/history")).unwrap();
    assert_eq!(history, "#V2\n: f\n7\n: f\\n1 ;\n");
}

#[test]
fn accept_has_line_editing() {
    on_every_tier(|terminal, _| {
        terminal.enter(": ask . pad 9 accept pad swap '<' emit type '>' emit ;\r").expect(" ok");
        for (keys, line) in [
            ("ac\x1b[Db\x01>\x05d\r", ">abcd"),
            ("größe\x7f\x7f\x1b[D\x1b[3~\r", "gr"),
            ("\x1b[A\x1b[A\x02\x0b\r", ">abc"),
            ("a bc de\x17\x1bb\x15\r", "bc "),
            ("0123456789ab\r", "012345678"),
            ("\x04", ""),
        ] {
            terminal
                .enter("6 7 * ask\r")
                .expect("42 ")
                .wait_until_raw()
                .press(keys)
                .expect(&format!("<{line}>"));
        }
        terminal.enter("s\" old\" pad swap move 6 7 * . pad 9 3 edit-line pad swap type\r").expect("42 ");
        terminal.wait_until_raw().press("\x01b\r").expect("\nbold ok");
        assert_eq!(terminal.enter("bye\r").status(), Some(0));
    });
}

#[test]
fn accept_follows_its_text_onto_the_next_row() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::start(command(&scratch));
    // The terminal says that the cursor is in the last but one of its 200 columns.
    terminal
        .enter("pad 9 accept\r")
        .expect("\x1b[6n")
        .press("\x1b[5;199Rabc\x01")
        .expect("ab \rc\x1b[1A\x1b[199G");
    terminal.press("\r").expect("\x1b[1B\x1b[2G\n ok  <1> 3\n");
}
