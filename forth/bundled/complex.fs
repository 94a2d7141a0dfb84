\ Complex numbers: two floats, with the imaginary part on top.

: complex' ( n1 -- n2 ) 2* floats ;
: complex+ ( f-addr1 -- f-addr2 ) 2 floats + ;
: z@ ( f-addr -- ) ( F: -- z ) dup f@ float+ f@ ;
: z! ( f-addr -- ) ( F: z -- ) dup float+ f! f! ;
: zvariable ( "name" -- ) create 0e f, 0e f, ;
: zliteral ( F: z -- ) fswap flit, flit, ; immediate

: zdup ( F: z -- z z ) fover fover ;
: zdrop ( F: z -- ) fdrop fdrop ;
: zover ( F: z1 z2 -- z1 z2 z1 ) 3 fpick 3 fpick ;
: zswap { f: a f: b f: c f: d } c d a b ;
: zrot { f: a f: b f: c f: d f: p f: q } c d p q a b ;
: z-rot ( F: z1 z2 z3 -- z3 z1 z2 ) zrot zrot ;
: zpick ( u -- ) ( F: zu ... z0 -- zu ... z0 zu ) 2* 1+ dup fpick fpick ;
: zdepth ( -- u ) fdepth 2/ ;
: z>r ( F: z -- ) ]] f>r f>r [[ ; immediate
: zr> ( F: -- z ) ]] fr> fr> [[ ; immediate

: real ( F: z -- r ) fdrop ;
: imag ( F: z -- r ) fnip ;
: re ( F: z -- z-real ) fdrop 0e ;
: im ( F: z -- z-imaginary ) fnip 0e ;
: z0= ( -- flag ) ( F: z -- ) f0= f0= and ;

: z+ { f: a f: b f: c f: d } a c f+ b d f+ ;
: z- { f: a f: b f: c f: d } a c f- b d f- ;
: zr- ( F: z1 z2 -- z2-z1 ) zswap z- ;
: x+ ( F: z1 r -- z2 ) frot f+ fswap ;
: x- ( F: z1 r -- z2 ) fnegate x+ ;
: z* { f: a f: b f: c f: d } a c f* b d f* f-  a d f* b c f* f+ ;
: zscale { f: a f: b f: r } a r f* b r f* ;
: znegate ( F: z1 -- z2 ) fnegate fswap fnegate fswap ;
: zconj ( F: z1 -- z2 ) fnegate ;
: z*i ( F: z1 -- z2 ) fnegate fswap ;
: z/i ( F: z1 -- z2 ) fswap fnegate ;
: z2* ( F: z1 -- z2 ) 2e zscale ;
: z2/ ( F: z1 -- z2 ) 0.5e zscale ;
: zsqabs ( F: z -- r ) f**2 fswap f**2 f+ ;
: |z| ( F: z -- r ) zsqabs fsqrt ;
: zabs ( F: z1 -- z2 ) |z| 0e ;
: 1/z ( F: z1 -- z2 ) zconj zdup zsqabs 1/f zscale ;
: z/ ( F: z1 z2 -- z3 ) 1/z z* ;

: >polar ( F: z -- r-length r-angle ) zdup |z| f-rot fswap fatan2 ;
: polar> ( F: r-length r-angle -- z ) fsincos fswap frot zscale ;
: zexp ( F: z1 -- z2 ) fswap fexp fswap polar> ;
: zln ( F: z1 -- z2 ) >polar fswap fln fswap ;
: zsqrt ( F: z1 -- z2 ) >polar f2/ fswap fsqrt fswap polar> ;
: z** ( F: z1 z2 -- z3 ) zswap zln z* zexp ;
: zsinh ( F: z1 -- z2 ) zexp zdup 1/z z- z2/ ;
: zcosh ( F: z1 -- z2 ) zexp zdup 1/z z+ z2/ ;
: ztanh ( F: z1 -- z2 ) zdup zsinh zswap zcosh z/ ;
: zsin ( F: z1 -- z2 ) z*i zsinh z/i ;
: zcos ( F: z1 -- z2 ) z*i zcosh ;
: ztan ( F: z1 -- z2 ) z*i ztanh z/i ;
: zasinh ( F: z1 -- z2 ) zdup zdup z* 1e x+ zsqrt z+ zln ;
: zacosh ( F: z1 -- z2 ) zdup 1e x+ zsqrt zover 1e x- zsqrt z* z+ zln ;
: zatanh ( F: z1 -- z2 ) zdup 1e x+ zln zswap znegate 1e x+ zln z- z2/ ;
: zasin ( F: z1 -- z2 ) z*i zasinh z/i ;
: zacos ( F: z1 -- z2 ) zasin znegate pi f2/ x+ ;
: zatan ( F: z1 -- z2 ) z*i zatanh z/i ;

: z. { f: a f: b }
  a f0= b f0= and if ." 0 " exit then
  a f0<> if a f. then
  b f0<> if b f0> a f0<> and if '+' emit then b f. ." i " then ;
