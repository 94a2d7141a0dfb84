\ More control structures, and loops in interpreted text.

: -[do ( limit start -- ) ['] <= do-if ; immediate compile-only  \ Begin a loop down to limit itself, unless start is below it.
: u-[do ( limit start -- ) ['] u<= do-if ; immediate compile-only  \ The same as -[do, unsigned.
private
: step-either ( n -- flag ) %bare dup 0< if negate step-down else step-by then ;
public
: s+loop ( n -- )  \ Add n to the index, and repeat unless it reaches the limit, in either direction.
  step-ends? ['] step-either end-loop ; immediate compile-only
: delta-i ( -- n ) %bare i' i - ; compile-only  \ How far the index is from the limit.
: but ( orig1 orig2 -- orig2 orig1 ) 1 cs-roll ; immediate compile-only  \ Exchange two entries of the control-flow stack.
: yet ( dest -- dest dest ) 0 cs-pick ; immediate compile-only  \ Copy an entry of the control-flow stack.
synonym ;s exit ( -- )  \ The same as exit.
: execute-exit ( i*x xt -- j*x ) ]] execute exit [[ ; immediate compile-only  \ Run the word, and return.
: once ( -- ) align here lit, true , ]] false swap !@ if [[ ; immediate compile-only  \ Run what follows, up to then, the first time only.
: unreachable ( -- ) never-reached ; immediate compile-only  \ Promise that this place is never reached, for the scope of locals.
: assume-live ( -- ) ; immediate compile-only  \ A hint about locals, which is not needed.
: nothrow ( -- ) ;  \ A hint about backtraces, which is not needed.
synonym fast-throw throw ( n -- )  \ The same as throw.
synonym catch-nobt catch ( i*x xt -- j*x 0 | i*x n )  \ The same as catch.
: ]]l ( x -- ) lit, postpone ]] ; [: postpone lit, postpone ]] ;] set-compsem  \ Postpone a literal, and what follows up to [[.
: ]]2l ( x1 x2 -- ) 2lit, postpone ]] ; [: postpone 2lit, postpone ]] ;] set-compsem  \ Postpone a pair of literals, and what follows up to [[.

variable csp ( -- a-addr )  \ Holds the stack pointer that ?csp expects.
: !csp ( -- ) sp@ csp ! ;  \ Note the depth of the stack.
: ?struc ( flag -- ) 0<> -22 and throw ;  \ Throw for an unbalanced control structure, unless flag is zero.
: ?csp ( -- ) sp@ csp @ <> -22 and throw ;  \ Throw unless the stack is as deep as at !csp.
: ?stack ( -- ) depth 0< -4 and throw ;  \ Throw if the stack has underflowed.

\ Each interpreted loop has a frame on the heap: a link, the index, the limit and what save-input gave.

private
user frames ( -- a-addr )
: frame ( -- a-addr ) frames @ dup 0= if s" no interpreted loop is open" -22 about throw then ;
: open-frame ( limit start -- )
  7 cells allocate throw { new }  new cell+ 2!  save-input drop new 5 th 2! new 3 th 2!  new frames !@ new ! ;
: close-frame ( -- ) frame dup @ frames ! free throw ;
: end-frame ( flag -- )  \ Go back to the start, unless flag is set.
  if close-frame else frame 3 th 2@ frame 5 th 2@ 4 restore-input -37 and throw then ;
: nesting ( c-addr u -- n )  \ 1 for a name that opens an interpreted loop, -1 for one that closes it.
  2>r s"  [do] [?do] [for] [begin] " 2r@ listed? negate  s"  [loop] [+loop] [next] [until] [again] [repeat] " 2r> listed? + ;
: listed? ( c-addr1 u1 c-addr2 u2 -- flag )  \ True if name 2 is one of the names in string 1.
  2>r begin dup while bl $split 2swap 2r@ capscompare while repeat 2drop true else 2drop false then 2rdrop ;
: skip-loop ( -- ) 1 begin parse-name dup if nesting + else 2drop refill and then ?dup 0= until ;
public

: [do] ( limit start -- ) open-frame ; immediate  \ Begin a counted loop in interpreted text.
: [?do] ( limit start -- ) 2dup = if 2drop skip-loop else open-frame then ; immediate  \ Begin a counted loop in interpreted text, unless start is the limit.
: [+loop] ( n -- )  \ Add n to the index, and repeat unless it crosses the limit.
  dup frame cell+ +!  frame cell+ 2@ swap - over u< swap 0< xor end-frame ; immediate
: [loop] ( -- ) 1 postpone [+loop] ; immediate  \ Add one to the index, and repeat until the limit.
: [for] ( u -- ) 0 swap open-frame ; immediate  \ Begin a loop that counts from u down to 0.
: [next] ( -- ) -1 postpone [+loop] ; immediate  \ End a [for] loop.
: int-[i] ( -- n ) frame cell+ @ ;  \ The index of the innermost interpreted loop.
: [i] ( -- n ) int-[i] ; [: int-[i] lit, ;] set-compsem  \ The same; in a definition, as a literal.
: [begin] ( -- ) 0 0 open-frame ; immediate  \ Begin a loop in interpreted text.
: [until] ( flag -- ) end-frame ; immediate  \ Go back to [begin] if flag is zero.
: [again] ( -- ) false end-frame ; immediate  \ Go back to [begin].
: [while] ( flag -- ) 0= if close-frame skip-loop then ; immediate  \ Skip past [repeat] if flag is zero.
synonym [repeat] [again] ( -- )  \ Go back to [begin].
