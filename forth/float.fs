\ Floats: IEEE doubles, on a stack of their own.

: fdup ( -- ) ( F: r -- r r ) %fdup ;  \ Copy the top float.
: fdrop ( -- ) ( F: r -- ) %fdrop ;  \ Discard the top float.
: fswap ( -- ) ( F: r1 r2 -- r2 r1 ) %fswap ;  \ Exchange the top two floats.
: fover ( -- ) ( F: r1 r2 -- r1 r2 r1 ) %fover ;  \ Copy the second float.
: frot ( -- ) ( F: r1 r2 r3 -- r2 r3 r1 ) %frot ;  \ Move the third float to the top.
: f-rot ( -- ) ( F: r1 r2 r3 -- r3 r1 r2 ) frot frot ;  \ Move the top float under the next two.
: fnip ( -- ) ( F: r1 r2 -- r2 ) fswap fdrop ;  \ Discard the second float.
: ftuck ( -- ) ( F: r1 r2 -- r2 r1 r2 ) fswap fover ;  \ Copy the top float under the second.
: fpick ( u -- ) ( F: ru ... r0 -- ru ... r0 ru ) 1 %idiom cells %fp@ + %f@ ;  \ Copy float u to the top.
: fthird ( -- ) ( F: r1 r2 r3 -- r1 r2 r3 r1 ) 2 fpick ;  \ Copy the third float.
: fdepth ( -- n ) fp0 @ %fp@ - 3 arshift ;  \ The number of floats on their stack.

\ Arithmetic

1e 0e %f/ fconstant infinity ( -- ) ( F: -- r )  \ Positive infinity.

: f+ ( -- ) ( F: r1 r2 -- r3 ) %f+ ;  \ Add floats.
: f- ( -- ) ( F: r1 r2 -- r3 ) %f- ;  \ Subtract r2 from r1.
: f* ( -- ) ( F: r1 r2 -- r3 ) %f* ;  \ Multiply floats.
: f/ ( -- ) ( F: r1 r2 -- r3 ) %f/ ;  \ Divide r1 by r2.
: fnegate ( -- ) ( F: r1 -- r2 ) %fnegate ;  \ Change the sign of a float.
: fabs ( -- ) ( F: r1 -- r2 ) %fabs ;  \ The magnitude of a float.
: fsqrt ( -- ) ( F: r1 -- r2 ) %fsqrt ;  \ The square root.
: floor ( -- ) ( F: r1 -- r2 ) %floor ;  \ Round down to a whole number.
: ftrunc ( -- ) ( F: r1 -- r2 ) %ftrunc ;  \ Round towards zero.
: fround ( -- ) ( F: r1 -- r2 ) %fround ;  \ Round to the nearest whole number, and a tie to the even one.

: f** ( -- ) ( F: r1 r2 -- r3 ) %pow ;  \ r1 to the power r2.
: fexp ( -- ) ( F: r1 -- r2 ) %exp ;  \ e to the power r1.
: fexpm1 ( -- ) ( F: r1 -- r2 ) %expm1 ;  \ e to the power r1, less one.
: fln ( -- ) ( F: r1 -- r2 ) %log ;  \ The natural logarithm.
: flnp1 ( -- ) ( F: r1 -- r2 ) %log1p ;  \ The natural logarithm of one more than r1.
: flog ( -- ) ( F: r1 -- r2 ) %log10 ;  \ The logarithm to base 10.
: falog ( -- ) ( F: r1 -- r2 ) 10e fswap f** ;  \ 10 to the power r1.
: fsin ( -- ) ( F: r1 -- r2 ) %sin ;  \ The sine of an angle in radians.
: fcos ( -- ) ( F: r1 -- r2 ) %cos ;  \ The cosine.
: fsincos ( -- ) ( F: r -- r-sin r-cos ) fdup fsin fswap fcos ;  \ The sine and the cosine.
: ftan ( -- ) ( F: r1 -- r2 ) %tan ;  \ The tangent.
: fasin ( -- ) ( F: r1 -- r2 ) %asin ;  \ The angle whose sine is r1.
: facos ( -- ) ( F: r1 -- r2 ) %acos ;  \ The angle whose cosine is r1.
: fatan ( -- ) ( F: r1 -- r2 ) %atan ;  \ The angle whose tangent is r1.
: fatan2 ( -- ) ( F: r-y r-x -- r ) %atan2 ;  \ The angle of the point x y, from -pi to pi.
: fsinh ( -- ) ( F: r1 -- r2 ) %sinh ;  \ The hyperbolic sine.
: fcosh ( -- ) ( F: r1 -- r2 ) %cosh ;  \ The hyperbolic cosine.
: ftanh ( -- ) ( F: r1 -- r2 ) %tanh ;  \ The hyperbolic tangent.
: fasinh ( -- ) ( F: r1 -- r2 ) %asinh ;  \ The inverse of fsinh.
: facosh ( -- ) ( F: r1 -- r2 ) %acosh ;  \ The inverse of fcosh.
: fatanh ( -- ) ( F: r1 -- r2 ) %atanh ;  \ The inverse of ftanh.

