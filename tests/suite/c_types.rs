//! Arguments and results of C functions are converted as their prototypes say, or the declaration is refused.

use crate::common::{Ran, Scratch, run};
use crate::foreign::{check_everywhere_in, has_headers};
use crate::skip::is_installed;
use std::process::Command;

pub(crate) const NO_COMPILER: &str = "no-such-cc";

#[track_caller]
pub(crate) fn run_tool(scratch: &Scratch, line: &str) -> String {
    let mut words = line.split(' ');
    let ran = run(Command::new(words.next().unwrap()).args(words).current_dir(&scratch.0), b"");
    assert_eq!(ran.status, Some(0), "{line}: {}", ran.stderr);
    ran.stdout
}

/// A folder with `own.h` and `libown.so`. Clang's code relies on the caller to extend narrow arguments.
fn with_library(header: &str, definitions: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("own.h", header);
    scratch.write("own.c", definitions);
    let cc = if is_installed("clang") { "clang" } else { "cc" };
    run_tool(&scratch, &format!("{cc} -O2 -w -shared -fPIC own.c -o libown.so"));
    scratch
}

/// A program that uses that library.
fn using_library(declarations: &str, rest: &str) -> String {
    let opening = "c-library own  s\" .\" add-libpath  s\" own\" add-lib\n\\c #include \"own.h\"";
    format!("{opening}\n{declarations}\nend-c-library\n{rest}\n")
}

pub(crate) fn load(scratch: &Scratch, source: &str, cc: &str) -> Ran {
    scratch.write("load.fs", format!("warnings off {source}"));
    run(scratch.firth().env("CC", cc).args(["load.fs", "-e", "main bye"]), b"")
}

#[track_caller]
pub(crate) fn check_loaded(scratch: &Scratch, source: &str, cc: &str, expected: &str) {
    let ran = load(scratch, source, cc);
    assert_eq!((&*ran.stdout, &*ran.stderr), (expected, ""), "{cc}");
}

/// Checks `main` everywhere with `cc` as Firth's compiler, and then with each real compiler as that.
#[track_caller]
fn check(scratch: &Scratch, source: &str, cc: &str, expected: &str) {
    check_everywhere_in(scratch, source, cc, expected);
    for cc in ["gcc", "clang", "tcc"].into_iter().filter(|cc| is_installed(cc)) {
        check_loaded(scratch, source, cc, expected);
    }
}

#[track_caller]
fn check_refused(scratch: &Scratch, source: &str, cc: &str, line: usize, cause: &str) {
    let ran = load(scratch, source, cc);
    let is_placed = ran.stderr.contains(&format!("load.fs:{line}:"));
    assert!(
        ran.status == Some(1) && is_placed && ran.stderr.contains(cause),
        "{cc}: {source}\n{}",
        ran.stderr
    );
}

#[test]
fn headers_are_preprocessed() {
    let header = r#"
        #define DECLARE(type, suffix) type half##suffix(type)
        DECLARE(float, _single); DECLARE(short, _short);
        #if defined(WIDE) || LEVEL < 3
        typedef long count_t;
        #elif LEVEL == 3 && -1 < 0 && !(-1 < 0U)
        typedef signed char count_t;
        #else
        #error wrong level
        #endif
        count_t count(void);
        int version(void), version_2(void), step(int), step_2(int);
        #define version version_2
        #define step(x) step_2((x))
        int labelled(void) __asm__("labelled_" "2");
        enum colour { RED, GREEN = 1 << 4, BLUE };
        #define ALL_BITS (-1U)
        #define MIXED ((unsigned char)-1 + 'a' + BLUE)
        #define HIGH 0x80000000
        #define LOWEST (-0x7fffffffffffffffL - 1)"#;
    let definitions = "
        float half_single(float x) { return x / 2; }  short half_short(short x) { return x / 2; }
        int count(void) { return 0x1ff; }
        int version(void) { return 1; }  int version_2(void) { return 2; }
        int step(int x) { return x + 1; }  int step_2(int x) { return x + 2; }
        int labelled(void) { return 1; }  int labelled_2(void) { return 2; }";
    let declarations = r#"s" -DLEVEL=3 -DWIDE -UWIDE" add-cflags
        c-function half-single half_single r -- r
        c-function half-short half_short n -- n
        c-function c-count count -- n
        c-function c-version version -- n
        c-function step step n -- n
        c-function labelled labelled -- n
        c-value all-bits ALL_BITS -- n
        c-value mixed MIXED -- n
        c-value high HIGH -- r
        c-value lowest LOWEST -- n
        c-value level LEVEL -- n"#;
    let main = ": main 3e half-single f. -8 half-short . c-count . c-version . 0 step . labelled .
        all-bits . mixed . high f. lowest . level . ;";
    let expected = "1.5 -4 -1 2 2 2 4294967295 369 2147483648. -9223372036854775808 3 ";
    check(&with_library(header, definitions), &using_library(declarations, main), NO_COMPILER, expected);
}

