\ Staged division: work out a reciprocal once, and then divide by multiplying with it.
\ The method is that of Granlund and Montgomery, "Division by Invariant Integers using Multiplication".

yielding

private
: >multiplier ( reciprocal -- a-addr ) ;
: >final-shift ( reciprocal -- a-addr ) cell+ ;
: ceiling-log2 ( u1 -- u2 ) 1- log2 1+ ;
: keep-reciprocal ( divisor multiplier shift reciprocal -- )
  { reciprocal } reciprocal >final-shift !  reciprocal >multiplier !  reciprocal staged/-divisor ! ;
public

3 cells constant staged/-size ( -- u )  \ The size of a reciprocal.
: staged/-divisor ( reciprocal -- a-addr ) 2 cells + ;  \ Where a reciprocal holds its divisor.

: u/-stage1m ( u reciprocal -- )  \ Store the reciprocal of u, which is at least 2.
  { divisor reciprocal }  divisor 2 u< if s" the divisor must be at least 2" -24 about throw then
  divisor ceiling-log2 1- { shift }
  divisor  0 2 shift lshift divisor - divisor um/mod nip 1+  shift reciprocal keep-reciprocal ;
: u/-stage2m ( u1 reciprocal -- u-quot )  \ Divide by the divisor of u/-stage1m.
  { reciprocal } dup reciprocal >multiplier @ um* nip  tuck - 1 rshift +  reciprocal >final-shift @ rshift ;
: u/mod-stage2m ( u1 reciprocal -- u-rem u-quot )  \ The remainder and quotient for the divisor of u/-stage1m.
  2dup u/-stage2m >r staged/-divisor @ r@ * - r> ;
: umod-stage2m ( u1 reciprocal -- u-rem ) u/mod-stage2m drop ;  \ The remainder for the divisor of u/-stage1m.

: /f-stage1m ( n reciprocal -- )  \ Store the reciprocal of n, which is positive.
  { divisor reciprocal }  divisor 1 < if s" the divisor must be positive" -24 about throw then
  divisor ceiling-log2 { shift }
  divisor  1 0 63 shift + dlshift divisor 1- m+ divisor um/mod nip  shift reciprocal keep-reciprocal ;
: /f-stage2m ( n1 reciprocal -- n-quot )  \ Divide by the divisor of /f-stage1m, rounding down.
  \ Inverting a negative dividend, and then its quotient, rounds down.
  over 0< { reciprocal negative }
  negative xor 2* reciprocal >multiplier @ um* nip  reciprocal >final-shift @ rshift negative xor ;
: /modf-stage2m ( n1 reciprocal -- u-rem n-quot )  \ The remainder and quotient for the divisor of /f-stage1m.
  2dup /f-stage2m >r staged/-divisor @ r@ * - r> ;
: modf-stage2m ( n1 reciprocal -- u-rem ) /modf-stage2m drop ;  \ The remainder for the divisor of /f-stage1m.
