//! Strings, extended characters, the heap and the tools that print.

use crate::common::{check, check_error};

#[test]
fn search_finds_the_first_match() {
    check(
        r#": f s" abcabd" 2swap search . type space ; s" abd" f s" x" f s" " f"#,
        "-1 abd 0 abcabd -1 abcabd",
    );
}

#[test]
fn substitution_replaces_names() {
    let define = r#"s" old" s" Who" replaces  s" you" s" WHO" replaces"#;
    check(&format!(r#"{define} s" %who%: 5%% %x% %" pad 99 substitute . type"#), "1 you: 5% %x% %");
    check(&format!(r#"{define} s" a %who%" pad 4 substitute . 2drop"#), "-78");
    check_error(r#"s" a" s" b%" replaces"#, -79, "replaces");
}

#[test]
fn every_length_of_character_is_encoded_and_decoded() {
    for c in ['a', '\u{7f}', '\u{80}', '\u{7ff}', '\u{800}', '\u{ffff}', '\u{10000}', '\u{10ffff}'] {
        let (code, size) = (u32::from(c), c.len_utf8());
        check(
            &format!("{code} pad xc!+ dup pad - . xchar- xc@+ . pad - . {code} xc-size . {code} xemit"),
            &format!("{size} {code} {size} {size} {c}"),
        );
    }
    check(": f [char] € . ; f  char é .  <# '€' xhold 0. #> type", "8364 233 €");
    check("'€' pad 2 xc!+? . . drop  '€' pad 3 xc!+? . . drop", "0 2 -1 0");
}

#[test]
fn strings_of_characters_are_measured_and_cut() {
    check("s\" a€漢e\u{301}😀\" x-width .", "7");
    check(r#"s" €a€" +x/string x\string- type  s\" €\xe2\x82" -trailing-garbage type"#, "a€");
    check(r#"s" a€" -trailing-garbage type  pad 0 x\string- nip ."#, "a€0");
    check_error(r#"s\" \xe2ab" drop xc@+"#, -77, "malformed UTF-8");
    check_error("$110000 xemit", -77, "malformed UTF-8");
}

#[test]
fn the_heap_refuses_what_it_did_not_give() {
    check(
        "10 allocate throw dup free . dup free . 20 resize . drop  here free .  0 free .",
        "0 -60 -61 -60 0",
    );
    check("-1 allocate . drop  8 allocate throw dup -1 resize . = .", "-59 -61 -1");
}

#[test]
fn resizing_keeps_the_contents() {
    let grow = ": f 1 allocate throw 26 0 do 1 i lshift resize throw i over 1 i lshift + 1- c! loop
        true 26 0 do over 1 i lshift + 1- c@ i = and loop . 1 resize throw c@ . ; f";
    check(grow, "-1 0");
}

#[test]
fn tools_show_the_dictionary_and_memory() {
    check(
        "vocabulary mine also mine definitions : a ; : b ; order words",
        "mine Forth Forth Root     mine b a",
    );
    let line = "41 42 00                 -                           AB.";
    let shown = r#"create text 99 allot  variable n  :noname text n @ + c! 1 n +! ; constant keep
        :noname bounds ?do i c@ keep execute loop ; constant keep-all  action-of type action-of emit
        keep is emit keep-all is type  s\" AB\0" dump  is emit is type  text n @ ':' scan 2 /string type"#;
    check(shown, line);
}

#[test]
fn locals_and_the_return_stack_take_lists() {
    check(": f locals| a b | a b - . ; 1 5 f  : g n>r 9 . nr> .s ; 1 2 2 g", "4 9 <3> 1 2 2");
}