#[test]
fn arguments_results_and_variables_are_converted() {
    let header = "#include <stdbool.h>
        #include <stdio.h>
        enum sign { MINUS = -1, PLUS = 1 };  enum flags { TOP = 0x80000000 };
        long of_bool(bool), of_char(signed char), of_byte(unsigned char), of_short(short), of_long(long);
        double of_double(double);  unsigned long of_unsigned(unsigned long);
        bool to_bool(long);  enum sign to_sign(long);  enum flags to_flags(long);
        extern bool yes;  extern signed char tiny;  extern unsigned short medium;  extern float single;
        extern unsigned long large;  extern const char text[], *pointer;";
    let definitions = r#"#include "own.h"
        long of_bool(bool x) { return x; }  long of_char(signed char x) { return x; }
        long of_byte(unsigned char x) { return x; }  long of_short(short x) { return x; }
        long of_long(long x) { return x; }  double of_double(double x) { return x; }
        unsigned long of_unsigned(unsigned long x) { return x; }
        bool to_bool(long x) { return x; }  enum sign to_sign(long x) { return x; }
        enum flags to_flags(long x) { return x; }
        bool yes = 1;  signed char tiny = -3;  unsigned short medium = 65535;  float single = 2.5;
        unsigned long large = 1UL << 63;  const char text[] = "array", *pointer = "pointer";"#;
    let declarations = "
        c-function of-bool of_bool n -- n        c-function real>bool of_bool r -- n
        c-function of-char of_char n -- n        c-function of-byte of_byte n -- n
        c-function of-short of_short n -- n      c-function real>long of_long r -- n
        c-function n>double of_double n -- r     c-function u>double of_double u -- r
        c-function double>n of_double r -- n     c-function real>u of_unsigned r -- u
        c-function low of_long n{(unsigned char)} -- n
        c-function twice-cast of_long n{(unsigned short)(signed char)} -- n
        c-function rounded of_double r{(float)} -- r
        c-function to-bool to_bool n -- n        c-function to-sign to_sign n -- n
        c-function to-flags to_flags n -- n
        c-function print printf s n{(char)} r{(float)} n{(double)} r{(int)} -- void
        c-value yes yes -- n    c-value tiny tiny -- n    c-value medium medium -- n
        c-value single single -- r    c-value whole single -- n    c-value large large -- r
        c-value text text -- s    c-value pointer pointer -- s    c-variable &tiny tiny
        c-value &of-long of_long -- a";
    let main = r#": main
        true of-bool . 256 of-bool . 0 of-bool . 0.5e real>bool . 255 of-char . -1 of-byte . $18000 of-short .
        -2.9e real>long . -3 n>double f. -1 u>double 0e f> . 7.9e double>n . 1e19 real>u u. cr
        258 low . 255 twice-cast . 16777217e rounded f. 512 to-bool . -1 to-sign . -1 to-flags . cr
        s" %d %.1f %.1f %d " 321 16777217e 2 3.7e print
        yes . tiny . medium . single f. whole . large 0e f> . text type pointer type 200 &tiny c! tiny .
        &of-long 0<> . ;"#;
    let expected = "1 1 0 1 -1 255 -32768 -2 -3. -1 7 10000000000000000000 \n2 65535 16777216. 1 -1 4294967295 \n\
        65 16777216.0 2.0 3 1 -3 65535 2.5 2 -1 arraypointer-56 -1 ";
    check(&with_library(header, definitions), &using_library(declarations, main), NO_COMPILER, expected);
}

