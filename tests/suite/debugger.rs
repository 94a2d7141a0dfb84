//! `dbg`, `break:` and `break"`: at a terminal, and with commands from a pipe.

use crate::common::{Ran, Scratch, TIERS, check_error, run};
use crate::repl::{Terminal, command};

const PROGRAM: &str = "\
variable total
: square ( n -- n ) dup * ;
: sum { n f: scale -- s }
  0 n 0 ?do
    i square +
  loop
  dup total ! ;
: main ( -- ) 7 >r 3 1.5e sum . rdrop ;
: hot ( -- ) 100000 0 do 3 1e sum drop loop ;
";

fn at_terminal(test: impl Fn(&mut Terminal)) {
    for tier in TIERS {
        let scratch = Scratch::new();
        scratch.write("a.fs", PROGRAM);
        let mut command = command(&scratch);
        command.args(tier).arg("a.fs");
        test(&mut Terminal::start(command));
    }
}

/// Runs `code` as a file, with `commands` as standard input. Every tier must do the same.
#[track_caller]
fn session(code: &str, commands: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("a.fs", code);
    let [first, others @ ..] =
        TIERS.map(|tier| run(scratch.firth().args(tier).args(["a.fs", "-e", "bye"]), commands.as_bytes()));
    others.iter().for_each(|other| assert_eq!(*other, first));
    first
}

/// The text that is underlined at each stop, with `|` between them.
fn stops(ran: &Ran) -> String {
    let lines: Vec<&str> = ran.stderr.lines().collect();
    let is_stop = |lines: &&[&str]| lines[0].contains(": step: ") || lines[0].contains(": break: ");
    let underlined = |lines: &[&str]| lines[1][lines[2].find('^').unwrap()..lines[2].len()].to_owned();
    lines.windows(3).filter(is_stop).map(underlined).collect::<Vec<_>>().join("|")
}

/// Checks where the program stops and what it prints. Each character of `keys` is a command, with `.` for Enter.
#[track_caller]
fn check_steps(code: &str, keys: &str, expected: &str, output: &str) -> Ran {
    let commands: String = keys.chars().map(|key| format!("{key}\n").replace('.', "")).collect();
    let ran = session(code, &commands);
    assert_eq!((&*stops(&ran), &*ran.stdout, ran.status), (expected, output, Some(0)), "{}", ran.stderr);
    ran
}

#[test]
fn a_quotation_on_the_stack_shows_its_place() {
    let ran = session(":noname ; constant plain\n: f plain [: 1 ;] break: 2drop ; f", "");
    assert!(ran.stderr.contains("stack  <2> `[a.fs:1:1] `[a.fs:2:11]\n"), "{}", ran.stderr);
}

#[test]
fn addresses_show_in_hexadecimal() {
    let source = "create row 16 allot  8 allocate throw constant block\n\
                  : f row 8 + block 1000000000 break: drop hex u. u. ; f";
    let ran = session(source, "");
    let [block, item] = ran.stdout.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{}", ran.stdout)
    };
    assert!(ran.stderr.contains(&format!("stack  <3> ${item} ${block} 1000000000\n")), "{}", ran.stderr);
}

#[test]
fn steps_through_optimised_words_at_a_terminal() {
    at_terminal(|terminal| {
        terminal.enter("hot dbg main\r").expect("Enter steps over");
        terminal.expect("a.fs:8:15: step: in `main`\n 8 | : main ( -- ) 7 >r 3 1.5e sum . rdrop ;\n");
        terminal.expect("   |               ^\n  stack  <0>\n");
        terminal.enter("\r").enter("\r").enter("\r").enter("\r");
        terminal.expect("^^^\n  stack  <1> 3\n  floats <1> 1.5\n  return <1> 7\n");
        terminal.enter("n\r").expect("a.fs:3:7: step: in `sum`\n");
        (0..6).for_each(|_| _ = terminal.enter("\r"));
        terminal.expect(" 5 |     i square +\n   |       ^^^^^^\n  stack  <2> 0 0\n");
        terminal.expect("  loops  i = 0 (limit 3)\n  locals n = 3  scale = 1.5\n");
        terminal.enter("n\r").expect("a.fs:2:21: step: in `square`");
        terminal
            .enter("w\r")
            .expect("  in square at a.fs:2:21\n  in sum at a.fs:5:7\n  in main at a.fs:8:27\n");
        terminal.enter("drop 10\r").expect("  stack  <2> 0 10\n");
        terminal.enter("u\r").expect("a.fs:5:14: step: in `sum`").expect("  stack  <2> 0 100\n");
        terminal
            .enter("l\r")
            .expect(" 4 |   0 n 0 ?do\n 5 |     i square +\n   |              ^\n 6 |   loop\n");
        terminal.enter("d\r").expect("105  ok\n");
        terminal.enter("main\r").expect("\n5  ok\n");
    });
}