\ Comparison. With a NaN, only f<> and f0<> are true.

: f= ( -- flag ) ( F: r1 r2 -- ) %f= ;  \ True if the floats are equal.
: f<> ( -- flag ) ( F: r1 r2 -- ) %f<> ;  \ True if the floats differ.
: f< ( -- flag ) ( F: r1 r2 -- ) %f< ;  \ True if r1 is less than r2.
: f<= ( -- flag ) ( F: r1 r2 -- ) %f<= ;  \ True if r1 is at most r2.
: f> ( -- flag ) ( F: r1 r2 -- ) fswap f< ;  \ True if r1 is greater than r2.
: f>= ( -- flag ) ( F: r1 r2 -- ) fswap f<= ;  \ True if r1 is at least r2.
: f0= ( -- flag ) ( F: r -- ) 0e f= ;  \ True if r is zero.
: f0< ( -- flag ) ( F: r -- ) 0e f< ;  \ True if r is less than zero.
: f0> ( -- flag ) ( F: r -- ) 0e f> ;  \ True if r is greater than zero.
: fmin ( -- ) ( F: r1 r2 -- r3 ) fover fover f> if fnip else fdrop then ;  \ The lesser float; r1 if either is a NaN.
: fmax ( -- ) ( F: r1 r2 -- r3 ) fover fover f< if fnip else fdrop then ;  \ The greater float; r1 if either is a NaN.
: f~abs ( -- flag ) ( F: r1 r2 r3 -- ) f-rot f- fabs f> ;  \ True if r1 and r2 differ by less than r3.
: f~rel ( -- flag ) ( F: r1 r2 r3 -- )  \ True if r1 and r2 differ by less than r3 times the sum of their magnitudes.
  fthird fabs fthird fabs f+ f* f~abs ;
: f~ ( -- flag ) ( F: r1 r2 r3 -- )  \ f~abs if r3 is positive, f~rel if it is negative, or else true for the same bits.
  fdup f0= if fdrop %f>bits %f>bits = else fdup f0< if fnegate f~rel else f~abs then then ;

\ Conversion

: s>f ( n -- ) ( F: -- r ) %s>f ;  \ The float that is nearest to n.
: f>s ( -- n ) ( F: r -- ) %f>s ;  \ The whole part of r: the nearest cell if that is too large, and 0 for a NaN.

\ Memory

: f@ ( f-addr -- ) ( F: -- r ) %f@ ;  \ Fetch a float.
: f! ( f-addr -- ) ( F: r -- ) %f! ;  \ Store a float.
: f+! ( f-addr -- ) ( F: r -- ) dup f@ f+ f! ;  \ Add r to a float in memory.
: sf@ ( sf-addr -- ) ( F: -- r ) %sf@ ;  \ Fetch a 32-bit float.
: sf! ( sf-addr -- ) ( F: r -- ) %sf! ;  \ Store r, rounded to a 32-bit float.
: sfloats ( n1 -- n2 ) 2 lshift ;  \ The size of n1 32-bit floats.
: sfloat+ ( sf-addr1 -- sf-addr2 ) 4 + ;  \ The address of the next 32-bit float.
: sfaligned ( addr -- sf-addr ) 3 + -4 and ;  \ Round up to a multiple of a 32-bit float.
: sfalign ( -- ) begin here 3 and while bl c, repeat ;  \ Round here up to a multiple of a 32-bit float.
: sffield: ( n1 "name" -- n2 ) sfaligned 4 +field ;  \ Define a field of one 32-bit float.
: fliteral ( -- ) ( F: r -- ) flit, ; immediate compile-only  \ Compile r, which is pushed at run time.

8 constant float ( -- u )  \ The size of a float.
: floats ( n1 -- n2 ) cells ;  \ The size of n1 floats.
: float+ ( f-addr1 -- f-addr2 ) cell+ ;  \ The address of the next float.
: faligned ( addr -- f-addr ) aligned ;  \ Round up to a multiple of a float.
: falign ( -- ) align ;  \ Round here up to a multiple of a float.
: ffield: ( n1 "name" -- n2 ) field: ;  \ Define a field of one float.
: fvariable ( "name" -- ) variable ;  \ Define a word that pushes the address of a float.
: df@ ( df-addr -- ) ( F: -- r ) f@ ;  \ Fetch a 64-bit float.
: df! ( df-addr -- ) ( F: r -- ) f! ;  \ Store a 64-bit float.
: dfloats ( n1 -- n2 ) cells ;  \ The size of n1 64-bit floats.
: dfloat+ ( df-addr1 -- df-addr2 ) cell+ ;  \ The address of the next 64-bit float.
: dfaligned ( addr -- df-addr ) aligned ;  \ Round up to a multiple of a 64-bit float.
: dfalign ( -- ) align ;  \ Round here up to a multiple of a 64-bit float.
: dffield: ( n1 "name" -- n2 ) field: ;  \ Define a field of one 64-bit float.
