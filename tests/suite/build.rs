//! `firth emit-c` and `firth build`.

use crate::common::{Ran, Scratch, run};
use crate::skip::is_installed;
use std::process::Command;

pub fn firth(scratch: &Scratch, arguments: &[&str]) -> Ran {
    run(scratch.firth().args(arguments), b"")
}

/// Builds `source`, and gives what the build said.
#[track_caller]
pub fn build(scratch: &Scratch, source: &str, options: &[&str]) -> String {
    scratch.write("prog.fs", source);
    let built = firth(scratch, &[&["build", "prog.fs", "-o", "prog"], options].concat());
    assert_eq!(built.status, Some(0), "{}", built.stderr);
    built.stderr
}

pub fn run_built(scratch: &Scratch, arguments: &[&str], input: &[u8]) -> Ran {
    run(Command::new(scratch.0.join("prog")).args(arguments).current_dir(&scratch.0), input)
}

#[track_caller]
pub fn emit(source: &str, options: &[&str]) -> String {
    let scratch = Scratch::new();
    scratch.write("prog.fs", source);
    let emitted = firth(&scratch, &[&["emit-c", "prog.fs"], options].concat());
    assert_eq!(emitted.status, Some(0), "{}", emitted.stderr);
    emitted.stdout
}

#[test]
fn every_compiler_makes_a_program_that_does_what_firth_does() {
    let scratch = Scratch::new();
    scratch.write("prog.fs", concat!("warnings off ", include_str!("build_features.fs")));
    let arguments = ["--tier=stencil", "prog.fs", "-e", "main bye", "one", "two"];
    let expected = run(scratch.firth().args(arguments), b"typed\n");
    assert_eq!((expected.status, &*expected.stderr), (Some(0), ""));
    assert!(expected.stdout.contains("-9 -9 1 -10 -9 -5 -3 -44 -9 -9 -2 -4096 4 -8"), "{}", expected.stdout);
    assert_eq!(firth(&scratch, &["emit-c", "prog.fs", "-o", "prog.c"]).stderr, "");
    let compilers: [(&str, &[&str], Option<&str>); 5] = [
        ("gcc", &["-O3", "-Wall", "-Werror"], None),
        ("gcc", &["-std=c99", "-static"], None),
        ("clang", &["-O2", "-Wall", "-Werror"], None),
        ("tcc", &["-Wall", "-Werror"], None),
        ("aarch64-linux-gnu-gcc", &["-O3", "-Wall", "-Werror", "-static"], Some("qemu-aarch64")),
    ];
    for (cc, flags, emulator) in compilers {
        if !is_installed(cc) || !emulator.is_none_or(is_installed) {
            continue;
        }
        let compiled = run(
            Command::new(cc).args(flags).args(["prog.c", "-o", "prog", "-lm"]).current_dir(&scratch.0),
            b"",
        );
        assert_eq!(compiled.status, Some(0), "{cc}: {}", compiled.stderr);
        let mut command = Command::new("env");
        command.args(emulator).args(["./prog", "one", "two"]).current_dir(&scratch.0);
        assert_eq!(run(&mut command, b"typed\n"), expected, "{cc} {flags:?}");
    }
}

#[test]
fn an_uncaught_throw_prints_its_message_after_the_output_and_exits_1() {
    let scratch = Scratch::new();
    let source = r#"
        s" out of tea" exception constant no-tea  variable zero
        : fetch @ ;  : walk begin @ again ;  : sum dup if dup 1- recurse + then ;
        : main ." before" next-arg s>number drop case
            0 of 0 fetch drop endof  1 of 1 zero @ / . endof  2 of true abort" gave up" endof
            3 of no-tea throw endof  4 of s" missing" r/o open-file throw endof  5 of 77 throw endof
            6 of zero walk endof  7 of -1 zero @ + sum . endof  8 of drop endof
            9 of [: 42 (bye) ;] catch ." caught" endof
          endcase ;"#;
    let messages = [
        "invalid memory address",
        "division by zero",
        "gave up",
        "out of tea",
        "no such file or directory: missing",
        "uncaught exception 77",
        "invalid memory address",
        "return stack overflow",
        "stack underflow",
    ];
    for cc in ["gcc", "clang"].into_iter().filter(|cc| is_installed(cc)) {
        build(&scratch, source, &["--cc", cc]);
        let outcomes = messages.iter().map(|message| (1, format!("error: {message}\n")));
        for (case, (status, stderr)) in outcomes.chain([(42, String::new())]).enumerate() {
            let expected = Ran { status: Some(status), stdout: "before".to_owned(), stderr };
            assert_eq!(run_built(&scratch, &[&case.to_string()], b""), expected, "{cc}");
        }
    }
}

#[test]
fn hello_world_is_small_and_load_time_output_stays_behind() {
    let scratch = Scratch::new();
    scratch.write("hello.fs", ".( loading) 7 : greet .\" Hello, world \" . cr ;");
    assert_eq!(firth(&scratch, &["build", "hello.fs", "--main", "greet"]).stdout, "loading");
    let program = scratch.0.join("hello");
    assert_eq!(run(&mut Command::new(&program), b"").stdout, "Hello, world 7 \n");
    assert!(program.metadata().unwrap().len() < 30_000);
}

