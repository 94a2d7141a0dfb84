\ Directories, clocks, the environment and files of blocks.

: file-eof? ( fileid -- flag ) dup open? if >at-end @ else drop true then ;  \ True if a read has met the end.

private
: slurp-new { stream -- c-addr u }  \ Read a file that has just been opened, past the buffer. Its size is only a hint.
  stream >fd @ %os_size dup certain-size u< and 1+ least-slurp-size max
  least-read-ahead stream >ahead !  stream swap slurp-sized ;
public

: slurp-file ( c-addr1 u1 -- c-addr2 u2 )  \ Read the named file onto the heap.
  2 2 %promise r/o open-file throw dup >r ['] slurp-new catch  r> close-file swap throw throw ;

private
$646972 constant dir-mark ( -- x )  \ A wdirid is the address of this and of the C library's handle.
-548 constant too-long ( -- ior )
: dir-open? ( wdirid -- flag ) dup $10000 u> if @ dir-mark = else drop false then ;
public

: open-dir ( c-addr u -- wdirid ior )  \ Open the named directory.
  >c-path dup %os_open_dir tuck path-ior ?dup if nip 0 swap exit then
  dir-mark 2 cells allocate throw dup >r 2! r> 0 ;
: read-dir ( c-addr u1 wdirid -- u2 flag ior )  \ Read the name of the next entry; flag is false at the end.
  { addr len dir }
  dir dir-open? 0= if 0 false not-open exit then
  dir cell+ @ %os_read_dir dup 0<= if 0 false rot exit then
  cstring>sstring dup len u> too-long and >r  len umin tuck addr swap move  true r> ;
: close-dir ( wdirid -- ior )  \ Close a directory.
  dup dir-open? if dup cell+ @ %os_close_dir swap free throw else drop not-open then ;
: get-dir ( c-addr1 u1 -- c-addr2 u2 )  \ Store the path of the working directory; 0 0 if it does not fit.
  over swap %os_get_dir 0< if drop 0 0 else cstring>sstring then ;
: set-dir ( c-addr u -- ior ) >c-path dup %os_set_dir path-ior ;  \ Change the working directory.
: =mkdir ( c-addr u u-mode -- ior ) >r >c-path dup r> %os_make_dir path-ior ;  \ Make a directory.

: ntime ( -- d ) 0 %os_clock 0 ;  \ Nanoseconds since 1970.
: utime ( -- d ) 0 %os_clock 1000 u/ 0 ;  \ Microseconds since 1970.
: cputime ( -- d-user d-system ) 1 %os_clock 1000 u/ 0 2 %os_clock 1000 u/ 0 ;  \ Microseconds of processor time.
: getenv ( c-addr1 u1 -- c-addr2 u2 )  \ The value of an environment variable, or 0 0.
  >c-string dup %getenv swap free throw dup if cstring>sstring else 0 then ;
: setenv ( c-addr1 u1 c-addr2 u2 flag -- ior )  \ Give variable 1 the value 2; if it has one, only if flag is true.
  >r >c-string -rot >c-string 2dup swap r> %os_set_variable path-ior swap free throw ;
: sh ( "ccc<eol>" -- ) begins-line-for-sh? if cr then 10 parse system ;  \ Run the rest of the line as a shell command.

: open-pipe ( c-addr u fam -- fileid ior )  \ Start a shell command, to read its output with r/o or write its input with w/o.
  access-bits and { addr len access } flush-streams addr len >c-string { text }
  text access %os_open_pipe { command }  command 0< if 0 text command path-ior exit then
  command %os_pipe_end dup 0< if command %os_close_pipe drop 0 text rot path-ior exit then
  access stream-size buffer-size + allocate throw { stream }
  stream stream-size + stream link-stream  text len stream >path 2!  command stream >command !  stream 0 ;
: close-pipe ( fileid -- n ior )  \ Close a pipe, wait for its command, and give the wait status.
  dup open? if dup >command @ else 0 then { stream command }  command 0= if 0 not-open exit then
  stream close-file  command %os_close_pipe dup to $?  dup >ior rot over select ;

: open-blocks ( c-addr u -- )  \ Use the named file for blocks, making it if need be.
  flush open-block-file block-file @ swap block-file ! ?dup if close-file throw then ;
: use ( "name" -- ) needed-name open-blocks ;  \ Use the named file for blocks.
: +load ( i*x n -- j*x ) blk @ + load ;  \ Interpret the block n after the current one.
: +thru ( i*x n1 n2 -- j*x ) blk @ tuck + -rot + swap thru ;  \ Interpret the blocks from n1 to n2 after the current one.
: --> ( -- ) refill drop ; immediate  \ Go on with the next block.
