\ Two coroutines take turns by swapping return addresses, 200 million switches in all.
: switch ( -- ) 2r> swap 2>r ;
: counter ( n -- n+1 ) begin 1+ switch again ;
: main ( -- n ) 0 counter begin dup 100000000 < while switch repeat rdrop ;
main .
