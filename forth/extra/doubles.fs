\ Shifting, scaling and converting doubles.

private
: shift-low ( xd u -- x ) >r 2* r@ invert lshift swap r> rshift or ;  \ The low cell after a right shift by under 64.
public

: dlshift ( xd1 u -- xd2 )  \ Shift a double left by u modulo 128.
  { low high u } u 64 and if 0 low u lshift else low u lshift high u lshift low 1 rshift u invert rshift or then ;
: drshift ( xd1 u -- xd2 )  \ Shift a double right by u modulo 128, bringing in zeros.
  2dup rshift >r dup 64 and if drop 2drop r> 0 else shift-low r> then ;

private
: triple* ( ud u -- low middle high ) tuck um* 2>r um* 0 2r> d+ ;
: triple/ ( low middle high u -- u-rem ud-quot )  \ One division is enough while the quotient fits a cell.
  >r 2dup r@ 0 du< if drop 0 else r@ um/mod then r> swap >r um/mod r> ;
public

: m*/ ( d1 n1 n2 -- d2 )  \ Multiply d1 by n1 and divide the triple product by n2, rounding down.
  { divisor }  2dup xor divisor xor >r  abs >r dabs r> triple* divisor abs triple/
  r> 0< if 2dup 0 least du<= ?fits dnegate rot 0<> m+ 2dup d0<= ?fits exit then
  \ The public tests of the standard negate the least double so, and expect it to stay, as with dnegate.
  rot drop  dup 0>=  2 pick 2 pick 0 least d= divisor 0> and  or ?fits ;

\ Between doubles and floats

private
\ Keeps 63 bits, the last of them set if any were lost, so that the one rounding goes the right way.
: wide>f ( ud -- ) ( F: -- r )
  65 over %clz - >r  2dup r@ drshift 2tuck r@ dlshift d<> nip 1 and or s>f  r> 1023 + 52 lshift %bits>f f* ;
: f>wide ( -- d ) ( F: r -- )  \ For a magnitude that no cell holds.
  fdup f0< >r fabs %f>bits dup 52 rshift 1075 - dup 75 < if
    >r 12 lshift 12 rshift 1 52 lshift or 0 r> dlshift r> if dnegate then
  else 2drop r@ invert r> invert least xor then ;
public

: d>f ( d -- ) ( F: -- r )  \ The float that is nearest to d.
  over 63 arshift over = if drop s>f else tuck dabs wide>f 0< if fnegate then then ;
: f>d ( -- d ) ( F: r -- )  \ The whole part of r: the nearest double if that is too large, and 0 for a NaN.
  fdup fabs 9223372036854775808e f>= if f>wide else f>s s>d then ;
