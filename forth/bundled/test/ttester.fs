\ Tests of the form `T{ code -> results }T`, with floats compared exactly or within a tolerance.

base @ decimal

variable verbose
variable start-depth  variable actual-depth  variable xcursor  create actual-results 256 cells allot
variable start-fdepth  variable actual-fdepth  variable fcursor  create actual-fresults 256 floats allot

: empty-stack ( ... -- )  \ Go back to the depths at T{.
  begin depth start-depth @ > while drop repeat  begin depth start-depth @ < while 0 repeat
  begin fdepth start-fdepth @ > while fdrop repeat  begin fdepth start-fdepth @ < while 0e repeat ;
: error1 ( c-addr u -- ) type source type cr empty-stack ;
variable error-xt  ' error1 error-xt !
: error ( c-addr u -- ) error-xt perform ;

true constant has-floating
true constant has-floating-stack
true value exact?
fvariable rel-near  1e-12 rel-near f!
fvariable abs-near  0e abs-near f!
: set-exact ( -- ) true to exact? ;
: set-near ( -- ) false to exact? ;
: fexactly= ( -- flag ) ( F: r1 r2 -- ) 0e f~ ;
: fabs= ( -- flag ) ( F: r1 r2 -- ) abs-near f@ f~ ;
: frel= ( -- flag ) ( F: r1 r2 -- ) rel-near f@ fnegate f~ ;
: f2dup ( F: r1 r2 -- r1 r2 r1 r2 ) fover fover ;
: f2drop ( F: r1 r2 -- ) fdrop fdrop ;
: fnearly= ( -- flag ) ( F: r1 r2 -- ) f2dup fexactly= f2dup fabs= or frel= or ;
: fconf= ( -- flag ) ( F: r1 r2 -- ) exact? if fexactly= else fnearly= then ;

: t{ ( -- ) depth start-depth !  fdepth start-fdepth !  xcursor off  fcursor off ;
: -> ( ... -- )  \ Take the results.
  depth actual-depth !  depth start-depth @ - 256 min 0 +do actual-results i th! loop
  fdepth actual-fdepth !  fdepth start-fdepth @ - 256 min 0 +do actual-fresults i floats + f! loop ;
: }t ( ... -- )  \ Compare them with what is expected.
  depth actual-depth @ <> if s" WRONG NUMBER OF RESULTS: " error else
    depth start-depth @ - 256 min 0 +do actual-results i th@ <> if s" INCORRECT RESULT: " error leave then loop
  then
  fdepth actual-fdepth @ <> if s" WRONG NUMBER OF FP RESULTS: " error else
    fdepth start-fdepth @ - 256 min 0 +do
      actual-fresults i floats + f@ fconf= 0= if s" INCORRECT FP RESULT: " error leave then
    loop
  then ;

\ Floats have a stack of their own, so the forms that say which results are floats, like rx}t, need not be told.
:noname 32 2 do  i <<# s" }t" holds begin dup 1 and 'r' 'x' rot select hold 2/ dup 1 = until 0 #> nextname #>>
  ['] }t alias loop ; execute

: testing ( "ccc<eol>" -- ) verbose @ if source type cr then postpone \ ;

base !
