\ Floats as text. The C library converts the digits, and rounds correctly in both directions.

15 value precision ( -- u )  \ The number of significant digits that f. and the like print.

\ The digits of a float

private
800 constant most-digits ( -- u )  \ No float has more significant digits that are not zero.
1500 constant float-text-size ( -- u )  \ Room for the longest float without an exponent.
float-text-size user-buffer: float-text ( -- c-addr )
most-digits user-buffer: float-digits ( -- c-addr )

: finite? ( -- flag ) ( F: r -- ) fabs infinity f< ;
: minus? ( -- flag ) ( F: r -- ) fdup fdup f= %f>bits 0< and ;  \ True for -0e, but not for a NaN, which is unequal to itself.
: special-name ( -- c-addr u ) ( F: r -- )  \ The name of a float that is not finite.
  fdup fdup f<> if fdrop s" NaN" else s" -infinity" f0> if 1 /string then then ;
: format-float ( u char -- c-addr u ) ( F: r -- )  \ The magnitude with u places, in printf's style e or f.
  { places style } float-text  float-text float-text-size places style fabs %format_float ;
: put-left { from from-len field width filler -- }  \ Copy a string to a field, and cut or pad it to fit.
  field width filler fill  from field from-len width umin move ;
: read-exponent { addr len -- n }  \ The value of a sign and decimal digits.
  0  addr len 1 /string bounds ?do 10 * i c@ '0' - + loop  addr c@ '-' = ?negate ;
: drop-point ( c-addr1 u1 -- c-addr2 u2 ) over dup c@ swap 1+ c!  1 /string ;  \ Turn d.ddd into dddd, in place.
: round-digits ( c-addr u -- n ) ( F: r -- )  \ Store u digits, which stand for 0.ddd times 10 to the n.
  { digits wanted }
  wanted 1- 0 max most-digits min 'e' format-float drop-point
  2dup 'e' scan { text len exponent exponent-len }
  text len exponent-len - digits wanted '0' put-left
  exponent exponent-len 1 /string read-exponent 1+ ;
public

: represent ( c-addr u -- n flag1 flag2 ) ( F: r -- )  \ Store u digits; give the exponent, the sign, and true if r is finite.
  fdup minus? { addr len negative }
  fdup finite? if addr len round-digits negative true else special-name addr len bl put-left 0 negative false then ;
: set-precision ( u -- ) 1 umax most-digits umin to precision ;  \ Set the number of significant digits to print.
: scratch ( -- c-addr u ) float-digits precision 1 umax most-digits umin ;  \ The digits that f$ has made.
: f$ ( -- n ) ( F: r -- )  \ Print the sign of r, put its digits into scratch, and give the place of the point.
  scratch represent and if '-' emit then ;

\ Printing

: zeros ( n -- ) 0 +do '0' emit loop ;  \ Print n zeros, or none if n is negative.

private
: whole-part ( n -- c-addr u )  \ Print n digits of scratch and a point, and give the digits that are left.
  scratch { places digits len }  len places min { used }
  digits used type  places used - zeros  '.' emit  digits len used /string ;
: print-exponent ( n -- ) 'E' emit <<# hold-decimal 0 0 #> type #>> space ;
: print-special ( -- ) ( F: r -- ) special-name type space ;
public

: f. ( -- ) ( F: r -- )  \ Print a float without an exponent, and a space.
  fdup finite? 0= if print-special exit then
  f$ dup 0> if whole-part else ." 0." negate zeros scratch then  '0' trim-end type space ;
: fs. ( -- ) ( F: r -- )  \ Print a float in scientific notation, and a space.
  fdup finite? if f$ 1 whole-part type 1- print-exponent else print-special then ;
: fe. ( -- ) ( F: r -- )  \ Print a float with an exponent that is a multiple of three, and a space.
  fdup finite? 0= if print-special exit then
  f$ 1- 3 /mod { extra-digits thousands }  extra-digits 1+ whole-part type  thousands 3 * print-exponent ;
