//! Tasks that are threads: their lives, user areas, locks, events, errors and jobs.

use crate::common::{Scratch, TIERS, check, check_error, firth, run, systems};

/// Runs `code` as a command on every tier, and gives each run to `look`.
fn each_run(code: &str, look: impl Fn(&crate::common::Ran, &[&str])) {
    for tier in TIERS {
        look(&run(firth().args(tier).args(["-e", code]), b""), tier);
    }
}

#[test]
fn a_task_runs_on_stacks_of_its_own() {
    check(
        "variable r  1 2 3e [: depth fdepth + 2e 3e f* f>s + r ! ;] execute-task join  r ? . . f.",
        "6 2 1 3.",
    );
    check("4096 task t  : go t activate 7 . ;  go t join  go t join  ' cr t initiate t join 8 .", "7 7 \n8");
    check(
        "require unix/pthread.fs  0 value t  : go 4096 newtask to t 3 4 2 t pass - . ;  go t join depth .",
        "-1 0",
    );
}

#[test]
fn the_rest_of_a_word_keeps_its_locals() {
    check("4096 task t  : go { a f: b } 5 1 t pass a + . b f. ;  1 2.5e go t join", "6 2.5");
    check("4096 task t  : go if t activate 1 . else 2 . then 3 . ;  true go t join  false go", "1 3 2 3");
}

#[test]
fn user_variables_are_inherited_and_then_private() {
    let words = "require unix/pthread.fs  user u  uvalue v  udefer d  7 u !  8 to v  ' 1+ is d  4096 task t ";
    check(
        &format!(
            "{words} [: u ? v . 1 d .  1 u ! 2 to v ['] 1- is d  hex ;] t initiate t join  u ? v . 9 d . u t 's ?"
        ),
        "7 8 2 7 8 10 1",
    );
    check(
        &format!("{words} ' d defer@ ' 1+ = .  ' 2* ' d defer! 4 d .  3 +to v v .  user' u up@ + u = ."),
        "-1 8 11 -1",
    );
    check("hex [: 1F . ;] execute-task join  up@ main-task = .  10 uallot 8 uallot swap - .", "1F -1 10");
    check_error("100000 uallot", -8, "user area");
    check(
        ": cycle s\" marker m user a 4000 uallot drop m\" evaluate ;  : go 20 0 do cycle loop ; go 1 .",
        "1",
    );
}

