\ Double cells: SIZE modular powers of 61-bit numbers, summed in 128 bits.
include ./common.fs

0 value modulus

: *mod ( u1 u2 -- u3 )  um* modulus um/mod drop ;

: power ( base exponent -- u )
  1 swap begin  dup while
    dup 1 and if  >r over *mod r>  then
    1 rshift  rot dup *mod -rot
  repeat drop nip ;

: main ( -- )
  0.  size 0 ?do
    1 61 lshift i 2* - 1- to modulus
    random modulus 1- power  dup um* d+
  loop . . cr ;
