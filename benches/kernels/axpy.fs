\ Strides known only at run time: the product of two 120 by 120 float matrices by faxpy, SIZE times.
include ./common.fs

120 constant #rows
#rows floats constant /row
#rows /row * constant /matrix

: matrix ( -- f-addr )
  /matrix allocate throw  dup /matrix bounds do  random 255 and s>f 256e f/ i f!  1 floats +loop ;

: multiply { left right product -- }
  product /matrix erase
  #rows 0 do  #rows 0 do
    left j /row * + i floats + f@
    right i /row * + 1 floats  product j /row * + 1 floats  #rows faxpy
  loop loop ;

: main ( -- )
  matrix matrix matrix { left right product }
  0e  size 0 ?do
    left right product multiply
    product i #rows mod floats + f@  fdup 64e f/ left i #rows mod floats + f!  f+
  loop  f.sum cr ;
