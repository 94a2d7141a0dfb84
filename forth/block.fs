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
: seek-file ( ud fileid -- ) reposition-file throw ;  \ Apart, as start-up compiles all that a caller of extra/ calls.
: seek-block ( buffer -- c-addr u fileid )
  dup >block @ block-offset @ - block-size um* get-block-fid seek-file
  >contents block-size get-block-fid ;
: save-block ( buffer -- )  \ It stays updated if it cannot be written.
  dup >updated @ if dup seek-block write-file throw get-block-fid flush-file throw then >updated off ;
public

: save-buffers ( -- ) all-buffers ?do i save-block block-buffer-size +loop ;  \ Write the updated blocks.
