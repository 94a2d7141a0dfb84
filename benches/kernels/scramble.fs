\ Stepping pointers over 32-bit items: one array is hashed into another and back, SIZE times.
include ./common.fs

2000 constant #words
create here-words  #words 4 * allot
create there-words  #words 4 * allot

: 32-bits ( x -- u )  $ffffffff and ;
: hash ( u -- x )  dup 15 rshift xor  $2c1b3c6d * 32-bits  dup 12 rshift xor ;

: scramble ( from to u -- )
  begin  dup while
    >r  over l@ hash  over l@ +  over l!  4 + swap 4 + swap  r> 1-
  repeat  drop 2drop ;

: main ( -- )
  #words 0 do  random here-words i 4 * + l!  0 there-words i 4 * + l!  loop
  size 0 ?do  here-words there-words #words scramble  there-words here-words #words scramble  loop
  0 here-words #words 4 * mix-bytes . cr ;
