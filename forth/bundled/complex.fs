\ Complex numbers. The interface is that of complex.fs by Bernd Paysan and the other authors of Gforth.
\
\ A complex number z is two floats, x + iy, with y on top of the stack and second in memory.
\ Current Gforth has these words without the file, so they are also loaded on demand, and have the form of forth/extra.

\ Memory

: complex' ( n -- u ) [ 2 floats ] literal * ;  \ The size of n complex numbers.
: complex+ ( f-addr1 -- f-addr2 ) 1 complex' + ;  \ The address of the next complex number.
: z@ ( f-addr -- ) ( F: -- z ) { addr } addr f@  addr float+ f@ ;  \ Fetch a complex number.
: z! ( f-addr -- ) ( F: z -- ) { addr f: x f: y } y addr float+ f!  x addr f! ;  \ Store a complex number.
: zvariable ( "name" -- ) create 0e f, 0e f, ;  \ Define a word that pushes the address of a complex number.
: zliteral ( -- ) ( F: z -- ) { f: x f: y } x flit,  y flit, ; immediate  \ Compile a complex number.

\ The stacks

: zdepth ( -- u ) fdepth 2/ ;  \ The number of complex numbers on the float stack.
: zdrop ( -- ) ( F: z -- ) { f: x f: y } ;  \ Discard a complex number.
: zdup ( -- ) ( F: z -- z z ) { f: x f: y } x y  x y ;  \ Copy the top complex number.
: zover ( -- ) ( F: z1 z2 -- z1 z2 z1 ) { f: x1 f: y1 f: x2 f: y2 } x1 y1  x2 y2  x1 y1 ;  \ Copy the second complex number.
: zswap ( -- ) ( F: z1 z2 -- z2 z1 ) { f: x1 f: y1 f: x2 f: y2 } x2 y2  x1 y1 ;  \ Exchange two complex numbers.
: zrot ( -- ) ( F: z1 z2 z3 -- z2 z3 z1 ) { f: x1 f: y1 f: x2 f: y2 f: x3 f: y3 } x2 y2  x3 y3  x1 y1 ;  \ Move the third complex number to the top.
: z-rot ( -- ) ( F: z1 z2 z3 -- z3 z1 z2 ) { f: x1 f: y1 f: x2 f: y2 f: x3 f: y3 } x3 y3  x1 y1  x2 y2 ;  \ Move the top complex number under the next two.
: zpick ( u -- ) ( F: zu ... z0 -- zu ... z0 zu )  \ Copy complex number u to the top.
  \ Once x is copied, y is as deep as x was.
  2* 1+ { x-depth } x-depth fpick  x-depth fpick ;
