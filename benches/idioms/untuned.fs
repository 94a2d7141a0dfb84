\ Idioms over all the word sets that were written after the others had been tuned for.
warnings off
: text ( -- c-addr u ) s" the quick brown fox jumps over the lazy dog" ;
create scratch-area 4096 allot
: fresh ( -- fileid ) s" data" r/w create-file throw ;

\ swap-ranges: 16000000 rounds give 1215
: main ( n -- x ) >r 1 2 3 4 5 6 r> 0 do 2rot 2over d+ 2swap 2tuck 2drop swap i xor $ff and loop + + + + + ;

\ values: 14000000 rounds give 196000000000000
0 value count1  0. 2value count2  0e fvalue count3
: main ( n -- x ) 0 do i +to count1  count2 i m+ to count2  count3 1e f+ to count3 loop count1 count2 drop + count3 f>s + ;

\ base-execute: 1000000 rounds give 7538042
: digits ( u -- n ) 0 <# #s #> nip ;
: main ( n -- x ) 0 swap 0 do i ['] digits i 15 and 2 + base-execute + loop ;

\ catch-floats: 6900000 rounds give 13368750
: root ( F: r1 -- r2 ) fdup f0< -46 and throw fsqrt ;
: main ( n -- x ) 0 swap 0 do i 15 and 1- s>f ['] root catch if fdrop else f>s + then loop ;

\ catch-recursive: 870000 rounds give 8700000
defer depth-of
:noname ( n1 -- n2 ) dup if 1- ['] depth-of catch throw 1+ then ; is depth-of
: main ( n -- x ) 0 swap 0 do 10 depth-of + loop ;

\ try-nested: 4800000 rounds give 4800000
variable open-count
: guarded { xt -- } try 1 open-count +! xt execute 0 restore -1 open-count +! endtry throw ;
: main ( n -- x ) 0 swap 0 do [: ['] 1+ guarded ;] guarded loop ;

\ append-position: 300000 rounds give 1979993400000
: main ( n -- x ) fresh { file } 0 swap 0 do file file-position throw drop +  text file write-line throw loop ;

\ read-backwards: 220000 rounds give 9460000
: main ( n -- x ) fresh { file }  10000 0 do text file write-line throw loop
  0 swap 0 do 9999 i 10000 mod - 44 * 0 file reposition-file throw  scratch-area 80 file read-line throw drop + loop ;

\ create-delete: 3900 rounds give 3900
: main ( n -- x ) dup 0 do fresh close-file throw  s" data" s" other" rename-file throw  s" other" delete-file throw loop ;

\ read-directory: 15000 rounds give 15000
: main ( n -- x ) 0 swap 0 do s" ." open-dir throw { folder }
    begin scratch-area 256 folder read-dir throw nip while repeat 1+  folder close-dir throw
  loop ;

\ getenv: 2000000 rounds give 2000000
: main ( n -- x ) 0 swap 0 do s" NO_SUCH_VARIABLE" getenv nip + 1+ loop ;

\ single-floats: 13000000 rounds give 6552613378
: main ( n -- x ) 0 swap 0 do i 1023 and s>f scratch-area i 63 and sfloats + dup sf! sf@ 2e fmax 900e fmin f>s + loop ;

\ float-remainder: 3300000 rounds give 8957141
: main ( n -- x ) 0 swap 0 do i s>f 7e fmod 1e fatan2 fexp f>s + loop ;

\ text-width: 190000 rounds give 4560000
: main ( n -- x ) 0 swap 0 do s" ordinary text in columns" x-width + loop ;

\ prefix-suffix: 3100000 rounds give 124000000
: main ( n -- x ) 0 swap 0 do text s" the" string-prefix? -  text s" cat" string-suffix? -  text bl $split nip nip nip + loop ;

\ heap-stack: 260000 rounds give 7280000
variable items
: main ( n -- x ) 0 swap 0 do 8 0 do i items >stack loop  8 0 do items stack> + loop loop ;

\ table-lookup: 1300000 rounds give 9100000
table constant keys
: main ( n -- x ) get-current keys set-current  s" Key" nextname 7 constant  set-current
  0 swap 0 do s" Key" keys find-name-in name>interpret execute +  s" key" keys find-name-in + loop ;

\ tick-parsing: 76000 rounds give 608000
: main ( n -- x ) 0 swap 0 do s" cell+" ['] ' execute-parsing execute loop ;

\ latest-name: 190000 rounds give 760000
: main ( n -- x ) 0 swap 0 do latestxt >name name>string nip + loop ;

\ compile-macro: 3600 rounds give 1841400
: square, ( -- ) ]] dup * [[ ;
: power ( -- xt ) :noname 10 0 do square, 1023 postpone literal postpone and postpone 1+ loop postpone ; ;
: main ( n -- x ) 0 swap 0 do i power execute + loop ;

\ interpreted-loop: 11000 rounds give 495000
: main ( n -- x ) 0 swap 0 do s" 10 0 [do] [i] + [loop]" evaluate loop ;

\ closure-map: 1200000 rounds give 86399928000000
: each ( xt -- ) 16 0 do i over execute loop drop ;
: scaled-sum { factor | w^ sum -- n } sum off  factor sum [{: factor sum :}l factor * sum +! ;] each  sum @ ;
: main ( n -- x ) 0 swap 0 do i scaled-sum + loop ;

\ regexp-replace: 260000 rounds give 3120000
require regexp.fs
: censor ( c-addr1 u1 -- c-addr2 u2 ) s// {++ \d ++} >> s" #" //g ;
: main ( n -- x ) 0 swap 0 do s" 12 of 345 items" censor nip + loop ;

\ user-variables: 1500000 rounds give 9388890
user tally
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( n -- x ) idle tally off  0 do i 0 <# #s #> nip tally +! loop tally @ ;