#[test]
fn the_compiler_passes_what_firth_cannot() {
    let header = "#include <math.h>
        #include <stdio.h>
        #include <stdlib.h>
        struct point { int x, y; };  extern long double precise;
        int sum(struct point), first(struct point *);
        #define first(p) ((p)->x)
        #define CLEAR(p) do { *(int *)(p) = 0; } while (0)
        static inline int negated(_Bool x) { return -x; }
        extern int (*hook)(int);";
    let definitions = r#"#include "own.h"
        long double precise = 1.25;  int (*hook)(int) = abs;
        int sum(struct point p) { return p.x + p.y; }  int (first)(struct point *p) { return p->x; }"#;
    let declarations = "
        c-function c-sqrtl sqrtl r -- r          c-function u-sqrtl sqrtl u -- n
        c-function sum sum a{*(struct point *)} -- n
        c-function first first a -- n            c-function clear CLEAR a -- void
        c-function negated negated n -- n        c-function hook hook n -- n
        c-function print printf s r{(long double)} -- void
        c-value precise precise -- r             c-value c-pi M_PI -- n";
    let main = r#"create point 3 l, 4 l,
        : main 4e c-sqrtl f. 1 63 lshift u-sqrtl . point sum . point first . point clear point sum .
          256 negated . -6 hook . s" %.1Lf " 1.5e print precise f. c-pi . ;"#;
    let expected = "2. 3037000499 7 3 4 -1 6 1.5 1.25 3 ";
    let (scratch, source) = (with_library(header, definitions), using_library(declarations, main));
    check(&scratch, &source, "cc", expected);
    check_refused(&scratch, &source, NO_COMPILER, 4, "`sqrtl` needs a compiler");
}

#[test]
fn system_headers_made_of_macros_need_no_compiler() {
    let source = r#"
        c-library system
          s" ncurses" add-lib  s" png" add-lib
          \c #include <math.h>
          \c #include <ctype.h>
          \c #include <errno.h>
          \c #include <limits.h>
          \c #include <string.h>
          \c #include <curses.h>
          \c #include <png.h>
          c-function lround lround r -- n       c-function pow pow r n -- r
          c-function ilogb ilogb r -- n         c-function getcury getcury a -- n
          c-function isendwin isendwin -- n     c-function isdigit isdigit n -- n
          c-function get-int png_get_int_32 a -- n
          c-function strerror-r strerror_r n a u -- n
          c-variable &errno errno    c-value errno errno -- n
          c-value uint-max UINT_MAX -- n        c-value bold A_BOLD -- n
        end-c-library
        create minus-two $ff c, $ff c, $ff c, $fe c,
        : main 4294967295e lround . 2e 10 pow f. 0e ilogb 0< . 0 getcury . isendwin . '7' isdigit 0<> .
          minus-two get-int . 2 pad 80 strerror-r . -5 &errno l! errno . uint-max . bold . ;"#;
    if has_headers(&["curses.h", "png.h"]) {
        check(
            &Scratch::new(),
            source,
            NO_COMPILER,
            "4294967295 1024. -1 -1 0 -1 -2 0 -5 4294967295 2097152 ",
        );
    }
}

