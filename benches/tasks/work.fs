\ Two equal jobs with floats and the heap. `#threads` says whether they run one after the other, or side by side.
: series ( n -- ) ( F: -- r )  \ Fill a block from the heap with square roots, and sum them.
  dup floats allocate throw { n block }
  n 0 do i s>f fsqrt block i floats + f! loop
  0e n 0 do block i floats + f@ f+ loop  block free throw ;
variable total
: job ( -- ) 0e 10000000 0 do i 31 and 8 + series f+ loop f>s total atomic+!@ drop ;
: main ( -- ) ['] job execute-task  #threads 1 = if dup join then  ['] job execute-task join join ;
main total ?
