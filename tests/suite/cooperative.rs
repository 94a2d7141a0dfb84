//! The cooperative tasks of `tasker.fs`.

use crate::common::{TIERS, firth, run};

#[track_caller]
fn check(code: &str, expected: &str) {
    crate::common::check(&format!("require tasker.fs {code}"), expected);
}

#[test]
fn tasks_take_turns_at_pause_and_after_output() {
    check(
        "variable n  : c 256 newtask activate 3 0 do 1 n +! pause loop ;  : go c 5 0 do pause loop n ? ; go",
        "3",
    );
    check(
        ": say 1 4096 newtask pass 3 0 do dup emit loop drop ;  : go 'a' say 'b' say 5 0 do pause loop ; go",
        "ababab",
    );
    check(
        ": c 4096 newtask activate 1e pause 2e f+ f>s pad ! ;  5e c pause pause  f>s pad @ + . single-tasking? .",
        "8 -1",
    );
}

#[test]
fn a_task_sleeps_until_it_is_woken() {
    check(
        "variable n  4096 newtask constant t  : go t activate begin 1 n +! stop again ;
         go pause pause n @  t wake pause pause n @  t wake t sleep pause n @  t kill  . . .",
        "2 2 1",
    );
    check(": go next-task 1 4096 newtask pass 7 pad ! wake ;  go stop pad ?  stop", "7");
    check(": go 4096 newtask activate 7 pad ! ;  go stop pad ?", "7");
}

#[test]
fn a_killed_task_does_nothing_more() {
    check("4096 task t  : go t activate 1 pad ! ;  0 pad !  go t kill pause pad ?  go t join pad ?", "0 1");
    check(
        "4096 task t  : go t activate ['] pause catch 1 pad ! ;  0 pad !  go pause t kill pause pad ?",
        "0",
    );
    crate::common::check_error("require tasker.fs 5 wake", -259, "not a task");
}

#[test]
fn a_waiting_task_lets_the_others_run() {
    check("variable n  : go 4096 newtask activate begin 1 n +! pause again ;  go 5 ms n @ 0> .", "-1");
    check(
        ": after 2 4096 newtask pass ms pad @ 10 * + pad ! ;  0 pad !  1 150 after 2 1 after  400 ms pad ?",
        "21",
    );
    let code = "require tasker.fs  : go 4096 newtask activate 3 0 do pause loop .\" ran\" bye ;  go key";
    for tier in TIERS {
        let piped = std::process::Stdio::piped;
        let mut child = firth().args(tier).args(["-e", code]).stdin(piped()).stdout(piped()).spawn().unwrap();
        let _open_input = child.stdin.take();
        assert_eq!(child.wait_with_output().unwrap().stdout, b"ran", "{tier:?}");
    }
}

#[test]
fn an_error_ends_its_task_alone() {
    let code =
        "require tasker.fs  : deep recurse 1+ ;  4096 task t  : go t activate deep ;  go pause .( alive) bye";
    for tier in TIERS {
        let ran = run(firth().args(tier).args(["-e", code]), b"");
        assert!(
            ran.stdout == "alive" && ran.stderr.contains("overflow, in the task `t`"),
            "{tier:?}: {ran:?}"
        );
    }
}

#[test]
fn tasks_have_their_own_input_and_handlers() {
    check(
        ": go 1 4096 newtask pass s\" pause 10 * pause\" evaluate [: pause throw ;] catch nip pad +! ;
         0 pad !  1 go 2 go  s\" pause 3 pause\" evaluate  pause pause pause  pad @ + .",
        "33",
    );
    check("variable n  : c 256 newtask activate 1 n +! ;  : go 4200 0 do c pause loop n ? ; go", "4200");
}