#[test]
fn the_c_has_a_function_for_each_word_and_nothing_else() {
    let source = ": unwanted .\" a secret\" ;\n: min-max 2dup > if swap then ;\ncreate huge 100000000 allot\n\
                  defer idle ' unwanted is idle\n: main huge 2@ min-max . . ;";
    let text = emit(source, &[]);
    assert!(text.contains(
        "// min-max ( 2 -- 2 )  prog.fs:2:3\n//   : min-max 2dup > if swap then ;\n\
             static Results_x2 w_min_max(Cell x1, Cell x2) {"
    ));
    assert!(!text.contains("unwanted") && !text.contains("secret") && text.len() < 70_000, "{text}");
    assert_eq!(emit(source, &[]), text);
}

#[test]
fn the_interpreter_is_needed_only_if_it_can_be_reached() {
    emit(": run evaluate ;  create steps ' run , ' run ,  defer d ' run is d  : main 0 if run then ;", &[]);
    let scratch = Scratch::new();
    let source = ": run evaluate ;  create steps ' run ,  : inner steps perform ;  : main s\" 1\" inner ;";
    let refused = firth(&scratch, &["emit-c", "-e", source, "-o", "prog.c"]);
    assert_eq!(refused.status, Some(1));
    assert!(refused.stderr.contains("main -> inner -> steps -> run -> evaluate"), "{}", refused.stderr);
    assert!(!scratch.0.join("prog.c").exists());
}

#[test]
fn a_long_chain_of_calls_translates() {
    let words: String = (1..3000).map(|n| format!(": w{n} w{} v @ + ;\n", n - 1)).collect();
    let scratch = Scratch::new();
    build(&scratch, &format!("variable v 1 v ! : w0 v @ ; {words} : main w2999 . ;"), &["--cflags", "-O0"]);
    assert_eq!(run_built(&scratch, &[], b"").stdout, "3000 ");
}

#[test]
fn a_failed_build_says_why_and_leaves_the_earlier_file() {
    let scratch = Scratch::new();
    scratch.write("prog.fs", ": main ;");
    let earlier = scratch.write("prog", "earlier");
    let cases: [(&[&str], &str); 7] = [
        (&["--cc", "no-such-cc"], "cannot find the C compiler `no-such-cc`"),
        (&["--cc", "false"], "the C compiler `false` has failed"),
        (&["--cflags", "--no-such-flag"], "no-such-flag"),
        (&["--main", "absent"], "undefined word `absent`"),
        (&["-e", "oops"], "undefined word `oops`"),
        (&["-o", "prog.fs"], "it is a source file"),
        (&["-o", "nowhere/prog"], "cannot write nowhere/prog"),
    ];
    for (options, cause) in cases {
        let failed = firth(&scratch, &[&["build", "prog.fs", "-o", "prog"], options].concat());
        assert!(failed.status == Some(1) && failed.stderr.contains(cause), "{options:?}: {failed:?}");
        assert_eq!(std::fs::read(&earlier).unwrap(), b"earlier");
        assert_eq!(scratch.0.read_dir().unwrap().count(), 2);
    }
}

#[test]
fn a_program_that_needs_the_interpreter_is_packed() {
    let scratch = Scratch::new();
    scratch.write("part.fs", ".( loading) : double 2* ;");
    let source = r#"
        require part.fs  vocabulary more  also more definitions
        : counter create , does> 1 over +! @ ;  5 counter next-one  next-one drop
        : skip-caller r> drop ;  s" on the heap" 2constant text  rewrite 21 double => 42 ;
        marker forget-me  : later ;  3 1e
        : run begin next-arg dup while evaluate repeat 2drop ;  : main . f. run ;"#;
    let said = build(&scratch, source, &["--cc", "no-such-cc"]);
    assert!(said.contains("packed") && said.contains("main -> run -> evaluate"), "{said}");
    let code = [
        "next-one . text type text drop free .",
        ": f 21 double . skip-caller 1 . ; f",
        "require part.fs pi f>s .",
    ];
    let expected =
        Ran { status: Some(0), stdout: "3 1. 7 on the heap0 42 3 ".to_owned(), stderr: String::new() };
    assert_eq!(run_built(&scratch, &code, b"1 ."), expected);
    assert_eq!(
        run_built(&scratch, &["forget-me [defined] later . quit"], b"8 . 4 (bye)").stdout,
        "3 1. 0 8 "
    );
    let failed = run_built(&scratch, &["--help"], b"");
    assert!(failed.status == Some(1) && failed.stderr.contains("undefined word `--help`"), "{failed:?}");
    assert!(failed.stderr.contains("in run at prog.fs:6"), "{failed:?}");

    let mut bytes = std::fs::read(scratch.0.join("prog")).unwrap();
    let middle = bytes.len() - 5000;
    bytes[middle] ^= 1;
    scratch.write("damaged", bytes);
    let damaged =
        run(Command::new("sh").args(["-c", "cat damaged > prog; ./prog"]).current_dir(&scratch.0), b"");
    assert_eq!(
        (damaged.status, &*damaged.stderr),
        (Some(1), "error: the image in this executable is damaged\n")
    );
}

#[test]
fn a_packed_program_does_what_firth_does() {
    let scratch = Scratch::new();
    let source = concat!("warnings off ", include_str!("build_features.fs"), ": top s\" main\" evaluate ;");
    build(&scratch, source, &["--main", "top"]);
    let expected = run(scratch.firth().args(["prog.fs", "-e", "main bye", "one"]), b"typed\n");
    assert_eq!(run_built(&scratch, &["one"], b"typed\n"), expected);
}
