//! Calling C: on every tier, in executables through C, and in packed ones.

use crate::build::{build, run_built};
use crate::common::{Scratch, TIERS, check_error, run};
use crate::skip::{is_installed, skip};

/// Whether these headers are installed. If not, the caller is taken to skip what needs them.
#[track_caller]
pub fn has_headers(names: &[&str]) -> bool {
    let missing = names.iter().find(|name| !std::path::Path::new("/usr/include").join(name).exists());
    missing.inspect(|name| skip(&format!("{name} is not installed"))).is_none()
}

/// Checks what `main` prints in every way of running it. Firth itself gets `cc` as its C compiler.
#[track_caller]
fn check_everywhere(source: &str, cc: &str, expected: &str) {
    check_everywhere_in(&Scratch::new(), source, cc, expected);
}

/// The same in a folder that has the program's headers and libraries.
#[track_caller]
pub fn check_everywhere_in(scratch: &Scratch, source: &str, cc: &str, expected: &str) {
    let source = format!("warnings off {source}");
    scratch.write("prog.fs", &source);
    for tier in TIERS {
        let ran = run(scratch.firth().env("CC", cc).args(tier).args(["prog.fs", "-e", "main bye"]), b"");
        assert_eq!((&*ran.stdout, &*ran.stderr), (expected, ""), "{tier:?}");
    }
    for cc in ["gcc", "clang", "tcc"].into_iter().filter(|cc| is_installed(cc)) {
        assert_eq!(build(scratch, &source, &["--cc", cc, "--cflags", "-O1 -Wall -Werror"]), "");
        assert_eq!(run_built(scratch, &[], b"").stdout, expected, "{cc}");
    }
    let emit = || run(scratch.firth().args(["emit-c", "prog.fs"]), b"").stdout;
    emit().lines().zip(emit().lines()).for_each(|(first, second)| assert_eq!(first, second));
    let said = build(scratch, &format!("{source}\n: top s\" main\" evaluate ;"), &["--main", "top"]);
    assert!(said.contains("packed"), "{said}");
    assert_eq!(run_built(scratch, &[], b"").stdout, expected, "packed");
}

#[test]
fn libc_needs_no_compiler() {
    let source = r#"
        c-library libc
          s" m" add-lib
          \c #include <stdio.h>
          \c #include <stdlib.h>
          \c #include <string.h>
          \c #include <math.h>
          \c #include <unistd.h>
          c-function atoi atoi s -- n
          c-function labs labs n -- n
          c-function llabs llabs d -- d
          c-function strchr strchr s n -- s
          c-function strtof strtof s 0 -- r
          c-function c-ldexp ldexp r n -- r
          c-function powf powf r r -- r
          c-function printf-nrs printf s n r s -- n
          c-function malloc malloc u -- a
          c-value eof EOF -- n
          c-value optind optind -- n
          c-variable &optind optind
          : early s" -7" atoi ;
        end-c-library
        c-function toupper toupper n -- n
        : main  s" -2000000000" atoi .  early .  -3000000000 labs .  -5. llabs d.
          s" key=value" '=' strchr type  s" x" '=' strchr . .  s" 1.5" strtof f.  3e 2 c-ldexp f.  2e 10e powf f.
          s" [%ld %.2f %s]" 7 2.5e s" text" printf-nrs .  eof .  optind .  -3 &optind l! optind .
          32 malloc free .  'a' toupper emit ;"#;
    let expected = "-2000000000 -7 3000000000 5 =value0 0 1.5 12. 1024. [7 2.50 text]13 -1 1 -3 0 A";
    check_everywhere(source, "no-such-cc", expected);
}

#[test]
fn callbacks_run_forth_and_their_throws_wait_for_c_to_return() {
    let source = r#"
        c-library sorting
          \c #include <stdlib.h>
          c-function qsort qsort a u u func -- void
          c-callback comparison a a -- n
        end-c-library
        create numbers 3 , -1 , 4 , 1 , -5 ,  create inner 2 , 1 ,
        : .numbers 5 0 do numbers i cells + ? loop ;
        :noname @ swap @ swap - ; comparison constant rising
        : sort ( c-function -- ) >r numbers 5 cell r> qsort ;
        : falling  inner 2 cell rising qsort  @ swap @ - ;
        variable calls
        : main  11 22 1e  rising sort .numbers  ['] falling comparison sort .numbers  inner ?
          [: [: 1 calls +! 42 throw ;] comparison sort ;] catch .  calls ?
          [: [: 2drop 0 @ ;] comparison sort ;] catch .  rising sort .numbers  f. . . ;"#;
    check_everywhere(source, "no-such-cc", "-5 -1 1 3 4 4 3 1 -1 -5 1 42 1 -9 -5 -1 1 3 4 1. 22 11 ");
}

#[test]
fn lines_that_define_things_go_to_the_compiler() {
    let source = r#"
        c-library own
          \c #include <limits.h>
          \c #define size(x) ((x) * 2)
          \c static int count = 5;
          \c static short rotate(int by) { return count += by; }
          \c typedef double (*curve)(double, long);
          \c double apply(curve f) { return f(0.5, 3) + 1; }
          c-function rotate rotate n -- n
          c-function twice size n -- n
          c-function apply apply a -- r
          c-variable count count
          c-value least-int INT_MIN -- n
          c-callback curve r n -- r
          c-funptr follow {((curve)ptr)} r n -- r
        end-c-library
        :noname s>f f* ; curve value scale
        : main  -7 rotate .  1 rotate .  9 count l! 0 rotate .  21 twice .  least-int .  scale apply f.  2e 4 scale follow f. ;"#;
    check_everywhere(source, "cc", "-2 -1 9 42 -2147483648 2.5 8. ");
}

#[test]
fn the_zlib_example_runs() {
    if has_headers(&["zlib.h"]) {
        let expected = "original: 4000 bytes, CRC E2A8B30A \ncompressed to less than a tenth: yes\nrestored: 4000 bytes, CRC E2A8B30A \n";
        check_everywhere(include_str!("../../examples/zlib.fs"), "no-such-cc", expected);
    }
}

#[test]
fn what_is_missing_is_named() {
    check_error("c-library x s\" no_such_lib\" add-lib end-c-library", -258, "`no_such_lib`");
    check_error("c-library x c-function f no_such_f n -- n end-c-library", -258, "`no_such_f`");
    check_error("\\c #include <stdio.h>\nc-variable v no_such_v", -258, "`no_such_v`");
    check_error("c-library x c-function f abs n -- n 1 f", -258, "has not been loaded");
    check_error("c-function f abs q -- n", -12, "unknown C type `q`");
    check_error("c-function f abs n", -16, "ends too soon");
    check_error("c-function f printf a r r r r r r r r r -- n", -258, "too many parameters");
    let source = "\\c int own(void) { return 1; }\nc-function own own -- n";
    let ran = run(Scratch::new().firth().env("CC", "no-such-cc"), source.as_bytes());
    assert!(
        ran.stderr.contains("cannot compile `own`: cannot find the C compiler `no-such-cc`"),
        "{}",
        ran.stderr
    );
}
