\ What the parts of a resumable word call. src/analysis/continuations.rs says how such words work.

private
: layout-item ( u -- x ) >r continuation-layout 5 r> - pick >r 2drop 2drop 2drop r> ;
: slot? ( x -- flag ) [ 1 layout-item ]l [ 2 layout-item ]l within ;
: part? ( x -- flag ) dup [ 3 layout-item ]l [ 4 layout-item ]l within  swap 15 and 0= and ;
: start-of ( xt -- continuation | 0 )  \ What begins the word, if it is resumable.
  cell+ @ dup slot? 0= if drop 0 exit then
  [ 5 layout-item ]l + %l@ dup if [ 0 layout-item ]l + then ;
: resume-elsewhere ( i*x x -- j*x continuation )  \ Exit to the body of a colon definition, which runs it.
  begin body>colon dup start-of ?dup if nip exit then
    execute  %rp @ @  cell %rp +!
  dup part? until ;
: find-record ( x -- a-addr )  \ The newest record on the locals stack that starts with x.
  %lp @ begin dup %lp0 @ u< while 2dup @ = if nip exit then cell+ repeat
  s" a word's locals are gone, as it was resumed twice, or out of turn with another that has locals" -25 about %throw ;
: rest-of-word ( -- ) ;  \ Marks the place at which activate or pass cuts a word.
