\ Sorts two million numbers on all cores, by a quicksort that hands one half of each partition to another worker.
\
\   firth examples/sort.fs
\
\ It shows the three ways to share work: parallel-for over a range, spawn for divide and conquer, and an atomic total.
\ Give a smaller size with  firth -e '1000 constant size' examples/sort.fs

[undefined] size [if] 2000000 constant size [then]
size cells allocate throw constant numbers
: number ( i -- addr ) cells numbers + ;

\ Each number depends only on its index, so the workers need not agree on an order.
: scramble ( u1 -- u2 ) 1+ $9e3779b97f4a7c15 * dup 32 rshift xor $d6e8feb86659fd93 * 33 rshift ;
: fill-numbers ( -- ) size 0 [: dup scramble swap number ! ;] parallel-for ;

: exchange ( addr1 addr2 -- ) 2dup @ swap @ rot ! swap ! ;
: middle ( first last -- addr ) over - 2/ cell negate and + ;
: partition { low high -- low' high' }  \ No number up to high' is greater than any from low' on.
  low high middle @ { pivot }
  begin
    begin low @ pivot < while cell +to low repeat
    begin high @ pivot > while cell negate +to high repeat
    low high <= if low high exchange  cell +to low  cell negate +to high then
  low high > until low high ;

\ A job costs more than a call, so short parts stay with the worker that has them.
4096 cells constant worth-a-job

defer sort-part ( first last -- )
:noname { first last -- }
  first last >= ?exit
  first last partition { low high }
  first high  2dup swap - worth-a-job > if ['] sort-part spawn2 else sort-part then
  low last sort-part ;  is sort-part

\ A job ends only when the jobs that it has spawned have, so one cilk-sync waits for them all.
: sort-numbers ( -- ) 0 number size 1- number ['] sort-part spawn2  cilk-sync ;

variable misplaced
: check ( i -- ) number 2@ < if 1 misplaced atomic+!@ drop then ;
: check-numbers ( -- ) size 1- 0 ['] check parallel-for ;

: main ( -- )
  fill-numbers sort-numbers check-numbers
  size . ." numbers, " misplaced ? ." out of order, median " size 2/ number ? cr ;
main bye