#[test]
fn locks_and_atomics_give_exact_totals() {
    check(
        "variable a  variable b  variable c  mutex m
         : cas+ begin c @ dup 1+ over c atomic?!@ = until ;
         : work 5000 0 do 1 a atomic+!@ drop  m lock 1 b +! m unlock  [: 1 b +! ;] m critical-section  cas+ loop ;
         : go 4 0 do ['] work execute-task loop 4 0 do join loop ;  go a ? b ? c ?  5 a atomic!@ . a ?",
        "20000 40000 20000 20000 5",
    );
    check("semaphore m  [: 3 throw ;] m ' critical-section catch . 2drop  m lock m unlock 1 .", "3 1");
    check_error("create x 16 allot  1 x 1+ atomic+!@", -23, "alignment");
}

#[test]
fn a_loop_that_waits_sees_another_threads_store() {
    for wait in [
        "begin flag @ until",
        "0 begin 1+ flag @ until drop",
        "-1 0 do flag @ if leave then loop",
        "begin ready? until",
        "begin 10 0 do flag @ if unloop data ? exit then loop again",
    ] {
        check(
            &format!(
                "variable flag  variable data  : ready? 3 0 do flag @ loop and and ;
                 : go data @ drop [: 20 ms 5 data ! barrier flag on ;] execute-task drop {wait} data ? ;  go"
            ),
            "5",
        );
    }
}

#[test]
fn events_run_in_order_on_their_task() {
    check(
        "variable log  ' event-loop execute-task constant t
         : note { n } n [{: n :}h1 log @ 10 * n + log ! ;] t send-event ;
         1 note 2 note 3 note  [: main-task restart ;] t send-event stop  log ?  t kill",
        "123",
    );
    check(
        "[: 1 . ;] up@ send-event event? . ?events event? .  1000 stop-ns  ntime 1000. d+ thread-deadline",
        "-1 1 0",
    );
    check(
        "variable n  [: begin 1 n atomic+!@ drop pause again ;] execute-task constant t
         : sync [: main-task restart ;] t send-event stop ;
         t halt sync  n @ 5 ms n @ = .  t restart  n @ : moved begin dup n @ <> until drop ; moved  t kill 1 .",
        "-1 1",
    );
}

#[test]
fn kill_ends_a_task_wherever_it_is() {
    for work in [
        "begin again",
        "begin ['] noop catch drop again",
        "100000 ms",
        "stop",
        "m lock",
        "s\" spin\" evaluate",
    ] {
        check(
            &format!(
                "mutex m  m lock  : spin begin again ;  [: [: {work} ;] catch . ;] execute-task dup 5 ms kill join 1 ."
            ),
            "1",
        );
    }
    check(
        "[: 1 . kill-task 2 . ;] execute-task join  [: up@ kill 3 . ;] execute-task join  4096 newtask kill",
        "1",
    );
    check(
        "[: begin 1 allocate throw free throw 0 0 type again ;] execute-task 5 ms kill 2000 allocate throw free .",
        "0",
    );
}

#[test]
fn misuse_is_an_error() {
    check_error("' noop 12345 initiate", -259, "not a task");
    check_error("here join", -259, "not a task");
    check_error("up@ join", -259, "its own end");
    check_error("kill-task", -259, "first task");
    check_error("' stop execute-task ' noop swap initiate", -259, "running already");
    check_error(": go 5 4096 newtask pass ; go", -4, "underflow");
    check_error("' noop 1 60 lshift newtask initiate", -59, "cannot start a task");
}

#[test]
fn an_error_ends_its_task_alone() {
    let code = ": inner 0 @ . ;  : deep recurse 1+ ;  4096 task worker  : go worker activate inner ;
                go worker join  ' deep execute-task join  [: 7 throw ;] execute-task join  .( alive) bye";
    each_run(code, |ran, tier| {
        assert_eq!((ran.status, &*ran.stdout), (Some(0), "alive"), "{tier:?}: {ran:?}");
        for part in [
            "invalid memory address, in the task `worker`",
            "inner",
            "return stack overflow, in the task of `deep`",
            "exception 7",
        ] {
            assert!(ran.stderr.contains(part), "{tier:?}: {}", ran.stderr);
        }
    });
}

#[test]
fn bye_works_on_any_thread_and_loses_no_output() {
    for code in [
        "[: begin again ;] execute-task drop  [: key drop stop ;] execute-task drop  .( done) 3 (bye)",
        "[: .\" done\" 3 (bye) ;] execute-task drop  : spin begin again ; spin",
        "[: .\" done\" 3 (bye) ;] execute-task join  100000 ms",
    ] {
        each_run(code, |ran, tier| {
            assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(3), "done", ""), "{tier:?}: {code}")
        });
    }
}

#[test]
fn output_is_never_torn_or_lost() {
    let code = ": say { c } c [{: c :}h1 { | line[ 40 ] } line[ 39 c fill 10 line[ 39 + c!
                    3000 0 do line[ 40 type loop ;] execute-task ;
                'a' say 'b' say 'c' say join join join bye";
    each_run(code, |ran, tier| {
        for letter in ["a", "b", "c"] {
            assert_eq!(
                ran.stdout.lines().filter(|line| *line == letter.repeat(39)).count(),
                3000,
                "{tier:?}"
            );
        }
        assert_eq!(ran.stdout.len(), 3 * 3000 * 40);
    });
}

