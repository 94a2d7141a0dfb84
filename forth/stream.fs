\ Buffered files. A fileid is the address of a stream.
\
\ A stream has one buffer, which holds either bytes that wait to be written or bytes that were read ahead.
\ Ctrl-C may unwind these words at any instruction, so bytes are copied before the count that covers them is stored.
\ The short words on the paths of emit and type have no locals, so that they are small enough to be inlined.
\ After reposition-file, a file that no one else can move is read at its >offset, which saves a seek for each read.
\ Once there are threads no stream has any >room, so that every write takes the slow path, which locks the stream.

private
$10000 constant buffer-size ( -- u )
$73747265616d constant open-mark ( -- x )  \ "stream" in ASCII, which other data is unlikely to hold.
512 constant least-read-ahead ( -- u )  \ After a seek. The program may want only one record there.
-521 constant not-open ( -- ior )
-36 constant invalid-position ( -- ior )
2 constant stderr-fd ( -- fd )  \ The last of the three standard file descriptors. Standard input is 0.
10 constant line-feed ( -- char )
13 constant carriage-return ( -- char )

0
  field: >mark      \ Holds open-mark while the stream is open.
  field: >fd
  field: >buffer
  field: >written   \ The number of bytes in the buffer that wait to be written.
  field: >capacity  \ How many may wait: 0 before the first write, while reading, and if writes are unbuffered.
  field: >room      \ The same for writes that take no lock.
  field: >lock
  field: >taken     \ The number of bytes that the program has read from the buffer.
  field: >filled    \ The number of bytes that were read into the buffer.
  field: >ahead     \ How many to read into it next. That grows while the file is read in sequence.
  field: >is-own    \ True if only this stream has the descriptor, and so nothing else moves it.
  field: >seeks     \ True once such a descriptor has proved that it can seek.
  field: >is-stored \ True once the file has proved to be one whose bytes stay as they are until they are written.
  field: >offset    \ The place in the file after the bytes that were read, or -1 if the descriptor stands there.
  field: >kept      \ How many bytes of the file the buffer still has from the last read at that >offset,
  field: >kept-at   \ and their place in the file.
  field: >read-at   \ When the file was last read at its >offset, in nanoseconds.
  field: >at-end    \ True if the last read met the end of the file.
  field: >access    \ r/o, w/o or r/w.
  field: >command   \ The handle of the command at the other end of a pipe, or 0.
  field: >owed      \ The ior of a failed write that the program has not been given yet.
  field: >next-stream
  2 cells +field >path  \ The name of the file, for messages.
constant stream-size ( -- u )

variable streams ( -- a-addr )  \ The list of the open streams.
variable last-reader ( -- a-addr )  \ Holds the stream that has read last, or 0 if a file may have changed since.
: files-may-change ( -- ) last-reader off ;  \ Or the program may learn that they have. No >kept bytes count after this.
variable streams-lock ( -- mutex )
: lock-stream ( stream -- ) >lock hold-lock ;  \ Keep other threads off it, until release-lock.
: set-capacity ( u stream -- ) 2dup >capacity !  swap threads? @ 0= and swap >room ! ;
: read-in-sequence ( stream -- ) buffer-size over >ahead !  >offset on ;  \ From where the descriptor stands.

: link-stream { fd access buffer stream -- }  \ Fill in a stream, and then add it to the list.
  stream stream-size erase  stream read-in-sequence
  buffer stream >buffer !  access stream >access !  fd stream >fd !  open-mark stream >mark !
  streams-lock hold-lock  streams @ stream >next-stream !  stream streams !  release-lock ;
: unlink-stream { stream -- }  \ Take a stream off the list, and make any further use of it fail.
  streams-lock hold-lock  streams begin dup @ stream <> while @ >next-stream repeat ( link )
  stream >next-stream @ swap !  release-lock  0 stream set-capacity  stream >mark off ;
: open? ( fileid -- flag ) dup lowest-address u> if >mark @ open-mark = else drop false then ;
: standard-stream, ( fd access -- ) buffer-size allocate throw here stream-size allot link-stream ;
public

0 constant r/o ( -- fam )  \ Open for reading.
1 constant w/o ( -- fam )  \ Open for writing.
2 constant r/w ( -- fam )  \ Open for reading and writing.
: bin ( fam1 -- fam2 ) ;  \ Open as binary, which makes no difference.

