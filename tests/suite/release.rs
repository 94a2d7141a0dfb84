//! What was written against the first release, 0b5422f, keeps working.
//!
//! The lists here and the files in `release/` come from that release. They must never be regenerated, or
//! changed to make a test pass: that would hide the very break which they are here to find.

use crate::common::{Scratch, TIERS, check, firth, run};
use crate::repl::{self, Terminal};
use crate::skip::is_installed;
use firth::{Call, Error, Forth, Options, Place, Tier};
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::process::Command;

/// A line for each public word: its word list or bundled file, its name, and `immediate` if it is.
const WORDS: &str = include_str!("release/words.txt");
/// Block 0 was never written, blocks 1 and 3 hold source, and block 2 counts up in bytes.
const BLOCKS: &[u8] = include_bytes!("release/blocks.fb");
const HISTORY: &str = include_str!("release/history");

#[rustfmt::skip]
const PASSES: [&str; 19] = [
    "rules", "copy", "inline", "guard", "catch", "peel", "fold", "algebra", "share", "memory", "annihilate",
    "switch", "select", "hoist", "count", "unroll", "regroup", "vectorise", "schedule",
];

/// The options that every command takes, in each of their spellings.
#[rustfmt::skip]
const OPTIONS: &[&str] = &[
    "-e 1", "-e1", "--evaluate 1", "--evaluate=1",
    "-m 64M", "-m64m", "-m 1G", "-m 65536k", "-m 67108864b", "-m 8388608e", "-m 8388608",
    "--dictionary-size 64M", "--dictionary-size=64M",
    "--tier=interp", "--tier=stencil", "--tier=native", "--tier auto",
    "--disable=fold", "--disable fold,share", "--hot=10", "--hot 10", "--no-background", "--stats",
];

const PROGRAM: &str = ": answer ( -- ) 0 7 0 do i 2* + loop . ;";

#[test]
fn every_word_is_found_and_is_as_immediate_as_it_was() {
    let mut queries: BTreeMap<&str, String> = BTreeMap::new();
    for line in WORDS.lines() {
        let fields: Vec<&str> = line.split(' ').collect();
        let immediate = fields.get(2) == Some(&"immediate");
        *queries.entry(fields[0]).or_default() += &format!("{immediate} expect-word {}\n", fields[1]);
    }
    assert_eq!(queries.len(), 9, "three word lists and six files");
    for (home, queries) in queries {
        let word_list = match home {
            "forth" => "forth-wordlist".to_owned(),
            "environment" => "environment-wordlist".to_owned(),
            "root" => "' root >wordlist".to_owned(),
            file => format!("wordlist dup >order definitions require {file} previous definitions decimal"),
        };
        let expect_word = r#": expect-word { immediate } parse-name 2dup home find-name-in ?dup if
            immediate? immediate = if 2drop else type ."  has changed " then else type ."  is gone " then ;"#;
        check(&format!("{word_list} constant home\n{expect_word}\n{queries}"), "");
    }
}

/// Runs `command`, which must succeed, and gives what it printed.
#[track_caller]
fn output_of(command: &mut Command) -> String {
    let ran = run(command, b"");
    assert_eq!(ran.status, Some(0), "{command:?}: {}", ran.stderr);
    ran.stdout
}

#[test]
fn every_option_and_pass_is_accepted() {
    let passes = PASSES.map(|pass| format!("--tier=native --disable={pass}"));
    for options in OPTIONS.iter().copied().chain(passes.iter().map(String::as_str)) {
        let printed = output_of(firth().args(options.split(' ')).args(["-e", PROGRAM, "-e", "answer bye"]));
        assert_eq!(printed, "42 ", "{options}");
    }
    assert_eq!(output_of(firth().args(["--", "-e", "1 . bye"])), "1 ");

    // Options are read in order, so help is printed only if all those before it are accepted.
    let all_options =
        OPTIONS.iter().filter(|option| !option.contains("-e")).flat_map(|option| option.split(' '));
    let all_options: Vec<&str> = all_options.chain(["--perf-map"]).collect();
    for command in [None, Some("build"), Some("emit-c"), Some("profile"), Some("check")] {
        let print = |last: &str| output_of(firth().args(command).args(&all_options).arg(last));
        for help in ["-h", "--help"] {
            assert!(print(help).contains(&format!("Usage: firth {}", command.unwrap_or_default())));
        }
        for version in ["-v", "-V", "--version"] {
            assert!(print(version).starts_with("firth "));
        }
    }
}

