\ What the kernels share. common.h is the same in C.

: size ( -- n )  next-arg s>number? 0= abort" expected a size" drop ;

variable seed  1 seed !
: random ( -- u )  seed @ 6364136223846793005 * 1442695040888963407 +  dup seed !  33 rshift ;

: mix ( sum x -- sum' )  swap 31 * + ;
: f.sum ( F: r -- )  1e6 f* f>d d. ;
