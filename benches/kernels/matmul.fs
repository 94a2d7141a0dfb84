\ The product of two 100 by 100 integer matrices, SIZE times.
include ./common.fs

100 constant #rows
#rows cells constant /row
#rows /row * constant /matrix
create left  /matrix allot
create right  /matrix allot
create product  /matrix allot

: randomise ( matrix -- )  /matrix bounds do  random 127 and 64 - i !  cell +loop ;

: inner ( row column -- n )
  0  #rows 0 do
    >r  over @ over @ * r> + >r
    swap cell+ swap /row +  r>
  loop nip nip ;

: multiply ( -- )
  product  left /matrix bounds do
    right /row bounds do  j i inner over !  cell+  cell +loop
  /row +loop drop ;

: checksum ( sum -- sum' )  product /matrix bounds do  i @ mix  cell +loop ;

: main ( -- )
  0  size 0 ?do  left randomise  right randomise  multiply checksum  loop  . cr ;