: z>r ( -- ) ( F: z -- ) ]] f>r f>r [[ ; immediate  \ Move a complex number to the return stack.
: zr> ( -- ) ( F: -- z ) ]] fr> fr> [[ ; immediate  \ Move a complex number from the return stack.

\ Parts

: real ( -- ) ( F: z -- r ) { f: x f: y } x ;  \ The real part.
: imag ( -- ) ( F: z -- r ) { f: x f: y } y ;  \ The imaginary part.
: re ( -- ) ( F: z1 -- z2 ) real 0e ;  \ The real part, as a complex number.
: im ( -- ) ( F: z1 -- z2 ) imag 0e ;  \ The imaginary part, as a complex number on the real axis.
: z0= ( -- flag ) ( F: z -- ) { f: x f: y } x f0= y f0= and ;  \ True if both parts are zero.
: zsqabs ( -- ) ( F: z -- r ) { f: x f: y } y y f*  x x f*  f+ ;  \ The square of the magnitude.
: |z| ( -- ) ( F: z -- r ) zsqabs fsqrt ;  \ The magnitude.
: zabs ( -- ) ( F: z1 -- z2 ) |z| 0e ;  \ The magnitude, as a complex number.

\ Arithmetic

: z+ ( -- ) ( F: z1 z2 -- z3 ) { f: x1 f: y1 f: x2 f: y2 } x1 x2 f+  y1 y2 f+ ;  \ Add complex numbers.
: z- ( -- ) ( F: z1 z2 -- z3 ) { f: x1 f: y1 f: x2 f: y2 } x1 x2 f-  y1 y2 f- ;  \ Subtract z2 from z1.
: zr- ( -- ) ( F: z1 z2 -- z3 ) { f: x1 f: y1 f: x2 f: y2 } x2 x1 f-  y2 y1 f- ;  \ Subtract the first from the second.
: z* ( -- ) ( F: z1 z2 -- z3 ) { f: x1 f: y1 f: x2 f: y2 } x1 x2 f* y1 y2 f* f-  x1 y2 f* y1 x2 f* f+ ;  \ Multiply complex numbers.
: x+ ( -- ) ( F: z1 r -- z2 ) { f: x f: y f: r } r x f+  y ;  \ Add a real number.
: x- ( -- ) ( F: z1 r -- z2 ) { f: x f: y f: r } x r f-  y ;  \ Subtract a real number.
: zscale ( -- ) ( F: z1 r -- z2 ) { f: x f: y f: r } x r f*  y r f* ;  \ Multiply by a real number.
: z2* ( -- ) ( F: z1 -- z2 ) 2e zscale ;  \ Double a complex number.
: z2/ ( -- ) ( F: z1 -- z2 ) 0.5e zscale ;  \ Halve a complex number.
: znegate ( -- ) ( F: z1 -- z2 ) { f: x f: y } x fnegate  y fnegate ;  \ Change the sign of both parts.
: zconj ( -- ) ( F: z1 -- z2 ) { f: x f: y } x  y fnegate ;  \ The conjugate.
: z*i ( -- ) ( F: z1 -- z2 ) { f: x f: y } y fnegate  x ;  \ Multiply by i.
: z/i ( -- ) ( F: z1 -- z2 ) { f: x f: y } y  x fnegate ;  \ Divide by i.
: 1/z ( -- ) ( F: z1 -- z2 ) { f: x f: y } x y zconj  x y zsqabs 1/f  zscale ;  \ The reciprocal.
: z/ ( -- ) ( F: z1 z2 -- z3 ) 1/z z* ;  \ Divide z1 by z2.

\ Polar form, powers and logarithms. Angles are from -pi to pi, so results are the principal values.

: >polar ( -- ) ( F: z -- r1 r2 ) { f: x f: y } x y |z|  y x fatan2 ;  \ The magnitude and the angle.
: polar> ( -- ) ( F: r1 r2 -- z ) { f: magnitude f: angle } angle fcos  angle fsin  magnitude zscale ;  \ The complex number with this magnitude and angle.
: zexp ( -- ) ( F: z1 -- z2 ) { f: x f: y } x fexp  y  polar> ;  \ e to the power z1.
: zln ( -- ) ( F: z1 -- z2 ) >polar { f: magnitude f: angle } magnitude fln  angle ;  \ The natural logarithm.
: zsqrt ( -- ) ( F: z1 -- z2 )  \ The square root.
  \ The smaller part comes from the larger by a division, so it is exactly zero on the real axis.
  { f: x f: y }  x f0= y f0= and if 0e y exit then
  x y |z| f2/  x fabs f2/ f+ fsqrt { f: larger }
  x f0< if y fabs larger f2* f/  larger y fcopysign else larger  y larger f2* f/ then ;
: z** ( -- ) ( F: z1 z2 -- z3 )  \ z1 to the power z2.
  { f: a f: b f: x f: y }  a f0= b f0= and if 0e x f** 0e else a b zln x y z* zexp then ;

\ Hyperbolic functions

: zsinh ( -- ) ( F: z1 -- z2 ) zexp { f: x f: y } x y  x y 1/z  z- z2/ ;  \ The hyperbolic sine.
: zcosh ( -- ) ( F: z1 -- z2 ) zexp { f: x f: y } x y  x y 1/z  z+ z2/ ;  \ The hyperbolic cosine.
: ztanh ( -- ) ( F: z1 -- z2 ) { f: x f: y } x y zsinh  x y zcosh  z/ ;  \ The hyperbolic tangent.
: zasinh ( -- ) ( F: z1 -- z2 ) { f: x f: y } x y  x y x y z* 1e x+ zsqrt  z+ zln ;  \ The inverse hyperbolic sine, ln(z + sqrt(z^2 + 1)).
: zacosh ( -- ) ( F: z1 -- z2 ) { f: x f: y } x y  x y 1e x+ zsqrt  x y 1e x- zsqrt  z* z+ zln ;  \ The inverse hyperbolic cosine, ln(z + sqrt(z + 1) sqrt(z - 1)).
: zatanh ( -- ) ( F: z1 -- z2 ) { f: x f: y } x y 1e x+ zln  x y znegate 1e x+ zln  z- z2/ ;  \ The inverse hyperbolic tangent, (ln(1 + z) - ln(1 - z)) / 2.

\ Circular functions, which are the hyperbolic ones a quarter turn away

: zsin ( -- ) ( F: z1 -- z2 ) z*i zsinh z/i ;  \ The sine.
: zcos ( -- ) ( F: z1 -- z2 ) z*i zcosh ;  \ The cosine.
: ztan ( -- ) ( F: z1 -- z2 ) z*i ztanh z/i ;  \ The tangent.
: zasin ( -- ) ( F: z1 -- z2 ) z*i zasinh z/i ;  \ The inverse sine.
: zacos ( -- ) ( F: z1 -- z2 ) zasin { f: x f: y } pi f2/ x f-  y fnegate ;  \ The inverse cosine.
: zatan ( -- ) ( F: z1 -- z2 ) z*i zatanh z/i ;  \ The inverse tangent.

: z. ( -- ) ( F: z -- ) { f: x f: y }  \ Print a complex number, without a part that is zero.
  x y z0= if ." 0 " exit then
  x f0<> if x f.  y f0> if '+' emit then then
  y f0<> if y f. ." i " then ;
