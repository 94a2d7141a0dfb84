//! Gforth's defining words, control structures and idioms.
//! Expected values are those that Gforth prints, wherever it has the words.

use crate::common::{Scratch, check, check_error};

#[test]
fn structures() {
    check(
        "struct char% field a cell% 2* field b sfloat% field c end-struct s% s% . . 0 a . 0 b . 0 c .
        s% %size . s% %alignment . s% double% field d end-struct t% t% . . float% . . dfloat% .
        . nil .",
        "32 8 0 8 24 32 8 48 8 8 8 8 8 0",
    );
    check(
        "1 c, cell% %allot 7 and . 1 c, cell% %align here 7 and . cell% %alloc free . cell% %allocate .
        free .",
        "0 0 0 0 0",
    );
    check(": f create-field does> @ + @ ; struct cell% f a cell% f b 2drop here 1 , 2 , b .", "2");
    check("(field) x 5 , 1 x .", "6");
    check(
        "1 wfield: a lfield: b xfield: c 2field: d dup . 0 a . 0 b . 0 c . 0 d .
        extend-structure s field: e end-structure s .",
        "32 2 4 8 16 40",
    );
    check(
        r#"0 cvalue: a wvalue: b lvalue: c value: d 2value: e fvalue: f $value: g dup .
        here over allot constant o o swap erase 257 o to a 2 o to b 3 o to c 4 o to d 5. o to e
        6e o to f s" x" o to g : t 1 o +to a 1 o +to d s" y" o +to g ; t o a . o b . o c . o d .
        o e d. o f f. o g type"#,
        "48 2 2 3 5 5 6. xy",
    );
}

#[test]
fn values_and_deferred_words() {
    check(
        "user u 1 u ! auser w avariable x 2 aconstant c 3 avalue v u ? c . v .
        addressable: 4 value a 5 addr a ! a . : f addr a ; f ? 6 varue b b . 1. 2varue d d d.
        1e fvarue r r f. uvalue y 7 to y y .",
        "1 2 3 5 5 6 1 1. 7",
    );
    check(
        "defer d ' 1+ <is> d : f [is] d ; what's d ' 1+ = . : g preserve d ; ' 1- f 5 d . g 5 d .
        5 ' 2* ' d ' d wrap-xt . 5 d . :is d defers d 10 * ; 5 d . udefer e ' d is e 1 e .",
        "-1 4 6 10 6 60 20",
    );
    check(
        "forward odd? : even? dup if 1- odd? else 0= then ; : odd? dup if 1- even? then ; 7 even? .
        8 even? .",
        "0 -1",
    );
    check(
        r#": k 1 0 const-does> 1+ ; 5 k six six . ' dup alias twin 1 twin . . noname : 7 ;
        latestxt execute . s" x y" nextname 8 constant latest id. lastxt execute ."#,
        "6 1 1 7 x y 8",
    );
}

