\ Reductions over signed 32-bit items: the least, the greatest and the sum, SIZE times.
include ./common.fs

4000 constant #samples
create samples  #samples 4 * allot

: sample ( n -- addr )  4 * samples + ;
: noise ( -- n )  random 1000000000 - ;

: range ( -- least greatest )  0 sample sl@ dup  #samples 1 do  i sample sl@  tuck max >r min r>  loop ;

: total ( -- n )  0  #samples sample 0 sample do  i sl@ +  4 +loop ;

: main ( -- )
  #samples 0 do  noise i sample l!  loop
  0  size 0 ?do  noise i #samples mod sample l!  range - mix  total mix  loop  . cr ;
