\ Searches that leave early: for a cell in an array, and for the end of a string, SIZE times.
include ./common.fs

2000 constant #keys
create keys  #keys cells allot
create text  #keys 1+ allot

: position ( key -- index | -1 )
  #keys 0 do  dup keys i cells + @ = if  drop i unloop exit  then  loop  drop -1 ;

: line-end ( c-addr -- c-addr' )  begin  dup c@ bl >= while  char+  repeat ;

: main ( -- )
  #keys 0 do  random keys i cells + !  random 63 and bl + text i + c!  loop  0 text #keys + c!
  0  size 0 ?do
    random #keys mod  tuck cells keys + @ position mix  swap text + line-end text - mix
  loop  . cr ;
