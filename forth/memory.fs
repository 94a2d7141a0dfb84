\ Data space, blocks of memory and strings in it.

: dp ( -- a-addr ) %dp %space @ + ;  \ Holds the next free address of data space.
private
: space-end ( -- addr ) dp cell+ @ ;  \ The end of the space that dp points into.
public
: here ( -- addr ) dp @ ;  \ The next free address of data space.
: unused ( -- u ) space-end here - ;  \ How much data space is left.
: allot ( n -- )  \ Reserve n bytes of data space, or give them back if n is negative.
  here + dup %data-start @ space-end 1+ within 0= -8 %fault-if dp ! ;
: , ( x -- ) here cell allot ! ;  \ Append a cell to data space.
: c, ( char -- ) here 1 allot c! ;  \ Append a character to data space.
: align ( -- ) begin here 7 and while bl c, repeat ;  \ Round here up to a multiple of a cell, with blanks.
: 2, ( x1 x2 -- ) here 2 cells allot 2! ;  \ Append a pair to data space.
: pad ( -- c-addr ) here 1024 + aligned ;  \ A scratch area, which moves with here.
: buffer: ( u "name" -- ) create allot ;  \ Define a word that pushes the address of u bytes.
: 2variable ( "name" -- ) create 0 0 2, ;  \ Define a word that pushes the address of two cells.
: +field ( n1 n2 "name" -- n3 ) over offset: + ;  \ Define a field of n2 bytes at offset n1.
: field: ( n1 "name" -- n2 ) aligned cell +field ;  \ Define a field of one cell.

private
: ?size ( u -- u ) dup 0< -9 %fault-if ;  \ Refuse a size that no memory has, before anything is overwritten.
public

: move ( addr1 addr2 u -- ) ?size rot swap %memmove ;  \ Copy u bytes from addr1 to addr2, which may overlap.
: fill ( c-addr u char -- ) swap ?size %memset ;  \ Store char in u bytes.
: erase ( addr u -- ) 0 fill ;  \ Store zero in u bytes.

private
: overlap? ( addr1 addr2 u -- flag ) -rot swap - u> ;  \ True if addr2 is within the u bytes at addr1.
: copy-up ( addr1 addr2 u -- ) ?size bounds ?do dup c@ i c! 1+ loop drop ;
: copy-down ( addr1 addr2 u -- ) ?size begin dup while 1- 2 pick over + c@ 2 pick 2 pick + c! repeat drop 2drop ;
public

: cmove ( c-addr1 c-addr2 u -- )  \ Copy u characters, from the lowest address up.
  2 pick 2 pick 2 pick overlap? if copy-up else move then ;
: cmove> ( c-addr1 c-addr2 u -- )  \ Copy u characters, from the highest address down.
  over 3 pick 2 pick overlap? if copy-down else move then ;

: count ( c-addr1 -- c-addr2 u ) dup 1+ swap c@ ;  \ The characters of a counted string.
: cstring>sstring ( c-string -- c-addr u ) dup begin dup c@ while 1+ repeat over - ;  \ The characters before a zero.
: /string ( c-addr1 u1 n -- c-addr2 u2 ) tuck - -rot + swap ;  \ Drop n characters from the start.
: place ( c-addr1 u c-addr2 -- ) 2dup 2>r 1+ swap move 2r> c! ;  \ Store a counted string at c-addr2.
: mem, ( addr u -- ) here over allot swap move ;  \ Append u bytes to data space.
: scan ( c-addr1 u1 char -- c-addr2 u2 )  \ Drop the characters before the first char.
  >r 2dup 0 max r> swap %memchr ?dup if 2 pick - /string else + 0 then ;
: skip ( c-addr1 u1 char -- c-addr2 u2 )  \ Drop the leading characters that are char.
  >r begin dup 0> while over c@ r@ = while 1 /string repeat then rdrop ;
: compare ( c-addr1 u1 c-addr2 u2 -- n )  \ -1, 0 or 1 as string 1 comes before, equals or follows string 2.
  rot swap 2dup - sgn >r umin ?size %order_bytes r> over select ;
: str= ( c-addr1 u1 c-addr2 u2 -- flag )  \ True if the strings are equal.
  rot over = if ?size %order_bytes 0= else drop 2drop false then ;
