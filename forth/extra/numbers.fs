\ Doubles and floats beyond the standard.

: darshift ( d1 u -- d2 )  \ Shift a double right by u modulo 128, keeping the sign.
  2dup arshift >r dup 64 and if drop 2drop r> s>d else shift-low r> then ;
: d0<> ( xd -- flag ) or 0<> ;  \ True if the double is not zero.
: d0>= ( d -- flag ) nip 0>= ;  \ True if d is not negative.
: d>= ( d1 d2 -- flag ) d< 0= ;  \ True if d1 is at least d2.
: du>= ( ud1 ud2 -- flag ) du< 0= ;  \ True if ud1 is at least ud2, unsigned.

: ffourth ( -- ) ( F: r1 r2 r3 r4 -- r1 r2 r3 r4 r1 ) 3 fpick ;  \ Copy the fourth float.
: fp@ ( -- f-addr ) %exposes %fp@ ;  \ The address of the top float.
: fp! ( f-addr -- ) ( F: ... -- ... ) %fp! ;  \ Make the float at f-addr the top one.
: f>r ( -- ) ( F: r -- ) ( R: -- r ) %bare %f>bits >r ;  \ Move a float to the return stack.
: fr> ( -- ) ( F: -- r ) ( R: r -- ) %bare r> %bits>f ;  \ Move a float from the return stack.
: fr@ ( -- ) ( F: -- r ) ( R: r -- r ) %bare r@ %bits>f ;  \ Copy a float from the return stack.
3.141592653589793e fconstant pi ( -- ) ( F: -- r )  \ The ratio of a circle's circumference to its diameter.
$7ff8 48 lshift %bits>f fconstant nan ( -- ) ( F: -- r )  \ A quiet NaN.
: 1/f ( -- ) ( F: r1 -- r2 ) 1e fswap f/ ;  \ The reciprocal.
: f2* ( -- ) ( F: r1 -- r2 ) fdup f+ ;  \ Double a float.
: f2/ ( -- ) ( F: r1 -- r2 ) 0.5e f* ;  \ Halve a float.
: f**2 ( -- ) ( F: r1 -- r2 ) fdup f* ;  \ The square.
: fcopysign ( -- ) ( F: r1 r2 -- r3 ) %f>bits least and fabs %f>bits or %bits>f ;  \ r1 with the sign of r2.
: fmod ( -- ) ( F: r1 r2 -- r3 )  \ The remainder, which has the sign of r1; with --gforth=1.0, that of r2.
  [ exact-fmod? ] only-if %fmod exit
  fover fover f/  floored-fmod? if floor else ftrunc then  f* f- ;
: f0<> ( -- flag ) ( F: r -- ) 0e f<> ;  \ True if r is not zero.
: f0<= ( -- flag ) ( F: r -- ) 0e f<= ;  \ True if r is at most zero.
: f0>= ( -- flag ) ( F: r -- ) 0e f>= ;  \ True if r is at least zero.
: f, ( -- ) ( F: r -- ) %f>bits , ;  \ Append a float to data space.

private
: significant ( c-addr u -- n ) '0' skip '.' skip '0' skip 2dup '.' scan nip 0<> + nip ;
: put-right ( c-addr1 u1 flag c-addr2 u2 -- )  \ Fill field 2 with blanks, a minus sign if flag is true, and text 1.
  { text len minus addr width }
  addr width blank  text addr width + len - len move  minus if '-' addr width + len - 1- c! then ;
: put-fixed ( c-addr u-width u-places u-digits -- flag ) ( F: r -- )  \ False if r does not fit, or shows too few digits.
  { addr width places needed f: r }
  r minus? { minus }  places float-text-size umin 'f' r format-float
  dup float-text-size u>= if 2drop false exit then
  r f0= if places 1+ else
    over c@ '0' = over minus - width > and negate /string
    2dup significant dup 1 = r fabs 10e places negate s>f f** f< and +
  then needed >=  over minus - width <= and
  if minus addr width put-right true else 2drop false then ;
: exponent-width ( n -- u ) <<# hold-decimal 0 0 #> nip #>> 1+ ;
: put-scientific ( c-addr u -- ) ( F: r -- )
  { addr width f: r }
  r minus? { minus }  addr minus - width minus + 0 max { start room }  addr width '0' fill
  room float-digits 17 r round-digits 1- exponent-width - 0 max
  start swap dup 1 > + 1 max room min r round-digits 1- { exponent }
  room exponent exponent-width - { digits }
  digits 1 < if addr width '*' fill exit then
  digits 1 > if start 1+ dup 1+ digits 2 - move '.' start 1+ c! then
  <<# exponent hold-decimal 'E' hold 0 0 #> start digits + swap move #>>
  minus if '-' addr c! then ;
public

: f>buf-rdp ( c-addr u-width u-places u-digits -- ) ( F: r -- )  \ Store what f.rdp would print.
  fdup finite? 0= if 2drop special-name 2swap bl put-left exit then
  2over 2swap fdup put-fixed if 2drop fdrop else put-scientific then ;
: f>str-rdp ( u-width u-places u-digits -- c-addr u ) ( F: r -- )  \ What f.rdp would print, as pictured output.
  2>r <# dup hold-room swap 2dup 2r> f>buf-rdp ;
: f.rdp ( u-width u-places u-digits -- ) ( F: r -- )  \ Print r in a field, with an exponent if need be.
  \ That is when it does not fit with u-places after the point, or shows fewer than u-digits that way.
  2>r <<# dup hold-room swap 2dup 2r> f>buf-rdp type #>> ;
: f.s ( -- )  \ Print the depth and the top items of the float stack.
  '<' emit fdepth 0 .r '>' emit space  0 fdepth maxdepth-.s @ min -do i 1- fpick 16 5 11 f.rdp space 1 -loop ;