#[test]
fn the_c_library_needs_no_prototypes() {
    let source = r#"
        c-function atoi atoi s -- n         c-function atol atol s -- n
        c-function powf powf r n -- r       c-function erf erf r -- r
        c-function htons htons n -- n       c-function j0f j0f r -- r
        c-function printf printf s r -- n   c-value optind optind -- n
        c-value errno errno -- n            c-function unlink unlink s -- n
        : main s" -2000000000" atoi . s" 4294967295" atol . 2e 3 powf f. 0e erf f. $1ff00 htons . 0e j0f f.
          s" %.1f " 1.5e printf . optind . s" missing" unlink errno . . ;"#;
    let scratch = Scratch::new();
    check(&scratch, source, NO_COMPILER, "-2000000000 4294967295 8. 0. 255 1. 1.5 4 1 2 -1 ");
    check(&scratch, "c-function sqrtl sqrtl r -- r  : main 9e sqrtl f. ;", "cc", "3. ");
}

#[test]
fn without_a_header_only_what_is_certain_is_called() {
    let scratch = with_library(
        "#include <absent.h>\n#ifdef ABSENT_IS_WIDE\nlong size(void);\n#else\nint size(void);\n#endif\n",
        r#"const char *name(int n) { return "abc" + n; }  short level(float x) { return x; }
        int size(void) { return -1; }  short atoi(void) { return 5; }  int total = -4;"#,
    );
    let declarations = "\\c int16_t level(float);
        c-function name name n -- s    c-function level level r -- n
        c-function size size -- n{(int)}    c-value total total -- n{(int)}";
    let source = using_library(declarations, ": main 1 name type -3e level . size . total . ;");
    check(&scratch, &source, NO_COMPILER, "bc-3 -1 -4 ");
    for (declaration, cause) in [
        ("c-function f size -- n", "(the header <absent.h> is missing)"),
        ("c-function f level r -- void", "as in `\\c void level(double);`"),
        ("c-function f atoi -- n", "the type of `atoi` is not known"),
        ("c-value f total -- n", "as in `\\c extern int total;`"),
    ] {
        for cc in [NO_COMPILER, "cc"] {
            check_refused(&scratch, &using_library(declaration, ""), cc, 3, cause);
        }
    }
}

