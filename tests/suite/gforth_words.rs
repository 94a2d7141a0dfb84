//! Gforth's words for stacks, bits, memory, strings and parsing.
//! Expected values are those that Gforth prints, wherever it has the words.

use crate::common::check;

#[test]
fn stack_words() {
    check("1 2 3 third . 4 fourth . .s clearstacks 1e fclearstack depth . fdepth .", "1 1 <4> 1 2 3 4 0 0");
    check(
        ": f 1 >r 2 >r r'@ 2rdrop ; f . 1 2 3 -rot .s 4 2nip .s 5 6 2tuck .s clearstack 1 2 3 under+ .
        . noop",
        "1 <3> 3 1 2 <2> 2 4 <6> 5 6 2 4 5 6 2 4",
    );
    check("1 2 3 4 5 6 7 8 9 10 11 .s 2 maxdepth-.s ! .s", "<11> 3 4 5 6 7 8 9 10 11 <11> 10 11");
    check(
        "5 3 bounds . . cell . float . -1 1 umin . -5 sgn . 7. 2 ud/mod d. . 1 2 >= . 1 2 <= .
        -1 1 u<= . -1 1 u>= . 0 0<= . -1 0>= .",
        "5 8 8 8 1 -1 3 1 0 -1 0 -1 -1 0",
    );
    check(
        "-1 1 umax . -8 1 arshift . 16 cell- . 1 1 u= . 1 1 u<> . 1. 1. du= . 1. 1. du<> .
        5. -1 ?dnegate d.",
        "-1 -4 8 -1 0 -1 0 -5",
    );
    check("1. 2. d<> . 1. 2. d> . 1. 2. d<= . 1. 2. d>= . -1. 2. du<= .", "-1 0 -1 0 0");
}

#[test]
fn bits() {
    check(
        "%0011 %1100 %1010 mux . 0 log2 . 9 log2 . 40 ctz . 0 pow2? . 8 pow2? . 12 pow2? . 1 >pow2 .
        5 >pow2 . 8 >pow2 .",
        "6 -1 3 3 0 -1 0 1 8 8",
    );
    check(
        "hex 8001 4 wrol . 18001 4 wror . 80000001 4 lrol . 180000001 4 lror . 1 4 ror u. -2 4 rol u.
        1. 4 dror ud. 1 2 44 drol ud. 1 2 0 drol ud.",
        "18 1800 18 18000000 1000000000000000 FFFFFFFFFFFFFFEF 10000000000000000000000000000000 100000000000000020 20000000000000001",
    );
    check("$180 c>s . $18000 w>s . $180000000 l>s . -1 x>s . 5. xd>s 2drop", "-128 -32768 -2147483648 -1");
    check(
        "hex 1234 wbe . 12345678 lbe . 123456789abcdef xbe u. 12 0 xdbe ud. 12 wle . 12 lle . 12 xle .
        12. xdle d. 1234 w>< . 1234 l>< . 1 x>< u. 1. xd>< ud.",
        "3412 78563412 EFCDAB8967452301 1200000000000000 12 12 12 12 3412 34120000 100000000000000 100000000000000",
    );
}

#[test]
fn kinds_of_division() {
    check(
        "-7 2 / . -7 2 /f . -7 2 modf . -7 2 /modf . . -7 2 /s . -7 2 mods . -7 2 /mods .
        . -7 3 2 */f . -7 3 2 */s . -7 3 2 */modf . . -7 3 2 */mods . .",
        "-4 -4 1 -4 1 -3 -1 -3 -1 -11 -10 -11 1 -10 -1",
    );
    check(
        "-1 6 7 u*/ u. -1 6 7 u*/mod u. . 100. 7 du/mod . . -100. 7 du/mod . .",
        "15811494920322472812 15811494920322472812 6 14 2 -15 5",
    );
}

