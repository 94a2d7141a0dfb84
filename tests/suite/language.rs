//! The public test files of Forth-2012, and the standard's lists of words.
//!
//! The files are `src/` of gerryjackson/forth2012-test-suite on GitHub, at commit
//! 9773f84dd12390f342d37195da8848b04e1f4a23. `FIRTH_FORTH2012_TESTS` names that folder, or the clone.

use crate::common::{Ran, Scratch, TIERS, check, run};
use crate::skip::skip;
use std::path::{Path, PathBuf};

/// The folder that holds `runtests.fth`.
fn public_tests() -> PathBuf {
    let Some(named) = std::env::var_os("FIRTH_FORTH2012_TESTS").map(PathBuf::from) else {
        return Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/forth2012-tests");
    };
    let found =
        [named.join("src"), named.clone()].into_iter().find(|path| path.join("runtests.fth").exists());
    found.unwrap_or_else(|| panic!("FIRTH_FORTH2012_TESTS: there is no runtests.fth in {}", named.display()))
}

/// Runs a file of the public tests on every tier, each time in a fresh copy of its folder.
fn run_public(folder: &str, file: &str, judge: impl Fn(&str, &Ran)) {
    let Ok(entries) = std::fs::read_dir(public_tests().join(folder)) else {
        return skip(&format!(
            "{file}: set FIRTH_FORTH2012_TESTS to a clone of gerryjackson/forth2012-test-suite"
        ));
    };
    let paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    for tier in TIERS {
        let scratch = Scratch::new();
        for path in &paths {
            scratch.write(path.file_name().unwrap().to_str().unwrap(), std::fs::read(path).unwrap());
        }
        let ran = run(scratch.firth().args(tier).args([file, "-e", "bye"]), b"a typed line\n");
        let context = format!("{tier:?}\n{}\n{}", ran.stdout, ran.stderr);
        assert_eq!(ran.status, Some(0), "{context}");
        for complaint in ["INCORRECT", "WRONG NUMBER", "NUMBER OF FLOAT RESULTS"] {
            assert!(!ran.stdout.contains(complaint), "{context}");
        }
        judge(&context, &ran);
    }
}

#[test]
fn all_twelve_word_sets_have_no_error() {
    run_public("", "runtests.fth", |context, ran| {
        let table = ran.stdout.split("---------------------------\n").nth(2).expect(context);
        let counts: Vec<_> = table.lines().filter_map(|row| row.split_whitespace().last()).collect();
        assert_eq!(counts, ["0"; 12], "{context}");
        assert!(ran.stdout.contains("0 tests failed out of 57"), "{context}");
        assert!(ran.stdout.contains("RECEIVED: \"a typed line\""), "{context}");
    });
}

#[test]
fn floats_have_no_error_and_no_flaw() {
    run_public("fp", "runfptests.fth", |context, ran| {
        let counts: Vec<_> = ran.stdout.lines().filter_map(|line| line.strip_prefix("#ERRORS:")).collect();
        assert_eq!(counts, [" 0 "; 5], "{context}");
        assert!(ran.stdout.contains("No failures, defects nor flaws have been discovered."), "{context}");
        assert!(ran.stdout.contains("FP tests finished"), "{context}");
    });
}

/// Each word set with its extensions, less `code`, `;code`, `assembler` and `editor`.
const WORD_SETS: &[&str] = &[
    r#"! # #> #s ' ( * */ */mod + +! +loop , - . ." / /mod 0< 0= 1+ 1- 2! 2* 2/ 2@ 2drop 2dup 2over 2swap : ; <
    <# = > >body >in >number >r ?dup @ abort abort" abs accept align aligned allot and base begin bl c! c, c@
    cell+ cells char char+ chars constant count cr create decimal depth do does> drop dup else emit
    environment? evaluate execute exit fill find fm/mod here hold i if immediate invert j key leave literal
    loop lshift m* max min mod move negate or over postpone quit r> r@ recurse repeat rot rshift s" s>d sign
    sm/rem source space spaces state swap then type u. u< um* um/mod unloop until variable while word xor [
    ['] [char] ]"#,
    r#".( .r 0<> 0> 2>r 2r> 2r@ :noname <> ?do action-of again buffer: c" case compile, defer defer! defer@
    endcase endof erase false hex holds is marker nip of pad parse parse-name pick refill restore-input roll
    s\" save-input source-id to true tuck u.r u> unused value within [compile] \"#,
    "blk block buffer flush load save-buffers update empty-buffers list scr thru",
    "2constant 2literal 2variable d+ d- d. d.r d0< d0= d2* d2/ d< d= d>s dabs dmax dmin dnegate m*/ m+ 2rot
    2value du<",
    "catch throw",
    "at-xy key? page +field begin-structure cfield: ekey ekey>char ekey>fkey ekey? emit? end-structure field:
    k-alt-mask k-ctrl-mask k-delete k-down k-end k-f1 k-f10 k-f11 k-f12 k-f2 k-f3 k-f4 k-f5 k-f6 k-f7 k-f8
    k-f9 k-home k-insert k-left k-next k-prior k-right k-shift-mask k-up ms time&date",
    "bin close-file create-file delete-file file-position file-size include-file included open-file r/o r/w
    read-file read-line reposition-file resize-file w/o write-file write-line file-status flush-file include
    rename-file require required",
    ">float d>f f! f* f+ f- f/ f0< f0= f< f>d f@ falign faligned fconstant fdepth fdrop fdup fliteral float+
    floats floor fmax fmin fnegate fover frot fround fswap fvariable represent df! df@ dfalign dfaligned
    dffield: dfloat+ dfloats f** f. f>s fabs facos facosh falog fasin fasinh fatan fatan2 fatanh fcos fcosh
    fe. fexp fexpm1 ffield: fln flnp1 flog fs. fsin fsincos fsinh fsqrt ftan ftanh ftrunc fvalue f~ precision
    s>f set-precision sf! sf@ sfalign sfaligned sffield: sfloat+ sfloats",
    "(local) locals| {:",
    "allocate free resize",
    ".s ? dump see words ahead bye cs-pick cs-roll forget n>r name>compile name>interpret name>string nr>
    synonym traverse-wordlist [defined] [else] [if] [then] [undefined]",
    "definitions forth-wordlist get-current get-order search-wordlist set-current set-order wordlist also
    forth only order previous",
    "-trailing /string blank cmove cmove> compare search sliteral replaces substitute unescape",
    r"x-size xc!+ xc!+? xc, xc-size xc@+ xchar+ xemit xkey xkey? +x/string -trailing-garbage ekey>xchar
    x-width xc-width xchar- xhold x\string-",
];

#[test]
fn every_standard_word_exists() {
    let names = WORD_SETS.iter().flat_map(|set| set.split_whitespace());
    let queries: String = names.map(|name| format!("?word {name} ")).collect();
    check(&format!(": ?word parse-name 2dup find-name if 2drop else type space then ;\n{queries}"), "");
}

#[test]
fn the_environment_answers_queries() {
    check(r#"s" MAX-N" environment? . .  s" floored" environment? . ."#, "-1 9223372036854775807 -1 -1");
    check(r#"s" max-d" environment? drop d."#, &i128::MAX.to_string());
    check(r#"s" max-float" environment? drop fs."#, "1.79769313486232E308");
    check(r#"s" xchar-encoding" environment? drop type  s" gforth" environment? ."#, "UTF-80");
    check(r#"environment-wordlist set-current 7 constant mine  s" mine" environment? . ."#, "-1 7");
}
