\ Conversions between stack items and the values of C.

private
: text>c ( c-addr u -- c-string ) 2dup or if >c-string else drop then ;  \ 0 0 is the null pointer.
: c>text ( c-string -- c-addr u ) dup if cstring>sstring else 0 then ;
: keep-text ( c-string a-addr -- ) dup @ free drop ! ;  \ Until the next call, since a result may point into it.
: guess-sign ( x -- n ) dup 16 rshift $ffff = if $100000000 - then ;  \ Take what looks like a small negative int for one.
