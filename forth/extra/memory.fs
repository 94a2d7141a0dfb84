\ Items of other sizes, arrays, buffers and stacks in memory.

2 constant /w ( -- u )  \ The size of 16 bits.
4 constant /l ( -- u )  \ The size of 32 bits.
8 constant /x ( -- u )  \ The size of 64 bits.
: w@ ( c-addr -- u ) %w@ ;  \ Fetch 16 bits.
: l@ ( c-addr -- u ) %l@ ;  \ Fetch 32 bits.
: x@ ( c-addr -- u ) @ ;  \ Fetch 64 bits.
: xd@ ( c-addr -- ud ) @ 0 ;  \ Fetch 64 bits as a double.
: w! ( x c-addr -- ) %w! ;  \ Store 16 bits.
: l! ( x c-addr -- ) %l! ;  \ Store 32 bits.
: x! ( x c-addr -- ) ! ;  \ Store 64 bits.
: xd! ( xd c-addr -- ) nip ! ;  \ Store 64 bits of a double.
: uw@ ( c-addr -- u ) %w@ ;  \ Fetch 16 bits, unsigned.
: ul@ ( c-addr -- u ) %l@ ;  \ Fetch 32 bits, unsigned.
: ux@ ( c-addr -- u ) @ ;  \ Fetch 64 bits, unsigned.
: sc@ ( c-addr -- n ) c@ c>s ;  \ Fetch 8 bits, signed.
: sw@ ( c-addr -- n ) %w@ w>s ;  \ Fetch 16 bits, signed.
: sl@ ( c-addr -- n ) %l@ l>s ;  \ Fetch 32 bits, signed.
: sx@ ( c-addr -- n ) @ ;  \ Fetch 64 bits, signed.
: w, ( x -- ) here 2 allot w! ;  \ Append 16 bits to data space.
: l, ( x -- ) here 4 allot l! ;  \ Append 32 bits to data space.
: x, ( x -- ) , ;  \ Append 64 bits to data space.
: xd, ( xd -- ) drop , ;  \ Append 64 bits of a double to data space.
: a, ( addr -- ) , ;  \ Append an address to data space.
: a! ( addr a-addr -- ) ! ;  \ Store an address.

: be-uw@ ( c-addr -- u ) w@ wbe ;  \ Fetch 16 big-endian bits.
: be-ul@ ( c-addr -- u ) l@ lbe ;  \ Fetch 32 big-endian bits.
: be-ux@ ( c-addr -- u ) @ xbe ;  \ Fetch 64 big-endian bits.
: be-w! ( x c-addr -- ) swap wbe swap w! ;  \ Store 16 big-endian bits.
: be-l! ( x c-addr -- ) swap lbe swap l! ;  \ Store 32 big-endian bits.
: be-x! ( x c-addr -- ) swap xbe swap ! ;  \ Store 64 big-endian bits.
synonym le-uw@ w@ ( c-addr -- u )  \ Fetch 16 little-endian bits.
synonym le-ul@ l@ ( c-addr -- u )  \ Fetch 32 little-endian bits.
synonym le-ux@ @ ( c-addr -- u )  \ Fetch 64 little-endian bits.
synonym le-w! w! ( x c-addr -- )  \ Store 16 little-endian bits.
synonym le-l! l! ( x c-addr -- )  \ Store 32 little-endian bits.
synonym le-x! ! ( x c-addr -- )  \ Store 64 little-endian bits.

