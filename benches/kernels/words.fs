\ Strings and hashing: count the words of a random text in a hash table, SIZE times.
include ./common.fs

60000 constant /text
create text  /text allot

begin-structure entry
  2 cells +field entry-word
  field: entry-count
end-structure

16384 constant #entries
create entries  #entries entry * allot

: letter ( -- char )  random 7 and  dup 6 < if  [char] a +  else  drop bl  then ;
: compose ( -- )  text /text bounds do  letter i c!  loop ;

: hash ( c-addr u -- x )
  $811c9dc5 -rot bounds ?do  i c@ xor 16777619 *  loop ;

: slot ( x -- entry )  #entries 1- and entry * entries + ;

: lookup ( c-addr u -- entry )
  2dup hash begin
    dup slot entry-count @ while
    >r  2dup r@ slot entry-word 2@ compare  r> swap while
    1+
  repeat then
  slot nip nip ;

: tally ( c-addr u -- )  2dup lookup  1 over entry-count +!  entry-word 2! ;

: split ( c-addr u -- rest u-rest word u-word )  2dup bl scan  2swap 2 pick - ;

: count-words ( c-addr u -- )  begin  bl skip dup while  split tally  repeat 2drop ;

: checksum ( sum -- sum' )  #entries 0 do  i slot entry-count @ mix  loop ;

: main ( -- )
  compose
  0  size 0 ?do  entries #entries entry * erase  text /text count-words  checksum  loop
  . cr ;
