\ The heap: a free list for each size class, in an area of its own, which executables keep in their image.
\
\ The cell before a block is its header. It holds the block's class, and a tag while the block is in use.
\ A free block starts with the address of the next one of its class. Blocks are never split or joined.
\
\ Ctrl-C may unwind these words at any instruction. Their stores are in an order in which that can lose
\ a block, but cannot hand one out twice.

private
-59 constant allocate-failed ( -- ior )
-60 constant free-failed ( -- ior )
-61 constant resize-failed ( -- ior )
1 44 lshift constant largest-request ( -- u )  \ More than any heap has, and small enough to have a class.
$10000 constant lowest-address ( -- addr )  \ Linux normally maps nothing below it.
$5a11 48 lshift constant in-use ( -- x )  \ The tag. Other data is unlikely to have these top bits.

\ Size classes. The size of a class counts the header. Small classes are 16 bytes apart, up to 1 KiB.
\ Large classes divide each doubling into four steps: 5, 6, 7 and 8 times a power of two, from 2^8 up.

64 constant last-small-class ( -- class )
1016 constant largest-small-request ( -- u )
120 constant first-huge-class ( -- class )  \ Blocks from 16 MiB up give their pages back when they are freed.
256 constant class-count ( -- u )

: small-class ( u -- class ) 9 max 23 + 4 rshift ;  \ Add the header and round up, to 32 bytes at least.
: split-size ( u -- steps shift ) 61 over %clz - tuck rshift swap ;  \ The top three bits, and their place.
: large-class ( u -- class )  \ Of the block's last byte. The first large class, 65, has 4 steps and a shift of 8.
  7 + split-size 8 - 4 * + 61 + ;
: size>class ( u -- class ) dup largest-small-request u> if large-class else small-class then ;
: large-size ( class -- u ) 65 - dup 3 and 5 + swap 2 rshift 8 + lshift ;  \ Its steps, shifted to their place.
: class>size ( class -- u ) dup last-small-class u> if large-size else 4 lshift then ;

\ Blocks

create free-lists ( -- a-addr ) class-count cells allot
cell %heap-top +!  \ After this and their header, blocks start at multiples of 16.

: free-list ( class -- a-addr ) cells free-lists + ;
: heap-room ( -- u ) %heap-end @ %heap-top @ - ;
: new-block ( class -- addr | 0 )  \ Take a block from the unused end of the heap.
  class>size dup heap-room u> if drop 0 else %heap-top @ cell+ swap %heap-top +! then ;
: take-block ( class -- addr | 0 )  \ Take the block that was freed last, or else a new one.
  dup free-list @ ?dup if dup @ rot free-list ! else new-block then ;
: put-block ( addr class -- )
  2dup swap cell- !  \ Take the tag off,
  free-list 2dup @ swap !  \ link the block to the list,
  ! ;  \ and only then make it the first.
: block-class ( addr -- class )  \ At least class-count, unsigned, unless addr is a block in use.
  dup %heap-start @ 16 + %heap-top @ within if cell- @ in-use xor else drop -1 then ;
: release-pages ( addr class -- )  \ Give the system the pages after the cell that links a free block.
  class>size 2 cells - swap cell+ swap %os_release ;

\ Blocks from C libraries

variable c-heap ( -- a-addr )  \ Holds true once a C library is in use, so that a block may be from malloc.
: not-from-malloc? { addr -- flag }
  addr %heap-start @ %heap-end @ within  addr %data-start @ %data-end @ within or
  addr lowest-address u< or  addr 15 and or ;
: free-other ( addr -- ior )  \ Free what is not a block of this heap. As in C, freeing 0 is no error.
  dup not-from-malloc? 0= c-heap @ and if %free 0 else 0<> free-failed and then ;
public

: allocate ( u -- addr ior )  \ Reserve u bytes of the heap.
  dup largest-request u> if drop 0 allocate-failed exit then
  size>class dup take-block ( class addr ) dup 0= if nip allocate-failed exit then
  swap in-use xor over cell- !  0 ;

: free ( addr -- ior )  \ Give a block back to the heap.
  dup block-class ( addr class )
  dup first-huge-class u< if put-block 0 exit then
  dup class-count u< if 2dup release-pages put-block 0 else drop free-other then ;

\ Resizing

private
$40000 constant largest-kept-room ( -- u )  \ A larger block that resize has moved gives its pages back.
: suits? { size room -- flag }  \ True if size fits, and the block is small or at least half used.
  size room u<=  size room 2/ u>= room largest-small-request u<= or  and ;
: grow-in-place { addr class size -- flag }  \ The last block of the heap can become larger where it is.
  addr cell- { header }
  header class class>size + %heap-top @ <>  size heap-room 2/ u> or if false exit then
  size size>class { larger }
  header larger class>size + %heap-top !  larger in-use xor header !  true ;
public

: resize ( addr1 u -- addr2 ior )  \ Change the size of a block, which may move.
  over 0= if nip allocate exit then
  over block-class { old size class }
  class class-count u>= if old resize-failed exit then
  class class>size cell- { room }
  size room suits? if old 0 exit then
  size room u> if old class size grow-in-place if old 0 exit then then
  size allocate if drop old resize-failed exit then { new }
  old new size room umin move
  room largest-kept-room u> if old class release-pages then
  old class put-block  new 0 ;

: save-mem ( addr1 u -- addr2 u )  \ Copy u bytes to the heap.
  dup allocate throw { addr len copy }  addr copy len move  copy len ;