#[test]
fn every_command_takes_its_own_options() {
    let scratch = Scratch::new();
    scratch.write("a.fs", PROGRAM);
    let command = |line: &str| output_of(scratch.firth().args(line.split(' ')));
    let file = |name: &str| std::fs::read_to_string(scratch.0.join(name)).unwrap();

    assert_eq!(command("check --format text a.fs"), "");
    scratch.write("wrong.fs", ": wrong ( -- ) 1 ;");
    let report = run(scratch.firth().args(["check", "--format=json", "wrong.fs"]), b"");
    assert!(report.status == Some(1) && report.stdout.contains("\"wrong.fs\""), "{report:?}");

    assert!(command("profile --svg flames.svg a.fs -e answer -e bye").starts_with("42 "));
    assert!(file("flames.svg").contains("<svg"));

    command("emit-c --main answer -o short.c a.fs");
    command("emit-c --main=answer --output long.c --evaluate 1 -e drop a.fs");
    assert!(file("short.c").contains("main(") && file("long.c").contains("main("));

    if is_installed("cc") {
        command("build --main answer --cc cc --cflags -O0 -o short a.fs");
        command("build --main=answer --cc=cc --cflags=-O0 --output=long a.fs");
        for program in ["short", "long"] {
            assert_eq!(output_of(&mut Command::new(scratch.0.join(program))), "42 ");
        }
    }
}

