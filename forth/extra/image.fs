\ What making an executable asks of the system.

private
: measure-block ( addr -- u flag )  \ The size of the heap block whose class is at addr, and whether it is in use.
  @ owner-bits invert and dup in-use xor 256 u< tuck in-use and xor dup 256 u< if class>size else drop 0 then swap ;
: has-read-input? ( -- flag )  \ True if standard input has been read.
  false streams begin @ ?dup while { stream }
    stream >fd @ 0= if stream >filled @ stream >at-end @ or 0<> or then  stream >next-stream
  repeat ;
: open-paths ( -- c-addr1 u1 ... c-addrn un n )  \ The names of the open files, less the standard ones and that of blocks.
  0 streams begin @ ?dup while { n stream }
    stream >fd @ stderr-fd > stream block-file @ <> and if stream >path 2@ n 1+ else n then  stream >next-stream
  repeat ;
: renew-stream ( stream -- )
  dup >buffer @ buffer-size erase  dup >written over >access over - erase  read-in-sequence ;
: leave-process ( -- )  \ Drop the files, the buffered input and the arguments.
  finish  block-file off  close-streams
  streams begin @ ?dup while dup renew-stream >next-stream repeat  argument-count off argument-vector off  threads? off ;