#[test]
fn each_thread_formats_and_captures_its_own_text() {
    check(
        "variable bad
         : work 300 0 do i [: dup . s>f f. ;] >string-execute 2dup evaluate drop i <> swap i <> or bad atomic+!@ drop drop free throw loop ;
         : go 3 0 do ['] work execute-task loop join join join ;  go bad ? depth .",
        "0 0",
    );
}

#[test]
fn blocks_that_another_thread_frees_are_used_again() {
    check(
        "variable highest  variable lowest  -1 lowest !
         ' event-loop execute-task constant consumer
         : block 500 allocate throw dup highest @ umax highest ! dup lowest @ umin lowest ! ;
         : give [{: addr :}h1 addr free throw ;] consumer send-event ;
         : produce 40 0 do 50 0 do block give loop [: main-task restart ;] consumer send-event stop loop ;
         produce  highest @ lowest @ - 200000 < .",
        "-1",
    );
}

#[test]
fn a_marker_leaves_running_code_alone() {
    check(
        "variable done  variable n  0 value t
         marker m  : step 3 0 do 1 n +! loop ;  : spin begin step done @ until ;  ' spin execute-task to t
         : started begin n @ until ; started  m  : other 100000 0 do i drop loop ; other  done on  t join  n @ 3 mod .",
        "0",
    );
    check(
        ": cycle s\" marker m variable v [: 1 v ! ;] spawn cilk-sync v @ m\" evaluate ;  : go 0 30 0 do cycle + loop . ; go",
        "30",
    );
}

#[test]
fn jobs_nest_and_pass_their_errors_on() {
    check(
        "require cilk.fs  variable total
         : fib { n } n 2 < if n total atomic+!@ drop else n 1- [ latestxt ] literal spawn1 n 2 - recurse cilk-sync then ;
         15 ' fib spawn1 cilk-sync total ?  3 4 [: * total ! ;] spawn2 cilk-sync total ?  cilk-bye  ' cr spawn cilk-sync 1 .",
        "610 12 \n1",
    );
    check(
        "3 to cores  variable s  1000 -5 [: s atomic+!@ drop ;] parallel-for s ?  3 3 ' . parallel-for",
        "499485",
    );
    check("variable s  10 0 [: drop 10 0 [: s atomic+!@ drop ;] parallel-for ;] parallel-for s ?", "450");
    check(
        "[: 100 0 [: 50 = 9 and throw ;] parallel-for ;] catch .  [: [: 8 throw ;] spawn ;] spawn ' cilk-sync catch . cilk-sync",
        "9 8",
    );
    each_run(": job 1 0 / drop ; ' job spawn cilk-sync", |ran, tier| {
        assert!(
            ran.status == Some(1) && ran.stderr.contains("division by zero, in a job"),
            "{tier:?}: {ran:?}"
        );
    });
}

#[test]
fn a_rust_closure_stays_on_its_thread() {
    for (tier, mut forth) in systems() {
        forth.define("rust", |call| call.push(1)).unwrap();
        forth.eval("[: ['] rust catch . ;] execute-task join  [: begin again ;] execute-task drop").unwrap();
        assert_eq!(forth.take_output(), b"-21 ", "{tier}");
    }
}

#[test]
fn threads_work_in_a_built_program() {
    let scratch = Scratch::new();
    let sum = "variable s  4096 task t  : sum 100 0 [: s atomic+!@ drop ;] parallel-for ;";
    scratch.write("sum.fs", format!("{sum} sum  : go t activate sum ;  : main go t join s ? ;"));
    let built = run(scratch.firth().args(["build", "sum.fs", "--main", "main", "-o", "sum"]), b"");
    assert_eq!(built.status, Some(0), "{built:?}");
    assert_eq!(run(&mut std::process::Command::new(scratch.0.join("sum")), b"").stdout, "9900 ");

    scratch.write("early.fs", "' stop execute-task drop  : main ;");
    let built = run(scratch.firth().args(["build", "early.fs", "--main", "main", "-o", "early"]), b"");
    assert!(built.status == Some(1) && built.stderr.contains("a task is still running"), "{built:?}");
}

#[test]
fn the_profiler_samples_every_thread() {
    let code = ": busy cputime d+ begin 1000 0 do i s>f fsin fdrop 1 pad +! loop 2dup 100000. d+ cputime d+ d< until 2drop ;
                ' busy execute-task join";
    let ran = run(firth().args(["profile", "-e", code]), b"");
    assert!(ran.stderr.contains("busy"), "{ran:?}");
}

/// `FIRTH_STRESS_RUNS` asks for more runs, each with its own seed.
#[test]
fn threads_survive_tier_changes_faults_allocation_and_new_words() {
    let runs = std::env::var("FIRTH_STRESS_RUNS").map_or(TIERS.len(), |runs| runs.parse().unwrap());
    for (seed, tier) in (1..=runs).zip(TIERS.iter().cycle()) {
        let seed = format!("{seed} constant first-seed");
        let ran = run(
            firth().args(*tier).args(["-e", &seed, "-e", include_str!("threads_stress.fs"), "-e", "bye"]),
            b"",
        );
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), "exact", ""), "{seed} on {tier:?}");
    }
}

