\ CATCH in a loop: parse 1000 decimal fields, about one in eight of them bad, SIZE times.
include ./common.fs

8 constant /field
1000 /field * constant /fields
create fields  /fields allot

1 constant bad-digit
2 constant too-large

: noisy-digit ( -- char )  random dup 127 and if  10 mod [char] 0 +  else  drop [char] x  then ;
: compose ( -- )  fields /fields bounds do  noisy-digit i c!  loop ;

: >digit ( char -- n )  [char] 0 -  dup 10 u< 0= if  bad-digit throw  then ;

: parse-field ( c-addr -- n )
  0 swap /field bounds do  10 *  i c@ >digit +  loop
  dup 94000000 > if  too-large throw  then ;

: total ( sum -- sum' )
  fields /fields bounds do
    i ['] parse-field catch ?dup if  nip  then  mix
  /field +loop ;

: main ( -- )  compose  0  size 0 ?do  total  loop  . cr ;
