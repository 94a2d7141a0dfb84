\ What the kernels share. common.h is the same in C.

: size ( -- n )  next-arg s>number? 0= abort" expected a size" drop ;

variable seed  1 seed !
: random ( -- u )  seed @ 6364136223846793005 * 1442695040888963407 +  dup seed !  33 rshift ;

: mix ( sum x -- sum' )  swap 31 * + ;
: f.sum ( F: r -- )  1e6 f* f>d d. ;

\ Words of letters, in lines, with a capital here and there.
: prose ( c-addr u -- )
  bounds ?do
    random 63 and  dup 26 < if 'a' + else  dup 50 < if 26 - 'a' + else
    dup 54 < if 50 - 'A' + else  54 = if 10 else bl then  then then then  i c!
  loop ;
: mix-bytes ( sum c-addr u -- sum' )  bounds ?do  i c@ mix  loop ;
