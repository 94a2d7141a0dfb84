//! `help` and `locate`.

use crate::common::{check, check_error};
use firth::{Forth, Options};

#[test]
fn every_built_in_word_has_an_effect_and_a_description() {
    let mut forth = Forth::new(Options::default().capture_output(true)).unwrap();
    let each = ":noname name>string ['] help execute-parsing 0 emit true ; forth-wordlist traverse-wordlist";
    forth.eval(each).unwrap();
    let output = String::from_utf8(forth.take_output()).unwrap();
    let is_whole = |entry: &&str| {
        let [first, description] = entry.lines().collect::<Vec<_>>()[..] else { return false };
        let effect = first.split_once(' ').unwrap_or_default().1;
        // It is read alone, so it cannot lean on the description before it.
        let leans = description.starts_with("  The same,") || description.starts_with("  The same.");
        effect.starts_with(['(', '{']) && effect.contains("--") && description.len() > 5 && !leans
    };
    let (whole, lacking): (Vec<&str>, Vec<&str>) = output.split_terminator('\0').partition(is_whole);
    assert!(
        lacking.is_empty() && whole.len() > 300,
        "{} are whole, but not:\n{}",
        whole.len(),
        lacking.concat()
    );
}

#[test]
fn help_reads_the_defining_source() {
    check("help SWAP", "swap ( x1 x2 -- x2 x1 )\n  Exchange the top two items.");
    check("help >r", ">r ( x -- ) ( R: -- x )\n  Move an item to the return stack.");
    check("help again", "again ( -- )  compile-only\n  Go back to begin.");
    check(
        ": f { a b -- n } a ;  \\ The first.\nhelp f",
        "f ( a b -- n )\n  The first.\n  Defined at <eval>:1:3.",
    );
    check(
        ": g ( n --) postpone \\ ; immediate  \\ Skip.\nhelp g",
        "g ( n -- )  immediate\n  Skip.\n  Defined at <eval>:1:3.",
    );
    check("variable if help if", "if\n  Defined at <eval>:1:10.");
    check_error("help zqzqzq", -13, "undefined word `zqzqzq`");
}

#[test]
fn locate_lists_the_definition() {
    check(
        "\n: maker create ,\n  does> @ ;\n5 maker five\nlocate maker",
        "<eval>:2:3\n 2 | : maker create ,\n 3 |   does> @ ;",
    );
    check(
        ": maker create , does> @ ;\n5 maker five\n:noname ; drop locate five",
        "<eval>:2:9\n 2 | 5 maker five",
    );
    check("locate if", "`if` is written in Rust");
    check_error("locate zqzqzq", -13, "undefined word `zqzqzq`");
}
