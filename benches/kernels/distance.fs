\ Locals: the edit distance between SIZE pairs of random strings.
include ./common.fs

300 constant #chars
create first  #chars allot
create second  #chars allot
create row  #chars 1+ cells allot

: scramble { text -- }  #chars 0 do  random 3 and [char] a +  text i + c!  loop ;

: next-row { letter text length -- }
  row @ dup 1+ { diagonal left }
  left row !
  length 0 ?do
    row i 1+ cells + { slot }
    slot @ { above }
    text i + c@ letter <> 1 and diagonal +  above 1+ min  left 1+ min  to left
    left slot !  above to diagonal
  loop ;

: distance { text1 length1 text2 length2 -- n }
  length2 1+ 0 do  i row i cells + !  loop
  length1 0 ?do  text1 i + c@ text2 length2 next-row  loop
  row length2 cells + @ ;

: main ( -- )
  0  size 0 ?do
    first scramble  second scramble
    first #chars second #chars distance mix
  loop . cr ;
