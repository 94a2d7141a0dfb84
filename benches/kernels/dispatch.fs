\ A table of execution tokens: a byte-code machine runs a loop of SIZE rounds.
include ./common.fs

variable pc
variable acc
create registers  4 cells allot

: operand ( -- u )  pc @ c@  1 pc +! ;
: register ( -- addr )  operand cells registers + ;

: op-halt ( -- )  0 pc ! ;
: op-load ( -- )  register @ acc ! ;
: op-store ( -- )  acc @ register ! ;
: op-add ( -- )  register @ acc +! ;
: op-xor ( -- )  register @ acc @ xor acc ! ;
: op-left ( -- )  acc @ operand lshift acc ! ;
: op-right ( -- )  acc @ operand rshift acc ! ;
: op-decrement ( -- )  -1 acc +! ;
: op-back ( -- )  operand  acc @ if  negate pc +!  else  drop  then ;

create operations
  ' op-halt ,  ' op-load ,  ' op-store ,  ' op-add ,  ' op-xor ,
  ' op-left ,  ' op-right ,  ' op-decrement ,  ' op-back ,

\ Register 1 is a xorshift generator, 2 the sum of its values, 0 the rounds left.
create program
  1 c, 1 c,  5 c, 13 c,  4 c, 1 c,  2 c, 1 c,
  6 c, 7 c,  4 c, 1 c,  2 c, 1 c,
  5 c, 17 c,  4 c, 1 c,  2 c, 1 c,
  3 c, 2 c,  2 c, 2 c,
  1 c, 0 c,  7 c,  2 c, 0 c,  8 c, 31 c,
  0 c,

: run ( addr -- )  pc !  begin  operand cells operations + @ execute  pc @ 0= until ;

: main ( -- )
  size registers !  1 registers cell+ !  0 registers 2 cells + !
  program run  registers 2 cells + @ . cr ;
