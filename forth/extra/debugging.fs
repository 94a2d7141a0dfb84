\ Assertions, traces, breakpoints and dumps.

private
: source-place ( -- c-addr u ) [: sourcefilename type ':' emit sourceline# 0 dec.r ':' emit ;] $tmp ;
: trace ( c-addr u -- ) [: cr type printdebugdata cr ;] stderr outfile-execute ;
: assertion-failed ( c-addr u -- ) s"  failed assertion" s+  prints-failed-assertion? if 2dup type then  abort-with ;
public

variable assert-level ( -- a-addr ) 1 assert-level !  \ Holds the highest level of assertion that is compiled.
: assertn ( n -- ) assert-level @ > if postpone ( then ;  \ Begin an assertion of level n.
: assert0( ( -- ) 0 assertn ; immediate  \ Begin an assertion that is always checked.
: assert1( ( -- ) 1 assertn ; immediate  \ Begin a normal assertion.
: assert2( ( -- ) 2 assertn ; immediate  \ Begin an assertion for debugging.
: assert3( ( -- ) 3 assertn ; immediate  \ Begin a slow assertion.
synonym assert( assert1( ( -- )  \ Begin a normal assertion.
: ) ( flag -- ) 0= if source-place assertion-failed then ;  \ End an assertion, which fails if flag is zero.
  [: ]] 0= if [[ source-place ]] sliteral assertion-failed then [[ ;] set-compsem

defer printdebugdata ( -- ) ' .s is printdebugdata  \ What ~~ prints.
: ~~ ( -- ) source-place trace ; [: source-place ]] sliteral trace [[ ;] set-compsem  \ Print this place and the stack on standard error.
synonym ~~bt ~~ ( -- )  \ The same as ~~.
synonym ... .s ( -- )  \ The same as .s.
: warning" ( flag "ccc<quote>" -- )  \ Print a warning on standard error, unless flag is zero.
  ]] warnings @ 0<> and if [: cr ." ;] stderr outfile-execute then [[ ; immediate compile-only
: !!fixme!! ( -- ) true abort" this has yet to be written" ;  \ Throw, to mark a gap.

private
\ Words that can stop compare their frame of locals with this at every step, and call the debugger unless it is lower.
variable watched-frame ( -- a-addr ) -1 watched-frame !
public

: break: ( -- ) load-debugger ]] 0 0 at-breakpoint [[ ; immediate compile-only  \ Stop in the debugger, before the next word.
: break" ( "ccc<quote>" -- ) load-debugger ]] s" at-breakpoint [[ ; immediate compile-only  \ Stop in the debugger, and show the message.

private
: .byte ( addr u n -- ) tuck > if + c@ 2 .hex-digits space else 2drop 3 spaces then ;
: dump-line ( addr u -- )
  over dup %clz 67 swap - 4 / 1 max .hex-digits ." : "
  16 0 do 2dup i .byte i 7 = if ." - " else i 3 and 3 = if space then then loop
  bounds do i c@ '.' over bl 127 within select emit loop cr ;
public

: dump ( addr u -- ) cr begin dup 0> while 2dup 16 min dump-line 16 /string repeat 2drop ;  \ Print u bytes in hexadecimal and as text.
