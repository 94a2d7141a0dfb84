\ Double numbers. What single-cell arithmetic needs of them is in arithmetic.fs.

: d>s ( d -- n ) drop ;  \ Narrow to a cell.
: d- ( d1 d2 -- d3 ) rot swap - >r 2dup - -rot u< r> + ;  \ Subtract d2 from d1.
: m+ ( d1 n -- d2 ) s>d d+ ;  \ Add a cell to a double.
: d2* ( xd1 -- xd2 ) 2* over 63 rshift or swap 2* swap ;  \ Double a double.
: d2/ ( xd1 -- xd2 ) swap 1 rshift over 63 lshift or swap 2/ ;  \ Halve a double, rounding down.

private
: d+! ( d a-addr -- ) dup >r 2@ d+ r> 2! ;
public

: d0= ( xd -- flag ) or 0= ;  \ True if the double is zero.
: d0< ( d -- flag ) nip 0< ;  \ True if d is negative.
: d= ( xd1 xd2 -- flag ) rot xor -rot xor d0= ;  \ True if the doubles are equal.
: d<> ( xd1 xd2 -- flag ) d= 0= ;  \ True if the doubles differ.
: d< ( d1 d2 -- flag ) rot swap 2>r u< 2r@ < 2r> = select ;  \ True if d1 is less than d2.
: d> ( d1 d2 -- flag ) 2swap d< ;  \ True if d1 is greater than d2.
: d<= ( d1 d2 -- flag ) d> 0= ;  \ True if d1 is at most d2.
: d0> ( d -- flag ) 0 0 d> ;  \ True if d is positive.
: d0<= ( d -- flag ) d0> 0= ;  \ True if d is not positive.
: du< ( ud1 ud2 -- flag ) rot swap 2>r u< 2r@ u< 2r> = select ;  \ True if ud1 is less than ud2, unsigned.
: du> ( ud1 ud2 -- flag ) 2swap du< ;  \ True if ud1 is greater than ud2, unsigned.
: du<= ( ud1 ud2 -- flag ) du> 0= ;  \ True if ud1 is at most ud2, unsigned.
: dmin ( d1 d2 -- d3 ) 2over 2over d> if 2nip else 2drop then ;  \ The lesser double.
: dmax ( d1 d2 -- d3 ) 2over 2over d< if 2nip else 2drop then ;  \ The greater double.
