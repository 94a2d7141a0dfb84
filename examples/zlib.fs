\ Compresses a text with zlib, and gets it back.
\
\   firth examples/zlib.fs -e 'main bye'
\   firth build examples/zlib.fs -o zlib && ./zlib

c-library zlib
  s" z" add-lib
  \c #include <zlib.h>
  c-function crc32 crc32 u a u -- u
  c-function compress-bound compressBound u -- u
  c-function compress compress a a a u -- n
  c-function uncompress uncompress a a a u -- n
  c-function z-error zError n -- s
end-c-library

variable size  \ zlib is told the size of a buffer here, and answers with how much of it is used.

: ?zlib ( status -- )  ?dup if  z-error exception throw  then ;
: new-buffer ( u -- addr )  dup size !  allocate throw ;

: deflate ( addr1 u1 -- addr2 u2 )
  { text len }  len compress-bound new-buffer  dup size text len compress ?zlib  size @ ;
: inflate ( addr1 u1 u-most -- addr2 u2 )
  { packed len most }  most new-buffer  dup size packed len uncompress ?zlib  size @ ;
: .checksum ( addr u -- )  0 -rot crc32 hex u. decimal ;

4000 constant /song
create song  /song allot
: compose ( -- )  /song 0 do  s" Row, row, row your boat. " song i + swap move  25 +loop ;

: main ( -- )
  compose
  ." original: " /song . ." bytes, CRC " song /song .checksum cr
  song /song deflate
  ." compressed to less than a tenth: " dup /song 10 / < if ." yes" else ." no" then cr
  /song inflate
  ." restored: " dup . ." bytes, CRC " .checksum cr ;
