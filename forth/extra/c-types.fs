\ Conversions between stack items and the values of C.

private
: text>c ( c-addr u -- c-string ) 2dup or if >c-string else drop then ;  \ 0 0 is the null pointer.
: c>text ( c-string -- c-addr u ) dup if cstring>sstring else 0 then ;
: keep-text ( c-string a-addr -- ) dup @ free drop ! ;  \ Until the next call, since a result may point into it.

\ A record for each word that has been made a callback: its token and the word that runs it on a frame,
\ the C function that the program has been given, and which of its operands are cells and which floats.
64 constant max-records ( -- u )  \ Each takes at least one of the callbacks.
create records ( -- a-addr ) 256 cells allot
variable #records ( -- a-addr )
: record ( u -- record ) 4 * cells records + ;
: record-function ( record -- a-addr ) 2 cells + ;
: record-classes ( record -- a-addr ) 3 cells + ;
: run-declared ( frame record -- ) 2@ execute ;
: record-for ( xt runner -- record )  \ The one that has these, or else a new one.
  #records @ 0 ?do 2dup i record 2@ d= if 2drop i record unloop exit then loop
  #records @ max-records = if s" there are 64 callbacks already" -258 about throw then
  #records @ record dup >r 2!  1 #records +!  r> ;
: declared-callback ( xt runner classes adapter 0|1 -- c-function )  \ 1 is for one that returns a float.
  { classes adapter float? }  record-for { entry }  classes entry record-classes !
  entry adapter float? new-callback  dup entry record-function ! ;
: function>record ( c-function -- record|0 )
  dup if #records @ 0 ?do dup i record record-function @ = if drop i record unloop exit then loop then drop 0 ;
: retype-callback ( c-function1 classes adapter 0|1 -- c-function2 )  \ A function that is no callback stays as it is.
  { classes adapter float? }  dup function>record ?dup 0= if exit then  nip
  dup record-classes @ classes invert and
  if s" the callback's declaration does not fit the type that this function calls it with" -258 about throw then
  adapter float? new-callback ;
: untyped-callback ( frame record -- )
  s" the callback's C types are not known; declare them, as in `n{(int)} r{(float)} -- r{(double)}`"
  -258 about throw ;
