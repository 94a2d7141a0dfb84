\ Stack words, bits, kinds of division and random numbers. See src/system/on_demand.rs for the form of these files.

: third ( x1 x2 x3 -- x1 x2 x3 x1 ) 2 pick ;  \ Copy the third item.
: fourth ( x1 x2 x3 x4 -- x1 x2 x3 x4 x1 ) 3 pick ;  \ Copy the fourth item.
: r'@ ( -- x1 ) ( R: x1 x2 -- x1 x2 ) %bare 1 %rpick ;  \ Copy the second item of the return stack.
: fclearstack ( F: ... -- ) fp0 @ fp! ;  \ Discard every float.
: clearstacks ( ... -- ) clearstack fclearstack ;  \ Discard every item and every float.

synonym u= = ( u1 u2 -- flag )  \ The same as =.
synonym u<> <> ( u1 u2 -- flag )  \ The same as <>.
synonym du= d= ( ud1 ud2 -- flag )  \ The same as d=.
synonym du<> d<> ( ud1 ud2 -- flag )  \ The same as d<>.
: ?dnegate ( d1 n -- d2 ) negates-on-flag? 0= if 0< then if dnegate then ;  \ Negate d1 if n is negative; with --gforth, if it is not zero.

\ Bits

: mux ( x1 x2 mask -- x ) >r tuck xor r> and xor ;  \ The bits of x1 where mask has ones, and of x2 elsewhere.
: log2 ( u -- n ) 63 swap %clz - ;  \ The position of the highest set bit, or -1.
: ctz ( x -- u ) dup 1- swap invert and log2 1+ ;  \ The number of zero bits below the lowest set one.
: pow2? ( u -- flag ) dup dup 1- and 0= swap 0<> and ;  \ True if exactly one bit is set.
: >pow2 ( u1 -- u2 ) 1- dup 0>= swap log2 1+ 1 swap lshift and ;  \ Round up to a power of two.
: rol ( x1 u -- x2 ) %rol ;  \ Rotate left.
: ror ( x1 u -- x2 ) negate %rol ;  \ Rotate right.
: lrol ( x1 u -- x2 ) %lrol ;  \ Rotate the low 32 bits left, and clear the others.
: lror ( x1 u -- x2 ) negate %lrol ;  \ Rotate the low 32 bits right, and clear the others.
: wror ( x1 u -- x2 ) swap $ffff and $10001 * swap 15 and rshift $ffff and ;  \ Rotate the low 16 bits right, and clear the others.
: wrol ( x1 u -- x2 ) negate wror ;  \ Rotate the low 16 bits left, and clear the others.
: drol ( ud1 u -- ud2 )  \ Rotate a double left.
  127 and { low high u } low high u dlshift  low high u negate 127 and drshift  rot or -rot or swap ;
: dror ( ud1 u -- ud2 ) negate drol ;  \ Rotate a double right.

: c>s ( x -- n ) 56 lshift 56 arshift ;  \ Extend the sign of the low 8 bits.
: w>s ( x -- n ) 48 lshift 48 arshift ;  \ Extend the sign of the low 16 bits.
: l>s ( x -- n ) 32 lshift 32 arshift ;  \ Extend the sign of the low 32 bits.
: x>s ( x -- n ) ;  \ Extend the sign of the low 64 bits.
: xd>s ( xd -- d ) drop s>d ;  \ Extend the sign of the low 64 bits of a double.
: w>< ( x -- u ) 8 wror ;  \ Reverse the low two bytes.
: l>< ( x -- u ) dup $00ff00ff and 8 lror swap $ff00ff00 and 8 lrol or ;  \ Reverse the low four bytes.
: x>< ( x -- u ) dup l>< 32 lshift swap 32 rshift l>< or ;  \ Reverse the eight bytes.
: xd>< ( xd -- ud ) drop x>< 0 ;  \ Reverse the low eight bytes of a double.
synonym wbe w>< ( x -- u )  \ Convert 16 bits to or from big-endian order.
synonym lbe l>< ( x -- u )  \ Convert 32 bits to or from big-endian order.
synonym xbe x>< ( x -- u )  \ Convert 64 bits to or from big-endian order.
synonym xdbe xd>< ( xd -- ud )  \ Convert 64 bits of a double to or from big-endian order.
: wle ( x -- x ) ;  \ Convert 16 bits to or from little-endian order.
: lle ( x -- x ) ;  \ Convert 32 bits to or from little-endian order.
: xle ( x -- x ) ;  \ Convert 64 bits to or from little-endian order.
: xdle ( xd -- xd ) ;  \ Convert 64 bits of a double to or from little-endian order.

\ Division: f is floored, s rounds towards zero

synonym /f / ( n1 n2 -- n3 )  \ Divide, rounding down.
synonym modf mod ( n1 n2 -- n3 )  \ The remainder of /f.
synonym /modf /mod ( n1 n2 -- n-rem n-quot )  \ The remainder and quotient, rounding down.
synonym */f */ ( n1 n2 n3 -- n4 )  \ Scale, rounding down.
synonym */modf */mod ( n1 n2 n3 -- n-rem n-quot )  \ Scale, rounding down, with the remainder.
: /mods ( n1 n2 -- n-rem n-quot ) >r s>d r> sm/rem ;  \ The remainder and quotient, rounding towards zero.
: /s ( n1 n2 -- n3 ) /mods nip ;  \ Divide, rounding towards zero.
: mods ( n1 n2 -- n3 ) /mods drop ;  \ The remainder of /s.
: */mods ( n1 n2 n3 -- n-rem n-quot ) >r m* r> sm/rem ;  \ Scale, rounding towards zero, with the remainder.
: */s ( n1 n2 n3 -- n4 ) */mods nip ;  \ Scale, rounding towards zero.
: u*/mod ( u1 u2 u3 -- u-rem u-quot ) >r um* r> um/mod ;  \ Scale, unsigned, with the remainder.
: u*/ ( u1 u2 u3 -- u4 ) u*/mod nip ;  \ Scale, unsigned.
: du/mod ( d u -- n-rem u-quot ) >r dup 0< r@ and + r> um/mod ;  \ Divide a double by an unsigned cell, rounding down.

\ Floats

: fm* ( n -- ) ( F: r1 -- r2 ) s>f f* ;  \ Multiply by an integer.
: fm/ ( n -- ) ( F: r1 -- r2 ) s>f f/ ;  \ Divide by an integer.
: fm*/ ( n1 n2 -- ) ( F: r1 -- r2 ) swap fm* fm/ ;  \ Multiply by n1 and divide by n2.
: v* ( f-addr1 n1 f-addr2 n2 u -- ) ( F: -- r )  \ The dot product of two vectors of u floats, with strides n1 and n2.
  { x x-step y y-step u } 0e u 0 ?do x f@ y f@ f* f+ x-step +to x y-step +to y loop ;
: faxpy ( f-addr1 n1 f-addr2 n2 u -- ) ( F: r -- )  \ Add r times vector 1 to vector 2.
  { f: r x x-step y y-step u } u 0 ?do x f@ r f* y f+! x-step +to x y-step +to y loop ;

\ A linear congruential generator, which gives the numbers of Gforth 0.7

variable seed ( -- a-addr )  \ Holds the state of rnd.
  seeds-from-clock? only-if ntime drop seed !
: seed! ( x -- ) seed ! ;  \ Start the random numbers from x.
: rnd ( -- x ) seed @ $10450405 * 1+ dup seed ! ;  \ A random cell.
: random ( u1 -- u2 ) rnd um* nip ;  \ A random number below u1.