#[test]
fn callbacks_take_the_types_that_c_calls_them_with() {
    let header =
        "float with_floats(float (*)(float, float));  double with_doubles(double (*)(double, double));
        long with_int(int (*)(int)), with_long(long (*)(long)), with_char(_Bool (*)(signed char));
        struct handlers { float (*mixed)(short, float, unsigned); };  float with_member(struct handlers *);
        long with_anything(void *);";
    let definitions = r#"#include "own.h"
        float with_floats(float (*f)(float, float)) { return f(1.5, 2); }
        double with_doubles(double (*f)(double, double)) { return f(2.5, 2); }
        long with_int(int (*f)(int)) { return f(-2000000000); }
        long with_long(long (*f)(long)) { return f(4294967295); }
        long with_char(_Bool (*f)(signed char)) { return f(-128); }
        float with_member(struct handlers *h) { return h->mixed(-3, 0.5, -1); }
        long with_anything(void *f) { return ((int (*)(int))f)(-7); }"#;
    let declarations = "
        c-function with-floats with_floats func -- r    c-function with-doubles with_doubles func -- r
        c-function with-int with_int func -- n          c-function with-long with_long func -- n
        c-function with-char with_char func -- n        c-function with-member with_member a -- r
        c-function with-anything with_anything a -- n
        c-callback binary r r -- r    c-callback unary n -- n    c-callback mixed n r n -- r
        c-callback stated n{(int)} -- n{(int)}";
    let main = "' f* binary constant product  : echo dup . 2* ;  :noname . f. . 4e ; mixed create handlers ,
        : main product with-floats f. product with-doubles f.
          ['] echo unary with-int . ['] echo unary with-long . ['] echo unary with-char .
          handlers with-member f. ['] echo stated with-anything .
          [: ['] echo unary with-anything ;] catch . [: product with-int ;] catch . ;";
    let expected =
        "3. 5. -2000000000 294967296 4294967295 8589934590 -128 1 4294967295 0.5 -3 4. -7 -14 -258 -258 ";
    check(&with_library(header, definitions), &using_library(declarations, main), NO_COMPILER, expected);
}

#[test]
fn a_wrong_declaration_is_an_error_at_its_own_line() {
    let header =
        "#include <stdio.h>\n#include <stdlib.h>\nint unlinked(int);\n#define FIELD(p) ((p)->field)\n";
    let scratch = with_library(header, "int linked;");
    let check = |wrong: &str, cc: &str, cause: &str| {
        let declarations = format!("c-function a abs n -- n\n{wrong}\nc-function b labs n -- n");
        check_refused(&scratch, &using_library(&declarations, ""), cc, 4, cause);
    };
    for cc in
        [NO_COMPILER, "gcc", "clang", "tcc"].into_iter().filter(|cc| *cc == NO_COMPILER || is_installed(cc))
    {
        check("c-function f abs n n -- n", cc, "`abs` takes 1 argument, but is declared with 2");
        check("c-function f rand n -- n", cc, "takes 0 arguments");
        check("c-function f fprintf a -- n", cc, "takes at least 2 arguments");
        check("c-function f atoi r -- n", cc, "argument 1 of `atoi` cannot be converted");
        check("c-function f srand n -- n", cc, "the result of `srand` cannot be converted");
        check("c-function f stdout -- n", cc, "is a variable");
        check("c-variable f EOF", cc, "has no address");
        check("c-function f nowhere -- n", cc, "cannot find the C symbol `nowhere`");
        check("c-function f unlinked n -- n", cc, "the C symbol `unlinked`");
        check("c-function f FIELD a -- n", cc, "cannot compile `FIELD`");
        check("c-function f div n n -- n", cc, "cannot compile `div`");
        if cc != NO_COMPILER {
            check("\\c #error unfinished", cc, "unfinished");
            check("\\c int own(void) { return missing; }\nc-function own own -- n", cc, "missing");
        }
    }
}

#[test]
fn absurd_c_text_is_refused() {
    let scratch = Scratch::new();
    scratch.write("again.h", "#include \"again.h\"\n");
    let (open, close) = ("(".repeat(5000), ")".repeat(5000));
    let doubling = format!("#define D(x) x x\n\\c #define f {}1{}", "D(".repeat(60), ")".repeat(60));
    for text in [
        "#include \"again.h\"".to_owned(),
        format!("#define f {open}1{close}"),
        format!("int {open}f{close};"),
        format!("#if {open}\n\\c #define f 1"),
        "#define f (1 / 0)".to_owned(),
        "#define g(x) #\n\\c #define f g('\\é".to_owned(),
        "struct { enum { f = ".to_owned(),
        doubling,
    ] {
        let ran = load(&scratch, &format!("\\c {text}\nc-value f f -- n"), NO_COMPILER);
        assert!(ran.status == Some(1) && ran.stderr.contains(": error: cannot "), "{text}: {ran:?}");
    }
}

#[test]
fn a_row_of_declarations_shares_one_compilation() {
    let source = "
        \\c static int count;
        \\c int next(void) { return ++count; }
        c-function c-next next -- n  \\ Both words see the same variable.
        ( Comments and C lines may come between. )
        \\c int previous(void) { return --count; }
        c-function c-previous previous -- n
        c-value c-count count -- n
        : main c-next . c-next . c-previous . c-count . ;";
    check(&Scratch::new(), source, "cc", "1 2 1 1 ");
}

#[test]
fn each_library_keeps_its_own_macros() {
    let library = |name: &str, factor: u8| {
        format!(
            "c-library {name}  s\" -DOFFSET_{name}={factor}\" add-cflags
            \\c #include <curses.h>
            \\c #define SCALED(x) ((x) * {factor} + OFFSET_{name})
            c-function {name} SCALED n -- n
            end-c-library\n"
        )
    };
    if has_headers(&["curses.h"]) {
        let main = ": main 10 twice . 10 thrice . pad 8 erase pad pad 8 + 8 move 1 ms 1.5e f. ;";
        check(&Scratch::new(), &(library("twice", 2) + &library("thrice", 3) + main), "cc", "22 33 1.5 ");
    }
}
