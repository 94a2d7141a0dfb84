\ The Core, Double-Number, Locals and Programming-Tools word sets.

\ pick-roll: 11000000 rounds give 131066
: main ( n -- x ) >r 1 2 3 4 5 6 7 8 r> 0 do i 7 and roll i 3 and pick + $ffff and loop + + + + + + + ;

\ depth: 5700000 rounds give 5700000
: drop-all ( i*x -- ) begin depth 1 > while drop repeat ;
: main ( n -- x ) 0 swap 0 do depth + i 7 and 0 ?do i loop drop-all loop ;

\ division: 10000000 rounds give 1196170985353222055
: main ( n -- x ) 0 swap 1 do i 1000003 i 255 and 1+ */mod + + i s>d -7 sm/rem + + i s>d i 15 and 1+ fm/mod + + loop ;

\ case: 19000000 rounds give 66500000
: name ( n -- c-addr u ) case 0 of s" zero" endof 1 of s" one" endof 2 of s" two" endof s" many" rot endcase ;
: main ( n -- x ) 0 swap 0 do i 3 and name nip + loop ;

\ defer-is: 17000000 rounds give 153000000
defer step
: main ( n -- x ) 0 swap 0 do i 1 and if ['] 1+ else ['] cell+ then is step step action-of step execute loop ;

\ execute-table: 12000000 rounds give 9
create actions ' 1+ , ' 2* , ' invert , ' 2/ , ' negate , ' cell+ , ' abs , ' 1- ,
: main ( n -- x ) 0 swap 0 do actions i i 3 rshift xor 7 and cells + @ execute loop ;

\ move-small: 11000000 rounds give 1402493856
create text 64 allot
: main ( n -- x ) 0 swap 0 do text 8 i fill  text text 16 + i 7 and 1+ move  text 16 + c@ + loop ;

\ cmove-overlap: 290000 rounds give 36970008
create text 256 allot
: main ( n -- x ) 0 swap 0 do i text c!  text text 1+ 200 cmove  text 1+ text 100 cmove>  text 50 + c@ + loop ;

\ comma-allot: 1600000 rounds give 1279999200000
: main ( n -- x ) 0 swap 0 do here i , 1 c, align i , dup @ rot + swap here - allot loop ;

\ return-stack-n: 8300000 rounds give 34445053950000
: main ( n -- x ) 0 swap 0 do i 1 2 3 4 n>r 1+ nr> drop + + + + loop ;

\ return-stack-any: 6000000 rounds give 105000000
: keep ( i*x n -- i*x n ) n>r nr> ;
: main ( n -- x ) 0 swap 0 do i 7 and dup 0 ?do dup loop keep 0 ?do + loop loop ;

\ stack-pointer: 39000000 rounds give 760499980500000
: main ( n -- x ) 0 swap 0 do i + 0 sp@ >r 1 2 3 r> sp! drop loop ;

\ early-exit: 46000000 rounds give 2115999977000000
: odd-only ( n -- n ) dup 1 and 0= if r> drop then ;
: triple ( n1 -- n2 ) odd-only 3 * ;
: main ( n -- x ) 0 swap 0 do i triple + loop ;

\ environment: 1700000 rounds give 13600000
: main ( n -- x ) 0 swap 0 do s" address-unit-bits" environment? drop + s" no-such-query" environment? + loop ;

\ double-sums: 16000000 rounds give 274271878821180491
2variable total
: main ( n -- x ) 0 do total 2@ i i um* d+ i m+ d2* d2/ dabs 1. dmax total 2! loop total 2@ xor ;

\ double-scale: 9300000 rounds give 2849439932510565661
: main ( n -- x ) 0 swap 0 do i 12345 1000003 i 1+ m*/ xor + loop ;

\ double-divide: 19000000 rounds give 16045657304074519663
: main ( n -- x ) 0 swap 0 do i i 7 + i 1023 and 3 + ud/mod xor xor + loop ;

\ locals: 33000000 rounds give 7063640662473501216
: mix {: a b c | d -- x :} a b + to d  d c * a - b xor ;
: main ( n -- x ) 0 swap 0 do i 3 i mix + loop ;

\ locals-buffer: 17000000 rounds give 144499991500000
: through { x | w^ copy text[ 32 ] -- x } x copy !  copy text[ cell move  text[ @ ;
: main ( n -- x ) 0 swap 0 do i through + loop ;

\ structures: 57000000 rounds give 101531221500000
begin-structure point field: p.x field: p.y cfield: p.tag end-structure
create points 16 point aligned * allot  points 16 point aligned * erase
: main ( n -- x ) 0 do points i 15 and point aligned * + i over p.x +! dup p.x @ swap p.y ! loop points p.y @ ;

\ time-and-date: 2000000 rounds give 2000000
: main ( n -- x ) 0 swap 0 do time&date 2000 > >r 2drop 2drop drop r> - loop ;

\ microseconds: 4800000 rounds give 4800000
: main ( n -- x ) 0 swap 0 do utime d0> - loop ;

\ random: 14000000 rounds give 14000000
require random.fs
: main ( n -- x ) 0 swap 0 do 100 random 100 u< - loop ;
