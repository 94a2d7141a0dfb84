//! The C that `firth emit-c` writes, as its reader meets it.

use crate::build::{build, emit, firth, run_built};
use crate::common::{Scratch, run};
use crate::skip::is_installed;
use std::process::Command;

/// The part of the C that has the program's own words.
#[track_caller]
fn own_words(source: &str, options: &[&str]) -> String {
    emit(source, options).split_once("/* The program's own words end here.").expect("a divider").0.to_owned()
}

#[track_caller]
fn shows(source: &str, parts: &[&str]) -> String {
    let text = own_words(source, &[]);
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
    text
}

/// Checks that `main` prints `expected` on the interpreter, and through each C compiler without a warning.
#[track_caller]
fn prints(source: &str, expected: &str) {
    let scratch = Scratch::new();
    scratch.write("prog.fs", source);
    assert_eq!(firth(&scratch, &["--tier=interp", "prog.fs", "-e", "main bye"]).stdout, expected);
    for cc in ["gcc", "clang", "tcc"].into_iter().filter(|cc| is_installed(cc)) {
        assert_eq!(build(&scratch, source, &["--cc", cc, "--cflags", "-O1 -Wall -Werror"]), "");
        assert_eq!(run_built(&scratch, &[], b"").stdout, expected, "{cc}");
    }
}

#[test]
fn the_examples_have_no_goto_and_the_manual_quotes_one() {
    let queens = include_str!("../../examples/queens.fs").replace("11 .table bye", ": main 11 .table ;");
    let mandelbrot = include_str!("../../examples/mandelbrot.fs").replace("draw bye", ": main draw ;");
    for source in [&queens, &mandelbrot] {
        let text = own_words(source, &[]);
        assert!(["goto", "( ? -- ? )", "Cell sp"].iter().all(|noise| !text.contains(noise)), "{text}");
    }
    let frequency = include_str!("../../examples/frequency.fs")
        .replace("text count-words 10 .top bye", ": main text count-words 10 .top ;");
    let infix = include_str!("../../examples/infix.fs")
        .replace("\nbye", "\n: main argc @ dup dup discriminant fahrenheit . ;");
    let zlib = include_str!("../../examples/zlib.fs").replace("main bye", "");
    for source in [&frequency, &infix, &zlib] {
        let text = own_words(source, &[]);
        assert!(text.contains(" w_main(") && !text.contains("goto"), "{text}");
    }
    let excerpt = include_str!("../../docs/c-output.md").split("```").nth(1).unwrap();
    let text = own_words(&mandelbrot, &["--main", "draw"]).replace("prog.fs", "mandelbrot.fs");
    for paragraph in excerpt.trim_start_matches("c\n").split("\n\n") {
        assert!(text.contains(paragraph), "no `{paragraph}` in:\n{text}");
    }
}

#[test]
fn control_structures_become_those_of_c() {
    let source = r#"
        variable v  : v@ v @ ;
        : total ( limit -- sum ) 0 swap 0 ?do i i * xor loop ;
        : upto ( n -- ) 0 +do i . loop ;
        : halve ( n -- ) begin dup 1 > while dup . 2/ repeat drop ;
        : down ( n -- ) begin dup . 1- dup 0< until drop ;
        : first ( n -- ) 10 0 do dup i = if leave then i . loop drop ." ok " ;
        : name ( n -- ) case 0 of ." a" endof 1 of ." b" endof 2 of ." c" endof 3 of ." d" endof 4 of ." e" endof
            5 of ." f" endof 6 of ." g" endof 7 of ." h" endof ." ?" endcase space ;
        : sign' ( n -- ) dup 0< if drop ." minus" else if ." plus" else ." zero" then then space ;
        : both ( a b -- ) if 3 > else drop false then if ." both" else ." not" then space ;
        : main v@ 5 + total .  v@ 2 + upto  v@ 9 + halve  v@ 1+ down  v@ 2 + first  v@ 3 + name  v@ 9 + name
            v@ 1- sign'  v@ 4 + v@ 1+ both  v@ 4 + v@ both ;"#;
    let parts = [
        "for (Cell i = 0; i != limit; i++) sum ^= i * i;",
        "for (Cell i = 0; (Signed)i < (Signed)n; i++) w_dot(i);",
        "while ((Signed)n > 1) {",
        "} while ((Signed)n >= 0);",
        "for (Cell i = 0; i < 10; i++) {\n    if (n == i) break;",
        "switch (n) {\n  case 0:\n    w_type((Cell)\"a\", 1);\n    break;",
        "} else if (n != 0) {",
        "if (b != 0 && (Signed)a > 3) {",
    ];
    assert!(!shows(source, &parts).contains("goto"));
    prints(source, "28 0 1 9 4 2 1 0 0 1 ok d ? minus both not ");
}

