//! Locals as Gforth parses and scopes them.

use crate::common::{check, check_error};

#[test]
fn a_local_outlives_a_loop_that_every_way_out_has_defined_it_in() {
    let outer = ": x 100 ; warnings off";
    check(&format!("{outer} : t 4 0 do i {{ x }} loop x . ; t"), "3");
    check(&format!("{outer} : t 4 0 do i {{ x }} x 2 = if leave then loop x . ; t"), "2");
    check(&format!("{outer} : t 4 0 do i 2 = if leave then i {{ x }} loop x . ; t"), "100");
    check(&format!("{outer} : t 4 0 ?do i {{ x }} loop x . ; t"), "100");
    check(&format!("{outer} : t if 5 {{ x }} else -1 throw unreachable then x . ; 1 t"), "5");
    check(": t { a } 4 0 do exit loop a . ; 1 .", "1");
}

#[test]
fn searches_see_locals() {
    check(
        ": x 100 ;  : comp bl word find 0> if execute else compile, then ; immediate
         : by-token parse-name find-name name>compile execute ; immediate
         : t { x } comp x . by-token x . ;  : u { y } [ifdef] y 1 [else] 2 [then] . ;  7 t 0 u [defined] y .",
        "7 7 1 0",
    );
    check(": comp bl word find drop compile, ; immediate  : x 100 ;  : t { x } comp x ;  7 t .", "7");
    check_error(": t { x } [ s\" x\" find-name ] literal ;  : u [ 0 t compile, ] ;", -32, "not visible");
}

#[test]
fn buffers_complex_numbers_and_addresses() {
    check(
        ": t {: n a[ 2 cells ] m | b[ 8 ] :} a[ cell+ @ . n m - . ;  create d 5 , 6 ,  9 d 2 t depth .",
        "6 7 0",
    );
    check(": t {: z: a z^ b :} 1e 2e +to a  a f. f. b f@ f. b float+ f@ f. ;  3e 4e 5e 6e t", "6. 4. 5. 6.");
    check(": t {: addressable: a da: b :} 5 addr a +! 1 +to a a .  '>b 2@ d. ;  1 2. t", "7 2");
    check_error(": t { a } addr a ;", -32, "addressable:");
    check_error(": t { | a[ -1 ] } ;", -8, "`a[` cannot have -1 bytes");
}

#[test]
fn a_brace_in_a_name_ends_the_comment() {
    check(": t { a b -- a-b} a b - ;  5 3 t .", "2");
    check(": t {: a -- {x} } y :} a ;  5 t .", "5");
    check(": t { a -- x\n y } a ;  5 t .", "5");
}

#[test]
fn while_leaves_a_counted_loop() {
    let word = ": t 0 do i 3 < while i . loop .\" end \" else unloop .\" early \" then ;";
    check(&format!("{word} 10 t 2 t"), "0 1 2 early 0 1 end");
}

#[test]
fn the_locals_stack_shows_the_bits_of_a_local() {
    check(
        ": t { f: x } @local0 ; 2e t hex . decimal  : u { a b } 9 >l @local0 @local1 lp+ ; 1 2 u . .",
        "4000000000000000 1 9",
    );
    check_error(": t { d: x } @local0 ;", -21, "no local of one cell");
}