/// This test fails by not compiling. The generic functions are called in the next one.
#[test]
fn the_rust_api_has_its_signatures_and_traits() {
    type Outcome<T = ()> = Result<T, Error>;

    let _: fn() -> ! = firth::run_command_line;

    let _: fn(Options, Tier) -> Options = Options::tier;
    let _: fn(Options, usize) -> Options = Options::data_space;
    let _: fn(Options, u32) -> Options = Options::hot_threshold;
    let _: [fn(Options, bool) -> Options; 2] = [Options::background, Options::capture_output];
    let _: fn(Options, &str) -> Options = Options::disable;

    let _: fn(Options) -> Outcome<Forth> = Forth::new;
    let _: [fn(&mut Forth, &str) -> Outcome; 2] = [Forth::eval, Forth::call];
    let _: fn(&Forth) -> Option<i32> = Forth::exit_status;
    let _: fn(&mut Forth, i64) -> Outcome = Forth::push;
    let _: fn(&mut Forth) -> Outcome<i64> = Forth::pop;
    let _: fn(&mut Forth, f64) -> Outcome = Forth::push_float;
    let _: fn(&mut Forth) -> Outcome<f64> = Forth::pop_float;
    let _: fn(&mut Forth) -> Outcome<String> = Forth::pop_string;
    let _: fn(&mut Forth) -> Outcome<Vec<u8>> = Forth::pop_bytes;
    let _: fn(&Forth) -> Vec<i64> = Forth::stack;
    let _: fn(&Forth) -> Vec<f64> = Forth::float_stack;
    let _: fn(&mut Forth) -> Vec<u8> = Forth::take_output;
    let _: fn(&mut Forth) -> Vec<String> = Forth::take_warnings;

    let _: [fn(&mut Call<'static>, i64) -> Outcome; 2] = [Call::push, Call::execute];
    let _: fn(&mut Call<'static>) -> Outcome<i64> = Call::pop;
    let _: fn(&mut Call<'static>, f64) -> Outcome = Call::push_float;
    let _: fn(&mut Call<'static>) -> Outcome<f64> = Call::pop_float;
    let _: fn(&mut Call<'static>) -> Outcome<String> = Call::pop_string;
    let _: fn(&mut Call<'static>) -> Outcome<Vec<u8>> = Call::pop_bytes;

    let _: fn(&Error) -> i64 = Error::code;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(&Error) -> Option<Place> = Error::place;
    let _: fn(&Error) -> String = Error::report;
    let _: fn(Place) -> (String, usize, usize) = |place| (place.file, place.line, place.column);

    fn is_plain_data<T: Clone + Debug + Send + Sync + 'static>() {}
    fn has_default<T: Default>() {}
    fn is_copy<T: Copy + Eq>() {}
    fn is_shown<T: Display + Eq>() {}
    fn is_error<T: std::error::Error>() {}
    let _ = [is_plain_data::<Options>, has_default::<Options>, is_plain_data::<Error>, is_error::<Error>];
    let _ = [is_plain_data::<Tier>, has_default::<Tier>, is_copy::<Tier>];
    let _ = [is_plain_data::<Place>, is_shown::<Place>];

    // A program may match on every tier, so there can be no new one.
    let name = |tier| match tier {
        Tier::Interp => "interp",
        Tier::Stencil => "stencil",
        Tier::Native => "native",
        Tier::Auto => "auto",
    };
    let tiers: [Tier; 4] = Tier::ALL;
    let names: [&'static str; 4] = tiers.map(Tier::name);
    assert_eq!(names, tiers.map(name));
    assert_eq!(names, ["interp", "stencil", "native", "auto"]);
    assert_eq!(Tier::default(), Tier::Auto);

    let passes: &'static [&'static str] = Options::PASSES;
    assert!(PASSES.iter().all(|pass| passes.contains(pass)), "{passes:?}");
}

#[test]
fn the_rust_api_works() -> Result<(), Error> {
    let scratch = Scratch::new();
    let path = scratch.write("square.fs", ": square dup * ;");
    for tier in Tier::ALL {
        let options = Options::default().tier(tier).data_space(64 << 20).hot_threshold(1).background(false);
        let mut forth = Forth::new(options.disable("unroll").capture_output(true))?;
        forth.include(&path)?;
        forth.push(7)?;
        forth.call("square")?;
        forth.push_float(1.5)?;
        assert_eq!((forth.stack(), forth.float_stack()), (vec![49], vec![1.5]));
        assert_eq!((forth.pop()?, forth.pop_float()?), (49, 1.5));
        forth.push_string("text")?;
        forth.push_string([0xff])?;
        assert_eq!((forth.pop_bytes()?, forth.pop_string()?), (vec![0xff], "text".to_owned()));

        let mut calls = 0;
        forth.define("everything", move |call: &mut Call| {
            calls += 1;
            let (xt, bytes, text, float) =
                (call.pop()?, call.pop_bytes()?, call.pop_string()?, call.pop_float()?);
            call.print(bytes)?;
            call.push(calls + 2)?;
            call.execute(xt)?;
            call.push_float(float * 2.0)?;
            call.push_string(text.to_uppercase())
        })?;
        forth.eval(r#"2e s" up" s" say " ' square everything type space . f."#)?;
        assert_eq!(forth.take_output(), b"say UP 9 4. ");

        forth.eval(": square ;")?;
        assert!(forth.take_warnings().concat().contains("square"));

        forth.define("refuse", |_| Err(Error::new(-300, "refused")))?;
        let error = forth.eval(": outer refuse 1 ;\n  outer").unwrap_err();
        assert_eq!((error.code(), error.message()), (-300, "refused"));
        assert_eq!(error.place().unwrap().to_string(), "<eval>:2:3");
        assert_eq!(error.to_string(), "<eval>:2:3: refused");
        assert!(error.report().contains("refused"));
        let frames: Vec<(&str, Option<Place>)> = error.backtrace().collect();
        assert!(frames.iter().any(|(word, _)| *word == "outer"), "{frames:?}");
        assert_eq!(Error::new(0, String::new()).code(), -2);

        assert_eq!(forth.exit_status(), None);
        forth.eval("3 (bye)")?;
        assert_eq!(forth.exit_status(), Some(3));
    }
    Ok(())
}

#[test]
fn a_block_file_opens_whole() {
    let code = r#"1 load 3 load  2 block 1023 + c@ .
        : copy { out } 4 0 do i block 1024 out write-file throw loop  out close-file throw ;
        s" copy" w/o create-file throw copy  2 block drop update flush bye"#;
    for tier in TIERS {
        let scratch = Scratch::new();
        let path = scratch.write("blocks.fb", BLOCKS);
        assert_eq!(output_of(scratch.firth().args(tier).args(["-e", code])), "49 last block255 ");
        assert_eq!(std::fs::read(scratch.0.join("copy")).unwrap(), BLOCKS);
        assert_eq!(std::fs::read(path).unwrap(), BLOCKS);
    }
}

#[test]
fn a_history_file_opens_whole() {
    const PREVIOUS_ENTRY: &str = "\x10";
    // From the newest, the entries have UTF-8, several lines, backslashes, and nothing special.
    for (age, result) in ["11", "42", "4", "112"].into_iter().enumerate() {
        let scratch = Scratch::new();
        let path = scratch.write(".local/state/firth/history", HISTORY);
        let mut terminal = Terminal::start(repl::command(&scratch));
        terminal.enter(&(PREVIOUS_ENTRY.repeat(age + 1) + "\r")).expect(&format!(" ok  <1> {result}\n"));
        terminal.enter("drop 5\r").expect(" ok  <1> 5\n");
        let kept = std::fs::read_to_string(path).unwrap();
        assert!(kept.starts_with(HISTORY) && kept.ends_with("drop 5\n"), "{kept}");
    }
}
