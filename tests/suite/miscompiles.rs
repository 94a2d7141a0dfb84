//! Programs at the edges of what the optimiser assumes, each with its right result.
//!
//! Each program defines `main`. It runs on every tier, and again with a threshold at which its loops
//! are optimised midway, from counts.

use crate::build::build;
use crate::common::{Scratch, TIERS, run};
use crate::skip::has_vectors;
use firth::{Forth, Options};
use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::time::Duration;

const MIDWAY: &[&str] = &["--hot=100", "--no-background"];
/// After this, a program that should have ended is taken to hang.
const PATIENCE: &str = "120";

/// Makes `command` end even if the program hangs.
fn with_timeout(command: &Command) -> Command {
    let mut limited = Command::new("timeout");
    limited
        .args(["--foreground", "--signal=KILL", PATIENCE])
        .arg(command.get_program())
        .args(command.get_args());
    limited.current_dir(command.get_current_dir().unwrap());
    limited
}

/// The command that runs `main` of `source` under each of `settings`.
fn commands(scratch: &Scratch, source: &str, settings: &[&[&str]]) -> Vec<Command> {
    scratch.write("prog.fs", source);
    let command =
        |options: &&[&str]| with_timeout(scratch.firth().args(*options).args(["prog.fs", "-e", "main bye"]));
    settings.iter().map(command).collect()
}

fn on_tiers(scratch: &Scratch, source: &str) -> Vec<Command> {
    commands(scratch, source, &[&TIERS[..], &[MIDWAY]].concat())
}

fn built(scratch: &Scratch, source: &str) -> Command {
    build(scratch, source, &[]);
    with_timeout(Command::new(scratch.0.join("prog")).current_dir(&scratch.0))
}

#[track_caller]
fn all_print(commands: impl IntoIterator<Item = Command>, expected: &str) {
    for mut command in commands {
        let ran = run(&mut command, b"");
        assert_eq!((ran.status, ran.stdout.trim_end(), &*ran.stderr), (Some(0), expected, ""), "{command:?}");
    }
}

/// For a program that needs the dictionary, and so cannot be built.
#[track_caller]
fn tiers_print(source: &str, expected: &str) {
    let scratch = Scratch::new();
    all_print(on_tiers(&scratch, source), expected);
}

/// Checks every tier, and the program built through C.
#[track_caller]
fn prints(source: &str, expected: &str) {
    let scratch = Scratch::new();
    all_print(on_tiers(&scratch, source).into_iter().chain([built(&scratch, source)]), expected);
}

/// The graph of `f`, from the counts of whatever `source` has run.
fn graph(source: &str) -> String {
    let mut forth = Forth::new(Options::default().background(false).capture_output(true)).unwrap();
    forth.eval(&format!("{source} see-ir f")).unwrap();
    String::from_utf8(forth.take_output()).unwrap()
}

/// Checks a program that gets Ctrl-C soon after it has run `ready`, when it is in a loop that nothing else ends.
#[track_caller]
fn prints_after_ctrl_c(source: &str, expected: &str) {
    // The shell's parent is the program.
    let source = format!(r#": ready s" echo $PPID" system ;  {source}"#);
    let scratch = Scratch::new();
    for mut command in on_tiers(&scratch, &source).into_iter().chain([built(&scratch, &source)]) {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut pid, mut rest) =
            (BufReader::new(child.stdout.take().unwrap()), String::new(), String::new());
        output.read_line(&mut pid).unwrap();
        wait_until_busy(pid.trim());
        // SAFETY: this only sends a signal, to a process of this test's.
        unsafe { libc::kill(pid.trim().parse().unwrap(), libc::SIGINT) };
        output.read_to_string(&mut rest).unwrap();
        assert_eq!((child.wait().unwrap().code(), rest.trim_end()), (Some(0), expected), "{command:?}");
    }
}

