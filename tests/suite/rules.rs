//! Phrase rules, and `set-optimizer`.

use crate::common::{check, check_error, systems};
use firth::{Forth, Options};

/// Two words that a rule may exchange, since they are not pure, and that show which of them ran.
const WORDS: &str = r#": a ." a" ;  : b ." b" ;  : c ." c" ; "#;

#[track_caller]
fn check_with_words(code: &str, expected: &str) {
    check(&format!("{WORDS}{code}"), expected);
}

/// How often the newest rule with this left side has fired.
#[track_caller]
fn fired(forth: &mut Forth, left: &str) -> Option<u64> {
    forth.take_output();
    forth.eval("rules").unwrap();
    let listing = String::from_utf8(forth.take_output()).unwrap();
    let line = listing.lines().rfind(|line| line.contains(&format!("rewrite {left} =>")))?;
    line.split_whitespace().next().unwrap().parse().ok()
}

#[test]
fn a_rule_fires_and_is_counted() {
    for (tier, mut forth) in systems() {
        forth.eval("rewrite dup + => 2* ;  : f dup + 1+ dup + ;  5 f").unwrap();
        assert_eq!((forth.stack(), fired(&mut forth, "dup +")), (vec![22], Some(2)), "on {tier}");
    }
}

#[test]
fn variables_match_literals_constants_and_addresses() {
    for (tier, mut forth) in systems() {
        forth
            .eval("rewrite ?a and ?b and => [ ?a ?b and ] literal and ;  12 constant k  variable v")
            .unwrap();
        forth.eval("3 value w  : f 255 and k and 6 and ;  : g v and v and ;  : h w and 1 and ;").unwrap();
        forth.eval("-1 f  -1 g v =  -1 h").unwrap();
        assert_eq!(
            (forth.stack(), fired(&mut forth, "?a and ?b and")),
            (vec![4, -1, 1], Some(3)),
            "on {tier}"
        );
    }
}

#[test]
fn a_repeated_variable_matches_only_equal_values() {
    check("rewrite ?a . ?A . => ?a negate . ;  : f 1 . 1 . 2 . 3 . ; f", "-1 2 3");
}

#[test]
fn a_number_matches_its_value() {
    check_with_words("rewrite 8 . => a ;  8 constant k  : f 8 . $8 . k . 9 . ; f", "aaa9");
    check_with_words("rewrite a 1 => b 1 ;  1 constant k  : f a 1 a k a 2 ; f", "bba");
    check("rewrite 2e f* => fdup f+ ;  : f 2e f* ;  4e f f>s .", "8");
}

#[test]
fn a_rule_applies_only_to_later_definitions() {
    check_with_words(": f a ;  rewrite a => b ;  : g a f ;  a f g", "aaba");
}

#[test]
fn a_rule_leaves_built_in_words_alone_whenever_they_are_loaded() {
    check_with_words("rewrite depth => a 0 ;  ?stack  : f depth drop ; f", "a");
}

