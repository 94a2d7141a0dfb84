\ Extended characters, in UTF-8.

private
: continuation? ( char -- flag ) $c0 and $80 = ;
: lead-size ( char -- u )  \ The length of the character that starts so, or 0 if none does.
  dup $80 < if drop 1 else dup $c2 $f5 within swap invert 56 lshift %clz and then ;
: lead-bits ( char u -- x ) $7f swap rshift and ;
: add-bits ( x1 char -- x2 ) $3f and swap 6 lshift or ;
: valid-size ( xc-addr u1 -- u2 )  \ The length of the first character, or 0 if it is malformed or cut short.
  dup 0<= if 2drop 0 exit then
  over c@ lead-size tuck >= and
  dup 1 +do over i + c@ continuation? and dup 0= ?leave loop nip ;
public

: xc-size ( xchar -- u ) dup $7f u> over $7ff u> + swap $ffff u> + 1 swap - ;  \ The number of bytes that encode xchar.
: x-size ( xc-addr u1 -- u2 ) tuck valid-size 1 max min 0 max ;  \ The number of bytes in the first character.
: xchar+ ( xc-addr1 -- xc-addr2 ) dup 4 x-size + ;  \ The address of the next character.
: xchar- ( xc-addr1 -- xc-addr2 ) 4 0 do 1- dup c@ continuation? 0= ?leave loop ;  \ The address of the previous character.
: +x/string ( xc-addr1 u1 -- xc-addr2 u2 ) 2dup x-size /string ;  \ Drop the first character.
: x\string- ( xc-addr u1 -- xc-addr u2 )  \ Drop the last character.
  4 0 do dup 0<= ?leave 1- 2dup + c@ continuation? 0= ?leave loop ;
: -trailing-garbage ( xc-addr u1 -- xc-addr u2 )  \ Drop an incomplete character from the end.
  2dup x\string- nip >r 2dup r@ /string valid-size r> + nip ;

: xc@+ ( xc-addr1 -- xc-addr2 xchar )  \ Fetch a character, and give the address of the next.
  dup c@ $80 < if count exit then
  dup 4 valid-size dup 0= -77 and throw
  >r count r@ lead-bits r> 1 do >r count r> swap add-bits loop ;
: xc!+ ( xchar xc-addr1 -- xc-addr2 )  \ Store a character, and give the address after it.
  over $80 u< if tuck c! 1+ exit then
  over $10ffff u> -77 and throw
  over xc-size { xchar addr size }
  xchar size 1 do dup $3f and $80 or addr size + i - c! 6 rshift loop
  $f00 size rshift or addr c!  addr size + ;
: xc!+? ( xchar xc-addr1 u1 -- xc-addr2 u2 flag )  \ Store a character if it fits, and give the room that is left.
  2 pick xc-size 2dup u< if drop rot drop false else - >r xc!+ r> true then ;
: xc, ( xchar -- ) here over xc-size allot xc!+ drop ;  \ Append a character to data space.
: xhold ( xchar -- ) dup xc-size hold-room xc!+ drop ;  \ Put a character before the pictured output.
: xemit ( xchar -- ) { | w^ bytes } bytes xc!+ bytes tuck - type ;  \ Print a character.

private
create unspaced-ranges ( -- a-addr )  \ Combining marks and format characters.
  $300 $370 2,  $483 $48a 2,  $591 $5be 2,  $610 $61b 2,  $64b $660 2,  $e34 $e3b 2,
  $e47 $e4f 2,  $1160 $1200 2,  $1ab0 $1b00 2,  $1dc0 $1e00 2,  $200b $2010 2,  $202a $202f 2,
  $2060 $2065 2,  $20d0 $2100 2,  $302a $302e 2,  $3099 $309b 2,  $fe00 $fe10 2,  $fe20 $fe30 2,
  $feff $ff00 2,  $e0001 $e01f0 2,
  0 ,
create wide-ranges ( -- a-addr )  \ East Asian characters and emoji.
  $1100 $1160 2,  $231a $231c 2,  $2329 $232b 2,  $2648 $2654 2,  $2e80 $303f 2,  $3041 $4dc0 2,
  $4e00 $a4d0 2,  $a960 $a980 2,  $ac00 $d7a4 2,  $f900 $fb00 2,  $fe10 $fe70 2,  $ff00 $ff61 2,
  $ffe0 $ffe7 2,  $1f300 $1f650 2,  $1f680 $1f700 2,  $1f900 $1fb00 2,  $20000 $3fffe 2,
  0 ,
: in-ranges? ( xchar a-addr -- flag ) begin dup @ while 2dup 2@ within 0= while 2 cells + repeat then nip @ 0<> ;
public

: xc-width ( xchar -- n )  \ The number of columns that the character takes.
  dup $300 u< if drop 1 exit then
  dup unspaced-ranges in-ranges? if drop 0 else wide-ranges in-ranges? 1 swap - then ;
: x-width ( xc-addr u -- n )  \ The number of columns that the string takes; a malformed byte takes one.
  0 -rot begin dup 0> while
    2dup valid-size if over xc@+ nip xc-width else 1 then >r rot r> + -rot +x/string
  repeat 2drop ;