#[test]
fn mistakes_and_ctrl_c_at_a_terminal_leave_the_program_stopped() {
    at_terminal(|terminal| {
        terminal.enter(": f { x } 1 break\" look\" x + . ; 5 f\r").expect("break: in `f`: look\n");
        terminal.enter("drop drop\r").expect("error: stack underflow");
        terminal.enter("half a line\x03").enter("?\r").expect("Step into it");
        terminal.enter(":noname .\" go\" cr begin again ; execute\r").expect("\ngo\n").press("\x03");
        terminal.expect("error: interrupted");
        terminal.enter("x tota\t@ + . 20 to x\r").expect("\n5 \n  stack  <1> 1\n  locals x = 20\n");
        terminal.enter("\x04").expect("21  ok\n");
        terminal.enter("5 f\r").enter("s\r").expect("error: aborted from the debugger");
        terminal.enter("5 f\r").enter("bye\r");
        assert_eq!(terminal.status(), Some(0));
    });
}

#[test]
fn a_step_is_a_word_as_it_was_written() {
    let code = "0 value v : f { a } 8 2 / negate + to v s\" a b\" 2drop ['] dup drop [ 1 2 + ] literal\n\
                if .\" y\" else .\" n\" then v . ; 10 0 dbg f";
    let steps = "{ a }|8|2|/|negate|+|to v|s\" a b\"|2drop|['] dup|drop|literal|if|.\" y\"|else|v|.|;";
    let ran = check_steps(code, &".".repeat(20), steps, "y6 ");
    assert!(
        ran.stderr.contains("  stack  <3> 10 8 2\n") && ran.stderr.contains("  stack  <1> `dup\n"),
        "{ran:?}"
    );
}

#[test]
fn steps_into_whatever_a_word_runs() {
    let words = ": a 1+ ; defer d ' a is d : maker create , does> @ ; 4 maker four ' a alias b\n";
    let check = |body: &str, keys, steps, output| {
        check_steps(&format!("{words}: f {body} . ; dbg f"), keys, steps, output);
    };
    check("1 d", ".n...d", "1|d|1+|;|.|;", "2 ");
    check("1 b", ".nud", "1|b|1+|.", "2 ");
    check("four", "nud", "four|@|.", "4 ");
    check("1 ['] a execute", "..nud", "1|['] a|execute|1+|.", "2 ");
    check("1 ['] a catch", "..nud", "1|['] a|catch|1+|.", "0 ");
    check("[: 6 ;] execute", ".nud", ";]|execute|6|.", "6 ");
    check("3 [{: n :}l n 2* ;] execute", "..n.ud", "3|;]|execute|[{: n :}l|n|.", "6 ");
    check("[: 9 . ;] $tmp nip", ".nud", ";]|$tmp|9|nip", "2 ");
    check("2 3 max", "..nd", "2|3|max|.", "3 ");
    check_steps(&format!("{words} 1 dbg d . dbg four ."), "dd", "1+|@", "2 4 ");
}

#[test]
fn stepping_over_a_recursive_call_stays_in_the_frame() {
    let code = ": f dup if 1- recurse then ; 2 dbg f .";
    check_steps(code, ".....", "dup|if|1-|recurse|;", "0 ");
    check_steps(code, "...n...nu..", "dup|if|1-|recurse|dup|if|1-|recurse|dup|;|;", "0 ");
}

