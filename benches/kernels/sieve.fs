\ The sieve of Eratosthenes over 8190 odd numbers, SIZE times.
include ./common.fs

8190 constant #flags
create flags  #flags allot

: strike ( prime index -- )
  begin  over +  dup #flags < while  0 over flags + c!  repeat 2drop ;

: primes ( -- n )
  flags #flags 1 fill
  0  #flags 0 do
    flags i + c@ if  i 2* 3 +  i strike  1+  then
  loop ;

: main ( -- )  0  size 0 ?do  primes +  loop  . cr ;
