\ What making an executable asks of the system.

private
: measure-block ( addr -- u flag )  \ The size of the heap block whose class is at addr, and whether it is in use.
  @ owner-bits invert and dup in-use xor 256 u< tuck in-use and xor dup 256 u< if class>size else drop 0 then swap ;
: other-streams ( -- u ) 0 streams begin @ ?dup while tuck >fd @ 2 > - swap >next-stream repeat ;
: renew-stream ( stream -- ) dup >buffer @ buffer-size erase  dup >written swap >access over - erase ;
: leave-process ( -- u )  \ Drop the files, the buffered input and the arguments. u files were open.
  finish  block-file @ ?dup if close-file throw block-file off then  other-streams close-streams
  streams begin @ ?dup while dup renew-stream >next-stream repeat  argc off argv off  threads? off ;