/// Waits until a process has worked for far longer than it needs to reach its endless loop, however busy the machine is.
fn wait_until_busy(pid: &str) {
    /// In clock ticks, which are hundredths of a second.
    const BUSY: u64 = 10;
    /// The place of the user time among the fields after the name.
    const USER_TIME: usize = 11;
    let user_time = || {
        let status = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
        status.rsplit_once(')').unwrap().1.split_whitespace().nth(USER_TIME).unwrap().parse::<u64>().unwrap()
    };
    let start = user_time();
    while user_time() < start + BUSY {
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_vector_loop_steps_every_pointer_and_counter() {
    let sevens = ": f 0 do 7 over ! cell+ loop ;";
    assert!(!has_vectors() || graph(sevens).contains("vector-loop"));
    prints(
        &format!(
            "{sevens}  create a 50 cells allot  create b 50 cells allot  : at cells + ? ;
             : copy 0 ?do over @ 1+ over ! cell+ swap cell+ swap loop 2drop ;
             : count-down >r 0 swap r> 0 ?do dup f@ fnegate dup f! float+ swap 3 - swap loop drop ;
             : main 200 0 do a 41 f drop  a b 39 copy loop
               a 41 f a - .  a 40 at a 41 at  b 38 at b 39 at  b 21 count-down .  b 20 cells + @ 0< .  b 21 at ;"
        ),
        "328 7 0 8 0 -63 -1 8",
    );
}

#[test]
fn a_vector_loop_gives_way_where_its_pointers_overlap() {
    prints(
        "create a 60 cells allot  variable bad  defer fetch  ' @ is fetch  defer store  ' ! is store
         : fresh 60 0 do i i * 1+ 99991 * a i cells + ! loop ;  : sum 0 60 0 do 31 * a i cells + @ + loop ;
         : quick 0 ?do over @ 1+ over ! cell+ swap cell+ swap loop 2drop ;
         : plain begin dup while >r over fetch 1+ over store cell+ swap cell+ swap r> 1- repeat drop 2drop ;
         : ends ( gap -- from to ) a 64 + tuck + ;
         : main 41 -40 do 20 0 do
             fresh j ends i quick sum  fresh j ends i plain sum  <> bad +!
           loop loop bad ? ;",
        "0",
    );
}

#[test]
fn a_throwing_path_may_change_deeper_items() {
    let words = r#": w dup 0< if swap 1+ swap 1 throw then  dup 100 = if ." hundred" then ;
        : direct 5 -1 ['] w catch 2drop ;
        : catcher ['] w catch 2drop ;  : outer 5 -1 catcher -1 catcher ;
        : fail swap 1+ swap 1 throw ;  : via dup 0< if fail then  dup 100 = if ." hundred" then ;
        : nested 5 -1 ['] via catch 2drop ;
        : pure dup 0< if swap 1+ swap 1 throw then ;  : twice 5 -1 ['] pure catch drop ['] pure catch 2drop ;
        : fw dup 0< if 1e f+ 1 throw then  dup 100 = if ." hundred" then ;  : floating 5e -1 ['] fw catch 2drop f>s ;"#;
    let sums =
        ["direct", "outer", "nested", "twice", "floating"].map(|word| format!("0 300 0 do {word} + loop ."));
    prints(&format!("{words} : main {} ;", sums.join(" ")), "1800 2100 1800 2100 1800");
}

#[test]
fn a_word_that_only_throws_may_change_its_argument() {
    prints(
        ": down dup if 1- recurse exit then drop ;  : action does> @ +  3 ['] down catch throw  101 throw ;
         create w 9 , action  : main 0 300 0 do 5 ['] w catch + + loop . ;",
        "34500",
    );
}

#[test]
fn a_word_may_catch_itself() {
    let padding = "dup 0< if dup . dup . dup . dup . dup . dup . dup . dup . dup . dup . dup . dup . then";
    prints(
        &format!(
            ": grows recursive {padding} dup 0= if 1 swap exit then  1- ['] grows catch drop 1 swap ;
             : shrinks recursive {padding} dup if nip 1- ['] shrinks catch drop then ;
             : rethrows recursive dup 0= if 1 throw then  1- ['] rethrows catch 1+ throw ;
             : main 0 300 0 do 3 grows drop + + + + loop .  0 300 0 do 1 2 3 4 3 shrinks + + loop .
               0 300 0 do 4 ['] rethrows catch nip + loop .  depth . ;"
        ),
        "1200 300 1500 0",
    );
}

#[test]
fn a_caught_recursion_may_cost_nothing() {
    prints(
        ": w recurse 1 ;  : v 1 drop recurse 2drop ;  : main 2 0 do ['] w catch . ['] v catch . loop depth . ;",
        "-5 -5 -5 -5 0",
    );
}

#[test]
fn ctrl_c_restores_the_depth_of_a_word_that_never_throws() {
    prints_after_ctrl_c(
        "variable x  : work 0 ?do x @ 3 * 1+ x ! loop ;  : attempt ['] work catch dup if nip then ;
         : main 7 0 300 0 do i 299 = if ready -1 else 300 then attempt + loop . . depth . ;",
        "-28 7 0",
    );
    prints_after_ctrl_c(
        ": work 1 swap 0 ?do 3 * i + loop s>f ;  : attempt ['] work catch dup if nip else fdrop then ;
         : main 1e 0 300 0 do i 299 = if ready -1 else 300 then attempt + loop . f>s . depth . fdepth . ;",
        "-28 1 0 0",
    );
}

#[test]
fn ctrl_c_reaches_the_catch_of_a_word_that_is_usually_quick() {
    let stores = "variable x  : work dup 0 ?do x @ 3 * 1+ x ! loop ;";
    let computes = ": work 1 swap 0 ?do 3 * i + loop ;";
    let waits = "variable x  : work begin dup 0< x @ 0= and 0= until ;";
    for work in [stores, computes, waits] {
        prints_after_ctrl_c(
            &format!(
                "{work}  variable sum  : jobs 300 0 do i 299 = if ready -1 else 3 then ['] work catch ?dup if . then sum +! loop ;
                 : main ['] jobs catch . ;"
            ),
            "-28 0",
        );
    }
}

#[test]
fn a_result_that_ctrl_c_has_changed_is_not_shared() {
    let source = ": work 1 swap 0 ?do 3 * i + loop ;  : attempt ['] work catch nip 2 0 do 1+ loop ;  : f dup attempt swap attempt + ;";
    assert_eq!(graph(source).matches("call attempt").count(), 2);
}

#[test]
fn a_copied_catch_starts_again_after_many_rounds() {
    let words = ": w 0 swap 0 ?do i +  1e f+  i 5000 = if 3 throw then loop ;  : f ['] w catch ;";
    assert!(graph(words).contains("f+"));
    prints(
        &format!(
            "{words}  : show 0e f . . f>s . ;
             : main 300 0 do 0e 3 f 2drop fdrop loop  1023 show 1024 show 1025 show 4000 show  0e 6000 f . drop fdrop  depth . ;"
        ),
        "0 522753 1023 0 523776 1024 0 524800 1025 0 7998000 4000 3 0",
    );
}

#[test]
fn a_copied_catch_never_repeats_a_store() {
    let words = "variable n  : in-loop 0 ?do 1 n +! loop ;  : f ['] in-loop catch ;";
    assert!(graph(words).contains("! v"));
    let others = [
        ("before-loop", "1 n +! 0 ?do i 0< throw loop"),
        ("by-steps", "0 ?do 1 n +! 1 +loop"),
        ("uncounted", "begin 1 n +! 1- dup 0= until drop"),
        ("nested", "3 0 do dup 0 do 1 n +! loop loop drop"),
        ("two-loops", "dup 0 do 1 n +! loop 0 do 1 n +! loop"),
        ("after-loop", "begin 1- dup 0= until drop 1 n +!"),
        ("moves-index", "0 do 1 n +! i 3 = n @ 9 < and if r> 1- >r then loop"),
    ];
    let definitions: String = others.iter().map(|(name, body)| format!(": {name} {body} ; ")).collect();
    let runs = ["in-loop"].into_iter().chain(others.map(|other| other.0)).map(|name| {
        format!(":noname 300 0 do n off i 299 = if 2000 else 5 then ['] {name} catch throw loop n ? ; ")
    });
    let source =
        format!("{words} {definitions} {} : main 8 0 do 7 i - roll execute loop ;", runs.collect::<String>());
    prints(&source, "2000 1 2000 2000 6000 4000 1 2005");
}

#[test]
fn a_copied_catch_of_a_few_fixed_rounds_needs_no_real_one() {
    let graph = graph(
        ": w 0 swap 4 bounds do i 3 and 0= if 1+ then i + loop ;  : f ['] w catch throw ;  : g 200 0 do i f drop loop ; g",
    );
    assert!(!graph.contains("catch"), "{graph}");
}

#[test]
fn tail_calls_through_tokens_give_their_results() {
    prints(
        "defer ping  defer pong  :noname dup if 1- swap 2 + swap pong then ; is ping  :noname dup if 1- swap 3 * 255 and swap ping then ; is pong
         variable self  : down dup if 1- 1e f+ self perform then ;  ' down self !
         : main 300 0 do 0 20 ping 2drop  0e 20 down drop fdrop loop  0 4 ping . .  0e 1000 down . f>s . ;",
        "0 24 0 1000",
    );
}

#[test]
fn an_endless_recursion_through_a_token_throws() {
    let source = "defer onward  : down dup if 1- onward else drop then ;  ' down is onward
                  : main 300 0 do 20 down loop  -1 ['] down catch . drop ;";
    prints(source, "-5");
    assert!(graph("defer d  : f dup if 1- d else drop then ;  ' f is d").contains("-5"));
}

#[test]
fn an_endless_recursion_throws_when_the_work_after_its_call_folds_away() {
    prints(
        ": down dup if 1- recurse 1 { one } one * then ;  : main 5 down .  -1 ['] down catch . drop ;",
        "0 -5",
    );
}

const ONE_AND_TWO: &str = ": one does> drop 1 ;  : two does> drop 2 ;  defer w";

#[test]
fn does_may_change_a_word_while_code_that_executes_it_runs() {
    let main = ": main 0 600 0 do w + i 299 = if two then loop . ;";
    tiers_print(&format!("{ONE_AND_TWO} {main} create x one  ' x is w"), "900");
    tiers_print(&format!("{ONE_AND_TWO} {main} : x 1 ;  ' x is w"), "900");
    tiers_print(
        &format!(
            "{ONE_AND_TWO}  create x one  ' x is w  : apply 0 600 0 do over execute + i 299 = if over make-latest two then loop nip ;
             : main ['] x apply . ;"
        ),
        "900",
    );
    tiers_print(
        &format!(
            "{ONE_AND_TWO} : main 0 1200 0 do w + i 300 mod 299 = if i 600 mod 299 = if two else one then then loop . ;
             create x one  ' x is w"
        ),
        "1800",
    );
}

#[test]
fn does_may_change_a_word_whose_token_is_a_literal() {
    tiers_print(
        ": one does> drop 1 ;  : pair does> drop 2 3 ;  create x one  : run ['] x execute ;  : caught ['] x catch drop ;
         : main 0 300 0 do run + caught + loop .  ['] x make-latest pair  0 300 0 do run + + caught + + loop .  depth . ;",
        "600 3000 0",
    );
}

#[test]
fn a_guard_for_a_colon_definition_is_one_comparison() {
    let graph = graph(": g 1+ ;  defer d  ' g is d  : f d ;");
    assert_eq!(graph.matches(" = = ").count(), 1, "{graph}");
}

#[test]
fn markers_and_is_may_run_under_optimised_code() {
    tiers_print(
        r#"defer w  : main 0 30 0 do i s" marker m  constant n  : y n 1+ ;  ' y is w" evaluate
           300 0 do w + loop  s" m" evaluate loop . ;"#,
        "139500",
    );
}

#[test]
fn libm_gives_the_same_for_constant_arguments() {
    let powers = [("2e", "two"), ("-1e", "minus-one"), ("0.5e", "half"), ("8e", "eight"), ("10e", "ten")];
    let values: String = powers.iter().map(|(literal, name)| format!("{literal} fvalue {name} ")).collect();
    let count = |(literal, name): &(&str, &str)| {
        format!(
            "0 5000 1 do  i x {literal} f** i x {name} f** f<> -  {literal} fabs i x f** {name} fabs i x f** f<> -  loop . "
        )
    };
    let counts: String = powers.iter().map(count).collect();
    let source = format!("{values} : x s>f 7e2 f/ ;  : main {counts} ;");
    prints(&source, "0 0 0 0 0");
    let scratch = Scratch::new();
    scratch.write("prog.fs", &source);
    let emitted = run(scratch.firth().args(["emit-c", "prog.fs"]), b"").stdout;
    assert!(emitted.contains("pow(rt_unknown_float(2.0), rt_unknown_float("), "{emitted}");
}

#[test]
fn a_callee_may_use_the_address_of_its_callers_top_item() {
    prints(
        "variable p  variable q  : busy 3 0 do i q +! loop ;
         : set 7 p @ ! busy busy ;  : no-inputs 5 sp@ p ! set ;
         : get p @ @ 3 0 do dup q +! loop ;  : changed 5 sp@ p ! 1+ get nip ;
         : pass-on p ! set 2 0 do busy loop ;  : nested 5 sp@ pass-on ;
         : add { address } 4 0 do i address +! loop ;  : looping 5 sp@ add ;
         : own-input @ + 2 0 do 1+ loop ;  : reads-own 5 sp@ own-input ;
         : main 0 300 0 do no-inputs + loop .  0 300 0 do changed + loop .  0 300 0 do nested + loop .
           0 300 0 do looping + loop .  0 300 0 do reads-own + loop . ;",
        "2100 1800 2100 3300 3600",
    );
}

#[test]
fn memory_is_exact_when_a_fault_in_a_loop_is_caught() {
    prints(
        "variable a  variable b  create t 100 cells allot
         : w 100 0 do i a !  1 b +!  i 57 = if dup else t then @ drop  i 2* a ! loop ;
         : bump 0 ?do 1 b +!  dup @ 1+ over ! cell+ loop drop ;
         : never 0 ?do dup @ 100 2 pick / + a +! loop drop ;
         : main 100 0 do t w drop  t 100 bump loop  b off  0 ['] w catch . drop a ? b ?
           b off  -8 20 ['] bump catch . 2drop b ?  0 0 never a ? ;",
        "-9 57 58 -9 1 57",
    );
}
