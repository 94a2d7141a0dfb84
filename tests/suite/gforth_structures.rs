//! Gforth's staged division, loops over memory, further fields, and words that look at other words.
//! Expected values are those that Gforth prints, wherever it has the words.

use crate::common::{Scratch, check, check_error, run};
use firth::{Forth, Options};

#[test]
fn staged_division_agrees_with_division() {
    check(
        "create r staged/-size allot  variable wrong  variable tried
        : compare-pairs d<> negate wrong +! 1 tried +! ;
        : unsigned { n d } d 2 u< ?exit d r u/-stage1m  n r u/mod-stage2m n d u/mod compare-pairs ;
        : floored { n d } d 1 < ?exit d r /f-stage1m  n r /modf-stage2m n d /mod compare-pairs ;
        : edge ( u -- x ) 3 /mod 1 swap lshift + 1- ;
        : both 2dup unsigned floored ;
        : t 192 0 do 192 0 do i edge j edge both  i edge negate j edge both  i edge j edge negate both
          rnd rnd i rshift both loop loop ;
        t wrong ? tried @ 200000 > .",
        "0 -1",
    );
    check(
        "create r staged/-size allot 7 r /f-stage1m r staged/-divisor ? -100 r /f-stage2m .
        -100 r modf-stage2m . 7 r u/-stage1m -1 r u/-stage2m . -1 r umod-stage2m .",
        "7 -15 5 2635249153387078802 1",
    );
    check_error("1 pad u/-stage1m", -24, "at least 2");
    check_error("0 pad /f-stage1m", -24, "positive");
}

#[test]
fn loops_over_memory() {
    let ranges = "100 10 4 t 100 0 4 t 100 8 4 t 100 3 4 t";
    check(&format!(": t mem+do i . loop ; {ranges}"), "100 104 108 100 104 100");
    check(&format!(": t mem-do i . loop ; {ranges}"), "106 102 104 100");
    check(
        ": t { a } 100 2 8 array>mem mem+do 0 3 1 mem-do i j + a + . i 1 = ?leave loop loop a . ; 1000 t
        : u 0 9 3 mem+do i 3 = if i unloop exit then loop 0 ; u . 5 9 unbounds . . 9 5 unbounds . .",
        "1102 1101 1110 1109 1000 3 4 5 0 9",
    );
}

#[test]
fn the_return_stack_and_the_current_object() {
    check(": t 1 >r 2 >r 0 rpick . 1 rpick . 2rdrop ; t", "2 1");
    check(": t 5 >o 7 >o o . o> 3 o+ . o> o . ; t", "7 8 0");
}

#[test]
fn fields() {
    check(
        "1 scvalue: a swvalue: b slvalue: c sfvalue: d dfvalue: e zvalue: f .
        -1 pad to a -2 pad to b -3 pad to c 1 pad +to c 1.5e pad to d 1e pad +to d 1e 2e pad to f
        pad a . pad b . pad c . pad d f. pad f f. f.",
        "40 -1 -2 -2 2.5 2. 1.",
    );
    check(
        r#"0 value[]: a $value[]: b defer: c pad swap erase 5 2 pad to a 1 2 pad +to a 2 pad a . 7 pad a .
        s" x" 1 pad to b s" y" 1 pad +to b 1 pad b type ' + pad is c 1 2 pad c . pad action-of c ' + = ."#,
        "6 0 xy3 -1",
    );
    check(
        "variable s 1 2 1 3 s set-stack 9 1 s +after s get-stack .s clearstack 1 s -stack s get-stack .s",
        "<6> 9 1 2 9 1 5 <4> 9 2 9 3",
    );
}

#[test]
fn words_made_from_others() {
    check(
        "5 constant a ``a create-from b 7 , [defined] b . reveal b .
        : maker create , does> @ 1+ ; 1 maker c ``c create-from d 5 , reveal d .
        1 value v ``v create-from w 3 , reveal 1 +to w w . v .
        1 2 2constant p ``p create-from q 3 4 2, reveal q . .
        1e fconstant x ``x create-from y 2e f, reveal y f.
        noname create 1 , latestxt noname-from 2 , latestxt execute ?",
        "0 7 6 4 1 4 3 2. 2",
    );
    check_error(": a ; ``a create-from b", -31, "has a body");
    check(r#": a 3 ; latest wordlist dup >r reveal! s" a" r> search-wordlist . execute ."#, "-1 3");
    check(r#": a ." c" ; intsem: ." i" ; a : b a ; ." |" b"#, "ic|");
    check(": a 1 ; [: drop ['] true ;] set->int a . : b a ; b .", "-1 1");
    check(": a 1 ; [: drop 7 ['] lit, ;] set->comp a . : b a ; b .", "1 7");
    check(": a [ in-colon-def? . ] ; in-colon-def? .", "-1 0");
}

#[test]
fn looking_at_words() {
    check(":noname 3 ; xt-see", ":noname 3 ;\n\\ ( 0 -- 1 ) pure");
    check_error("5 xt-see", -9, "not a word's token");
    check("wordlist dup set-current >order : foo ; : bFoo ; : c ; mwords foo", "\nfoo bFoo");
    check("has? floating . has? nonesuch . e? max-char .", "-1 0 255");
    check_error("e? nonesuch", -2, "no answer");
}

#[test]
fn places_in_the_source() {
    let scratch = Scratch::new();
    scratch.write(
        "a.fs",
        ": w input-error-data type space . .error-line cr ;\n1 drop w 2 drop\ns\" w\" evaluate\n\
         #line 100 \"b.fs\"\nsourceline# . forward later .unresolved 5 ~~value v 6 to v v . bye",
    );
    let ran = run(scratch.firth().arg("a.fs"), b"");
    assert_eq!(ran.stdout, "a.fs 2 1 drop >>>w<<< 2 drop\n*evaluated string* -1 >>>w<<<\n100 6 ");
    assert_eq!(ran.stderr, "\nlater is unresolved\nv<1> 6 \n");
}

#[test]
fn no_refused_name_is_a_word_or_a_number() {
    let paragraphs = include_str!("../../forth/refused.txt").split("\n\n").skip(1);
    let mut names: Vec<&str> =
        paragraphs.flat_map(|paragraph| paragraph.lines().skip(1)).flat_map(str::split_whitespace).collect();
    names.sort_unstable();
    assert!(names.len() > 1000 && names.is_sorted_by(|a, b| a != b));
    let mut forth = Forth::new(Options::default()).unwrap();
    forth.eval(": known? parse-name 2dup find-name -rot s>number? nip nip or ; hex").unwrap();
    for name in names {
        forth.eval(&format!("clearstack known? {name}")).unwrap();
        assert_eq!(forth.stack(), [0], "{name}");
    }
}
