//! `firth check` where it may be the checker that is wrong: one such report stands, and several are withheld.

use crate::check::{check_with, each_reported, reports, silent};

/// The lines of `--verbose` on the definitions whose reports have been withheld.
fn withheld(code: &str) -> Vec<String> {
    silent(code);
    let notes = check_with(&["--verbose"], code).stdout;
    let reasons = notes.lines().filter_map(|line| line.split_once("(not certain: "));
    reasons.map(|(_, reason)| reason.trim_end_matches(')').to_owned()).collect()
}

#[test]
fn disagreements_that_rest_on_guesses_are_reported_only_alone() {
    let doubtful = [
        (": a ( n xt -- ) over if execute else drop then ;", "some of its paths cannot be followed"),
        (": b ( n -- ) case 1 of 5 endof 2 of 6 endof endcase 7 ;", "some of its paths may never be taken"),
        (
            ": c ( S -- ) ?dup if nip 1- recurse then ;",
            "its recursion may be meant to take or give any number of items",
        ),
    ];
    doubtful.iter().for_each(|(code, _)| each_reported(code));
    let together = doubtful.map(|(code, _)| code).join("\n");
    assert_eq!(withheld(&together), doubtful.map(|(_, reason)| reason));
    assert_eq!(
        reports(&format!("{together}\n: e ( n -- ) dup . ;")),
        ["4:3 `e` has the effect ( 1 -- 1 ), but its comment says ( n -- )"]
    );
    for options in [&[][..], &["--sandbox"]] {
        let ran = check_with(options, &together);
        let note = "note: withheld 3 reports that may be false; `--verbose` shows more\n";
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), "", note));
    }
    let json = check_with(&["--verbose", "--format=json"], &together).stdout;
    assert_eq!(json.matches(r#""kind": "doubtful""#).count(), doubtful.len());
}

#[test]
fn several_plain_slips_are_all_reported() {
    each_reported(
        ": fact ( n -- n! ) dup 1 > if dup 1- recurse then ;
         : fib ( n -- f ) dup 2 < if exit then dup 1- recurse over 2 - recurse + ;
         : clamp ( n -- n ) dup 0 < if drop 0 else 100 > if 100 then then ;
         : square ( n -- n * n ) dup ;
         : times ( a b -- a * b ) ;
         : c>f ( °C -- °F ) 9 * 5 / 32 ;
         : f>c ( °F -- °C ) 32 - 5 * 9 ;",
    );
}

#[test]
fn a_caller_that_expects_the_comment_removes_the_doubt() {
    let word = |name| format!(": {name} ( n -- ) dup 1 = if dup else dup 2 = if drop then then ;");
    let (a, b) = (word("a"), word("b"));
    assert_eq!(withheld(&format!("{a}\n{b}")).len(), 2);
    each_reported(&format!("{a} : user ( -- ) 3 0 do i a loop ;\n{b}"));
}

#[test]
fn a_report_names_the_comment_that_it_relies_on() {
    assert_eq!(
        reports("defer out ( n -- n )\n: d ( n -- ) out ;"),
        ["2:3 `d` has the effect ( 1 -- 1 ), but its comment says ( n -- ); \
          the effect of `out` is taken from its comment, which may be the one at fault"]
    );
}

#[test]
fn a_mark_that_words_mostly_disagree_with_is_taken_to_be_misread() {
    let (first, second) = (": a ( x~y -- ) 2drop ;", ": b ( -- u~v~w ) 1 2 3 ;");
    each_reported(first);
    assert_eq!(
        withheld(&format!("{first}\n{second}")),
        ["the `~` in its comment may mean something else"; 2]
    );
    each_reported(&format!("{first} : c ( p~q -- ) drop ;\n{second} : d ( -- i~k ) 1 ;"));
}

#[test]
fn only_an_undefined_word_shows_that_a_program_is_for_another_system() {
    let digits = ": a ( n -- ) <# # # #> type ;\n";
    for options in [&[][..], &["--sandbox"]] {
        assert!(check_with(options, &format!("{digits}0 @")).stdout.contains("`a` has the effect"));
    }
    // No system's `#` would leave more.
    each_reported(": a ( n -- ) dup 0 <# # # #> type ;\npinMode");
}
