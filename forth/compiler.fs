\ Compiling words that are made from others.

: literal ( x -- ) lit, ; immediate compile-only  \ Compile x, which is pushed at run time.
: 2literal ( x1 x2 -- ) swap lit, lit, ; immediate compile-only  \ Compile a pair.
: ]l ( x -- ) ] lit, ;  \ Go back to compiling, and compile x.
: ['] ( "name" -- xt ) ' lit, ; immediate compile-only  \ Compile the execution token of name.
: [compile] ( "name" -- )  \ Compile name, even if it is immediate.
  parse-token name>compile drop compile, ; immediate compile-only

: repeat ( -- ) postpone again postpone then ; immediate compile-only  \ Go back to begin; while leaves to here.
: endif ( -- ) postpone then ; immediate compile-only  \ The same as then.
: ?dup-if ( x -- x | ) ]] ?dup if [[ ; immediate compile-only  \ The same as ?dup if.
: ?dup-0=-if ( x -- x | ) ]] ?dup 0= if [[ ; immediate compile-only  \ The same as ?dup 0= if.
: ?exit ( flag -- ) ]] if exit then [[ ; immediate compile-only  \ Return if flag is not zero.
: of ( x1 x2 -- | x1 ) ]] over = if drop [[ ; immediate compile-only  \ Begin the alternative for x1 equal to x2.
: ?of ( flag -- ) postpone if ; immediate compile-only  \ Begin the alternative for a true flag.
: cs-drop ( dest -- ) drop 2drop ;  \ Discard an entry of the control-flow stack.

: iferror ( -- n ) ]] ahead restore [[ ; immediate compile-only  \ Begin the handler of a try, up to then.
: endtry-iferror ( -- n ) catch-try postpone ?dup-if ; immediate compile-only  \ End a try, and begin its handler.

\ Counted loops keep the limit and, above it, the index on the return stack.

: i ( -- n ) %bare 0 %rpick ; compile-only  \ The index of the innermost counted loop.
: i' ( -- n ) %bare 1 %rpick ; compile-only  \ The limit of the innermost counted loop.
: j ( -- n ) %bare 2 %rpick ; compile-only  \ The index of the next outer loop.
: k ( -- n ) %bare 4 %rpick ; compile-only  \ The index of the third loop outwards.
: unloop ( -- ) %bare 2rdrop ; compile-only  \ Discard the loop's parameters, before exit.

private
: step-up ( -- flag ) %bare r> 1+ >r i i' = ;
\ The index crosses the limit when its distance from the limit carries, or going down does not.
: step-by ( n -- flag ) %bare r> over + >r i i' - over u< swap 0< xor ;
\ The same with one comparison, for a step whose sign is not known when it is compiled.
: step-by-any ( n -- flag ) %bare r> over + >r dup 63 arshift i i' - over xor -rot tuck xor swap - u< ;
: step-down ( u -- flag ) %bare i i' - over r> swap - >r u>= ;
: step-for ( -- flag ) %bare r> dup 1- >r 0= ;
: do-if ( xt -- do-sys ) >r ]] 2>r 2r@ [[ r> compile, true open-loop ;  \ Begin a loop that runs if xt accepts its bounds.
: end-loop ( do-sys flag xt -- ) compile, close-loop postpone unloop ;
public

: do ( limit start -- ) postpone 2>r false open-loop ; immediate compile-only  \ Begin a counted loop.
: ?do ( limit start -- ) ['] <> do-if ; immediate compile-only  \ Begin a counted loop, unless start is the limit.
: +do ( limit start -- ) ['] > do-if ; immediate compile-only  \ Begin a counted loop if start is below the limit.
: u+do ( limit start -- ) ['] u> do-if ; immediate compile-only  \ The same as +do, unsigned.
: -do ( limit start -- ) ['] < do-if ; immediate compile-only  \ Begin a counted loop if start is above the limit.
: u-do ( limit start -- ) ['] u< do-if ; immediate compile-only  \ The same as -do, unsigned.
: for ( u -- ) ]] 0 swap do [[ ; immediate compile-only  \ Begin a loop that counts from u down to 0.
: loop ( -- ) true ['] step-up end-loop ; immediate compile-only  \ Add one to the index, and repeat until the limit.
: +loop ( n -- )  \ Add n to the index, and repeat unless it crosses the limit.
  step-ends? ['] step-by ['] step-by-any 2 pick select end-loop ; immediate compile-only
: -loop ( u -- )  \ Subtract u from the index, and repeat unless it reaches the limit.
  step-ends? ['] step-down end-loop ; immediate compile-only
: next ( -- ) true ['] step-for end-loop ; immediate compile-only  \ End a for loop.
: ?leave ( flag -- ) ]] if leave then [[ ; immediate compile-only  \ Leave the loop if flag is not zero.

\ Defining words

: >body ( xt -- a-addr ) 2 cells + ;  \ The address of the word's data.
: body> ( a-addr -- xt ) 2 cells - ;  \ The word whose data is at a-addr.
private
$756465666572 constant user-defer ( -- x )  \ What a word from udefer has in its body, before an offset.
: >action ( xt -- a-addr ) >body dup @ user-defer = if cell+ @ user-address then ;
public
: defer@ ( xt1 -- xt2 ) >action @ ;  \ The action of the deferred word xt1.
: defer! ( xt2 xt1 -- ) >action ! ;  \ Make xt2 the action of the deferred word xt1.
: defers ( "name" -- ) ' defer@ compile, ; immediate  \ Compile the action that a deferred word has now.
: noname ( -- ) 0 0 nextname ;  \ Give the next defined word no name.
