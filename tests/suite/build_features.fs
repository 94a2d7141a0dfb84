\ A little of everything that an executable must be able to do. It prints what it does under firth.

: counter ( n "name" -- ) create , does> ( -- n ) dup @ 1 rot +! ;
10 counter tickets
create primes 2 , 3 , 5 , 7 ,
create odd-bytes 1 c, ' negate , primes ,
: square ( n -- n ) dup * ;
:noname 100 + ;  create actions ' square , ' 1+ , ' 2* , ,
defer hook  ' square is hook
5 value level  1.5e fvalue scale  1 2 2value pair
s" kept on the heap" 2constant greeting
100 allocate throw value block-1   block-1 100 'x' fill
2 cells allocate throw constant node   ' 2/ node !  block-1 node cell+ !
create letters 'A' c, 'B' c, 'C' c,
s" my own failure" exception constant own-failure

: data  tickets . tickets .  4 0 do primes i cells + ? loop  9 odd-bytes 1+ perform .  odd-bytes 9 + @ ?
  greeting type  'b' 'a' - letters + c@ emit  level . 7 to level level .  pair . .  here 5 , ? cr ;
: tokens  4 0 do 6 actions i cells + perform . loop  3 hook .  ['] 1- is hook 3 hook .  8 node perform .
  2e ['] fsqrt execute f.  ['] level execute .  ['] primes >body ? cr ;
: heap  node cell+ @ 3 type  block-1 100000 resize throw to block-1  block-1 99 + c@ emit
  block-1 free .  node free .  node free .  50 allocate . free . cr ;

: fib ( n -- n ) dup 2 < if exit then dup 1- recurse swap 2 - recurse + ;
: count-down ( n -- 0 ) dup if 1- recurse then ;
: deep ( n -- n ) dup if 1- recurse 1+ then ;
: pushes ( n -- 0 ... n-1 ) 0 ?do i loop ;
: seven ( a b c d e f g -- g f e d c b a ) { a b c d e f g } g f e d c b a ;
: control  level 3 * fib .  50000000 count-down .  100000 deep .  5 pushes .s 4 0 do + loop .
  level 2 3 4 5 6 7 seven . . . . . . .  1 2 3 level 5 - roll . . .  1 2 2 n>r nr> . . .
  10 0 do i case 1 of ." one" endof 2 of ." two" endof 3 of ." three" endof 5 of ." five" endof dup . endcase loop cr ;

variable zero  variable big  1 63 lshift big !
: numbers  big @ 1- 1+ .  -7 zero @ 2 + /mod . .  1 zero @ 64 + lshift .  big @ 3 arshift .  big @ dup um* d.
  big @ -1 zero @ + ['] / catch . 2drop  123456789012345678901234. 7 zero @ + 3 m*/ d.  255 hex . decimal
  s" -$ff" s>number? . d.  s" 12.5" s>number? . d. dpl ?  s" 1x" s>number? . 2drop cr ;
: floats'  scale { f: x } x fsin f.  x 0.1e f* 0.15e f- fe.  x fnegate 0e f* f.  x 1e300 f* f>s .  2.5e scale f* fround f.
  s" 1.25e2" >float . fs.  x pad sf! pad sf@ f.  scale 3e fatan2 f. cr ;

variable progress
: fetch ( addr -- x ) @ ;
: try' ( xt -- ) catch . ;
: endless ( -- ) recurse 1 progress +! ;
: faults  [: 0 fetch drop ;] try'  [: 1 progress ! zero @ @ drop 2 progress ! ;] try' progress ?
  [: 1 zero @ / drop ;] try'  [: 5 0 ! ;] try'  ['] endless try'  [: begin 1 again ;] try'  [: begin 1e again ;] try'
  [: zero @ execute ;] try'  [: 0 pad 8 move ;] try'  [: true abort" no" ;] try'  [: own-failure throw ;] try'
  [: [: 3 throw ;] catch 1+ throw ;] try'  [: 1 62 lshift allot ;] try' cr ;

: files  s" scratch.txt" w/o create-file throw { out }  s" first line" out write-line throw  out close-file throw
  s" scratch.txt" r/o open-file throw { in }  pad 80 in read-line throw . pad swap type  in file-size throw d.
  in close-file throw  s" scratch.txt" delete-file .  s" scratch.txt" r/o open-file . drop
  pad 80 accept pad swap type  argc ?  begin next-arg dup while type space repeat 2drop cr ;

\ Names and strings that mean something in C.
: int 1 zero @ + ;  : */ int 2 + ;  : ??/ */ 3 + ;  : /* ??/ 1+ ;  : a-b /* 1+ ;  : a_b a-b 1+ ;  : λ a_b 1+ ;
vocabulary other  also other definitions  : int λ 1+ ;  : printf int 1+ ;  previous definitions
: names  [ also other ] printf [ previous ] .  ." */ ??/ /* %s \" s\" \"\n\x001" type cr ;

: main  data tokens heap control numbers floats' faults files names ;