#[test]
fn loops_with_steps_and_divisions_read_as_in_c() {
    let source = "
        variable v  : v+ v @ + ;  create items 1 , 2 , 3 , 4 ,
        : .cells ( addr u -- ) cells bounds ?do i ? cell +loop ;
        : .steps ( to from step -- ) -rot do i . dup +loop drop ;
        : .string ( addr u -- ) begin dup while over c@ emit 1 /string repeat 2drop ;
        : .parts ( n -- ) dup 10 / .  dup 7 mod .  dup 255 and 7 / .  3 u/ 255 and . ;
        : main items 3 v+ .cells  7 v+ 0 3 v+ .steps  0 4 v+ -2 v+ .steps  s\" ab \" v+ .string
            -71 v+ .parts  -1 63 lshift v+ .parts ;";
    let parts = [
        "Cell limit = u * k_cell + addr;\n  for (; addr != limit; addr += k_cell) w_question(addr);",
        "} while (!rt_crossed(",
        "while (u != 0) {\n    w_emit(load8(addr));",
        "w_dot(floor_div(n, 10));\n  w_dot(floor_mod(n, 7));\n  w_dot((n & 255) / 7);\n  w_dot((n / 3) & 255);",
    ];
    shows(source, &parts);
    prints(source, "1 2 3 0 3 6 4 2 0 ab -8 6 26 61 -922337203685477581 6 0 170 ");
}

#[test]
fn the_tests_before_a_division_take_one_line() {
    let words = "variable v  : ratio ( a b -- n ) / ;  : share ( b -- n ) 100 swap mod ;";
    let source = format!("{words}  : main v @ 7 - v @ 2 + ratio .  v @ 1- share .  v @ 9 + v @ 1- ratio . ;");
    let parts =
        ["{\n  rt_check_division(a, b);\n  return floor_div(a, b);", "{\n  if (b == 0) rt_throw(-10);\n"];
    shows(&source, &parts);
    prints(&source, "-4 0 -9 ");
    let scratch = Scratch::new();
    for (operands, error) in [("v @ v @", "division by zero"), ("v @ 1+ 63 lshift v @ 1-", "out of range")] {
        build(&scratch, &format!("{words}  : main {operands} ratio . ;"), &["--cflags", "-O0"]);
        let ran = run_built(&scratch, &[], b"");
        assert!(ran.status == Some(1) && ran.stderr.contains(error), "{}", ran.stderr);
    }
}

