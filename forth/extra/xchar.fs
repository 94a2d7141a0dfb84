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
  dup 4 valid-size
  [ replaces-malformed? ] only-if dup 0= if drop skip-malformed invalid-char exit then
  dup 0= -77 and throw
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
: finish-xchar ( char -- xchar )  \ Read the rest of a character.
  dup lead-size dup 2 < if drop exit then
  tuck lead-bits swap 1 do key add-bits loop ;
public

: xkey ( -- xchar ) key finish-xchar ;  \ Read a UTF-8 character from the user, or -1 at the end.
: xkey? ( -- flag ) key? ;  \ True if xkey has something to read.
