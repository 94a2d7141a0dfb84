\ The Exception word set, and `try`.

\ catch-token: 23000000 rounds give 23000000
variable action  ' 1+ action !
: main ( n -- x ) 0 swap 0 do action @ catch + loop ;

\ catch-host: 10000000 rounds give 30975
create text 16 allot
: work ( n1 -- n2 ) text 16 2 pick fill text c@ + $ffff and 1+ ;
: main ( n -- x ) 0 swap 0 do ['] work catch + loop ;

\ catch-throw: 4600000 rounds give 6900000
defer work  :noname ( n -- ) 3 and throw ; is work
: main ( n -- x ) 0 swap 0 do i ['] work catch dup if nip then + loop ;

\ throw-deep: 1700000 rounds give 11900000
: descend ( n -- n ) dup 0= if 7 throw then 1- recurse 1+ ;
: main ( n -- x ) 0 swap 0 do i 7 and ['] descend catch nip + loop ;

\ rethrow: 1100000 rounds give 3300000
variable cleaned
defer level
:noname ( n -- ) dup 0= if 5 throw then 1- ['] level catch 1 cleaned +! throw ; is level
: main ( n -- x ) 0 do 3 ['] level catch 2drop loop cleaned @ ;

\ abort-message: 4000000 rounds give 2000000
: check ( n -- ) 1 and abort" odd" ;
: main ( n -- x ) 0 swap 0 do i ['] check catch if drop 1+ then loop ;

\ try: 25000000 rounds give 50000000
variable cleaned
: work ( n1 -- n2 ) try 1+ 0 restore 1 cleaned +! endtry throw ;
: main ( n -- x ) 0 swap 0 do work loop cleaned @ + ;

\ try-throw: 2800000 rounds give 3920000000000
: work ( n1 -- n2 ) try dup 1 and throw iferror + then endtry ;
: main ( n -- x ) 0 swap 0 do i work + loop ;

\ try-locals: 3900000 rounds give 1901255850000
: work { a b -- n } try a b + a 3 and throw endtry-iferror drop b then ;
: main ( n -- x ) 0 swap 0 do i 2 work + loop ;

\ divide-by-zero: 86000 rounds give 1849043000
: main ( n -- x ) 0 swap 0 do i i 1 and ['] / catch if 2drop 1 then + loop ;

\ bad-address: 28000 rounds give 18446744073709299616
: main ( n -- x ) 0 swap 0 do 0 ['] @ catch nip + loop ;
