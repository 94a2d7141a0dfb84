\ The search order and vocabularies.

0 built-in-list constant forth-wordlist ( -- wid )  \ The word list of the built-in words.

\ The order is kept in these cells, which the system reads when %order-changed is set. src/dictionary/order.rs has their layout.
private
256 constant longest-order ( -- u )
create order-cells ( -- a-addr ) longest-order 4 + cells allot  order-cells mirror-order
: current-cell ( -- a-addr ) order-cells ;
: order-watched ( -- a-addr ) order-cells cell+ ;  \ Holds true once the program may store into the cells itself.
: order-size ( -- a-addr ) order-cells 2 cells + ;
: >searched ( u -- a-addr ) 3 + cells order-cells + ;  \ Where list u is kept. List 1 is searched last; the cell for 0 holds 0.
: order-changed ( -- ) %order-changed on ;
: ?searched ( -- u ) order-size @ dup 0= -50 %fault-if ;
: first-searched ( -- wid ) ?searched >searched @ ;

$6c697374 constant list-seal ( -- x )  \ The low half of the cell at a wid is this, xor the wid.
: sealed? ( x -- flag )  \ True for a word list, unless the program has overwritten its cell.
  dup in-data? if dup @ xor $ffffffff and list-seal = else drop false then ;
: ?wordlist ( wid -- wid ) dup sealed? 0= if check-wordlist then ;
: search-first ( wid -- ) ?wordlist  order-size @ 1 max tuck >searched !  order-size !  order-changed ;  \ In place of the first.
: named-list ( wid "name" -- ) create , [: @ search-first ;] set-does> vocabulary-kind ;

3 built-in-list constant extra-words ( -- wid )  \ Those loaded on demand, which count as the oldest of the Forth list.
: list-record ( wid -- record )  \ The high half of the cell at a wid has the list's number.
  dup in-data? if dup dup @ 32 rshift %list-records @ known-record ?dup if nip exit then then  describe-list ;
: traverse-list ( i*x xt wid -- j*x flag )  \ flag is true if xt has never given false.
  list-record cell+ @ { xt nt }
  begin nt while
    nt nt word-record dup >record-older @ to nt
    record-visible? if xt execute 0= if false exit then else drop then
  repeat true ;
public

: get-current ( -- wid ) current-cell @ ;  \ The word list that new words go into.
: set-current ( wid -- )  \ Put new words into this word list.
  dup sealed? if current-cell ! order-changed else change-current then ;
: get-order ( -- widn ... wid1 n )  \ The search order; wid1 is searched first.
  order-size @ dup >r 0 ?do i 1+ >searched @ loop r> ;
: set-order ( widn ... wid1 n -- )  \ Set the search order; -1 sets the least one.
  dup -1 = if drop [ 1 built-in-list ]l dup 2 then
  dup 0< -50 %fault-if  dup longest-order > -49 %fault-if  { size }
  depth size < -4 %fault-if  size 0 ?do i pick ?wordlist drop loop
  size 0 ?do size i - >searched ! loop  size order-size !  order-changed ;
: >order ( wid -- )  \ Search this word list first.
  order-size @ 1+ dup longest-order > -49 %fault-if  swap ?wordlist over >searched !  order-size !  order-changed ;
: also ( -- ) first-searched >order ;  \ Search the first word list twice.
: previous ( -- ) ?searched 1- order-size !  order-changed ;  \ Stop searching the first word list.
: only ( -- ) -1 set-order ;  \ Search only the root word list.
: seal ( -- ) first-searched 1 set-order ;  \ Search only the first word list.
: definitions ( -- ) first-searched set-current ;  \ Put new words into the first word list.
: vocabulary ( "name" -- ) wordlist named-list ;  \ Define a word that makes a new word list the first to be searched.
: traverse-wordlist ( i*x xt wid -- j*x )  \ Execute xt ( nt -- flag ) on each word, until false.
  { xt wid } xt wid traverse-list  wid forth-wordlist = and if xt extra-words traverse-list drop then ;
forth-wordlist named-list Forth ( -- )  \ Search the Forth word list first.
1 built-in-list named-list Root ( -- )  \ Search the root word list first.

1 built-in-list change-current
synonym forth forth
synonym forth-wordlist forth-wordlist
synonym set-order set-order
synonym only only
synonym also also
public
