\ Tests of the form `t{ code -> expected results }t`. The interface is that of John Hayes's tester, as David N.
\ Williams and Anton Ertl extended it to floats, which are compared exactly or within a tolerance.
\
\ `t{` notes the depths of both stacks. `->` moves what the code has left above them into two arrays, top item
\ first, and `}t` compares the expected results with those.

base @ decimal
get-current  wordlist >order definitions  \ Words for this file alone.
256 constant most-results ( -- u )  \ On each stack.
dup set-current

variable start-depth ( -- a-addr )  \ Holds the depth at `t{`.
variable actual-depth ( -- a-addr )  \ Holds the depth at `->`.
create actual-results ( -- a-addr ) most-results cells allot
variable xcursor ( -- a-addr )  \ Holds the index of the next result to compare.

\ The same four for floats.
variable start-fdepth ( -- a-addr )
variable actual-fdepth ( -- a-addr )
create actual-fresults ( -- f-addr ) most-results floats allot
variable fcursor ( -- a-addr )

\ Reporting

variable verbose ( -- a-addr )  \ Holds true to make `testing` print its line.
: testing ( "ccc<eol>" -- ) source { line length }  postpone \  verbose @ if line length type cr then ;

: empty-fstack ( -- ) ( F: i*r -- j*r )  \ Drop floats, or add zeros, until their stack is as deep as at `t{`.
  fdepth start-fdepth @ - { extra }  extra 0 +do fdrop loop  0 extra +do 0e loop ;
: empty-stack ( ... -- )  \ The same for both stacks.
  depth start-depth @ - { extra }  extra 0 +do drop loop  0 extra +do 0 loop  empty-fstack ;
variable #errors ( -- a-addr )  \ Holds the number of tests that `error1` has reported.
: error1 ( ... c-addr u -- )  \ The usual report: the message, and the line of the test.
  { message length } 1 #errors +!  empty-stack  message length type  source type cr ;
create error-xt ( -- a-addr ) ' error1 ,  \ Holds the word that is given the message of a failed test.
: error ( ... c-addr u -- ) error-xt perform ;  \ Report a failed test.

\ Comparing floats

true constant has-floating ( -- flag )
true constant has-floating-stack ( -- flag )
true value exact? ( -- flag )  \ Whether floats must have the same bits, rather than be near.
: set-exact ( -- ) true to exact? ;  \ Let floats match only if they have the same bits.
: set-near ( -- ) false to exact? ;  \ Let floats match within a tolerance.
create rel-near ( -- f-addr ) 1e-12 f,  \ Holds the relative tolerance.
create abs-near ( -- f-addr ) 0e f,  \ Holds the absolute tolerance.

: f2dup { f: a f: b -- } ( F: -- a b a b ) a b a b ;
: f2drop { f: a f: b -- } ;
: fexactly= { f: a f: b -- flag } a b 0e f~ ;
: fabs= { f: a f: b -- flag } a b abs-near f@ f~ ;
: frel= { f: a f: b -- flag } a b rel-near f@ fnegate f~ ;
: fnearly= { f: a f: b -- flag } a b fexactly=  a b fabs= or  a b frel= or ;
: fconf= { f: a f: b -- flag } a b fexactly=  exact? 0= a b fnearly= and  or ;  \ Compare as `exact?` says.

\ The steps of a test

definitions
: #results ( depth start -- n ) - most-results min ;
: rewind ( -- ) xcursor off  fcursor off ;
: take-cells ( i*x -- )
  depth actual-depth !  actual-depth @ start-depth @ #results 0 +do actual-results i th! loop ;
: take-floats ( -- ) ( F: i*r -- )
  fdepth actual-fdepth !  fdepth start-fdepth @ #results 0 +do actual-fresults i floats + f! loop ;
: next-cell ( -- x ) actual-results 1 xcursor +!@ th@ ;
: next-float ( -- ) ( F: -- r ) actual-fresults 1 fcursor +!@ floats + f@ ;
: compare-cells ( i*x -- )
  depth actual-depth @ <> if s" WRONG NUMBER OF RESULTS: " error exit then
  depth start-depth @ #results 0 +do next-cell <> if s" INCORRECT RESULT: " error leave then loop ;
: compare-floats ( ... -- ) ( F: i*r -- )
  fdepth actual-fdepth @ <> if s" WRONG NUMBER OF FP RESULTS: " error exit then
  fdepth start-fdepth @ #results 0 +do next-float fconf= 0= if s" INCORRECT FP RESULT: " error leave then loop ;

\ Where floats share the data stack, an ending such as `rx}t` says which results are floats (r) and which are
\ cells (x). Here they have a stack of their own, so every such ending is the same as `}t`.
: ending-name { kinds count -- c-addr u }  \ Each of the low `count` bits of `kinds` is 1 for a float.
  <# s" }t" holds  count 0 do kinds i rshift 1 and if 'r' else 'x' then hold loop  0 0 #> ;
: define-endings { xt -- }  \ For up to four results.
  5 1 do  1 i lshift 0 do i j ending-name nextname xt alias loop  loop ;
set-current

: f{ ( -- ) fdepth start-fdepth !  fcursor off ;
: f-> ( -- ) ( F: i*r -- ) take-floats ;
: f} ( ... -- ) ( F: i*r -- ) fcursor off compare-floats ;
: t{ ( -- ) depth start-depth !  f{ rewind ;  \ Begin a test.
: -> ( i*x -- ) take-cells f-> ;  \ End the code of a test, and begin its expected results.
: }t ( i*x -- ) rewind compare-cells f} ;  \ End a test, and report it if the results differ.

\ An ending of one's own compares the results one by one, from the top, and then that none is left.
: xtester ( ... x -- ... )
  xcursor @ actual-depth @ start-depth @ - >= if s" WRONG NUMBER OF RESULTS: " error exit then
  next-cell <> if s" INCORRECT RESULT: " error then ;
: ftester ( ... -- ... ) ( F: r -- )
  fcursor @ actual-fdepth @ start-fdepth @ - >= if s" WRONG NUMBER OF FP RESULTS: " error exit then
  next-float fconf= 0= if s" INCORRECT FP RESULT: " error then ;
: f...}t ( ... -- ... )
  fcursor @ actual-fdepth @ start-fdepth @ - <>  fdepth start-fdepth @ <> or if s" WRONG NUMBER OF FP RESULTS: " error then ;
: ...}t ( ... -- ... )
  depth start-depth @ <>  xcursor @ actual-depth @ start-depth @ - <> or if s" WRONG NUMBER OF RESULTS: " error then  f...}t ;

' }t define-endings

previous  base !