: c+! ( n c-addr -- ) tuck c@ + swap c! ;  \ Add n to a character.
: w+! ( n c-addr -- ) tuck w@ + swap w! ;  \ Add n to 16 bits.
: l+! ( n c-addr -- ) tuck l@ + swap l! ;  \ Add n to 32 bits.
: 2+! ( d a-addr -- ) d+! ;  \ Add d to a double.
: cset ( x c-addr -- ) tuck c@ or swap c! ;  \ Set these bits of a character.
: creset ( x c-addr -- ) swap invert over c@ and swap c! ;  \ Clear these bits of a character.
: ctoggle ( x c-addr -- ) tuck c@ xor swap c! ;  \ Flip these bits of a character.
: linked ( a-addr -- ) here swap !@ , ;  \ Append a link to data space, as the new head of the list at a-addr.
: or! ( x a-addr -- ) tuck @ or swap ! ;  \ Set these bits of a cell.
: and! ( x a-addr -- ) tuck @ and swap ! ;  \ Keep only these bits of a cell.
: !@ ( x1 a-addr -- x2 ) dup @ -rot ! ;  \ Store x1, and give what was there.
: +!@ ( n a-addr -- x ) dup @ -rot +! ;  \ Add n to a cell, and give what was there.
: th ( a-addr1 n -- a-addr2 ) cells + ;  \ The address of cell n of an array.
: th@ ( a-addr n -- x ) th @ ;  \ Fetch cell n of an array.
: th! ( x a-addr n -- ) th ! ;  \ Store cell n of an array.

\ Sizes and alignment

: char- ( c-addr1 -- c-addr2 ) 1- ;  \ The address of the previous character.
: char/ ( n1 -- n2 ) ;  \ How many characters fit in n1 bytes.
: cell/ ( n1 -- n2 ) 3 arshift ;  \ How many cells fit in n1 bytes.
: float/ ( n1 -- n2 ) 3 arshift ;  \ How many floats fit in n1 bytes.
: dfloat/ ( n1 -- n2 ) 3 arshift ;  \ How many 64-bit floats fit in n1 bytes.
: sfloat/ ( n1 -- n2 ) 2 arshift ;  \ How many 32-bit floats fit in n1 bytes.
: naligned ( addr1 n -- addr2 ) 1- tuck + swap invert and ;  \ Round up to a multiple of n, a power of two.
synonym nalign naligned ( addr1 n -- addr2 )  \ The same as naligned.
synonym *aligned naligned ( addr1 n -- addr2 )  \ The same as naligned.
: ->here ( addr -- ) here - allot ;  \ Make addr the next free address of data space.
: *align ( n -- ) here swap naligned ->here ;  \ Round here up to a multiple of n, a power of two.
: waligned ( addr1 -- addr2 ) 2 naligned ;  \ Round up to a multiple of 2.
: laligned ( addr1 -- addr2 ) 4 naligned ;  \ Round up to a multiple of 4.
: walign ( -- ) 2 *align ;  \ Round here up to a multiple of 2.
: lalign ( -- ) 4 *align ;  \ Round here up to a multiple of 4.
synonym xaligned aligned ( addr -- a-addr )  \ Round up to a multiple of 8.
synonym xalign align ( -- )  \ Round here up to a multiple of 8.
synonym maxaligned aligned ( addr -- a-addr )  \ Round up to an address that suits any item.
synonym maxalign align ( -- )  \ Round here up to an address that suits any item.
synonym cfaligned aligned ( addr -- a-addr )  \ Round up to an address that suits a code field.
synonym cfalign align ( -- )  \ Round here up to an address that suits a code field.
: dictionary-end ( -- addr ) here unused + ;  \ The end of data space.
: in-dictionary? ( x -- flag ) %data-start @ dictionary-end within ;  \ True if x is an address in data space.

\ Blocks of memory

: save-mem-dict ( addr1 u -- addr2 u ) here over 2swap mem, ;  \ Copy u bytes to data space.
: extend-mem ( addr1 u1 u -- addr addr2 u2 )  \ Make a block on the heap u bytes longer; those are at addr.
  over + >r swap r@ resize throw tuck + swap r> ;
: free-mem-var ( a-addr -- ) dup 2@ drop free throw 0 0 rot 2! ;  \ Free the block that two cells describe, and clear them.
cell 3 cells 2constant buffer% ( -- align size )  \ A buffer that grows: its length, its address and its room.
: init-buffer ( a-addr -- ) 3 cells erase ;  \ Make a buffer empty.
: adjust-buffer ( u a-addr -- )  \ Make a buffer u bytes long.
  { u buffer } u buffer 2 th@ u> if
    buffer 1 th@ u 2* resize throw buffer 1 th!  u 2* buffer 2 th!
  then u buffer ! ;

