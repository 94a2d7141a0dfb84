\ Float variables: the Mandelbrot set on a grid of SIZE by SIZE points.
include ./common.fs

200 constant max-steps
fvariable cre  fvariable cim
fvariable zre  fvariable zim

: square ( F: r -- r*r )  fdup f* ;
: escaped? ( -- flag )  4e  zre f@ square zim f@ square f+  f< ;

: advance ( -- )
  zre f@ square zim f@ square f- cre f@ f+
  zre f@ zim f@ f* 2e f* cim f@ f+
  zim f! zre f! ;

: steps ( -- n )
  0e zre f!  0e zim f!
  max-steps 0 do  escaped? if  i unloop exit  then  advance  loop  max-steps ;

: scale ( index points -- ) ( F: -- r )  swap s>d d>f 3e f*  s>d d>f f/ ;

: main ( -- )
  0 size  dup 0 ?do
    i over scale 1.5e f- cim f!
    dup 0 do  i over scale 2e f- cre f!  swap steps + swap  loop
  loop drop . cr ;