align here 0 r/o standard-stream, value stdin ( -- fileid )  \ Standard input.
align here 1 w/o standard-stream, value stdout ( -- fileid )  \ Standard output.
align here stderr-fd w/o standard-stream, value stderr ( -- fileid )  \ Standard error.

\ Errors. A service gives a negative ior if it fails, and otherwise a result that is not negative.

private
: >ior ( n -- ior ) 0 min ;
2 cells user-buffer: blamed ( -- a-addr )  \ A copy of the path, as the original may be freed before the message is made.
: blame ( ior c-addr u -- ior )  \ Unless ior is zero, note the path for its message.
  2 pick if save-mem  blamed cell+ @ free drop  2dup blamed 2!  rot about else 2drop then ;
: stream-ior ( n stream -- ior ) swap >ior swap >path 2@ blame ;  \ The ior of a service's result for this stream.

\ Bytes that were read ahead

: waiting ( stream -- c-addr u )  \ The bytes that the program has yet to read.
  dup >buffer @ over >filled @ rot >taken @ /string ;
: #waiting ( stream -- u ) dup >filled @ swap >taken @ - ;
0 constant from-start ( -- whence )
1 constant from-here ( -- whence )
2 constant from-end ( -- whence )
: drop-waiting ( stream -- ) dup >taken off >filled off ;
: unread { stream -- }  \ Give the waiting bytes back to the file. If it cannot seek, they stay in the buffer.
  stream >offset @ 0>= if stream >fd @ stream >offset @ stream #waiting - from-start %os_seek drop  stream >offset on
  else stream #waiting if stream >fd @ stream #waiting negate from-here %os_seek 0< ?exit then then
  stream drop-waiting ;

\ Writing

stdout constant console ( -- fileid )  \ The process's standard output, even if a program changes stdout.
: cook ( -- ) %os_cook ;  \ Take the terminal out of the raw mode in which key leaves it.
: drain-locked { stream -- ior }  \ Write the buffer. After Ctrl-C, the part that was not written is still in it.
  stream >owed @ ?dup if stream >owed off stream stream-ior exit then
  stream >written @ 0= if 0 exit then
  stream >fd @ stream >buffer @ stream >written %os_drain  files-may-change  stream stream-ior ;
: drain ( stream -- ior ) dup lock-stream drain-locked release-lock ;
: show-output ( -- )  \ Drain the console, and keep any error for its next write.
  console lock-stream  console drain-locked console >owed !  release-lock ;
: start-writing { stream -- }  \ Buffer writes, unless someone may be watching, or the buffer holds input.
  stream unread  stream >seeks @ if buffer-size stream set-capacity exit then  stream >fd @ { fd }
  fd stderr-fd = fd %os_is_terminal or stream #waiting or 0= buffer-size and stream set-capacity ;
: fits? ( u stream -- flag ) dup >room @ swap >written @ - 0 max u< ;
: write-pointer ( stream -- c-addr ) dup >buffer @ swap >written @ + ;
: put-bytes ( c-addr u stream -- ) 2dup 2>r write-pointer swap move 2r> >written +! ;
: holds? ( u stream -- flag ) dup >capacity @ swap >written @ - u< ;
: write-locked { addr len stream -- ior }
  len stream holds? 0= if
    stream >access @ r/o = if not-open stream stream-ior exit then
    stream >fd @ stderr-fd = if show-output then  \ Keep messages in order with the output before them.
    stream >capacity @ 0= if stream start-writing then
    stream drain-locked ?dup ?exit
  then
  len stream holds? if addr len stream put-bytes 0 exit then
  stream >fd @ addr len %os_write  files-may-change  stream stream-ior ;
: write-slowly ( c-addr u stream -- ior )  \ Write what there is no room for.
  over ?size drop  dup open? if dup lock-stream write-locked release-lock else drop 2drop not-open then ;
: write-stream ( c-addr u stream -- ior ) 2dup fits? if put-bytes 0 else write-slowly then ;
: emit-slowly ( char stream -- ior ) { c^ char stream } char 1 stream write-slowly ;
: emit-stream ( char stream -- ior )
  dup >written @ over >room @ u< if tuck write-pointer c!  1 swap >written +!  0 else emit-slowly then ;
public

: write-file ( c-addr u fileid -- ior ) dup open? if write-stream else drop 2drop not-open then ;  \ Write a string.
: emit-file ( char fileid -- ior ) dup open? if emit-stream else 2drop not-open then ;  \ Write a character.
: write-line ( c-addr u fileid -- ior )  \ Write a string and a line feed.
  dup open? 0= if drop 2drop not-open exit then
  dup lock-stream  dup >r write-stream ?dup if rdrop else line-feed r> emit-stream then  release-lock ;
