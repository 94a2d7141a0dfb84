\ The Search-Order word set, the text interpreter, and words that are defined while the program runs.
warnings off
: numbered ( u -- c-addr u ) 0 <# #s 'w' hold #> ;
wordlist constant names
: add-names ( n -- ) get-current names set-current  swap 0 do i numbered nextname i constant loop  set-current ;

\ also-previous: 4700000 rounds give 4700000
: main ( n -- x ) dup 0 do also previous loop ;

\ get-set-order: 2900000 rounds give 2900000
: main ( n -- x ) dup 0 do get-order set-order loop ;

\ vocabulary: 1200000 rounds give 1200000
vocabulary tools
: main ( n -- x ) dup 0 do also tools definitions previous definitions names >order previous loop ;

\ set-current: 21000000 rounds give 18446744073688551616
: main ( n -- x ) 0 swap 0 do get-current names set-current get-current names = rot + swap set-current loop ;

\ traverse-wordlist: 170000 rounds give 17000000
: main ( n -- x ) 100 add-names  0 swap 0 do [: drop 1+ true ;] names traverse-wordlist loop ;

\ traverse-names: 110000 rounds give 31900000
: main ( n -- x ) 100 add-names  0 swap 0 do [: name>string nip + true ;] names traverse-wordlist loop ;

\ traverse-first: 21000000 rounds give 21000000
: main ( n -- x ) 1000 add-names  0 swap 0 do [: drop 1+ false ;] names traverse-wordlist loop ;

\ search-wordlist: 2600000 rounds give 1331200000
: main ( n -- x ) 1000 add-names  0 swap 0 do s" w512" names search-wordlist if execute + then loop ;

\ find: 540000 rounds give 18446744073709011616
: main ( n -- x ) 0 swap 0 do c" swap" find nip + c" no-such-word" find nip + loop ;

\ find-name: 2000000 rounds give 2000000
: main ( n -- x ) 0 swap 0 do s" 1+" find-name name>interpret execute loop ;

\ name-token: 170000 rounds give 1020000
: sample ( -- ) ;
: main ( n -- x ) 0 swap 0 do ['] sample >name dup name>string nip swap name>compile 2drop + loop ;

\ evaluate: 29000 rounds give 261000
: main ( n -- x ) 0 swap 0 do s" 1 2 + 3 * +" evaluate loop ;

\ evaluate-float: 27000 rounds give 81000
: main ( n -- x ) 0 swap 0 do s" 1.5e 2e f* f>s +" evaluate loop ;

\ evaluate-undefined: 28000 rounds give 18446744073709187616
: main ( n -- x ) 0 swap 0 do s" no-such-word" ['] evaluate catch nip nip + loop ;

\ evaluate-conditional: 24000 rounds give 24000
: main ( n -- x ) 0 swap 0 do s" [defined] nothing [if] one two three [else] 1+ [then] ( done )" evaluate loop ;

\ parse-name: 51000 rounds give 1785000
: lengths ( n1 "names" -- n2 ) begin parse-name nip ?dup while + repeat ;
: main ( n -- x ) 0 swap 0 do s" the quick brown fox jumps over the lazy dog" ['] lengths execute-parsing loop ;

\ word-parse: 51000 rounds give 6936000
: fields ( n1 "text" -- n2 ) bl word c@ + ',' parse nip + ',' parse nip + char + ;
: main ( n -- x ) 0 swap 0 do s" first second,third,x" ['] fields execute-parsing loop ;

\ save-input: 160000 rounds give 160000
: main ( n -- x ) 0 swap 0 do save-input restore-input + 1+ loop ;

\ create: 91000 rounds give 4140454500
: main ( n -- x ) 0 swap 0 do i numbered nextname create i , latestxt execute @ + loop ;

\ create-does: 70000 rounds give 2449965000
: counter ( n "name" -- ) create , does> @ ;
: main ( n -- x ) 0 swap 0 do i i numbered nextname counter latestxt execute + loop ;

\ change-does: 21000 rounds give 262500000
: doubling ( -- ) does> @ 2* ;
: halving ( -- ) does> @ 2/ ;
: sum ( n1 xt -- n2 ) 1000 0 do dup execute rot + swap loop drop ;
: main ( n -- x ) s" changing" nextname create 10 ,
  0 swap 0 do i 1 and if doubling else halving then latestxt sum loop ;

\ change-does-often: 2700000 rounds give 33750000
: doubling ( -- ) does> @ 2* ;
: halving ( -- ) does> @ 2/ ;
: main ( n -- x ) s" changing" nextname create 10 ,
  0 swap 0 do i 1 and if doubling else halving then latestxt execute + loop ;

\ noname: 96000 rounds give 4607952000
: adder ( n -- xt ) >r :noname r> postpone literal postpone + postpone ; ;
: main ( n -- x ) 0 swap 0 do i adder execute loop ;

\ define-loop: 13000 rounds give 325000
: main ( n -- x ) 0 swap 0 do s" :noname 10 0 do i 1 and if i + then loop ; execute" evaluate loop ;

\ marker: 400 rounds give 400
: main ( n -- x ) 0 swap 0 do s" marker undo variable v : w 1 v ! v @ + ; w undo" evaluate loop ;

\ wordlist: 70000 rounds give 70000
: main ( n -- x ) 0 swap 0 do s" absent" wordlist search-wordlist + 1+ loop ;

\ recognize: 460000 rounds give 56580000
: main ( n -- x ) 0 swap 0 do s" 123" rec-forth drop + s" dup" rec-forth 2drop loop ;

\ own-recognizer: 54000 rounds give 165942000
: rec-kib ( c-addr u -- translation )
  2dup s" KiB" string-suffix? 0= if rec-none exit then
  3 - rec-number dup translate-cell = if swap 1024 * swap then ;
action-of rec-forth get-recs  ' rec-kib swap 1+  action-of rec-forth set-recs
: main ( n -- x ) 0 swap 0 do s" 3KiB + 1 +" evaluate loop ;
