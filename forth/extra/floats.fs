\ More floats, and more ways to read and print numbers.

yielding

synonym inf infinity ( -- ) ( F: -- r )  \ The same as infinity.
infinity fnegate fconstant -infinity ( -- ) ( F: -- r )  \ The float below all others.
synonym -inf -infinity ( -- ) ( F: -- r )  \ The same as -infinity.
pi f2/ fconstant pi/2 ( -- ) ( F: -- r )  \ A right angle.
5e fsqrt 1e f+ f2/ fconstant phi ( -- ) ( F: -- r )  \ The golden ratio.
: frem ( -- ) ( F: r1 r2 -- r3 ) %fmod ;  \ The remainder, which has the sign of r1.
: sf+! ( sf-addr -- ) ( F: r -- ) dup sf@ f+ sf! ;  \ Add r to a 32-bit float.
synonym df+! f+! ( df-addr -- ) ( F: r -- )  \ Add r to a 64-bit float.
: z+! ( f-addr -- ) ( F: z -- ) dup z@ z+ z! ;  \ Add z to a complex number.
: zacoth ( -- ) ( F: z1 -- z2 ) 1/z zatanh ;  \ The inverse hyperbolic cotangent.
: zacot ( -- ) ( F: z1 -- z2 ) 1/z zatan ;  \ The inverse cotangent.

: >float1 ( c-addr u char -- flag ) ( F: -- r | )  \ The same as >float, with char for the decimal point.
  { point } point '.' <> if 2dup '.' scan nip if 2drop false exit then then
  save-mem 2dup point scan if '.' swap c! else drop then  over swap >float swap free throw ;
: sfnumber ( c-addr u -- flag ) ( F: -- r | )  \ The same as >float, for a text with an exponent as in source code.
  2dup s" e" capssearch nip nip if >float else 2drop false then ;

: 0x. ( u -- ) ." 0x" 0 ['] u.r 16 base-execute ;  \ Print 0x and a number in hexadecimal.
: hex.r ( u n -- ) >r [: 0 <<# #s '$' hold #> ;] 16 base-execute r> type-right #>> ;  \ Print $ and u in hexadecimal, to the right of n columns.
: dec.- ( n -- ) .decimal ;  \ Print a number in decimal, without a space.

: fp. ( -- ) ( F: r -- )  \ The same as fe., with an SI prefix such as k for the exponent if there is one.
  fdup finite? 0= if print-special exit then
  f$ 1- 3 /mod { extra-digits thousands }  extra-digits 1+ whole-part type
  thousands abs 10 > if thousands 3 * print-exponent exit then
  s" qryzafpnum kMGTPEZYRQ" drop 10 + thousands + c@ emit space ;

\ Floats as they are written in source code

private
17 constant exact-digits ( -- u )  \ So many tell any two floats apart.
-4 constant lowest-plain-point ( -- n )  \ A float with more zeros after its point is printed with an exponent.
: point-place ( -- n ) ( F: r -- ) float-digits most-digits round-digits ;  \ r is 0.ddd times 10 to the n.
: .plain ( c-addr u n -- )  \ Print digits that stand for 0.ddd times 10 to the n, without an exponent.
  { digits len point }
  digits len point min 0 max type  point len - zeros
  len point > if '.' emit point negate zeros digits len point safe/string type then  'e' emit ;
: .float-literal ( u-digits u-places -- ) ( F: r -- )  \ With an exponent if it has more places before its point.
  { wanted places f: r }
  r f0<> r finite? 0= and if r r f<> if ." NaN" else r f0< if '-' emit then ." inf" then exit then
  r minus? if '-' emit then  r f0= if ." 0e" exit then
  float-digits wanted r round-digits { point }  float-digits wanted -zeros
  point lowest-plain-point places 1+ within if point .plain else 1 .plain point 1- .decimal then ;
: reads-back? ( u -- flag ) ( F: r -- )  \ True if u digits are enough to give r again.
  1- 'e' fabs fdup format-float >float drop f= ;
public

: e.p ( u -- ) ( F: r -- )  \ Print r as source code, with u digits, or with one more if that saves the exponent.
  most-digits 1- umin  fdup finite? if dup 1+ fdup point-place = - then  1 max dup .float-literal ;
: e. ( -- ) ( F: r -- )  \ Print r as source code, with the fewest digits that give r again.
  1 fdup finite? if begin dup exact-digits < while dup fdup reads-back? 0= while 1+ repeat then then
  dup 15 max 1+ .float-literal ;
: e.exact ( -- ) ( F: r -- ) most-digits e.p ;  \ Print r as source code, with all its digits.
