\ The Floating-Point word set, and numbers as text.
: printed ( n xt -- u )  \ Execute xt ( i -- ) n times, and give the number of bytes that it prints.
  s" output" w/o create-file throw { xt file }
  [: swap 0 do i over execute loop drop ;] xt swap file outfile-execute
  file flush-file throw  file file-size throw drop ;

\ dot: 770000 rounds give 5278890
: main ( n -- x ) ['] . printed ;

\ dot-right: 250000 rounds give 6750000
: main ( n -- x ) [: dup 12 .r s>d 14 d.r cr ;] printed ;

\ dot-hex: 290000 rounds give 4929985
: main ( n -- x ) [: hex negate u. decimal ;] printed ;

\ type-emit: 1000000 rounds give 10000000
: main ( n -- x ) [: drop ." text" space 3 spaces 'x' emit cr ;] printed ;

\ at-xy: 570000 rounds give 4399674
: main ( n -- x ) [: 63 and dup at-xy ;] printed ;

\ pictured: 1200000 rounds give 63000000
: main ( n -- x ) 0 swap 0 do i 0 <# # # '.' hold #s s" $" holds #> + 1- c@ + loop ;

\ pictured-double: 410000 rounds give 10189744
: main ( n -- x ) 0 swap 0 do i i <# #s #> nip + loop ;

\ to-number: 880000 rounds give 1086419744080000
: main ( n -- x ) 0 swap 0 do 0. s" 1234567890x" >number nip nip + + loop ;

\ string-to-number: 790000 rounds give 18446744064158451616
: main ( n -- x ) 0 swap 0 do s" -12345" s>number? 2drop +  s" $ff" s>number? 2drop + loop ;

\ float-dot: 260000 rounds give 2283620
: main ( n -- x ) [: s>f 8e f/ f. ;] printed ;

\ float-scientific: 110000 rounds give 4180012
: main ( n -- x ) [: 1+ s>f 7e f/ fdup fs. fe. ;] printed ;

\ float-fixed: 100000 rounds give 1200000
: main ( n -- x ) [: s>f 7e f/ 12 3 1 f.rdp ;] printed ;

\ represent: 380000 rounds give 21690804
: main ( n -- x ) 0 swap 0 do i 1+ s>f 7e f/ pad 10 represent 2drop + pad 9 + c@ + loop ;

\ to-float: 750000 rounds give 9000000
: main ( n -- x ) 0 swap 0 do s" 1234.5678e-2" >float drop f>s + loop ;

\ float-functions: 2400000 rounds give 184329935
: main ( n -- x ) 0e 0 do i s>f fdup fsin fover 1e f+ fln f+ fswap 0.3e f** f+ f+ loop f>s ;

\ float-round: 4800000 rounds give 10367993520000
: main ( n -- x ) 0 swap 0 do i s>f 0.3e f* fdup fround fover floor f+ fswap ftrunc f+ f>d drop + loop ;

\ float-compare: 4500000 rounds give 4499500
: main ( n -- x ) 0 swap 0 do i s>d d>f fdup 1e f+ -1e-3 f~ - loop ;

\ float-stack: 17000000 rounds give 110500000
: main ( n -- x ) 1e 2e 3e 4e 0 swap 0 do i 3 and fpick f>s + fdepth + frot loop fdrop fdrop fdrop fdrop ;

\ complex: 1800000 rounds give 1
require complex.fs
: main ( n -- x ) 1e 0e 0 do 0.6e 0.8e z* zdup |z| 1/f zscale loop |z| fround f>s ;
