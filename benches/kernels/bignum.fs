\ Long arithmetic, with carries: the product of two numbers of 64 cells, less one of them, SIZE times.
include ./common.fs

64 constant #limbs
create left  #limbs cells allot
create right  #limbs cells allot
create product  #limbs 2* cells allot

: add-multiple { factor from to -- carry }
  0  #limbs 0 do
    0  from i cells + @ factor um* d+  to i cells + @ 0 d+  swap to i cells + !
  loop ;

: multiply ( -- )
  product #limbs cells erase
  #limbs 0 do  left i cells + @  right  product i cells +  add-multiple  product i #limbs + cells + !  loop ;

: subtract { from to -- }
  0  #limbs 0 do  dup  to i cells + @ 0 d+  from i cells + @ 0 d-  swap to i cells + !  loop drop ;

: main ( -- )
  #limbs 0 do  random dup * 5 * left i cells + !  random dup * 7 * right i cells + !  loop
  size 0 ?do  multiply  right product subtract  product #limbs 2/ cells + left #limbs cells move  loop
  0 left #limbs cells mix-bytes . cr ;
