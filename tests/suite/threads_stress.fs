\ Threads do seeded random steps, each of which adds a known amount to a total, while the first task defines and
\ removes words and kills other threads. Prints "exact" if the totals are what a dry run of the same seeds expects.

warnings off
4 constant #threads  1500 constant #steps
user rng
: next-random ( -- u ) rng @ 6364136223846793005 * 1442695040888963407 + dup rng ! 33 rshift ;
: seed-for ( thread -- ) first-seed 100 * + rng ! ;

variable atomic-total  variable locked-total  variable event-total  mutex total-lock
create mailboxes 8 cells allot  mailboxes 8 cells erase

\ Each step gives back the n that it takes.
: by-floats ( n -- n ) 0e dup 0 ?do 0.5e f+ loop drop 2e f* f>s ;
: by-locals { n -- n } 0 { sum } n 0 ?do sum 1+ to sum loop sum ;
: by-fault ( n -- n ) dup [: 0 @ + ;] catch -9 = nip and ;
: by-division ( n -- n ) dup [: 0 / ;] catch -10 = nip and ;
: by-recursion ( n -- n ) dup if 1- recurse 1+ then ;
: by-text ( n -- n ) 0 <# #s #> evaluate ;
: by-late-word ( n -- n ) s" dup 3 umax drop 0 0 third nip nip nip" evaluate ;
: filled ( n -- addr ) dup 1+ cells allocate throw  over 1+ 0 do 2dup i th ! loop nip ;
: unfilled ( addr -- n ) dup dup @ th @  over @ over = and  swap free throw ;
: by-heap ( n -- n ) dup filled swap 40 + cells resize throw unfilled ;
: by-exchange ( n -- n )  \ Leave a block for another thread, and check and free the one that was there.
  dup filled over 7 and cells mailboxes + atomic!@ ?dup if dup @ swap unfilled = and then ;
defer by-defer  ' by-locals is by-defer
: yield-once ( -- ) 2r> swap 2>r ;
: count-up ( n -- n ) 1+ yield-once 1+ ;
: by-coroutine ( n -- n ) count-up 2 - ;
: step ( n kind -- n )
  case 0 of by-floats endof  1 of by-locals endof  2 of by-fault endof  3 of by-division endof
    4 of by-recursion endof  5 of by-text endof  6 of by-late-word endof  7 of by-heap endof
    8 of by-exchange endof  9 of by-defer endof  10 of by-coroutine endof
  endcase ;

: work ( thread -- )
  seed-for #steps 0 do
    next-random 200 mod next-random 11 mod step
    dup atomic-total atomic+!@ drop  total-lock lock dup locked-total +! total-lock unlock
    [{: n :}h1 n event-total +! ;] main-task send-event
  loop ;
: expected ( -- n ) 0 #threads 0 do i seed-for #steps 0 do next-random 200 mod + next-random drop loop loop ;

variable unfinished
: start ( thread -- task ) 1 unfinished atomic+!@ drop [{: thread :}h1 thread work -1 unfinished atomic+!@ drop ;] execute-task ;
: victim ( -- ) begin 50 by-floats by-recursion 3000 + allocate throw free throw 0 0 type again ;
: meddle ( -- )
  s" marker gone : fresh 0 9000 0 do i + loop ; fresh 40495500 <> throw 2 3 umin drop gone" evaluate
  next-random 1 and if ['] by-locals else ['] by-floats then is by-defer
  ['] victim execute-task  next-random 200000 mod stop-ns  kill ?events ;
: main ( -- )
  #threads 0 do i start loop  99 seed-for begin meddle unfinished @ 0= until  #threads 0 do join loop ?events
  expected dup atomic-total @ = over locked-total @ = and swap event-total @ = and
  if ." exact" else expected . atomic-total ? locked-total ? event-total ? then ;
main
