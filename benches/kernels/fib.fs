\ The Fibonacci number of SIZE, by double recursion.
include ./common.fs

: fib ( n -- n' )
  dup 2 < if  drop 1  else  dup 1- recurse  swap 2 - recurse +  then ;

: main ( -- )  size fib . cr ;