#[test]
fn an_exception_goes_on_to_its_handler() {
    check_steps(": a 5 throw 6 ; : f ['] a catch . ; dbg f", ".n....", "['] a|catch|5|throw|.|;", "5 ");
    let code = ": f { x } try x 0 / iferror to x then endtry x . ; 1 dbg f";
    let ran = check_steps(code, &".".repeat(10), "{ x }|x|0|/|to x|endtry|x|.|;", "-10 ");
    assert!(ran.stderr.contains("locals x = -10\n"), "{ran:?}");
    check_steps(": f try 1 break: 2 iferror then endtry + . ; f", "......", "2|iferror|endtry|+|.|;", "3 ");

    // A word that lacks an input can still be stepped into.
    let ran = session(": a 1 + ; : f a ; dbg f", "n\n\n\n");
    assert!(ran.stderr.contains("error: stack underflow") && stops(&ran) == "a|1|+", "{ran:?}");
    let ran = session(": a 0 @ ; : f a ; dbg f", "n\n\n\n");
    assert!(ran.stderr.ends_with("backtrace:\n  in a at a.fs:1:7\n  in f at a.fs:1:15\n"), "{ran:?}");
    let ran = session(": f 1 + 2 ; dbg f", "\n\n\n");
    assert!(
        ran.stderr.contains("error: stack underflow") && ran.stderr.ends_with("  in f at a.fs:1:7\n"),
        "{ran:?}"
    );
}

#[test]
fn a_breakpoint_stops_in_hot_code_and_its_callers() {
    let code = ": leaf { n } n 50000 = if break: then n ; : f 0 60000 0 do i leaf + loop . ; f";
    let ran = check_steps(code, "..d", "n|;|+", "1799970000 ");
    assert!(
        ran.stderr.contains("  stack  <2> 1249975000 50000\n  loops  i = 50000 (limit 60000)\n"),
        "{ran:?}"
    );
    check_steps(": a break: 1 ; : f a a + . ; dbg f", ".dd", "a|1|1", "2 ");
    check_steps(": m create does> break: drop ; m c : f c 1 . ; f", "ud", "drop|1", "1 ");
    // Without commands, the program runs to its end.
    check_steps(": f 2 0 do break: i . loop ; f", "", "i|i", "0 1 ");
}

#[test]
fn stepping_ends_with_the_word_that_was_stepped() {
    let words = ": a if break: then 1 throw ; : b if break: then ;";
    check_steps(&format!("{words} 1 b 0 b 0 b"), "...", ";", "");
    check_steps(&format!("{words} 1 ' a catch . 0 b 0 ' a catch ."), ".n..", "1|throw", "1 1 ");
    let ran = check_steps("defer d : f d 1 . ; :noname break: ; is d f", "..", ";", "1 ");
    assert!(ran.stderr.contains("The caller, `f`, was not compiled for stepping"), "{ran:?}");
}

#[test]
fn shows_and_changes_locals_of_every_type() {
    let code = "variable v : f { a d: b f: c c: e xt: g w^ h | buf[ 12 ] }\n\
                scope { a } endscope 2 0 do 9 8 do v >r break: rdrop loop leave loop a . b d. c f. e . h ? ;\n\
                0 1 2. 3e 'x' ' negate 5 f";
    let ran =
        session(code, "i j r@ v = a g .s clearstack\n10 +to a 7. to b 1e +to c 321 to e 6 h !\nk\nto a\nd\n");
    assert_eq!(ran.stdout, "<4> 8 0 -1 -1 11 7 4. 65 6 ", "{ran:?}");
    let state = "  return <1> v\n  loops  i = 8 (limit 9)  j = 0 (limit 2)\n  \
                 locals a = 1  b = 2 0  c = 3.0  e = 120  g = `negate  h -> 5  buf[ -> 12 bytes\n";
    for text in [state, "error: the stopped word has no item for `k` here", "error: stack underflow"] {
        assert!(ran.stderr.contains(text), "no {text:?} in {}", ran.stderr);
    }
}