#[test]
fn compilation_semantics() {
    check(
        ": f 1 ; opt: drop 2 lit, ; : g f ; f . g . : h 3 ; compsem: 4 lit, ; : j h ; h . j . : k 5 ;
        comp: drop 6 lit, ; : l k ; l .",
        "1 2 3 4 6",
    );
    check(":noname 1 ; :noname 2 lit, ; interpret/compile: f : g f ; f . g .", "1 2");
    check(
        ": c create-interpret/compile , interpretation> @ <interpretation compilation> @ 1+ postpone literal <compilation ; 5 c f : g f ; f . g .",
        "5 6",
    );
    check("inline: sq ]] dup * [[ ;inline 3 sq . : f sq ; 4 f .", "9 16");
    check(
        ": f [ comp' dup postpone, comp' if postpone, ] ; immediate : g f 1+ then ; 2 g .
        : h [comp'] + execute ; immediate : j h ; 1 2 j .",
        "3 3",
    );
    check(
        r#": f [ 1 2 2lit, s" ab" slit, 3 ] aliteral [ s" c" ] cliteral [ 2 2 + ]l ; f . count type
        . type . ."#,
        "4 c3 ab2 1",
    );
    check(": f 5 ]]l + [[ 1. ]]2l d. [[ ; immediate : g f . ; 1 g", "1 6");
}

#[test]
fn the_dictionary() {
    check("' df@ >name id. ' floats >name id.", "df@ floats");
    check(
        ": f ; latest name>int ' f = . latestnt name?int ' f = .
        ' f xt>name .id ' f >head .name ' f look . id. (') f name>comp 2drop : g ;
        immediate latest immediate? . latest name>link id. ' f >body body> ' f = .",
        "-1 -1 f f -1 f -1 f -1",
    );
    check(
        r#"s" dup" sfind . ' dup = . s" nothing-such" sfind . s" (" sfind . drop : f ;
        restrict latest compile-only? ."#,
        "-1 -1 0 1 -1",
    );
    check(": f ; last @ id. lastcfa @ ' f = . : g [ reveal ] dup if 1- g then ; 3 g .", "f -1 0");
    check(
        "vocabulary v also v definitions : a 1 ; context @ current @ = . previous definitions v:a .
        in v : b 2 ; : f v:b ; f . ' v >wordlist in-wordlist : c 3 ; v:c . ' v >wordlist .voc order",
        "-1 1 2 3 v Forth Forth Root     Forth",
    );
    check(
        "wordlist constant w current @ w current ! : a 1 ; current ! also w context ! a .
        previous [defined] a . w .voc 0 :noname w = - ; map-vocs .",
        "1 0 w 1",
    );
    check(
        r#"cs-vocabulary v also v definitions : Ab 1 ; [defined] Ab . [defined] ab .
        previous definitions s" AB" cs-wordlist search-wordlist . s" dup" table search-wordlist ."#,
        "-1 0 0 0",
    );
    check("vocabulary v vocs", "v environment-wordlist Root Forth");
}

