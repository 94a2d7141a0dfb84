\ Floats as text. The C library rounds correctly in both directions.

15 value precision ( -- u )  \ The number of significant digits that f. and the like print.

private
800 constant most-digits ( -- u )  \ No float has more significant digits that are not zero.
1500 constant float-text-size ( -- u )
create float-text ( -- c-addr ) float-text-size allot
create float-digits ( -- c-addr ) most-digits allot

: finite? ( -- flag ) ( F: r -- ) fabs infinity f< ;
: minus? ( -- flag ) ( F: r -- ) fdup fdup f= %f>bits 0< and ;  \ The sign of a NaN is never shown.
: special-name ( -- c-addr u ) ( F: r -- )
  fdup fdup f<> if fdrop s" NaN" else s" -infinity" f0> negate /string then ;
: format-float ( u char -- c-addr u ) ( F: r -- )  \ The magnitude with u places, in printf's style e or f.
  2>r float-text dup float-text-size 2r> fabs %format_float ;
: put-left ( c-addr1 u1 c-addr2 u2 char -- ) >r 2dup r> fill rot umin move ;  \ Cut or pad string 1 to fill 2.
: read-exponent ( c-addr u -- n )  \ A sign and digits.
  over c@ >r 0 -rot 1 /string bounds ?do 10 * i c@ '0' - + loop r> '-' = ?negate ;
: round-digits ( c-addr u -- n ) ( F: r -- )  \ Store u digits, which stand for 0.ddd times 10 to the n.
  dup 1- 0 max most-digits min 'e' format-float  over dup c@ swap 1+ c!  1 /string
  2dup 'e' scan 2dup 1 /string read-exponent 1+ >r  nip - 2swap '0' put-left r> ;
public

: represent ( c-addr u -- n flag1 flag2 ) ( F: r -- )  \ Store u digits; give the exponent, the sign, and true if r is finite.
  fdup minus? -rot fdup finite? if round-digits swap true else special-name 2swap bl put-left 0 swap false then ;
: set-precision ( u -- ) 1 umax most-digits umin to precision ;  \ Set the number of significant digits to print.
: scratch ( -- c-addr u ) float-digits precision 1 umax most-digits umin ;  \ The digits that f$ has made.
: f$ ( -- n ) ( F: r -- )  \ Print the sign of r, put its digits into scratch, and give the place of the point.
  scratch represent and if '-' emit then ;

private
: zeros ( n -- ) 0 +do '0' emit loop ;
: whole-part ( n -- c-addr u )  \ Print n digits of scratch and a point, and give the rest.
  scratch 2 pick min tuck type tuck - zeros '.' emit scratch rot /string ;
: print-exponent ( n -- ) 'E' emit <<# hold-decimal 0 0 #> type #>> space ;
: print-special ( -- ) ( F: r -- ) special-name type space ;
public

: f. ( -- ) ( F: r -- )  \ Print a float without an exponent, and a space.
  fdup finite? 0= if print-special exit then
  f$ dup 0> if whole-part else ." 0." negate zeros scratch then '0' trim-end type space ;
: fs. ( -- ) ( F: r -- )  \ Print a float in scientific notation, and a space.
  fdup finite? if f$ 1 whole-part type 1- print-exponent else print-special then ;
: fe. ( -- ) ( F: r -- )  \ Print a float with an exponent that is a multiple of three, and a space.
  fdup finite? if f$ 1- 3 /mod swap 1+ whole-part type 3 * print-exponent else print-special then ;

\ Reading

private
: skip-one ( c-addr1 u1 flag -- c-addr2 u2 ) over 0> and negate /string ;
: first-char ( c-addr u -- char ) if c@ else drop 0 then ;
: skip-sign ( c-addr1 u1 -- c-addr2 u2 ) 2dup first-char dup '+' = swap '-' = or skip-one ;
: skip-digits ( c-addr1 u1 -- c-addr2 u2 ) begin 2dup first-char '0' - 10 u< while 1 /string repeat ;
: skip-significand ( c-addr1 u1 -- c-addr2 u2 flag )  \ False if there is no digit.
  skip-sign dup >r skip-digits 2dup first-char '.' = dup >r skip-one skip-digits r> over - r> + 0> ;
: convert-float { addr len exponent exponent-len -- } ( F: -- r )
  len exponent-len + 2 + allocate throw { text }
  addr text len move  'e' text len + c!  exponent text len + 1+ exponent-len move
  0 text len + 1+ exponent-len + c!  text 0 %strtod  text free throw ;
public

: >float ( c-addr u -- flag ) ( F: -- r | )  \ Convert a decimal text to a float, if it is one.
  2dup -trailing nip 0= if 2drop 0e true exit then
  2dup skip-significand >r 2swap 2 pick - 2swap
  2dup first-char fold-case 'd' - 2 u< skip-one
  2dup skip-sign skip-digits nip 0= r> and
  if convert-float true else 2drop 2drop false then ;