#[test]
fn vectors_and_random_numbers() {
    check(
        "3e 2 fm* f. 3e 2 fm/ f. 3e 3 2 fm*/ f. create v 1e f, 2e f, 3e f, v 8 v 8 3 v* f.
        2e v 0 v 8 + 8 2 faxpy v 16 + f@ f.",
        "6. 1.5 4.5 14. 5.",
    );
    check(
        "require random.fs 1 seed ! rnd . rnd . rnd . 100 random . 100 random .",
        "272958470 74506326071782431 3182473357420353692 78 91",
    );
    check("5 seed! rnd 5 seed! rnd = .", "-1");
}

#[test]
fn memory_of_other_sizes() {
    check(
        "create a -2 w, -3 l, -4 x, 5. xd, a w@ . a uw@ . a sw@ . a sc@ . a /w + l@ . a 2 + ul@ .
        a 2 + sl@ . a 2 + /l + x@ . a 6 + sx@ . a 6 + ux@ . a 6 + /x + xd@ d.",
        "65534 65534 -2 -2 4294967293 4294967293 -3 -4 -4 -4 5",
    );
    check(
        "0 pad x! $12345 pad w! pad ? -1 pad l! pad ? 7. pad xd! pad ?
        1 pad c+! 256 pad w+! 65536 pad l+! pad ? 8 pad a! here 9 a, ? pad ?",
        "9029 4294967295 7 65800 9 0",
    );
    check(
        "hex 0 pad ! 1234 pad be-w! pad le-uw@ . pad be-uw@ . 12345678 pad be-l! pad le-ul@ .
        pad be-ul@ . 12 pad be-x! pad le-ux@ . pad be-ux@ . 1 pad le-x! 2 pad le-l! 3 pad le-w! pad ?",
        "3412 1234 78563412 12345678 1200000000000000 12 3",
    );
    check(
        "variable v v on v ? v off 5 v !@ . 2 v +!@ . 8 v or! 12 v and! v ?
        2variable d 1. d 2! 2. d 2+! d 2@ d.",
        "-1 0 5 12 3",
    );
    check(
        "0 pad c! 5 pad cset 1 pad creset 6 pad ctoggle pad c@ .
        variable l here l linked here l linked dup l @ = . @ = .",
        "2 -1 -1",
    );
    check(
        "create a 1 , 2 , 3 , 9 a 1 th! a 1 th@ . a 2 th ? 5 char- . 5 char/ . -9 cell/ . 17 float/ .
        17 dfloat/ . 17 sfloat/ .",
        "9 3 4 5 -2 2 2 4",
    );
    check(
        ": f f>l @local0 lp+ ; 1e f . : g >l >l f@local1 f@local0 @local1 lp+2 ; 0 0 g . f. f.
        : h lp@ lp- lp@ - lp+ ; h .",
        "4607182418800017408 0 0. 0. 8",
    );
}