#[test]
fn the_rest_of_a_word_keeps_locals_that_have_addresses() {
    check(
        "4096 task t  : go 7 { w^ y | b[ 16 ] } 65 b[ 9 + c! t activate y ? b[ 9 + c@ . ;  go t join",
        "7 65",
    );
}

#[test]
fn code_that_was_running_before_the_first_thread_sees_its_store() {
    check(
        r#"variable flag  : run evaluate begin flag @ until ;  s" flag on" run  flag off
           s" [: 20 ms flag on ;] execute-task drop" run 1 ."#,
        "1",
    );
}

#[test]
fn a_job_prints_as_its_spawner_would() {
    check(
        "' noop spawn cilk-sync  hex [: FF . ;] spawn cilk-sync  udefer d ' 1+ is d [: 1 d . ;] spawn cilk-sync",
        "FF 2",
    );
    check("' kill-task spawn ' cilk-sync catch .  ' quit spawn ' cilk-sync catch .", "-259 -259");
    check("[: 1 40 lshift 0 [: 3 and throw ;] parallel-for ;] catch 0> .", "-1");
}

#[test]
fn libraries_and_word_keep_their_state_for_each_task() {
    let race = ": race { xt -- } 0 3 0 do i xt [{: n xt :}h1 300 0 do n xt execute n <> bad atomic+!@ drop loop ;] execute-task
                swap loop drop join join join bad ? ;";
    check(
        &format!(
            r#"variable bad {race} : next bl word count evaluate ;  [: [: ." next " . ;] >string-execute evaluate ;] race"#
        ),
        "0",
    );
    check(
        &format!(
            r#"require regexp.fs  variable bad {race} : digits (( {{** ` a **}} \( {{++ \d ++}} \) )) ;
               s" a1" digits drop  [: [: ." aaa" . ;] >string-execute digits drop \1 evaluate ;] race"#
        ),
        "0",
    );
    check("user u  's .  4096 task t  5 u t 's !  u t 's ?", "115 5");
}

#[test]
fn a_built_in_word_that_has_been_found_outlasts_a_marker_while_a_task_runs() {
    let idle = ": idle begin 1 ms again ;  ' idle execute-task constant t";
    check(&format!("{idle}  marker m  1 2 3 ' third m execute . . . .  t kill"), "1 3 2 1");
    let churn = r#": churn 8000 0 do s" marker m 1 2 3 third 2drop 2drop m" evaluate loop ;"#;
    check(&format!("{idle} {churn} churn 4 5 6 third . 2drop drop  t kill"), "4");
}
