\ Arrays made with CREATE and DOES>: SIZE generations of Conway's Life on a torus.
include ./common.fs

64 constant side

: grid ( "name" -- )
  create  side side * cells allot
  does> ( x y -- addr )  >r  side * + cells  r> + ;

grid world
grid future

: wrap ( n -- n' )  side 1- and ;
: alive ( x y -- 0|1 )  swap wrap swap wrap world @ ;
: three ( x y -- n )  over 1- over alive >r  2dup alive >r  swap 1+ swap alive  r> + r> + ;
: nine ( x y -- n )  2dup 1- three >r  2dup three >r  1+ three  r> + r> + ;

: fate ( x y -- 0|1 )
  2dup nine case
    3 of  2drop 1  endof
    4 of  world @  endof
    >r 2drop 0 r>
  endcase ;

: sow ( -- )  side 0 do  side 0 do  random 1 and  i j world !  loop loop ;

: generation ( -- population )
  0  side 0 do  side 0 do  i j fate  dup i j future !  +  loop loop
  0 0 future  0 0 world  side side * cells move ;

: main ( -- )
  0  size 0 ?do  i 255 and 0= if  sow  then  generation mix  loop  . cr ;