#[test]
fn loops() {
    check(
        ": f 3 0 +do i . loop 0 3 +do 9 . loop 0 3 -do i . 1 -loop 2 for i . next 2 0 u+do i' .
        delta-i . loop 0 4 u-do i . 2 -loop 0 2 -[do i . -1 +loop 1 2 u-[do i . -1 +loop ; f",
        "0 1 2 3 2 1 2 1 0 2 2 2 1 4 2 2 1 0 2 1",
    );
    check(
        ": f 3 2 do 2 1 do 1 0 do k . loop loop loop 9 0 do i 2 = ?leave i . loop ; f : g ?dup-if .
        endif ; 0 g 4 g : h ?exit 5 . ; 1 h 0 h",
        "2 0 1 4 5",
    );
    check(": f 0 3 do i . -1 s+loop 3 0 do i . 2 s+loop ; f", "3 2 1 0 2");
    check(
        ": f case dup 0= ?of drop endof dup . 1- next-case ; 3 f : g 1 if 0 if but 7 . else 8 .
        then then ; g : h 0 begin 1+ yet dup 2 > until dup 4 > until ; h .",
        "3 2 1 5",
    );
    check(
        ": f once 1 . then 2 . ; f f : g ['] . execute-exit 9 . ; 3 g : h 4 . ;s 5 .
        ; h : j ahead assume-live begin [ 1 cs-roll ] then 1 until exit unreachable ;
        j !csp ?csp csp @ 0<> . ?stack",
        "1 2 2 3 4 -1",
    );
}

#[test]
fn interpreted_loops() {
    check(
        "3 0 [do] [i] . [loop] 2 [for] int-[i] . [next] 6 0 [?do] [i] . 3 [+loop] 2 0 [do] 2 0 [do] [i] . [loop] [loop] : f [ 3 0 ] [do] [i] [loop] ; f .s",
        "0 1 2 2 1 0 0 3 0 1 0 1 <3> 0 1 2",
    );
    check("3 [begin] dup . 1- dup 0= [until] drop", "3 2 1");
    check(
        "2 [begin] dup [while] dup . 1- [repeat] . 0 0 [?do] 1 0 [do] 8 . [loop] [loop] 9 . 1 [begin] dup [while] 1- [again] .",
        "2 1 0 9 0",
    );
}

#[test]
fn exceptions() {
    check("0 ?struc 1 ' ?struc catch 0<> .", "-1");
    check(
        ": f try 5 throw 0 iferror . nothrow 1 then endtry ; f . : g 6 fast-throw ; ' g catch-nobt .
        : h try 7 throw endtry-iferror . then ; h",
        "5 1 6 7",
    );
    check(
        ": f assert( dup ) assert0( 1 ) assert1( 1 ) assert2( 0 ) assert3( 0 ) ; 1 f . 0 assert-level !
        : g assert( 0 ) 2 ; g . ' !!fixme!! catch 0<> .",
        "1 2 -1",
    );
}

#[test]
fn locals() {
    check(
        ": f { a f: b d: c w^ d -- x } a . b f. c d. d ? 1 if 5 { a } a . then a . ; 1 2e 3. 4 f",
        "1 2. 3 4 5 1",
    );
    check(": f {: a | b -- c } a ; 1 f .", "1");
}

#[test]
fn idioms() {
    check("variable n action-of type :noname nip n +! ; is type cr cr is type n ?", "2");
    check(
        ": k create , does> @ ; 1 k one : f one ; f . 2 ' one >body ! f . defer d ' 1+ is d : g d ;
        1 g . ' 1- ' d >body ! 1 g .",
        "1 2 2 0",
    );
    check(
        ": f 5 >r 1 rp@ +! r> ; f . : g 7 sp@ @ . 8 sp@ ! . ; g : h depth 0 ?do i pick . loop ; 1 2 h",
        "6 7 7 2 1",
    );
    check(": f 3 0 do 9 >r r> i swap >r . rdrop loop ; f 1 >r 2 r> . .", "0 1 2 1 2");
    check("5 :noname 6 ; execute . . : def : ; : end postpone ; ; def seven 7 [ end seven .", "6 5 7");
    check(": f 0 3000 0 do :noname i postpone literal postpone + postpone ; execute loop ; f .", "4498500");
    check(
        ": under r> swap >r >r ; : f 4 under r> . ; f : leave-caller r> drop ; : g 1 . leave-caller 2 .
        ; : h g 3 . ; h",
        "4 1 3",
    );
}

#[test]
fn locals_are_reached_by_their_depth() {
    check(": f { x y } @local0 . @local1 . ; 1 2 f : g { x } { y } @local0 . @local1 . ; 1 2 g", "1 2 1 2");
    check(": f { f: x f: y } f@local0 f. f@local1 f. ; 1e 2e f", "1. 2.");
    check(": f { x } 5 >l @local0 lp+ . 2e f>l f@local0 lp+ f. ; 1 f", "5 2.");
}

#[test]
fn a_definition_may_end_in_exit_alone() {
    let compiler = ": def ( -- xt ) :noname 2drop 2drop ;  : end postpone exit postpone [ ; immediate ";
    check(&format!("{compiler} def 1+ end constant a  def [ a compile, ] 2* end  3 swap execute ."), "8");
    check(&format!("{compiler} def 5 end constant last-one"), "");
    check(": t 1 exit [ :noname 2 ; drop ] ; t .", "1");
    // Only a file must end its definitions; one may span calls of `eval`.
    let scratch = Scratch::new();
    let file = scratch.write("open.fs", format!("{compiler} def if end"));
    check_error(&format!("s\" {}\" included", file.display()), -22, "has no `;`");
}

#[test]
fn find_says_that_a_word_with_its_own_compilation_is_immediate() {
    check(
        ": f bl word find nip . ;  f does> f s\" f to f dup  s\" is\" forth-wordlist search-wordlist nip .",
        "1 1 1 -1 1",
    );
}