#[test]
fn a_rule_is_about_words_and_not_names() {
    check_with_words(r#"rewrite a => b ;  : a ." A" ;  : f a ; f"#, "A");
    check_with_words(r#"rewrite a => b ;  : b ." B" ;  : f a ; f"#, "b");
    check_with_words("rewrite a => b ;  synonym z a  : f z [ ' a compile, ] ; f", "bb");
    check_with_words("rewrite a => 10 . ;  hex : f a ; decimal f", "10");
}

#[test]
fn a_rule_never_crosses_a_branch_target() {
    check_with_words("rewrite a b => c ;  : f if a then b ;  1 f 0 f", "abb");
    check_with_words("rewrite a b => c ;  : f a begin b 1- dup 0= until drop ;  2 f", "abb");
    check_with_words("rewrite a b => c ;  : f 2 0 do a b loop ;  f", "cc");
}

#[test]
fn rules_go_left_to_right_newest_first_and_over_their_results() {
    check_with_words("rewrite a a => b ;  : f a a a ; f", "ba");
    check_with_words("rewrite a => b ;  rewrite a => c ;  : f a ; f", "c");
    check_with_words("rewrite a => b ;  rewrite b b => c ;  : f b a ; f", "c");
    check_with_words("rewrite a b => b ;  : f a a a b ; f", "b");
}

#[test]
fn firths_own_rules_leave_a_programs_phrases_whole() {
    check_with_words("rewrite 2 / a => drop 0 b ;  : f 2 / a ;  8 f .", "b0");
}

#[test]
fn rewriting_ends() {
    check_with_words("rewrite a => a a ;  : f a ; f", "aa");
    check_with_words("rewrite a => b ;  rewrite b => a ;  : f a b ; f", "ab");
    check("rewrite ?a ?b + => ?b ?a + ;  : f 1 2 + ; f .", "3");
    check("rewrite 1+ 1- => 1- 1+ 1- 1+ ;  rewrite 1- 1+ => 1+ 1- 1+ 1- ;  : f 1+ 1+ 1- 1- ; 5 f .", "5");
    check(": spin begin again ;  rewrite ?a . => [ ?a spin ] ;  : f 1 . ; f", "1");
}

#[test]
fn the_right_side_is_ordinary_forth() {
    check("rewrite abs => dup 0< if negate then ;  : f abs swap abs + ;  -3 4 f .", "7");
    check_with_words(
        r#"rewrite a => ." x y" [char] z emit ['] b execute "s t" type ;  : f a a ; f"#,
        "x yzbs tx yzbs t",
    );
    check_with_words("0 value n  rewrite a => n 1+ to n ;  : f a a ; f n .", "2");
    check("rewrite ?a emit => [ char a ?a + ]l emit ;  : f 1 emit ; f", "b");
    check("rewrite ?a ( start ) . \\ why\n => [ ?a 7 ] 2literal . . ;  : f 1 . ; f", "7 1");
    check("rewrite r> drop => rdrop ;  : f >r 1 r> drop ; 5 f .", "1");
    check("rewrite dup drop => ;  : f dup drop ; 5 f .", "5");
}

#[test]
fn brackets_that_throw_keep_a_rule_from_firing() {
    check("rewrite ?a . => [ ?a 0< throw ?a 1+ ] literal . ;  : f 1 . -1 . ; f", "2 -1");
}

#[test]
fn different_stack_effects_are_refused() {
    check_error("rewrite dup + => + ;", -12, "different stack effects: ( 1 -- 1 ) and ( 2 -- 1 )");
    check_error("rewrite . => . . ;", -12, "( 1 -- 0 ) and ( 2 -- 0 )");
    check_error("rewrite cr => dup drop cr ;", -12, "( 0 -- 0 ) and ( 1 -- 1 )");
    check_error("rewrite fdup fdrop => fdup ;", -12, "( F: 1 -- 2 )");
    check_error("rewrite drop => >r ;", -12, "( R: 0 -- 1 )");
    check_error("rewrite ?dup => dup ;", -12, "different stack effects");
    check_error("rewrite execute => drop ;", -12, "variable and ( 1 -- 0 )");
    check_error("rewrite ?a . => ?a ;", -12, "different stack effects");
}

#[test]
fn pure_phrases_that_disagree_are_refused_with_a_counter_example() {
    let message = "with 1 on the stack, its left side gives 2 but its right side gives 1";
    check_error("rewrite dup + => dup * ;", -12, message);
    check_error("rewrite 2* 2/ => ;", -12, "with 4611686018427387904 on the stack");
    check_error("rewrite dup / => drop 1 ;", -12, "left side throws -10");
    check_error("rewrite ?a - ?b - => [ ?a ?b - ] literal - ;", -12, "with ?a = 0 and ?b = 1");
    check_error("rewrite 12345 = => drop 0 ;", -12, "with 12345 on the stack");
    check_error("rewrite 0e f+ => ;", -12, "with -0e0 on the stack");
    check_error("rewrite r> 1+ => r> 1- ;", -12, "the rule is wrong");
    check_error("rewrite fsin => fcos ;", -12, "the rule is wrong");
}

#[test]
fn a_malformed_rule_is_refused() {
    check_error("rewrite dup ;", -12, "no `=>`");
    check_error("rewrite => dup ;", -12, "no left side");
    check_error("rewrite dup => dup", -16, "no `;`");
    check_error("rewrite dup => nonsense ;", -13, "nonsense");
    check_error("rewrite ?a => ?b ;", -12, "`?b` is not on the left side");
    check_error("rewrite 0= if => if ;", -12, "`if` cannot be on the left side");
    check_error("rewrite drop => if ;", -22, "`if`");
    check_error("rewrite drop => drop exit ;", -12, "cannot exit");
    check_error("rewrite drop => recurse ;", -12, "`recurse`");
    check_error("rewrite ?a => [ ?a @ ] literal ;", -12, "only with pure words");
    check_error("rewrite ?a => [ ?a ?a ] literal ;", -12, "exactly what `literal` takes");
    check_error("rewrite ?a => [ ?a ;", -12, "without a `]`");
    check_error("rewrite ?a => [: ?a ;] ;", -12, "inside a quotation");
}

#[test]
fn a_refused_rule_loses_nothing() {
    for (tier, mut forth) in systems() {
        forth.eval("rewrite dup + => 2* ;").unwrap();
        forth.eval("rewrite 1+ => 1- ;").unwrap_err();
        forth.eval("rewrite 1+ => nonsense ;").unwrap_err();
        forth.eval(": f 1+ dup + ;  1 f").unwrap();
        assert_eq!(forth.stack(), [4], "on {tier}");
        assert_eq!((fired(&mut forth, "dup +"), fired(&mut forth, "1+")), (Some(1), None), "on {tier}");
    }
}

#[test]
fn a_marker_forgets_later_rules() {
    check_with_words("rewrite b => c ;  marker m  rewrite a => c ;  m  : f a b ; f", "ac");
    check_with_words(r#"marker m  : d ." d" ;  rewrite d => c ;  m  marker m  : e ." e" ;  : f e ; f"#, "e");
}

#[test]
fn firths_own_rules_are_valid() {
    let mut forth = Forth::new(Options::default()).unwrap();
    forth.eval(": private ;  : public ;").unwrap();
    forth.eval(include_str!("../../forth/rules.fs")).unwrap();
}

#[test]
fn firths_own_rules_fire_unless_disabled() {
    let code = ": f dup 8 / over 8 mod rot 6 / ;  -17 f";
    for (tier, mut forth) in systems() {
        forth.eval(code).unwrap();
        assert_eq!((forth.stack(), fired(&mut forth, "?a /")), (vec![-3, 7, -3], Some(1)), "on {tier}");
    }
    let mut forth = Forth::new(Options::default().disable("rules").capture_output(true)).unwrap();
    forth.eval(&format!("{code}  rewrite dup + => 2* ;  : g dup + ;")).unwrap();
    assert_eq!(forth.stack(), [-3, 7, -3]);
    assert_eq!((fired(&mut forth, "?a /"), fired(&mut forth, "dup +")), (None, Some(1)));
}

#[test]
fn set_optimizer_gives_a_word_its_own_compile_comma() {
    let word = r#": d ." d" ;  [: drop postpone b ;] set-optimizer "#;
    check_with_words(&format!("{word} : f d [ ' d compile, ] ['] d execute ;  f d"), "bbdd");
    check_with_words(&format!("{word} : m postpone d ; immediate  : f m ;  f"), "b");
    check_with_words(&format!("{word} rewrite a b => c ;  : f a d ;  f"), "c");
    check(
        ": k create , does> @ ;  5 k x  [: >body @ postpone literal ;] set-optimizer  : f x ;  6 ' x >body !  f . x .",
        "5 6",
    );
}