#[test]
fn evaluating_disturbs_neither_the_compiler_nor_the_input() {
    let code = ": macro break: 5 postpone literal ; immediate : f { x } macro x + ; 1 f .";
    let ran = session(code, ": twice 2* ; 4 twice .\n: open\nx\nd\n");
    assert_eq!((&*ran.stdout, ran.status), ("8 6 ", Some(0)), "{ran:?}");
    assert!(ran.stderr.contains("has no `;`") && ran.stderr.contains("undefined word `x`"), "{ran:?}");
    let ran = session(": d 4 . ; : f break: 1 . ; f", " d\ndbg d\nu\n\nd\n");
    assert_eq!((&*stops(&ran), &*ran.stdout), ("1|4|.", "4 4 1 "), "{ran:?}");
}

#[test]
fn words_that_use_their_callers_return_stack_are_stepped_over() {
    check_steps(": skip rdrop ; : a skip 1 . ; : f a 2 . ; dbg f", "nn.d", "a|skip|2|.", "2 ");
    let ran = check_steps(": f 1 2 2 n>r break: nr> . . . ; f", "d", "nr>", "2 2 1 ");
    assert!(ran.stderr.contains("  return <3> "), "{ran:?}");
}

#[test]
fn markers_take_away_what_the_debugger_has_made() {
    let code = ": a 1 . ; marker m dbg a : b break: 2 . ; b m : c 3 . ; : e break: c ; dbg a dbg c e";
    check_steps(code, "ddddnd", "1|2|1|3|c|3", "1 2 1 3 3 ");
}

#[test]
fn a_built_program_stops_at_its_breakpoints() {
    let scratch = Scratch::new();
    scratch.write("a.fs", ": f { x } break: x . ; : main 4 f 5 . ;");
    assert_eq!(run(scratch.firth().args(["build", "a.fs", "-o", "a"]), b"").status, Some(0));
    let ran = run(&mut std::process::Command::new(scratch.0.join("a")), b"6 to x\nu\nd\n");
    assert_eq!((&*stops(&ran), &*ran.stdout), ("x|5", "6 5 "), "{ran:?}");
}

#[test]
fn refuses_what_has_no_source() {
    check_error("dbg dup", -21, "`dup` is built in");
    check_error("variable v dbg v", -21, "`v` has no source to step through");
    check_error("dbg zqzqzq", -13, "undefined word `zqzqzq`");
    check_error("dbg", -16, "a name must follow");
}

#[test]
fn coroutines_run_on_under_the_debugger() {
    let words = ": switch 2r> swap 2>r ; : worker 2 . switch 4 . ;";
    check_steps(
        &format!("{words} : boss 1 . worker 3 . switch 5 . ; dbg boss"),
        "..n.d",
        "1|.|worker|3|.",
        "1 2 3 4 5 ",
    );
    let code =
        ": enter >r ; : range r> -rot ?do i swap dup >r enter r> loop drop ; : f 3 0 range break: . ; f";
    check_steps(code, "ddd", ".|.|.", "0 1 2 ");
}

#[test]
fn a_thread_stops_with_its_locals() {
    let code = "4096 task t : go { a f: b } t activate break: a . b f. ; 1 2.5e go t join";
    let ran = check_steps(code, "..d", "a|.|b", "1 2.5 ");
    assert!(ran.stderr.contains("locals a = 1  b = 2.5\n"), "{ran:?}");
    check_steps("4096 task t : go { a } t activate a . ; 1 dbg go t join", "...", "{ a }|t|activate", "1 ");
}

#[test]
fn a_thread_that_stops_takes_the_terminal_from_the_repl() {
    at_terminal(|terminal| {
        // One write, so that the REPL's prompt cannot come between the number and its blank.
        let task = ":noname 300 ms break: 6 7 * 0 <# bl hold #s #> type cr ; execute-task drop\r";
        terminal.enter(task).expect(": break: ");
        terminal.press("\r").expect("dbg> ").press("d\r").expect("42 ");
    });
}