#[test]
fn quotations_have_names_of_their_own_and_strings_keep_their_letters() {
    let long = "größer ".repeat(30);
    let source = format!(
        "variable action  : main [: .\" año→1 日本\" ;] action !  action perform  s\\\" \\xC3\" nip .  .\" {long}\" ;"
    );
    shows(
        &source,
        &["// main [: ( 0 -- 0 )", " w_main_quotation(void) {", " w_main(", r#""año\342\206\2221 日本""#],
    );
    prints(&source, &format!("año→1 日本1 {long}"));
}

#[test]
fn addresses_have_names() {
    let source = "
        4000 allocate throw constant block  here 80 allot constant row  variable v
        : second ( -- x ) block cell+ @ row 16 + @ + ;
        : main  5 block v @ + cell+ !  6 row v @ + 16 + !  second .  v @ ['] c@ catch . drop ;";
    let text = shows(source, &["load(k_block + 8)", "load(k_row + 16)", " - rt_data_start >= rt_data_span"]);
    assert!(text.contains(" = rt_catch_access("), "{text}");
    let is_bare = |line: &&str| {
        !line.starts_with("#define") && !line.starts_with("static Cell k_block = ") && line.contains("0x")
    };
    assert_eq!(text.lines().find(is_bare), None);
    prints(source, "11 -9 ");
}

/// Each compiler says which loops it has vectorised, by the lines of the Forth.
#[test]
fn loops_over_arrays_are_vectorised() {
    let loops = [
        "4000 0 do first i + c@ second i + c@ + first i + c! loop",
        "500 0 do block i cells + @ block i 500 + cells + +! loop",
        "u 0 ?do a i + c@ b i + c@ xor a i + c! loop",
        "a u 4 * bounds ?do i l@ 3 + i l! 4 +loop",
        "0 a u cells bounds ?do i @ + cell +loop a !",
        "a b u 0 ?do over @ over +! cell+ swap cell+ swap loop 2drop",
        "u 0 ?do a i floats + f@ 2e f* b i floats + f! loop",
    ];
    let words = loops
        .iter()
        .enumerate()
        .map(|(at, body)| format!(": w{at} {{ a b u }} {body} ;  ' w{at} words{at} !\n"));
    let variables: String = (0..loops.len()).map(|at| format!("variable words{at} ")).collect();
    let calls: String = (0..loops.len()).map(|at| format!("first second 100 words{at} perform ")).collect();
    let source = format!(
        "create first 4000 allot  create second 4000 allot  8000 allocate throw constant block {variables}\n{}: main {calls} ;",
        words.collect::<String>()
    );
    let options = [("gcc", "-fopt-info-vec-optimized"), ("clang", "-Rpass=loop-vectorize")];
    for (cc, option) in options.into_iter().filter(|(cc, _)| is_installed(cc)) {
        let scratch = Scratch::new();
        scratch.write("prog.fs", &source);
        firth(&scratch, &["emit-c", "-g", "prog.fs", "-o", "prog.c"]);
        let said =
            run(Command::new(cc).args(["-O3", "-c", option, "prog.c"]).current_dir(&scratch.0), b"").stderr;
        for (line, body) in (2..).zip(loops) {
            assert!(said.contains(&format!("prog.fs:{line}:")), "{cc} has not vectorised `{body}`:\n{said}");
        }
    }
}

#[test]
fn goto_is_left_for_what_needs_it() {
    let source = "
        variable v
        : into ( n -- ) dup 1 and if begin dup . 1- [ 1 cs-roll ] then dup . 1- dup 0< until drop ;
        : main v @ 3 + into  v @ 2 + into ;";
    shows(source, &["goto label_1;"]);
    prints(source, "3 2 1 0 2 1 0 ");
}

#[test]
fn deep_nesting_and_long_chains_translate() {
    let nested = format!("{} 7 . {}", "dup v @ + if 1- ".repeat(300), "then 1 v +! ".repeat(300));
    let chain: String = (0..300).map(|n| format!("dup {} = if drop {n} . exit then\n", n * 1000)).collect();
    let source = format!(
        "variable v : deep {nested} . ; : chain {chain} . ; : main v @ 5 + deep  v @ 5 + chain  v @ 8994 + chain ;"
    );
    prints(&source, "0 11 9 ");
}

#[test]
fn names_and_strings_are_those_of_the_source() {
    let source = r#"
        0 field: item-key field: item-next constant /item
        12 constant dozen  2.5e fconstant rate  variable calls
        create one  5 , 0 ,  create two  7 , one ,
        : weight ( item -- u ) dup item-key @ dozen * swap item-next @ 0<> - ;  \ Its own comment. \
        : span { low high -- width middle } high low - { gap }  gap  gap 2/ low + ;
        : scaled ( F: amount -- r ) rate f* ;
        : clash { int errno load sqrt -- } int load @ + errno sqrt + 1 calls +! . . ;
        : main ." say ??/" cr  two weight .  calls @ 8 span . .  calls @ 2 + s>f scaled f.  1 2 one 3 clash
            s" kept" drop c@ emit ;"#;
    shows(
        source,
        &[
            "#define k_dozen 12\n",
            "#define field_item_next 8\n",
            "//   : weight ( item -- u ) dup item-key @ dozen * swap item-next @ 0<> - ;  \\ Its own comment.\n\
             static Cell w_weight(Cell item) {\n  \
             return load(item + field_item_key) * k_dozen - rt_flag(load(item + field_item_next) != 0);\n}",
            "typedef struct { Cell width; Cell middle; } Results_of_span;",
            "static Results_of_span w_span(Cell low, Cell high) {\n  Cell gap = high - low;",
            "static double w_scaled(double amount) {\n  return amount * k_rate;",
            "static void w_clash(Cell int_, Cell errno_, Cell load_, Cell sqrt_) {",
            r#"w_type((Cell)"say ?\?/", 7);"#,
            r#", "kept")"#,
        ],
    );
    prints(source, "say ??/\n85 4 8 5. 5 6 k");
}

#[test]
fn nested_loads_and_calls_keep_their_order() {
    let source = "
        variable v  : bump ( -- n ) 1 v +! v @ ;  : pair ( a b -- ) swap . . ;
        : rotate ( a b c n -- a b c ) 0 ?do rot loop ;
        : main  v @ bump pair  bump v @ pair  bump bump - .  v @ 9 v ! .  1 2 3 v @ 1+ rotate . . . ;";
    prints(source, "0 1 2 2 -1 4 1 3 2 ");
}

#[test]
fn printing_has_a_known_effect_and_can_still_be_redirected() {
    let greet =
        ": greet ( n -- n ) .\" hi\" dup . ;  : loud ( c-addr u -- ) bounds ?do i c@ toupper emit loop ;";
    let fixed = format!("{greet} : main 1 greet drop ;");
    shows(&fixed, &["// greet ( 1 -- 1 )", "static Cell w_greet(Cell n) {"]);
    prints(&fixed, "hi1 ");
    let changes = [
        ": main 1 greet ['] loud is type greet drop ;",
        "variable hook  ' type hook !  : main 1 greet ['] loud hook @ defer! greet drop ;",
        "action-of type constant usual  ' loud is type
         : main usual is type 1 greet ['] loud is type greet drop ;",
    ];
    for change in changes {
        let source = format!("{greet} {change}");
        shows(&source, &["// greet ( 1 -- 1 )"]);
        prints(&source, "hi1 HI1 ");
    }
}

#[test]
fn a_catch_still_sees_the_items_under_a_word_that_throws() {
    let source = "
        variable v  : check ( -- ) v @ 0= throw ;
        : change ( a -- b ) 1+ 2 0 do check 1+ loop ;
        : main 5 ['] change catch . . ;";
    prints(source, "-1 6 ");
}

#[test]
fn data_behind_a_relative_pointer_is_kept() {
    let source = r#"
        create origin  variable zero
        : compiled s" in a word" ;  : counted c" counted" ;
        : relative ( c-addr u -- offset u ) swap origin - swap ;
        compiled relative 2constant one  counted origin - constant two
        s" firth on the heap" relative 2constant three  s" prog.fs" relative 2constant four
        s" counted" find-name name>string 2constant five
        : absolute ( offset -- addr ) origin + zero @ + ;  : show ( offset u -- ) swap absolute swap type cr ;
        : main one show  two absolute count type cr  three show  four show  five type ;"#;
    prints(source, "in a word\ncounted\nfirth on the heap\nprog.fs\ncounted");
}

#[test]
fn a_name_behind_a_relative_pointer_is_kept() {
    let names = "
        create origin  variable zero  : spare ;
        : relative ( nt -- offset u ) name>string swap origin - swap ;
        latest relative 2constant own  ' swap >name relative 2constant built-in
        : show ( offset u -- ) swap origin + zero @ + swap type space ;";
    prints(&format!("{names} : main own show built-in show ;"), "relative swap ");
    prints(&format!("{names} : main wordlist drop own show built-in show ;"), "relative swap ");
}

#[test]
fn a_debugger_steps_through_the_forth() {
    let source = "variable v\n: triple { amount -- n }\n  amount v !\n  amount 3 * ;\n: main\n  v @ 14 + triple\n  . ;\n";
    let text = own_words(source, &["-g"]);
    assert!(
        text.contains("#line 3 \"prog.fs\"\n  store(at_v, amount);\n#line 4 \"prog.fs\"\n  return"),
        "{text}"
    );
    assert!(!own_words(source, &[]).contains("#line"));
    if is_installed("gdb") && is_installed("gcc") && std::env::var_os("FIRTH_TEST_COMMAND").is_none() {
        let scratch = Scratch::new();
        build(&scratch, source, &["-g", "--cc", "gcc", "--cflags", "-O0"]);
        let commands = ["break prog.fs:3", "run", "next", "print amount"].map(|command| ["-ex", command]);
        let mut gdb = Command::new("gdb");
        gdb.args(["-nx", "-batch"]).args(commands.as_flattened()).arg("prog").env_remove("DEBUGINFOD_URLS");
        let shown = run(gdb.current_dir(&scratch.0), b"").stdout;
        assert!(shown.contains("4\t  amount 3 * ;") && shown.contains("$1 = 14"), "{shown}");
    }
}
