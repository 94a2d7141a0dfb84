\ Integer arithmetic beyond the primitives. Division is floored.

: min ( n1 n2 -- n3 ) 2dup < select ;  \ The lesser.
: max ( n1 n2 -- n3 ) 2dup > select ;  \ The greater.
: umin ( u1 u2 -- u3 ) 2dup u< select ;  \ The lesser, unsigned.
: umax ( u1 u2 -- u3 ) 2dup u> select ;  \ The greater, unsigned.
: abs ( n -- u ) dup 63 arshift tuck xor swap - ;  \ The magnitude.
: sgn ( n1 -- n2 ) dup 0< swap 0> - ;  \ -1, 0 or 1, by the sign of n1.
: under+ ( n1 x n2 -- n3 x ) rot + swap ;  \ Add n2 to the third item.
: bounds ( addr u -- addr+u addr ) over + swap ;  \ The limit and start of a loop over a range.

: s>d ( n -- d ) dup 63 arshift ;  \ Widen to a double.
: um* ( u1 u2 -- ud ) 2dup * -rot %u*high ;  \ Multiply, unsigned, giving a double.
: m* ( n1 n2 -- d ) 2dup * -rot %*high ;  \ Multiply, giving a double.
: d+ ( d1 d2 -- d3 ) rot + >r tuck + dup rot u< r> swap - ;  \ Add doubles.
: dnegate ( d1 -- d2 ) invert swap negate tuck 0= - ;  \ Change the sign of a double.
: dabs ( d -- ud ) dup 0< if dnegate then ;  \ The magnitude of a double.

private
1 63 lshift constant least ( -- n )  \ The least integer.
: ?nonzero ( x -- x ) dup 0= -10 %fault-if ;  \ Check a divisor.
: ?fits ( flag -- ) 0= -11 %fault-if ;  \ Check that a quotient is in range.
: ?divisible ( n1 n2 -- n1 n2 )  \ Check the only two divisors that can fail, at the cost of one test.
  dup 1+ 2 u< if ?nonzero over least <> ?fits then ;
public

: / ( n1 n2 -- n3 ) ?divisible %/ ;  \ Divide n1 by n2, rounding down.
: mod ( n1 n2 -- n3 ) ?divisible %mod ;  \ The remainder, which has the sign of n2.
: /mod ( n1 n2 -- n-rem n-quot ) ?divisible 2dup %/ tuck * rot swap - swap ;  \ The remainder and quotient.
: u/ ( u1 u2 -- u3 ) ?nonzero %u/ ;  \ Divide, unsigned.
: umod ( u1 u2 -- u3 ) ?nonzero %umod ;  \ The remainder, unsigned.
: u/mod ( u1 u2 -- u-rem u-quot ) 2dup u/ tuck * rot swap - swap ;  \ The remainder and quotient, unsigned.

: um/mod ( ud u -- u-rem u-quot )  \ Divide a double by a cell, unsigned.
  over if
    ?nonzero 2dup u< ?fits
    2 pick rot 2 pick %wide_quotient tuck * rot swap - swap
  else nip u/mod then ;

: ud/mod ( ud u -- u-rem ud-quot )  \ Divide a double by a cell, giving a double quotient.
  over if >r r@ u/mod r> swap >r um/mod r> else nip u/mod 0 then ;

private
: ?negate ( n1 n2 -- n3 ) 63 arshift tuck xor swap - ;  \ Negate n1 if n2 is negative.
public

: sm/rem ( d n -- n-rem n-quot )  \ Divide a double by a cell, rounding towards zero.
  2dup xor >r over >r abs >r dabs r> um/mod
  swap r> ?negate swap
  dup least r@ 0< - u< ?fits r> ?negate ;

private
: wide-fm/mod ( d n -- n-rem n-quot )
  dup >r sm/rem over 0<> 2 pick r@ xor 0< and
  if dup least <> ?fits 1- swap r@ + swap then rdrop ;
public

: fm/mod ( d n -- n-rem n-quot )  \ Divide a double by a cell, rounding down.
  2 pick 63 arshift 2 pick = if nip /mod else wide-fm/mod then ;
: */mod ( n1 n2 n3 -- n-rem n-quot ) >r m* r> fm/mod ;  \ Divide the double product of n1 and n2 by n3.
: */ ( n1 n2 n3 -- n4 ) */mod nip ;  \ The quotient of the double product of n1 and n2 by n3.
