\ Buffered files. A fileid is the address of a stream.

private
$10000 constant buffer-size ( -- u )
$73747265616d constant open-mark ( -- x )
-521 constant not-open ( -- ior )

0
  field: >mark      \ Holds open-mark while the stream is open.
  field: >fd
  field: >buffer
  field: >written   \ Bytes in the buffer that wait to be written.
  field: >room      \ How many may wait. It is 0 before a first write, and while reading.
  field: >taken     \ Bytes of the buffer that have been read,
  field: >filled    \ of this many.
  field: >at-end
  field: >access
  field: >command   \ The handle of the command at the other end of a pipe, or 0.
  field: >owed      \ The ior of a failed write that the program has not been given yet.
  field: >next-stream
  2 cells +field >path
constant stream-size ( -- u )

variable streams ( -- a-addr )  \ The list of the open streams.

: link-stream ( fd access buffer stream -- )
  >r r@ stream-size erase  r@ >buffer !  r@ >access !  r@ >fd !  open-mark r@ >mark !
  streams @ r@ >next-stream !  r> streams ! ;
: unlink-stream ( stream -- )
  streams begin 2dup @ <> while @ >next-stream repeat  over >next-stream @ swap !
  dup >room off >mark off ;
: open? ( fileid -- flag ) dup $10000 u> if >mark @ open-mark = else drop false then ;
: standard-stream, ( fd access -- ) buffer-size allocate throw here stream-size allot link-stream ;
public

0 constant r/o ( -- fam )  \ Open for reading.
1 constant w/o ( -- fam )  \ Open for writing.
2 constant r/w ( -- fam )  \ Open for reading and writing.
: bin ( fam1 -- fam2 ) ;  \ Open as binary, which makes no difference.

align here 0 r/o standard-stream, value stdin ( -- fileid )  \ Standard input.
align here 1 w/o standard-stream, value stdout ( -- fileid )  \ Standard output.
align here 2 w/o standard-stream, value stderr ( -- fileid )  \ Standard error.

\ Writing

private
stdout constant console ( -- fileid )
: >ior ( n -- ior ) 0 min ;  \ Of what a service has given.
2variable blamed ( -- a-addr )  \ A copy of the path, which may be gone by the time of a message.
: blame ( ior c-addr u -- ior )  \ Say which file an error is about.
  2 pick if save-mem blamed cell+ @ free drop 2dup blamed 2! rot about else 2drop then ;
: stream-ior ( n stream -- ior ) swap >ior swap >path 2@ blame ;
: write-all ( c-addr u stream -- ior ) dup >r >fd @ -rot %os_write r> stream-ior ;  \ Past the buffer.
: drain { stream -- ior }  \ Write what waits. What Ctrl-C keeps from being written goes on waiting.
  stream >owed @ ?dup if stream >owed off stream stream-ior exit then
  stream >written @ 0= if 0 exit then
  stream >fd @ stream >buffer @ stream >written %os_drain stream stream-ior ;
: show-output ( -- ) console drain console >owed ! ;  \ For words that should not fail on its account.
: cook ( -- ) %os_cook ;  \ Undo what key has done to the terminal.
: waiting ( stream -- c-addr u ) dup >buffer @ over >filled @ rot >taken @ /string ;  \ What has been read ahead.
: unread ( stream -- )  \ Give back what has been read ahead, if the file can seek.
  dup waiting nip if dup >fd @ over waiting nip negate 1 %os_seek 0< if drop exit then then
  dup >taken off >filled off ;
: buffered? ( stream -- flag ) dup waiting nip 0= swap >fd @ dup 2 <> swap %os_is_terminal 0= and and ;
: start-writing ( stream -- ) dup unread dup buffered? buffer-size and swap >room ! ;
: put-bytes ( c-addr u stream -- ) 2dup 2>r dup >buffer @ swap >written @ + swap move 2r> >written +! ;
: fits? ( u stream -- flag ) dup >room @ swap >written @ - u< ;
: write-slowly { addr len stream -- ior }
  len ?size drop
  stream open? 0= if not-open exit then
  stream >access @ r/o = if not-open stream stream-ior exit then
  stream >fd @ 2 = if show-output then
  stream >room @ 0= if stream start-writing then
  stream drain ?dup ?exit
  len stream fits? if addr len stream put-bytes 0 else addr len stream write-all then ;
: write-stream ( c-addr u stream -- ior ) 2dup fits? if put-bytes 0 else write-slowly then ;
: emit-slowly ( char stream -- ior ) { c^ char stream } char 1 stream write-slowly ;
: emit-stream ( char stream -- ior )
  dup >written @ over >room @ u< if
    tuck dup >buffer @ swap >written @ + c! 1 swap >written +! 0
  else emit-slowly then ;
public

: write-file ( c-addr u fileid -- ior ) dup open? if write-stream else drop 2drop not-open then ;  \ Write a string.
: emit-file ( char fileid -- ior ) dup open? if emit-stream else 2drop not-open then ;  \ Write a character.
: write-line ( c-addr u fileid -- ior )  \ Write a string and a line feed.
  dup >r write-file ?dup if rdrop else 10 r> emit-file then ;
: flush-file ( fileid -- ior ) dup open? if drain else drop not-open then ;  \ Write what is buffered.

\ Reading

private
: read-raw { addr len stream -- u ior }  \ Read past the buffer, which must hold nothing to be read.
  stream drain ?dup if 0 swap exit then  stream >room off
  stream >fd @ 0= if show-output then
  stream >fd @ addr len %os_read  dup 0= stream >at-end !  dup 0 max swap stream stream-ior ;
