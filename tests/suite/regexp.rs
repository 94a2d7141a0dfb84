//! `regexp.fs`.

use crate::build::{build, run_built};
use crate::common::{Scratch, check, check_error};
use crate::skip::is_installed;

/// Checks what the pattern gives for each subject: the text of its first two groups, or `no`.
#[track_caller]
fn check_matches(pattern: &str, cases: &[(&str, &str)]) {
    let mut code = format!(
        r#"require regexp.fs  : matches? (( {pattern} )) ;
        : show matches? if \1 type ." ," \2 type else ." no" then ." ;" ;"#
    );
    let mut expected = String::new();
    for (subject, groups) in cases {
        code += &format!("\ns\\\" {subject}\" show");
        expected += &format!("{groups};");
    }
    check(&format!("{code} depth ."), &format!("{expected}0"));
}

#[track_caller]
fn check_replacement(pattern: &str, subject: &str, expected: &str) {
    let code = format!(r#"require regexp.fs  : edit s// {pattern} ;  s" {subject}" edit type ." |" depth ."#);
    check(&code, &format!("{expected}|0"));
}

#[test]
fn single_characters_and_strings() {
    check_matches(r"\( \d \s -\d -\s \) \( .? \)", &[("1 abc", "1 ab,c"), ("1 ab", "no"), (r"1 ab\n", "no")]);
    check_matches(
        r"\( `? - -` x \) ` y",
        &[("-ay", "-a,"), ("ay", "a,"), ("xy", "no"), ("-y", "no"), ("", "no")],
    );
    check_matches(r#"\( =" ab" \) \$"#, &[("ab", "ab,"), ("abc", "no"), ("a", "no")]);
    check_matches(
        r"\( {++ letter c? ++} \) ` = \1 str=?",
        &[("ab=abc", "ab,"), ("ab=a", "no"), ("ab=ac", "no")],
    );
    check_matches(r"// \^ ` b", &[("b", ","), ("ab", "no")]);
}

#[test]
fn a_pattern_never_reads_past_the_end() {
    check(
        r#"require regexp.fs  : a (( \d \d )) ; : b (( =" 12" )) ; : c (( ` 1 `? 2 \$ )) ; : d (( s" 12" str=? )) ;
        : one s" 12" drop 1 ;  one a . one b . one c . one d ."#,
        "0 0 -1 0",
    );
}

#[test]
fn character_classes() {
    check(
        r#"require regexp.fs
        charclass vowel s" aeiou" +chars  charclass other 'a' 'f' ..char vowel -class 'c' -char digit +class $e9 +char
        : span (( \( {** other c? **} \) \( {** other -c? **} \) )) drop \1 nip . \2 type ;  s\" bdf7\xe9cab" span"#,
        "5 ca",
    );
}

#[test]
fn loops_are_greedy_or_lazy_and_give_back() {
    check_matches(r"\( {** \d **} \) \( \d \d \)", &[("12345x", "123,45"), ("12", ",12"), ("1", "no")]);
    check_matches(r"\( {++ \d ++} \) \( \d \)", &[("123", "12,3"), ("1", "no")]);
    check_matches(r"\( {* .? *} \) ` c \( {* .? *} \)", &[("abcdc", "ab,"), ("c", ","), ("ab", "no")]);
    check_matches(r"\( {+ .? +} \) ` c", &[("cacbc", "ca,"), ("c", "no")]);
    check_matches(r"// \( {++ \d ++} \)", &[(r"a\nb12c3", "12,"), ("abc", "no")]);
}

#[test]
fn backtracking_enters_alternatives_and_earlier_rounds() {
    check_matches(r#"\( {{ ` a || =" ab" }} \) ` c"#, &[("abc", "ab,"), ("ac", "a,"), ("ad", "no")]);
    check_matches(r#"\( {** {{ ` a || =" ab" }} **} \) ` c"#, &[("abaabc", "abaab,"), ("abb", "no")]);
    check_matches(r"{** \( \d \) **} \( \d \)", &[("123", "2,3")]);
    check_matches(r"{{ \( ` a \) || \( ` b \) || }} \( ` c \)", &[("ac", "a,c"), ("bc", "b,c")]);
}

#[test]
fn a_loop_that_matches_nothing_ends() {
    check_matches(r"\( {** {** \d **} **} \) ` x", &[("12x", "12,"), ("x", ","), ("12y", "no")]);
    check_matches(r"\( {+ {* \d *} +} \) ` x", &[("12x", "12,"), ("x", ","), ("12y", "no")]);
    check_matches(r"\( {* `? a *} {++ `? b ++} \) ` x", &[("aabx", "aab,"), ("y", "no")]);
}

#[test]
fn the_programs_own_code_and_locals_work_in_a_pattern() {
    check(
        r#"require regexp.fs
        : above? { addr len least } addr len (( // \( \d \) dup 1- c@ least <= ?leave )) ;
        : each 3 0 do s" 1 25" '1' i 2* + above? if \1 type else ." -" then loop ;  each"#,
        "25-",
    );
}

#[test]
fn a_long_subject_has_room_for_its_choices() {
    check(
        r"require regexp.fs  100000 constant size  size allocate throw constant text  text size 'a' fill  'b' text c!
        : m (( \( {** .? **} \) ` b )) ;  text size m . \1 nip .  'b' text size + 1- c!  text size m . \1 nip .",
        "-1 0 -1 99999",
    );
}

#[test]
fn replacement() {
    check_replacement(r#"\d >> s" <>" //g"#, "1a23", "<>a<><>");
    check_replacement(r#"\d >> s" <>" //o"#, "a1b2", "a<>b2");
    check_replacement(r#"\d >> s" <>" //g"#, "none", "none");
    check_replacement(r#"` a s>> \d >> s" X" //g"#, "a1b2a3", "aXb2aX");
    check_replacement(r"\( {++ \d ++} \) >> \1 nip 0 <# #s #> //g", "a123b4", "a3b1");
    check_replacement(r#"{** ` x **} >> s" -" //g"#, "ab", "-a-b-");
    check_replacement(r#"{{ ` ( // ` ) >> <<" P" || \d >> <<" D" }} leave //s"#, "(a1) 2 (b)", "P D P");
    check(
        r#"require regexp.fs : twice s// \( \d \) >> \1 \1 s+ //g ; s" a1b2" twice twice type"#,
        "a1111b2222",
    );
}

#[test]
fn mistakes_are_reported() {
    check_error(r"require regexp.fs : m (( {** \d *} )) ;", -2, "brackets of this regular expression");
    check_error(r"require regexp.fs : m (( \( \d )) ;", -2, "brackets of this regular expression");
    check_error("require regexp.fs : m fork join ;", -2, "FORK and JOIN are not available");
}

#[test]
fn patterns_work_in_a_built_program() {
    if !is_installed("cc") {
        return;
    }
    let scratch = Scratch::new();
    let source = r#"require regexp.fs
        : swapped s// \( {++ letter c? ++} \) ` = \( {++ {{ \d || ` . }} ++} \) >> \2 \1 s+ //g ;
        : main next-arg swapped type ;"#;
    build(&scratch, source, &[]);
    assert_eq!(run_built(&scratch, &["ab=1.5, c=, d=2"], b"").stdout, "1.5ab, c=, 2d");
}
