\ The heap: a free list for each size class, in an area of its own, which executables keep in their image.
\
\ The cell before a block is its header. It holds the block's class, and a tag while the block is in use.
\ The tag also says which task allocated the block. A free block starts with the address of the next one of its class.
\ Blocks are never split or joined.
\
\ Each task has free lists of its own, which need no lock. A block that another task frees goes to the pool, which
\ all share, so that a task which only consumes blocks does not pile them up.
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
$ffffffff0000 constant owner-bits ( -- x )  \ Where a tag has the number of a task.
$2000 constant batch-size ( -- u )  \ A thread takes this many bytes of small blocks at a time.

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

class-count cells user-buffer: free-lists ( -- a-addr )
user own-tag ( -- a-addr )  in-use own-tag !
create pool ( -- a-addr ) class-count cells allot
variable heap-lock ( -- mutex )  \ Guards the pool, and the top of the heap.
cell %heap-top +!  \ After this and their header, blocks start at multiples of 16.

: free-list ( class -- a-addr ) cells free-lists + ;
: pool-list ( class -- a-addr ) cells pool + ;
: heap-room ( -- u ) %heap-end @ %heap-top @ - ;
: unlink-block ( list -- addr ) dup @ dup @ rot ! ;  \ Take the first block off a list that has one.
: link-block ( addr list -- ) 2dup @ swap ! ! ;  \ Link the block to the list, and only then make it the first.
: untag ( addr class -- addr class ) 2dup swap cell- ! ;
: put-block ( addr class -- ) untag free-list link-block ;
: pool-block ( addr class -- ) untag pool-list  heap-lock hold-lock link-block release-lock ;
\ Large pages make a block several times quicker to fill, but cost 2 MiB even where only its header is touched. So once
\ a program has many big blocks, which it may use sparsely, only the insides of huge ones get them.
$20000 constant least-big-size ( -- u )
32 constant most-big-blocks ( -- u )
variable big-blocks ( -- a-addr )  \ Holds how many have been taken from the end of the heap.
: choose-pages { class -- }  \ For a big block that is about to be taken from there.
  1 big-blocks +!  big-blocks @ most-big-blocks = if %heap-top @ heap-room false %os_choose_pages then
  big-blocks @ most-big-blocks >= class first-huge-class >= and if %heap-top @ class class>size true %os_choose_pages then ;
: new-block ( class -- addr | 0 )  \ Take a block from the unused end of the heap.
  dup class>size dup heap-room u> if 2drop 0 exit then
  tuck least-big-size u>= if choose-pages else drop then  %heap-top @ cell+ swap %heap-top +! ;
: stock-up { class -- }  \ Fill this task's empty list of a small class, so that it seldom needs the lock.
  class pool-list @ ?dup if class pool-list off class free-list ! exit then
  batch-size class class>size u/ 0 do class new-block ?dup if class put-block then loop ;
: shared-block { class -- addr | 0 }  \ Take a block from the pool, or else a new one.
  heap-lock hold-lock
  class last-small-class u<= threads? @ and if class stock-up class free-list else class pool-list then
  dup @ if unlink-block else drop class new-block then  release-lock ;
: take-block ( class -- addr | 0 )  \ Take the block that this task has freed last, if there is one.
  dup free-list @ if free-list unlink-block else shared-block then ;
: own-class ( addr -- x )  \ The class of a block in use that this task has allocated; otherwise much more, unsigned.
  dup %heap-start @ 16 + %heap-top @ within if cell- @ own-tag @ xor else drop -1 then ;
: block-class ( addr -- class ) own-class owner-bits invert and ;  \ At least class-count unless addr is a block in use.
: release-pages ( addr class -- )  \ Give the system the pages after the cell that links a free block.
  class>size 2 cells - swap cell+ swap %os_release ;

\ Blocks from C libraries

variable c-heap ( -- a-addr )  \ Holds true once a C library is in use, so that a block may be from malloc.
: not-from-malloc? { addr -- flag }
  addr %heap-start @ %heap-end @ within  addr %data-start @ %data-end @ within or
  addr lowest-address u< or  addr 15 and or ;
: free-other ( addr -- ior )  \ Free what is not a block of this heap. As in C, freeing 0 is no error.
  dup not-from-malloc? 0= c-heap @ and if %free 0 else 0<> free-failed and then ;
: free-slowly ( addr -- ior )  \ Free all but this task's own blocks of usual size.
  dup block-class { addr class }
  class class-count u>= if addr free-other exit then
  class first-huge-class u>= if addr class release-pages then
  addr class pool-block 0 ;
public

: allocate ( u -- addr ior )  \ Reserve u bytes of the heap.
  dup largest-request u> if drop 0 allocate-failed exit then
  size>class dup take-block ( class addr ) dup 0= if nip allocate-failed exit then
  swap own-tag @ xor over cell- !  0 ;

: free ( addr -- ior )  \ Give a block back to the heap.
  dup own-class dup first-huge-class u< if put-block 0 else drop free-slowly then ;

\ Resizing

private
$40000 constant largest-kept-room ( -- u )  \ A larger block that resize has moved gives its pages back.
: suits? { size room -- flag }  \ True if size fits, and the block is small or at least half used.
  size room u<=  size room 2/ u>= room largest-small-request u<= or  and ;
: grow-in-place { addr class size -- flag }  \ The last block of the heap can become larger where it is.
  addr cell- { header }
  header class class>size + %heap-top @ <>  size heap-room 2/ u> or if false exit then
  size size>class { larger }
  larger free-list @ larger pool-list @ or if false exit then  \ Or else freed blocks of that class would pile up.
  header larger class>size + %heap-top !  larger own-tag @ xor header !  true ;
public

: resize ( addr1 u -- addr2 ior )  \ Change the size of a block, which may move.
  over 0= if nip allocate exit then
  over block-class { old size class }
  class class-count u>= if old resize-failed exit then
  class class>size cell- { room }
  size room suits? if old 0 exit then
  size room u> if heap-lock hold-lock old class size grow-in-place release-lock if old 0 exit then then
  size allocate if drop old resize-failed exit then { new }
  old new size room umin move
  room largest-kept-room u> if old class release-pages then
  new old free ;

: save-mem ( addr1 u -- addr2 u )  \ Copy u bytes to the heap.
  dup allocate throw { addr len copy }  addr copy len move  copy len ;
