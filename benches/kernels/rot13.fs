\ Bytes changed in place, under conditions: ROT13 of a text, SIZE times.
include ./common.fs

10000 constant #text
create text  #text allot

: rotate ( char -- char' )
  dup 32 or 'a' 'z' 1+ within if  dup 32 or 'n' < if 13 + else 13 - then  then ;

: rot13 ( c-addr u -- )  bounds ?do  i c@ rotate i c!  loop ;

: main ( -- )  text #text prose  size 0 ?do  text #text i 15 and /string rot13  loop  0 text #text mix-bytes . cr ;
