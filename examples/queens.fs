\ Counts the ways to put n queens on an n by n board so that none attacks another.
\
\   firth examples/queens.fs
\
\ Queens are placed a row at a time. Three masks say which squares of the next row are attacked:
\ along the columns, and along each diagonal. Moving down a row shifts the diagonals by one.

0 value whole-row  \ A bit for each column.

: lowest-bit ( x -- bit ) dup negate and ;
: safe-squares ( columns left right -- mask ) or or invert whole-row and ;

: completions { columns left right -- n }
  columns whole-row = if 1 exit then
  0 columns left right safe-squares
  begin ?dup while
    dup lowest-bit { queen }  queen xor swap
    columns queen or  left queen or 2*  right queen or 2/  recurse + swap
  repeat ;

: queens ( size -- n ) 1 swap lshift 1- to whole-row  0 0 0 completions ;
: .table ( most -- ) 1+ 4 ?do i 2 .r ."  queens:" i queens 6 .r cr loop ;

11 .table bye
