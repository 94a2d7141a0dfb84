\ Bubble sort of 1000 random cells, SIZE times.
include ./common.fs

1000 constant #items
create items  #items cells allot

: shuffle ( -- )  items #items cells bounds do  random i !  cell +loop ;

: bubble ( -- )
  #items 1 do
    items #items i - cells bounds do
      i 2@ < if  i 2@ swap i 2!  then
    cell +loop
  loop ;

: checksum ( sum -- sum' )  items #items cells bounds do  i @ mix  cell +loop ;

: main ( -- )  0  size 0 ?do  shuffle bubble checksum  loop  . cr ;
