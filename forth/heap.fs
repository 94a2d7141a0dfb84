\ The heap: a free list for each size class, in an area of its own, which executables keep in their image.
\
\ The cell before a block holds its class, with a tag while it is in use. Up to 1 KiB the classes are
\ 16 bytes apart; above, there are four for each doubling.

private
64 constant small-classes ( -- u )
$5a11 48 lshift constant in-use ( -- x )
create free-lists ( -- a-addr ) 256 cells allot
8 %heap-top +!  \ Blocks start at multiples of 16.

: large-class ( u -- class )
  7 + 61 over %clz - tuck rshift swap 8 - 4 * + 61 + ;
: size>class ( u -- class ) dup 1016 u> if large-class else 9 max 23 + 4 rshift then ;
: class>size ( class -- u )  \ Counting the cell before the block.
  dup small-classes u> if 65 - dup 3 and 5 + swap 2 rshift 8 + lshift else 4 lshift then ;
: free-list ( class -- a-addr ) cells free-lists + ;
: heap-room ( -- u ) %heap-end @ %heap-top @ - ;

: new-block ( class -- addr | 0 )
  class>size dup heap-room u> if drop 0 else %heap-top @ cell+ swap %heap-top +! then ;
: take-block ( class -- addr | 0 )
  dup free-list @ ?dup if dup @ rot free-list ! else new-block then ;
: block-class ( addr -- class )  \ Out of range for an address that is not a block in use.
  dup %heap-start @ 16 + %heap-top @ within if cell- @ in-use xor else drop -1 then ;
: put-block ( addr class -- ) 2dup swap cell- ! free-list 2dup @ swap ! ! ;
: grow-in-place { addr class size -- flag }  \ The last block of the heap can become larger where it is.
  addr cell- class class>size + %heap-top @ <> size heap-room 2/ u> or if false exit then
  size size>class dup class>size addr cell- + %heap-top !  in-use xor addr cell- !  true ;
: release-pages ( addr class -- ) class>size 16 - swap cell+ swap %os_release ;
variable c-heap ( -- a-addr )  \ Holds true once a C library is in use, so that a block may be from malloc.
: free-other ( addr -- ior )
  dup %heap-start @ %heap-end @ within  over %data-start @ %data-end @ within or  over $10000 u< or  over 15 and or
  0= c-heap @ and if %free 0 else 0<> -60 and then ;
public

: allocate ( u -- addr ior )  \ Reserve u bytes of the heap.
  dup 1 44 lshift u> if drop 0 -59 exit then
  size>class dup take-block dup 0= if nip -59 exit then
  swap in-use xor over cell- ! 0 ;

: free ( addr -- ior )  \ Give a block back to the heap.
  dup block-class dup 120 u< if put-block 0 exit then
  dup 256 u< if 2dup release-pages put-block 0 else drop free-other then ;

: resize ( addr1 u -- addr2 ior )  \ Change the size of a block, which may move.
  over 0= if nip allocate exit then
  over block-class { old size class }
  class 256 u>= if old -61 exit then
  class class>size cell- { room }
  size room u<= size room 2/ u>= room 1024 u< or and if old 0 exit then
  size room u> if old class size grow-in-place if old 0 exit then then
  size allocate if drop old -61 exit then { new }
  old new size room umin move
  room 1 18 lshift u> if old class release-pages then
  old class put-block new 0 ;

: save-mem ( addr1 u -- addr2 u ) dup allocate throw swap 2dup 2>r move 2r> ;  \ Copy u bytes to the heap.