: fill-buffer ( stream u -- ior )  \ Read up to u bytes ahead.
  over >buffer @ swap rot dup >r read-raw swap r@ >filled ! r> >taken off ;
: load-buffer ( stream -- ior )  \ Read more, unless some is waiting. At the end of the file, none is afterwards.
  dup waiting nip if drop 0 else dup >fd @ 0= if cook then buffer-size fill-buffer then ;
: peek-stream ( stream -- char | -1 ) dup load-buffer drop waiting if c@ else drop -1 then ;
: take-bytes ( c-addr u stream -- ) 2dup 2>r waiting drop -rot move 2r> >taken +! ;
: read-some { addr len stream -- u ior }  \ Nothing is read only at the end. A large read skips the buffer.
  len buffer-size >= stream waiting nip 0= and if cook addr len stream read-raw exit then
  stream load-buffer  len stream waiting nip umin  addr over stream take-bytes swap ;
: line-length ( c-addr u1 -- u2 )  \ The characters before the first line feed or carriage return.
  2dup 10 scan nip - 2dup 13 scan nip - nip ;
: skip-line-end { stream -- }
  stream peek-stream 1 stream >taken +!  13 = if stream peek-stream 10 = if 1 stream >taken +! then then ;
public

: read-file ( c-addr u1 fileid -- u2 ior )  \ Read up to u1 bytes, and give their number.
  { addr len fileid }
  fileid open? 0= if 0 not-open exit then
  0 begin dup len u< while
    addr len 2 pick /string fileid read-some ?dup if nip exit then
    ?dup while +
  repeat then 0 ;

: read-line ( c-addr u1 fileid -- u2 flag ior )  \ Read a line of up to u1 characters; flag is false at the end.
  { addr len fileid }
  fileid open? 0= if 0 false not-open exit then
  0 begin { got }
    fileid load-buffer ?dup if got false rot exit then
    fileid waiting nip 0= if got dup 0<> 0 exit then
    got len = if got true 0 exit then
    fileid waiting len got - umin tuck line-length { most part }
    addr got + part fileid take-bytes
    part most < if fileid skip-line-end got part + true 0 exit then
    got part +
  again ;

\ Positions

private
: position ( stream -- n )  \ Negative for an error.
  dup >fd @ 0 1 %os_seek dup 0< if nip exit then
  over >written @ + swap waiting nip - ;
: >ud-ior ( n -- ud ior ) dup 0 max 0 rot >ior ;
public

: file-position ( fileid -- ud ior ) dup open? if position else drop not-open then >ud-ior ;  \ Where the file stands.
: reposition-file ( ud fileid -- ior )  \ Make the file stand at ud.
  dup flush-file ?dup if nip nip nip exit then
  swap if 2drop -36 exit then
  dup unread dup >at-end off tuck >fd @ swap 0 %os_seek swap stream-ior ;
: file-size ( fileid -- ud ior )  \ The number of bytes in the file.
  dup flush-file ?dup if nip >ud-ior exit then
  >fd @ { fd } fd 0 1 %os_seek  fd 0 2 %os_seek  fd rot 0 %os_seek drop >ud-ior ;

\ Opening and closing

private
: >c-string ( c-addr u -- c-string )  \ A copy on the heap that ends in a zero.
  ?size dup 1+ allocate throw >r  r@ over + 0 swap c!  r@ swap move r> ;
3 constant access-bits ( -- x )  \ Of a fam. Above them it has the permissions, as they differ from the usual.
$1b6 constant usual-permissions ( -- u )  \ Everybody may read and write, as far as the umask allows.
4 constant permissions-shift ( -- u )
4 constant creating ( -- x )  \ For %os_open.
: fam>permissions ( fam -- u ) permissions-shift rshift usual-permissions xor ;
: open-stream { addr len fam how -- fileid ior }
  addr len >c-string  fam access-bits and { path access }
  path access how or fam fam>permissions %os_open dup 0< if path free drop 0 swap addr len blame exit then
  access stream-size buffer-size + allocate throw { stream }
  stream stream-size + stream link-stream  path len stream >path 2!  stream 0 ;
public

: open-file ( c-addr u fam -- fileid ior ) 0 open-stream ;  \ Open the named file.
: create-file ( c-addr u fam -- fileid ior ) creating open-stream ;  \ Make the named file, empty, and open it.
: close-file ( fileid -- ior )  \ Write what is buffered, and close the file.
  dup open? 0= if drop not-open exit then
  { fileid } fileid >fd @ %os_is_terminal if cook then
  fileid drain  fileid >fd @ %os_close fileid stream-ior over select
  fileid unlink-stream  fileid >path 2@ drop free drop  0 0 fileid >path 2!  fileid free drop ;

: slurp-fid ( fileid -- c-addr u )  \ Read the rest of the file onto the heap.
  { fileid } 0 0 4096 begin { addr len size }
    addr size resize throw to addr
    addr len + size len - fileid read-file throw len + { got }
    got size < if addr got exit then
    addr got size 2*
  again ;

private
: flush-output ( -- ) cook console drain throw ;  \ Hand the terminal back.
: flush-all ( -- ior )  \ Write what every stream has buffered, and give the last error.
  0 streams begin @ ?dup while tuck drain swap over select swap >next-stream repeat ;
: flush-streams ( -- ) flush-all throw ;
: close-streams ( -- )  \ Close all but the standard streams.
  streams @ begin ?dup while dup >next-stream @ swap dup >fd @ 2 > if close-file then drop repeat ;