: flush-file ( fileid -- ior ) dup open? if drain else drop not-open then ;  \ Write what is buffered.

\ Reading

private
: read-at-offset { addr len stream -- n }
  0 %os_clock stream >read-at !  stream >fd @ addr len stream >offset @ %os_read_at  dup 0 max stream >offset +! ;
: read-raw { addr len stream -- u ior }  \ Read from the file itself. No bytes may be waiting.
  stream drain-locked ?dup if 0 swap exit then  0 stream set-capacity
  stream >fd @ 0= if show-output then  \ Show the prompt before waiting for standard input.
  stream drop-waiting  stream >kept off  stream last-reader !
  stream >offset @ 0< if stream >fd @ addr len %os_read else addr len stream read-at-offset then { result }
  stream >ahead @ 4 * buffer-size min stream >ahead !
  result 0= stream >at-end !  result 0 max  result stream stream-ior ;
: fill-buffer { stream len -- ior }  \ Read up to len bytes ahead.
  stream >buffer @ len stream read-raw { got ior }  got stream >filled !
  stream >offset @ 0>= if stream >offset @ got - stream >kept-at !  got stream >kept ! then  ior ;

1000000 constant buffer-lifetime ( -- u )  \ For so many nanoseconds, a read after a seek may miss what another process writes.
4096 constant look-behind ( -- u )  \ How much is read before the place that is wanted, if a program goes backwards.
: stored? { stream -- flag }  \ False for a device, or a file such as those of /proc, which each read may make afresh.
  stream >is-stored @ 0= if stream >fd @ %os_is_stored 0> stream >is-stored ! then  stream >is-stored @ ;
: unchanged? { stream -- flag }  \ True if the file is unlikely to have changed since it was last read.
  last-reader @ stream <> c-heap @ or if false exit then
  0 %os_clock stream >read-at @ - buffer-lifetime u< if stream stored? else false then ;
: take-kept { skipped stream -- }  \ Make the kept bytes wait again, but for the first ones.
  stream >kept @ stream >filled !  skipped stream >taken !  stream >kept-at @ stream >kept @ + stream >offset ! ;
: read-behind { stream -- flag }  \ Fill the buffer from before the offset. False if no bytes wait after that.
  stream >offset @ dup look-behind min { place behind }
  place behind - stream >offset !  stream behind least-read-ahead + fill-buffer drop
  stream >filled @ behind > dup if behind stream >taken ! else stream drop-waiting  place stream >offset ! then ;
: load-nearby { stream -- flag }  \ Make bytes wait, if a seek has led into the kept ones or to just before them.
  stream >offset @ 0< stream >kept @ 0= or if false exit then
  stream >offset @ stream >kept-at @ - { distance }
  distance stream >kept @ u< if stream unchanged? dup if distance stream take-kept then exit then
  distance look-behind negate 0 within if stream stored? if stream read-behind exit then then  false ;
: load-more { stream -- ior }
  stream load-nearby if 0 exit then  stream >fd @ 0= if cook then  stream dup >ahead @ fill-buffer ;
: load-buffer ( stream -- ior )  \ Make sure that some bytes are waiting, unless the file has ended.
  dup #waiting if drop 0 else load-more then ;
: peek-stream ( stream -- char | -1 ) dup load-buffer drop waiting if c@ else drop -1 then ;
: take-bytes ( c-addr u stream -- ) 2dup 2>r waiting drop -rot move 2r> >taken +! ;  \ Move u waiting bytes to c-addr.
: read-some { addr len stream -- u ior }  \ u is 0 only at the end. A large read bypasses the buffer.
  len stream >ahead @ >= stream #waiting 0= and if cook addr len stream read-raw exit then
  stream load-buffer  len stream #waiting umin { ior got }
  addr got stream take-bytes  got ior ;
: line-length ( c-addr u1 -- u2 )  \ The number of characters before the first line feed or carriage return.
  2dup line-feed scan nip -  2dup carriage-return scan nip - nip ;
: skip-line-end { stream -- }  \ Skip a line feed, a carriage return, or the two as CR LF.
  stream peek-stream  1 stream >taken +!
  carriage-return = if stream peek-stream line-feed = if 1 stream >taken +! then then ;
