\ Deferred words: quicksort of 10,000 cells in two orders, SIZE times.
include ./common.fs

10000 constant #items
create items  #items cells allot

defer precedes ( x1 x2 -- flag )
: low-bits< ( x1 x2 -- flag )  swap $ffff and swap $ffff and < ;

: exchange ( addr1 addr2 -- )  dup @ >r  over @ swap !  r> swap ! ;
: middle ( left right -- addr )  over - 2/ cell negate and + ;

: partition ( left right -- left right' left' right )
  2dup middle @ >r  2dup begin
    swap begin  dup @ r@ precedes while  cell+  repeat
    swap begin  r@ over @ precedes while  cell -  repeat
    2dup <= if  2dup exchange  >r cell+ r> cell -  then
  2dup > until  r> drop  swap rot ;

: quicksort ( left right -- )
  partition
  2swap 2dup < if  recurse  else  2drop  then
  2dup < if  recurse  else  2drop  then ;

: shuffle ( -- )  items #items cells bounds do  random i !  cell +loop ;
: checksum ( sum -- sum' )  items #items cells bounds do  i @ mix  cell +loop ;
: sort ( xt -- )  is precedes  items  dup #items 1- cells +  quicksort ;

: main ( -- )
  0  size 0 ?do  shuffle  ['] < sort checksum  ['] low-bits< sort checksum  loop  . cr ;
