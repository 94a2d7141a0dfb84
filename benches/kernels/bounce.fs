\ Floats under conditions: particles that move, and bounce off a floor, for SIZE steps.
include ./common.fs

1500 constant #particles
: farray ( n "name" -- )  create floats allot  does> ( n -- f-addr ) swap floats + ;
#particles farray height
#particles farray speed

: step ( -- )
  #particles 0 do
    i speed f@ 0.01e f-  i height f@ fover f+
    fdup f0< if  fnegate fswap -0.99e f* fswap  then
    i height f!  i speed f!
  loop ;

: main ( -- )
  #particles 0 do  random 1023 and s>f i height f!  0e i speed f!  loop
  size 0 ?do  step  loop
  0e  #particles 0 do  i height f@ f+  loop  f.sum cr ;
