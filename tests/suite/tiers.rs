//! How words move between the tiers, and what each tier needs of the system.

use crate::common::{Ran, check, firth, run};
use crate::seccomp::refuse;
use firth::{Forth, Options};
use std::os::unix::process::CommandExt;

const SUM: &str = ": sum 0 swap 0 ?do i + loop ;  : f 1000 0 do i sum drop loop 1000 sum . ;  f bye";

fn ran(options: &[&str], code: &str) -> Ran {
    let ran = run(firth().args(options).args(["-e", code]), b"");
    assert_eq!(ran.status, Some(0), "{ran:?}");
    ran
}

/// The words and loops that `--stats` gives for a tier.
fn compiled(ran: &Ran, tier: &str) -> Vec<u64> {
    let row = ran.stderr.lines().find(|line| line.starts_with(tier)).unwrap_or_else(|| panic!("{ran:?}"));
    row.split_whitespace().skip(1).take(2).map(|count| count.parse().unwrap()).collect()
}

#[test]
fn each_tier_compiles_with_its_own_compiler() {
    for (tier, used) in [
        ("interp", [true, false, false]),
        ("stencil", [false, true, false]),
        ("native", [false, false, true]),
    ] {
        let ran = ran(&["--stats", "--tier", tier], SUM);
        assert_eq!(ran.stdout, "499500 ");
        assert_eq!(["interp", "stencil", "native"].map(|row| compiled(&ran, row)[0] > 0), used, "{ran:?}");
    }
}

#[test]
fn a_running_loop_moves_into_optimised_code() {
    let once = ": once { f: x } 7 >r 1 2 100000 0 do i + x 1e f+ to x loop . . r> . x f>s . ;  0e once bye";
    let ran = ran(&["--stats", "--no-background"], once);
    assert_eq!((&ran.stdout[..], compiled(&ran, "native")[1]), ("4999950002 1 7 100000 ", 1));
    assert!(
        ran.stderr.contains("loop in once") && ran.stderr.ends_with("known for 1 of 1 colon definitions\n")
    );
}

#[test]
fn a_loop_is_left_by_any_of_its_ways_out() {
    let word = ": f { n } 900 0 do i n = if 1 leave then i n 1000 - = if 2 unloop exit then i n 2000 - = if 9 throw then loop 3 ;";
    check(&format!("{word} 800 f . . 1800 f . 2800 ' f catch . drop 5000 f ."), "3 1 2 9 3");
}

#[test]
fn a_loop_may_branch_back_to_its_exit() {
    check(": f 701 begin dup 7 mod 0= if exit then 1+ again ; f . f .", "707 707");
}

/// Only the first system in a process has addresses that fit in an instruction.
#[test]
fn every_system_in_a_process_gets_stencil_code() {
    let systems: Vec<_> =
        (0..3).map(|_| Forth::new(Options::default().capture_output(true)).unwrap()).collect();
    for mut forth in systems {
        forth.eval("create t ' 1+ , ' negate ,  : f 0 swap 0 do t i 1 and cells + perform loop ;  500 f . see-ir f").unwrap();
        let output = String::from_utf8(forth.take_output()).unwrap();
        // Only stencil code counts the tokens.
        assert!(output.starts_with("0 ") && output.contains("'negate"), "{output}");
    }
}

#[test]
fn tokens_and_deferred_words_pick_up_new_code() {
    let code = "defer d  :noname 1+ dup 3 and if exit then 2 + ; is d  : f 0 20000 0 do d loop . ; f bye";
    let ran = ran(&["--stats", "--no-background", "--disable=guard"], code);
    assert_eq!(ran.stdout, "39998 ");
    assert!(ran.stderr.contains(":noname"), "{ran:?}");
}

#[test]
fn a_hot_deferred_word_may_change_its_target_and_effect() {
    let code = "defer d  ' 1+ is d  : f 0 30000 0 do i 29998 = if ['] dup is d then d loop ; f . . . depth .";
    check(code, "29998 29998 29998 0");
}

#[test]
fn does_may_change_a_word_that_optimised_code_has_inlined() {
    let words = "defer d  : f 0 20000 0 do d + loop . ;  : one does> drop 1 ;  : two does> drop 2 ;";
    check(&format!("{words} create x one  ' x is d  f f two f"), "20000 20000 40000");
}

#[test]
fn a_marker_may_run_while_its_words_are_being_optimised() {
    let round = r#"s" marker m  variable v  : g 3000 0 do i v +! loop ; g g v @ m" evaluate"#;
    let code = format!(": f 0 300 0 do {round} + loop . ; f bye");
    assert_eq!(ran(&["--hot=64"], &code).stdout, "2699100000 ");
}