: read-locked { addr len fileid -- u ior }
  0 begin ( got ) dup len u< while
    addr len 2 pick /string fileid read-some ( got more ior ) ?dup if nip exit then
    ?dup while +
  repeat then 0 ;
: read-line-locked { addr len fileid -- u flag ior }
  0 begin { got }
    fileid load-buffer ?dup if got false rot exit then
    fileid #waiting 0= if got dup 0<> 0 exit then  \ The last line need not have a line end.
    got len = if got true 0 exit then
    fileid waiting len got - umin tuck line-length { searched part }
    addr got + part fileid take-bytes
    part searched < if fileid skip-line-end got part + true 0 exit then
    got part +
  again ;
public

: read-file ( c-addr u1 fileid -- u2 ior )  \ Read up to u1 bytes, and give their number.
  dup open? if dup lock-stream read-locked release-lock else drop 2drop 0 not-open then ;
: read-line ( c-addr u1 fileid -- u2 flag ior )  \ Read a line of up to u1 characters; flag is false at the end.
  dup open? if dup lock-stream read-line-locked release-lock else drop 2drop 0 false not-open then ;

\ Opening and closing

private
: >c-string ( c-addr u -- c-string )  \ A copy on the heap that ends in a zero.
  ?size dup 1+ allocate throw { addr len copy }  0 copy len + c!  addr copy len move  copy ;
: >c-path ( c-addr u -- c-string )  \ The same for the name of a file.
  [ expands-tilde? ] only-if expanded-path exit
  >c-string ;

\ A fam has the access in its low bits. Above them are the permissions that differ from the usual ones.
3 constant access-bits ( -- x )
4 constant permissions-shift ( -- u )
$1b6 constant usual-permissions ( -- u )  \ Everybody may read and write, as far as the umask allows.
4 constant creating ( -- x )  \ The flag that makes %os_open create the file, or empty it.
: fam>permissions ( fam -- u ) permissions-shift rshift usual-permissions xor ;
: open-stream { addr len fam flags -- fileid ior }
  addr len >c-path  fam access-bits and { path access }
  path access flags or fam fam>permissions %os_open { fd }  files-may-change
  fd 0< if path free drop  0 fd addr len blame exit then
  stream-size buffer-size + allocate throw { stream }  \ The buffer follows the stream in one block.
  fd access stream stream-size + stream link-stream  path len stream >path 2!  stream >is-own on  stream 0 ;
: error-or ( ior1 ior2 -- ior ) over select ;  \ ior1, or ior2 if ior1 is zero.
public

: open-file ( c-addr u fam -- fileid ior ) 0 open-stream ;  \ Open the named file.
: create-file ( c-addr u fam -- fileid ior ) creating open-stream ;  \ Make the named file, empty, and open it.
: close-file ( fileid -- ior )  \ Write what is buffered, and close the file.
  { fileid }
  fileid open? 0= if not-open exit then
  %os_is_raw if fileid >fd @ %os_is_terminal if cook then then
  fileid drain  fileid >fd @ %os_close fileid stream-ior  error-or  files-may-change
  fileid unlink-stream
  fileid >path 2@ drop free drop  0 0 fileid >path 2!  fileid free drop ;

private
4096 constant least-slurp-size ( -- u )
: slurp-sized ( fileid u1 -- c-addr u2 )  \ Read the rest of the file into a block of u1 bytes, which grows if need be.
  0 0 { fileid size addr len }
  begin
    addr size resize throw to addr
    addr size len /string fileid read-file throw +to len
  len size = while size +to size repeat
  addr len ;
public

: slurp-fid ( fileid -- c-addr u ) least-slurp-size slurp-sized ;  \ Read the rest of the file onto the heap.

private
: flush-output ( -- ) files-may-change cook console drain throw ;  \ Leave the terminal ready for Rust code or another program.
: flush-all ( -- ior )  \ Write what every stream has buffered, and give the last error.
  files-may-change  streams-lock hold-lock  0 streams begin @ ?dup while { stream }
    \ A thread may be waiting for input from a stream that has nothing to write, and holding its lock.
    stream >written @ stream >owed @ or if stream drain swap error-or then  stream >next-stream
  repeat  release-lock ;
: flush-streams ( -- ) flush-all throw ;
: close-streams ( -- )  \ Close all but the standard streams.
  streams @ begin ?dup while { stream }
    stream >next-stream @  stream >fd @ stderr-fd > if stream close-file drop then
  repeat ;