\ Stacks, which are string variables that hold cells

: stack ( u -- stack ) drop align here 0 , ;  \ Make an empty stack, which grows as needed.
: stack: ( u "name" -- ) drop variable ;  \ Define a word that pushes an empty stack.
private
: sequence-mark ( xt -- x ) cell+ @ $7265637365710000 xor ;  \ What a recognizer sequence has after its stack.
  \ It depends on the code field, so the mark of a removed sequence is void once that space is used again.
: sequence? ( x -- flag )  \ True for the execution token of a recognizer sequence.
  dup %data-start @ dictionary-end 3 cells - within if dup >body cell+ @ swap sequence-mark = else drop false then ;
: as-stack ( stack|xt -- stack ) dup sequence? if >body then ;  \ In Gforth a token is also its body, so programs pass either.
: no-item ( -- 0 ) refuses-empty-stack? -4 and throw 0 ;  \ What comes from an empty stack.
public
: stack# ( stack -- u ) as-stack $@len cell/ ;  \ The number of items in a stack.
: >stack ( x stack -- ) as-stack cell swap $+!len ! ;  \ Push x.
: stack> ( stack -- x )  \ Pop an item, or give 0 if there is none.
  as-stack { stack } stack $@ dup if cell- dup stack $!len + @ else 2drop no-item then ;
: >back ( x stack -- ) as-stack { w^ x stack } x cell stack 0 $ins ;  \ Put x at the bottom.
: back> ( stack -- x )  \ Take the item at the bottom, or give 0 if there is none.
  as-stack dup $@ if @ swap 0 cell $del else 2drop no-item then ;
: get-stack ( stack -- x1 ... xn n ) as-stack $@ dup >r bounds u+do i @ cell +loop r> cell/ ;  \ Copy all the items.
: set-stack ( x1 ... xn n stack -- )  \ Replace all the items.
  as-stack { n stack } n cells stack $!len  0 n -do stack $@ drop i 1- th! 1 -loop ;

\ The locals stack, which programs use as a scratch place, mostly to see the bits of a float

: lp@ ( -- a-addr ) %lp @ ;  \ The address of its top.
: lp+ ( -- ) cell %lp +! ;  \ Discard its top item.
: lp+2 ( -- ) lp+ lp+ ;  \ Discard two items.
: lp- ( -- ) -8 %lp +! ;  \ Make room for an item.
: >l ( x -- ) lp- lp@ ! ; [: drop ]] lp- lp@ ! [[ ;] set-optimizer  \ Push a cell.
: f>l ( -- ) ( F: r -- ) lp- lp@ f! ; [: drop ]] lp- lp@ f! [[ ;] set-optimizer  \ Push a float.
private
: stacked-item, ( xt u -- )  \ Compile the cell that Gforth has at depth u: a local, or else a call of xt.
  ['] lp- stacked-local, case 0 of call, endof  1 of drop postpone %f>bits endof  nip endcase ;
: stacked-float, ( xt u -- )  \ The same for a float.
  ['] lp- stacked-local, case 0 of call, endof  -1 of drop postpone %bits>f endof  nip endcase ;
public
: @local0 ( -- x ) lp@ @ ; [: 0 stacked-item, ;] set-optimizer  \ Copy its top item, or else the first of the latest locals.
: @local1 ( -- x ) lp@ cell+ @ ; [: 1 stacked-item, ;] set-optimizer  \ Copy the item after that.
: f@local0 ( -- ) ( F: -- r ) lp@ f@ ; [: 0 stacked-float, ;] set-optimizer  \ The same as @local0, for a float.
: f@local1 ( -- ) ( F: -- r ) lp@ cell+ f@ ; [: 1 stacked-float, ;] set-optimizer  \ The same as @local1, for a float.
