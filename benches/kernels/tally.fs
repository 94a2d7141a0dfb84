\ Counts over bytes, on the stack and in a variable: lines and one letter of a text, SIZE times.
include ./common.fs

10000 constant #text
create text  #text allot
variable lines

: count-lines ( c-addr u -- )  bounds ?do  i c@ 10 = if 1 lines +! then  loop ;

: occurrences { c-addr u char -- n }  0  u 0 ?do  c-addr i + c@ char = -  loop ;

: main ( -- )
  text #text prose
  0  size 0 ?do
    text #text i 15 and /string  2dup count-lines  i 26 mod 'a' + occurrences mix
  loop  lines @ mix . cr ;
