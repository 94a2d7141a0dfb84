\ Complex numbers. The interface is that of complex.fs by Bernd Paysan and the other authors of Gforth.
\
\ A complex number z is two floats, x + iy, with y on top of the stack and second in memory.

\ Memory

: complex' ( n -- u ) [ 2 floats ] literal * ;  \ The size of n complex numbers.
: complex+ ( f-addr1 -- f-addr2 ) 1 complex' + ;
: z@ { addr -- } ( F: -- z ) addr f@  addr float+ f@ ;
: z! { addr f: x f: y -- } y addr float+ f!  x addr f! ;
: zvariable ( "name" -- ) create 0e f, 0e f, ;
: zliteral { f: x f: y -- } x flit,  y flit, ; immediate

\ The stacks

: zdepth ( -- u ) fdepth 2/ ;
: zdrop { f: x f: y -- } ;
: zdup { f: x f: y } x y  x y ;
: zover { f: x1 f: y1 f: x2 f: y2 } x1 y1  x2 y2  x1 y1 ;
: zswap { f: x1 f: y1 f: x2 f: y2 } x2 y2  x1 y1 ;
: zrot { f: x1 f: y1 f: x2 f: y2 f: x3 f: y3 } x2 y2  x3 y3  x1 y1 ;
: z-rot { f: x1 f: y1 f: x2 f: y2 f: x3 f: y3 } x3 y3  x1 y1  x2 y2 ;
: zpick ( u -- ) ( F: zu ... z0 -- zu ... z0 zu )  \ Once x is copied, y is as deep as x was.
  2* 1+ { x-depth } x-depth fpick  x-depth fpick ;
: z>r ( F: z -- ) ]] f>r f>r [[ ; immediate
: zr> ( F: -- z ) ]] fr> fr> [[ ; immediate

\ Parts

: real { f: x f: y } x ;
: imag { f: x f: y } y ;
: re ( F: z1 -- z2 ) real 0e ;  \ The real part, as a complex number.
: im ( F: z1 -- z2 ) imag 0e ;  \ The imaginary part, as a complex number on the real axis.
: z0= { f: x f: y -- flag } x f0= y f0= and ;
: zsqabs { f: x f: y } y y f*  x x f*  f+ ;  \ The square of the magnitude.
: |z| ( F: z -- r ) zsqabs fsqrt ;  \ The magnitude.
: zabs ( F: z1 -- z2 ) |z| 0e ;  \ The magnitude, as a complex number.

\ Arithmetic

: z+ { f: x1 f: y1 f: x2 f: y2 } x1 x2 f+  y1 y2 f+ ;
: z- { f: x1 f: y1 f: x2 f: y2 } x1 x2 f-  y1 y2 f- ;
: zr- { f: x1 f: y1 f: x2 f: y2 } x2 x1 f-  y2 y1 f- ;  \ Subtract the first from the second.
: z* { f: x1 f: y1 f: x2 f: y2 } x1 x2 f* y1 y2 f* f-  x1 y2 f* y1 x2 f* f+ ;
: x+ { f: x f: y f: r } r x f+  y ;  \ Add a real number.
: x- { f: x f: y f: r } x r f-  y ;  \ Subtract a real number.
: zscale { f: x f: y f: r } x r f*  y r f* ;  \ Multiply by a real number.
: z2* ( F: z1 -- z2 ) 2e zscale ;
: z2/ ( F: z1 -- z2 ) 0.5e zscale ;
: znegate { f: x f: y } x fnegate  y fnegate ;
: zconj { f: x f: y } x  y fnegate ;
: z*i { f: x f: y } y fnegate  x ;
: z/i { f: x f: y } y  x fnegate ;
: 1/z { f: x f: y } x y zconj  x y zsqabs 1/f  zscale ;
: z/ ( F: z1 z2 -- z3 ) 1/z z* ;

\ Polar form, powers and logarithms. Angles are from -pi to pi, so results are the principal values.

: >polar { f: x f: y } x y |z|  y x fatan2 ;  \ The magnitude and the angle.
: polar> { f: magnitude f: angle } angle fcos  angle fsin  magnitude zscale ;
: zexp { f: x f: y } x fexp  y  polar> ;
: zln ( F: z1 -- z2 ) >polar { f: magnitude f: angle } magnitude fln  angle ;
: zsqrt ( F: z1 -- z2 ) >polar { f: magnitude f: angle } magnitude fsqrt  angle f2/  polar> ;
: z** ( F: z1 z2 -- z3 ) { f: x f: y } zln { f: ln-x f: ln-y } x y ln-x ln-y z* zexp ;  \ z1 to the power z2.

\ Hyperbolic functions

: zsinh ( F: z1 -- z2 ) zexp { f: x f: y } x y  x y 1/z  z- z2/ ;
: zcosh ( F: z1 -- z2 ) zexp { f: x f: y } x y  x y 1/z  z+ z2/ ;
: ztanh { f: x f: y } x y zsinh  x y zcosh  z/ ;
: zasinh { f: x f: y } x y  x y x y z* 1e x+ zsqrt  z+ zln ;  \ ln(z + sqrt(z^2 + 1))
: zacosh { f: x f: y } x y  x y 1e x+ zsqrt  x y 1e x- zsqrt  z* z+ zln ;  \ ln(z + sqrt(z + 1) sqrt(z - 1))
: zatanh { f: x f: y } x y 1e x+ zln  x y znegate 1e x+ zln  z- z2/ ;  \ (ln(1 + z) - ln(1 - z)) / 2

\ Circular functions, which are the hyperbolic ones a quarter turn away

: zsin ( F: z1 -- z2 ) z*i zsinh z/i ;
: zcos ( F: z1 -- z2 ) z*i zcosh ;
: ztan ( F: z1 -- z2 ) z*i ztanh z/i ;
: zasin ( F: z1 -- z2 ) z*i zasinh z/i ;
: zacos ( F: z1 -- z2 ) zasin { f: x f: y } pi f2/ x f-  y fnegate ;
: zatan ( F: z1 -- z2 ) z*i zatanh z/i ;

: z. { f: x f: y -- }  \ Print a complex number, without a part that is zero.
  x y z0= if ." 0 " exit then
  x f0<> if x f.  y f0> if '+' emit then then
  y f0<> if y f. ." i " then ;
