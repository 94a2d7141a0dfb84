\ A loop that runs downwards: the best load for a knapsack, from SIZE items.
include ./common.fs

3000 constant capacity
create best  capacity 1+ cells allot

: best@ ( weight -- value )  cells best + @ ;

: offer { weight worth -- }
  weight capacity do  i weight - best@ worth +  i best@ max  best i cells + !  -1 +loop ;

: main ( -- )
  best capacity 1+ cells erase
  size 0 ?do  random 255 and 100 +  random 65535 and  offer  loop  capacity best@ . cr ;