#[test]
fn a_marker_gives_back_code_memory() {
    let code = r#": round s" marker m  : g 9 0 do i 3 mod a +! loop ; g see-code g m" evaluate ;  variable a  round round round bye"#;
    for tier in ["stencil", "native"] {
        let ran = ran(&["--tier", tier], code);
        let places: Vec<&str> = ran.stdout.lines().filter(|line| line.starts_with("\\ g at")).collect();
        assert!(places.len() == 3 && places[1] == places[2], "{places:?}");
    }
}

#[test]
fn a_tail_call_of_the_word_itself_is_a_loop() {
    for tier in ["stencil", "native", "auto"] {
        assert_eq!(
            ran(
                &["--tier", tier],
                "variable n  : down dup if 1 n +! 1- recurse then ;  50000000 down n ? bye"
            )
            .stdout,
            "50000000 "
        );
    }
}

#[test]
fn primitives_that_cannot_be_relocated_are_called_in_place() {
    let word = ": f 2dup * -rot 2dup < select s>f fdup f* f>s + ;";
    let ran = ran(&["--tier=stencil", "--disable=copy"], &format!("{word} 3 -4 f . see-code f bye"));
    assert!(ran.stdout.starts_with("4 ") && !ran.stdout.contains("mul"), "{}", ran.stdout);
}

#[test]
fn no_page_is_both_writable_and_executable() {
    let ran = ran(&["--hot=1"], r#": f 9 0 do loop s" /proc/self/maps" slurp-file type ; f bye"#);
    let access: Vec<&str> = ran.stdout.lines().filter_map(|line| line.split(' ').nth(1)).collect();
    assert!(access.contains(&"r-xs") && !access.iter().any(|access| access.contains("wx")), "{}", ran.stdout);
}

#[test]
fn perf_is_told_the_names_of_words() {
    let ran = ran(
        &["--perf-map", "--no-background"],
        &format!(r#"s" /proc/self/stat" slurp-file 2dup bl scan nip - type cr {SUM}"#),
    );
    let path = format!("/tmp/perf-{}.map", ran.stdout.lines().next().unwrap());
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert!(map.contains(" sum [stencil]\n") && map.contains(" [native]\n"), "{map}");
}

#[test]
fn without_executable_memory_words_are_interpreted() {
    for (refused, interprets) in
        [(&[libc::SYS_mremap][..], false), (&[libc::SYS_mremap, libc::SYS_memfd_create], true)]
    {
        for tier in ["stencil", "native", "auto"] {
            let mut command = firth();
            refuse(command.args(["--stats", "--tier", tier, "-e", SUM]), refused, libc::EPERM);
            let ran = run(&mut command, b"");
            assert_eq!(
                (&ran.stdout[..], compiled(&ran, "stencil")[0] + compiled(&ran, "native")[0] == 0),
                ("499500 ", interprets)
            );
            let warnings = ran.stderr.matches("firth: no machine code: cannot map executable memory").count();
            assert_eq!(warnings, usize::from(interprets), "{ran:?}");
        }
    }
}

#[test]
fn a_chain_of_words_may_be_longer_than_any_compiler_recurses() {
    let define = r#": link latestxt >r :noname r@ compile, postpone 1+ postpone dup r> drop postpone drop postpone ; ;"#;
    check(
        &format!("{define} : chain 20000 0 do drop link loop ;  :noname ; chain 0 swap execute ."),
        "20000",
    );
}

/// Runs `code` with `--stats`, on only the processor that this thread is on.
fn ran_on_one_core(code: &str) -> Ran {
    let mut command = firth();
    // SAFETY: the closure makes two system calls, on memory that it owns.
    unsafe {
        command.args(["--stats", "-e", code]).pre_exec(|| {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut cores);
            let failed = libc::sched_setaffinity(0, size_of_val(&cores), &cores) != 0;
            if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
        });
    }
    run(&mut command, b"")
}

#[test]
fn on_one_core_a_long_loop_is_optimised_without_another_thread() {
    let threads = r#"s" grep -h optimiser /proc/$PPID/task/*/comm" system"#;
    let ran = ran_on_one_core(&format!(": once 0 30000000 0 do i xor 1+ loop . ;  once {threads} bye"));
    let expected = (0..30_000_000).fold(0_u64, |x, i| (x ^ i) + 1);
    assert_eq!(ran.stdout, format!("{expected} "));
    assert!(ran.stderr.contains("loop in once"), "{ran:?}");
}

#[test]
fn a_word_that_has_stopped_counting_is_optimised_when_its_cold_loop_gets_hot() {
    let cold = "dup 5 = if 3 * 7 xor then ".repeat(40);
    let word = format!(": mix {cold} 0 swap 0 ?do i xor 1+ loop ;");
    let ran =
        ran_on_one_core(&format!("{word} : warm 9000 0 do 0 mix drop loop ;  warm  60000000 mix . bye"));
    let expected = (0..60_000_000).fold(0_u64, |x, i| (x ^ i) + 1);
    assert_eq!(ran.stdout, format!("{expected} "));
    assert!(ran.stderr.contains("mix"), "{ran:?}");
}