#[test]
fn alignment() {
    check(
        "9 4 naligned . 9 16 *aligned . 9 waligned . 9 laligned . 9 xaligned . 9 maxaligned .
        9 cfaligned .",
        "12 16 10 12 16 16 16",
    );
    check(
        "align here 1 c, walign here over - . 1 c, lalign here over - .
        1 c, xalign 1 c, maxalign here over - . 1 c, cfalign 8 *align here swap - .",
        "2 4 16 24",
    );
    check(
        "here dup 8 + ->here here swap - . here in-dictionary? . 5 in-dictionary? .
        dictionary-end here > .",
        "8 -1 0 -1",
    );
    check("align here 1 c, align 1+ c@ .", "32");
    check(r#"9 4 nalign . align here ," abc" here swap - . here s" ab" s, count type"#, "12 8 ab");
}

#[test]
fn buffers_and_stacks() {
    check(
        r#"s" abc" save-mem-dict type s" ab" save-mem 1 extend-mem rot 'c' swap c! 2dup type
        pad 2! pad free-mem-var pad 2@ . . here s" xy" mem, 2 type"#,
        "abcabc0 0 xy",
    );
    check(
        "buffer% %allot constant b b init-buffer 5 b adjust-buffer b ?
        b 2@ 'x' fill 3 b adjust-buffer b 2@ type",
        "5 xxx",
    );
    check(
        "4 stack: s 1 s >stack 2 s >stack 0 s >back s stack# . s get-stack .s clearstack s stack> .
        s back> . 7 8 9 3 s set-stack s stack> . 1 stack stack# .",
        "3 <4> 0 1 2 3 2 0 9 0",
    );
}

#[test]
fn characters_and_strings() {
    check(
        "#bell . #bs . #tab . #lf . #ff . #cr . #esc . #del . #eof . newline . c@ . 'a' toupper .
        '{' toupper . ctrl a . : f ctrl B ; f .",
        "7 8 9 10 12 13 27 127 4 1 10 65 123 1 2",
    );
    check(
        r#"s" a" s" b" str< . s" a" s" a" str= . s" abc" s" ab" string-prefix? .
        s" a" s" ab" string-prefix? . s" abc" s" bc" string-suffix? . s" c" s" bc" string-suffix? ."#,
        "-1 -1 -1 0 -1 0",
    );
    check(
        r#"s" aB" s" Ab" capscompare . s" a" s" B" capscompare . s" ab" s" A" capscompare .
        s" abc" s" AB" capsstring-prefix? . s" abc" s" B" capssearch . type s" abc" s" x" capssearch .
        type"#,
        "0 -1 1 -1 -1 bc0 abc",
    );
    check(
        r#"s" a.fs" s" *.fs" filename-match . s" a.fs" s" ?.f" filename-match .
        s" ab" s" a?*" filename-match ."#,
        "-1 0 -1",
    );
    check(
        r#"s" abc" 5 safe/string nip . s" abc" -1 safe/string type s" a,b,c" ',' scan-back type
        s" a,b,c" ',' $split type space type s" ab" ',' $split . drop type s" a/b/c" 2dup dirname type
        space basename type"#,
        "0 abca,b,b,c a0 aba/b/ c",
    );
    check(
        r#"s" abcde" pad swap move s" XY" pad 5 insert pad 5 type pad 5 2 delete pad 5 type '|' emit"#,
        "XYabcabc  |",
    );
    check(
        r#"s" ab" pad place s" cd" pad +place pad count type s" x" s" y" s+ s" z" append type
        s"   a b" bl skip bl scan type s\" ab\0" drop cstring>sstring type"#,
        "abcdxyz bab",
    );
}

#[test]
fn string_variables() {
    check(
        r#"$variable s s $@len . s" hello" s $! s"  world" s $+! '!' s c$+! s $. s $@len .
        5 s $!len s $@ type s $free s @ . s $init s $@len . s $off"#,
        "0 hello world!12 hello0 0",
    );
    check(
        r#"variable s s" abcd" s $! s" XY" s 2 $ins s $. space s 1 2 $del s $. space s" 12" s 1 $over s $. space 'e' 1 s $+!len c! s $. s 3 2 $del s $."#,
        "abXYcd aYcd a12d a12dea12",
    );
    check(r#"variable s : f 1000 0 do s" ab" s $+! loop ; f s $@len . s $@ 1996 /string type"#, "2000 abab");
    check(r#"variable s s" a,b,,c" s $! s ',' :noname type '|' emit ; $iter"#, "a|b||c|");
    check(
        r#"variable s :noname 1 . ." x" [: 2 . ;] >string-execute type ; s $exec s $. 5 ' . $tmp type
        :noname [: 1 . 7 throw ;] >string-execute ; catch ."#,
        "1 x2 5 7",
    );
    check(
        r#"$[]variable a s" x" a $+[]! s" z" 2 a $[]! s" y" 0 a $[]+! a $[]# . 0 a $[]@ type
        1 a $[] $@len . 9 a $[]@ nip . a ' type $[]map a $[]. a $[]free a $[]# ."#,
        "3 xy0 0 xyzxy\n\nz\n0",
    );
}

#[test]
fn numbers_in_text() {
    check(r#"s" '~" s>number? . d. s" 1e" s>number? . 2drop"#, "-1 126 0");
    check(
        r#"'c . &10 . 0x1f . "a\tb" type `dup ' dup = . ``dup id. 5 value v <v> ? 6 ->v 1 +>v v .
        : f { a } 2 ->a 3 +>a a ; 1 f ."#,
        "99 10 31 a\tb-1 dup 5 7 5",
    );
    check(
        r#"s" 12" s>number? . d. s" -1.25" s>number? . d. dpl ? s" 12x" s>number? .
        2drop s" $10" s>number d. s" 7" s>unumber? . d. '5' digit? . . 'x' digit? ."#,
        "-1 12 -1 -125 2 0 16 -1 7 -1 5 0",
    );
    check(
        r#"s" 12" snumber? . . s" 1.2" snumber? . d. s" x" snumber? . : a c" 1.25" ; : b c" x" ;
        a number? . d. b number? . b = . a number d. b ' number catch ."#,
        "-1 12 2 12 0 3 125 0 -1 125 -2",
    );
    check(
        "255 hex. 255 h. hex 10 dec. 10 4 dec.r decimal 255 ' . 16 base-execute base ?
        -1. ud. 1. <# # 2. <<# #s #> type #>> #> type",
        "$FF $FF 16   16FF 10 340282366920938463463374607431768211455 21",
    );
    check(r#"\"-parse a\x42" type"#, "aB");
    check(
        r#": a c" 12x" ; 0. a convert c@ emit d. s\" a\tb" typewhite '|' emit 1 backspaces bell"#,
        "x12  \t |\x08\x07",
    );
}

#[test]
fn parsing() {
    let keys = (1..=12).map(|key| format!("k{key} k-f{key} = + "));
    check(&format!("0 {} .", keys.collect::<String>()), "-12");
    check("' vlist >string-execute s\" $split \" search nip nip .", "-1");
    check(
        r#"parse-word ab type name cd type ?parse-name ef type s" --" string-parse g-h-- type defined dup . defined nothing-such . s" x y" ' parse-name execute-parsing type \g 1 ."#,
        "abcdefg-h-1 0 x",
    );
    check(r#".\" a\tb" : f .\" \x41\q" ; f tib #tib @ source d= . \\\ 1 ."#, "a\tbA\"-1");
    check("[ifdef] third 1 [else] 2 [endif] . [ifundef] third 1 [else] 2 [then] .", "1 2");
    check(
        r#"s" -5" sign? . type ',' sword ,,a b, type c/l . l/s . k1 k-f1 = . k12 k-f12 = ."#,
        "-1 5a b64 16 -1 -1",
    );
    check(
        "'s' pad u8!+ drop pad xc@ . pad u8@+ nip . 8364 u8len .
        65 u8emit also environment max-char previous .",
        "115 115 3 A255",
    );
    check("2 -3 at-deltaxy -1 0 at-deltaxy", "\x1b[3A\x1b[2C\x1b[1D");
}

#[test]
fn a_failed_conversion_leaves_the_digits_so_far() {
    for (text, value) in
        [("41z", 41), ("-41z", 41), ("$41z", 65), ("$-41z", 65), ("1.5z", 15), ("%102", 2), ("", 0)]
    {
        check(&format!(r#"s" {text}" s>number? . d. dpl ?"#), &format!("0 {value} -1"));
    }
}

#[test]
fn patterns_of_file_names_are_those_of_the_shell() {
    let fit = [
        ("b", "[a-c]"),
        ("d", "[^a-c]"),
        ("]", "[]]"),
        ("a", "[[:alpha:]]"),
        ("*", r"\*"),
        ("a/b", "*"),
        ("", ""),
    ];
    let differ = [("[b]", "[b]"), ("b", "[!a-c]"), ("a", r"\*"), ("A", "a")];
    for (pairs, expected) in [(&fit[..], "-1"), (&differ[..], "0")] {
        for (name, pattern) in pairs {
            check(&format!(r#"s" {name}" s" {pattern}" filename-match ."#), expected);
        }
    }
}

#[test]
fn several_temporary_strings_last() {
    check(": f 5 0 do i ['] . $tmp loop 5 0 do type loop ; f f f f", "4 3 2 1 0 ".repeat(4).trim_end());
}

#[test]
fn floats_are_shown_to_a_depth_and_aligned_with_blanks() {
    check("1 maxdepth-.s ! 1e 2e f.s", "<2> 2.000000000000E0");
    check("align here 1 c, sfalign here over - . 3 + c@ .", "4 32");
}
