\ Bytes with wider arithmetic: two images are blended and the result is brightened, SIZE times.
include ./common.fs

96 96 * constant #pixels
0 value front  0 value back

: image ( -- c-addr )  #pixels allocate throw  dup #pixels bounds do  random i c!  loop ;

: fade { weight -- }
  #pixels 0 do  front i + c@ weight *  back i + c@ 255 weight - *  +  8 rshift  front i + c!  loop ;

: brighten ( amount -- )  front #pixels bounds do  i c@ over + 255 min i c!  loop drop ;

: main ( -- )
  image to front  image to back
  0  size 0 ?do  i 255 and fade  i 31 and brighten  front i #pixels mod + c@ mix  loop  . cr ;
