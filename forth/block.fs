\ Blocks. Block u is at byte 1024 u of a file, as in Gforth.

variable scr ( -- a-addr )  \ Holds the block that was listed last.
variable block-offset ( -- a-addr )  \ Holds the number of the file's first block.

private
1024 constant block-size ( -- u )
32 constant buffer-count ( -- u )

0
  field: >block     \ The number of the block.
  field: >used      \ When it was last asked for, or 0 if the buffer is free.
  field: >updated
  block-size +field >contents
constant block-buffer-size ( -- u )

variable block-file ( -- a-addr )
variable block-buffers ( -- a-addr )  \ On the heap, once one is needed.
variable latest-buffer ( -- a-addr )
variable block-clock ( -- a-addr )

: all-buffers ( -- limit start ) block-buffers @ dup 0<> buffer-count block-buffer-size * and bounds ;
: open-block-file ( c-addr u -- fileid )  \ For reading alone, if it may not be written.
  2dup r/w open-file 0= if nip nip exit then drop
  2dup r/o open-file 0= if nip nip exit then drop  r/w create-file throw ;
public

: get-block-fid ( -- fileid )  \ The file of blocks, which is blocks.fb unless another has been opened.
  block-file @ 0= if s" blocks.fb" open-block-file block-file ! then block-file @ ;

private
: seek-block ( buffer -- c-addr u fileid )
  dup >block @ block-offset @ - block-size um* get-block-fid reposition-file throw
  >contents block-size get-block-fid ;
: read-block ( buffer -- ) dup >contents block-size blank seek-block read-file throw drop ;
: save-block ( buffer -- )  \ It stays updated if it cannot be written.
  dup >updated @ if dup seek-block write-file throw get-block-fid flush-file throw then >updated off ;
: find-buffer ( u -- buffer | 0 )
  all-buffers ?do dup i >block @ = i >used @ and if drop i unloop exit then block-buffer-size +loop drop 0 ;
: free-buffer ( u -- buffer )  \ The one that has been unused for longest, for block u.
  dup block-offset @ - 1 52 lshift u>= -35 and throw
  block-buffers @ 0= if buffer-count block-buffer-size * dup allocate throw dup block-buffers ! swap erase then
  block-buffers @ all-buffers do i >used @ over >used @ < if drop i then block-buffer-size +loop
  dup save-block  dup >used off  latest-buffer off  tuck >block ! ;
: use-buffer ( buffer -- a-addr ) 1 block-clock +!  block-clock @ over >used !  dup latest-buffer ! >contents ;
public

: block ( u -- a-addr )  \ The address of a buffer that holds block u.
  dup find-buffer ?dup if nip else free-buffer dup read-block then use-buffer ;
: buffer ( u -- a-addr ) block ;  \ The address of a buffer for block u.
: save-buffers ( -- ) all-buffers ?do i save-block block-buffer-size +loop ;  \ Write the updated blocks.
: empty-buffers ( -- ) all-buffers tuck - erase latest-buffer off ;  \ Forget the buffers, without writing them.
: flush ( -- ) save-buffers empty-buffers ;  \ Write the updated blocks, and forget the buffers.
: update ( -- )  \ Mark the latest block as one to be written.
  latest-buffer @ dup 0= -35 and throw  >updated on  ['] save-buffers finish-blocks ! ;
: updated? ( u -- flag ) find-buffer dup if >updated @ then ;  \ True if block u waits to be written.

: load ( i*x u -- j*x ) dup 0= -35 and throw load-block ;  \ Interpret block u.
: thru ( i*x u1 u2 -- j*x ) 1+ swap u+do i load loop ;  \ Interpret the blocks from u1 to u2.
: list ( u -- )  \ Print block u as 16 lines.
  dup block over scr !  ." Screen " over u. swap updated? 0= if ." not " then ." modified" cr
  16 0 do i 2 .r space dup i 64 * + 64 type cr loop drop ;
