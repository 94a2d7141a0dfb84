\ Loops over memory, and what else lives on the return stack.

yielding

\ `loop` adds one to the index, and ends when that makes it the limit. So each round of a loop over memory
\ begins by making up the rest of the stride, and in the last round it puts the limit just above the index.

private
: memory-bounds ( first u stride -- limit start flag stride last )  \ For u rounds; flag is false if there are none.
  { first rounds stride } 0  first stride - 1+  rounds 0<>  stride  rounds 1- stride * first + ;
: upwards ( addr u-bytes stride -- first u stride ) >r 0 r@ um/mod swap 0<> - r> ;
: downwards ( addr u-bytes stride -- first u -stride ) >r tuck + r@ - swap r@ u/ r> negate ;
: begin-round ( stride last -- ) %bare swap r> 1- + rdrop  tuck = over swap - >r >r ;
: memory-do ( xt -- do-sys )  \ Begin a loop in the direction that xt stands for.
  compile, postpone memory-bounds  s" (last-address)" (local) s" (stride)" (local) 0 0 (local)
  ]] -rot 2>r [[ true open-loop  s" (stride) (last-address)" evaluate postpone begin-round ;
public

: array>mem ( u-count u-size -- u-bytes u-size ) tuck * swap ;  \ Describe an array as mem+do and mem-do want it.
: mem+do ( addr u-bytes +n -- ) ['] upwards memory-do ; immediate compile-only  \ Begin a loop whose index goes up through memory in steps of n. It ends with loop.
: mem-do ( addr u-bytes +n -- ) ['] downwards memory-do ; immediate compile-only  \ Begin a loop whose index goes down through memory in steps of n. It ends with loop.
: unbounds ( addr addr-end -- addr u ) over - 0 max ;  \ The part of memory from addr up to addr-end.
3 constant cs-item-size ( -- u )  \ The cells in an entry of the control-flow stack.

: rpick ( u -- xu ) ( R: xu ... x0 -- xu ... x0 ) %bare cells rp@ + @ ;  \ Copy item u of the return stack.

private
user current-object ( -- a-addr )
public

: o ( -- addr ) current-object @ ;  \ The current object.
: o+ ( n -- addr ) o + ;  \ The address n bytes into the current object.
: >o ( addr -- ) ( R: -- addr-old ) %bare current-object !@ >r ;  \ Make addr the current object, until o>.
: o> ( -- ) ( R: addr-old -- ) %bare r> current-object ! ;  \ Go back to the object that was current before >o.
