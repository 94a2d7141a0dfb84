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
  field: >next-stream
  2 cells +field >path
constant stream-size ( -- u )

variable streams ( -- a-addr )  \ The list of the open streams.

: link-stream ( fd access buffer stream -- )
  >r r@ stream-size erase  r@ >buffer !  r@ >access !  r@ >fd !  open-mark r@ >mark !
  streams @ r@ >next-stream !  r> streams ! ;
: unlink-stream ( stream -- )
  streams begin 2dup @ <> while @ >next-stream repeat  over >next-stream @ swap !  >mark off ;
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
: write-all ( c-addr u fd -- ior )
  >r begin dup while r@ 2 pick 2 pick %os_write dup 0< if nip nip rdrop exit then /string repeat
  rdrop nip ;
: drain ( stream -- ior )  \ Write what waits.
  dup >buffer @ over >written @ rot dup >written off >fd @ write-all ;
: unread ( stream -- )  \ Give back what has been read ahead.
  dup >taken @ over >filled @ - ?dup if over >fd @ swap 1 %os_seek drop then
  dup >taken off >filled off ;
: buffered? ( stream -- flag ) >fd @ dup 2 <> swap %os_is_terminal 0= and ;
: start-writing ( stream -- ) dup unread dup buffered? buffer-size and swap >room ! ;
: put-bytes ( c-addr u stream -- ) 2dup 2>r dup >buffer @ swap >written @ + swap move 2r> >written +! ;
: fits? ( u stream -- flag ) dup >room @ swap >written @ - u< ;
: write-slowly { addr len stream -- ior }
  len ?size drop
  stream >access @ r/o = if not-open exit then
  stream >fd @ 2 = if console drain drop then
  stream >room @ 0= if stream start-writing then
  stream drain ?dup ?exit
  len stream fits? if addr len stream put-bytes 0 else addr len stream >fd @ write-all then ;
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
: waiting ( stream -- c-addr u ) dup >buffer @ over >filled @ rot >taken @ /string ;  \ What has been read ahead.
: load-buffer { stream -- ior }  \ Read more, unless some is waiting. At the end of the file, none is afterwards.
  stream waiting nip if 0 exit then
  stream drain ?dup ?exit  stream >room off
  stream >fd @ 0= if console drain throw then
  stream >taken off  stream >fd @ stream >buffer @ buffer-size %os_read
  dup 0 max stream >filled !  dup 0= stream >at-end !  >ior ;
: peek-stream ( stream -- char | -1 ) dup load-buffer drop waiting if c@ else drop -1 then ;
: take-bytes ( c-addr u stream -- ) 2dup 2>r waiting drop -rot move 2r> >taken +! ;
: line-length ( c-addr u1 -- u2 )  \ The characters before the first line feed or carriage return.
  2dup 10 scan nip - 2dup 13 scan nip - nip ;
: skip-line-end { stream -- }
  stream peek-stream 1 stream >taken +!  13 = if stream peek-stream 10 = if 1 stream >taken +! then then ;
public

: read-file { addr len fileid -- u ior }  \ Read up to len bytes, and give their number.
  fileid open? 0= if 0 not-open exit then
  0 begin dup len u< while
    fileid load-buffer ?dup ?exit
    len over - fileid waiting nip umin ?dup while
    over addr + over fileid take-bytes +
  repeat then 0 ;

: read-line { addr len fileid -- u flag ior }  \ Read a line of up to len characters; flag is false at the end.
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
  dup unread dup >at-end off >fd @ swap 0 %os_seek >ior ;
: file-size ( fileid -- ud ior )  \ The number of bytes in the file.
  dup flush-file ?dup if nip >ud-ior exit then
  >fd @ { fd } fd 0 1 %os_seek  fd 0 2 %os_seek  fd rot 0 %os_seek drop >ud-ior ;

\ Opening and closing

private
: >c-string ( c-addr u -- c-string )  \ A copy on the heap that ends in a zero.
  dup 1+ allocate throw >r  r@ over + 0 swap c!  r@ swap move r> ;
: open-stream { addr len access how -- fileid ior }
  addr len >c-string { path }
  path access how or %os_open dup 0< if path free drop 0 swap addr len rot about exit then
  access stream-size buffer-size + allocate throw { stream }
  stream stream-size + stream link-stream  path len stream >path 2!  stream 0 ;
public

: open-file ( c-addr u fam -- fileid ior ) 3 and 0 open-stream ;  \ Open the named file.
: create-file ( c-addr u fam -- fileid ior ) 3 and 4 open-stream ;  \ Make the named file, empty, and open it.
: close-file { fileid -- ior }  \ Write what is buffered, and close the file.
  fileid open? 0= if not-open exit then
  fileid drain  fileid >fd @ %os_close >ior over select
  fileid unlink-stream  fileid >path 2@ drop free drop  fileid free drop ;

: slurp-fid { fileid -- c-addr u }  \ Read the rest of the file onto the heap.
  0 0 4096 begin { addr len size }
    addr size resize throw to addr
    addr len + size len - fileid read-file throw len + { got }
    got size < if addr got exit then
    addr got size 2*
  again ;

private
: flush-output ( -- ) console drain throw ;
: flush-stream ( ior1 stream -- ior2 )  \ Keep the first error.
  dup drain rot ?dup if nip nip exit then
  swap >path 2@ dup if rot about else 2drop then ;
: flush-streams ( -- )  \ Write what every stream has buffered.
  0 streams begin @ ?dup while tuck flush-stream swap >next-stream repeat throw ;
