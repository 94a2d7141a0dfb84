\ Using blocks. Their buffers, and what writes those, are in forth/block.fs, which no marker removes.

private
: read-block ( buffer -- ) dup >contents block-size blank seek-block read-file throw drop ;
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
