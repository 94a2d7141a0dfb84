\ What every generated program may use.

warnings off

64 constant /buf
create buf  /buf allot
variable v0  variable v1  variable v2
0 value u0  0 value u1
fvariable f0  fvariable f1
-7 constant k0

\ Addresses that the optimiser cannot know, and that alias the known ones.
variable hidden  buf hidden !
create places  v0 ,  v1 ,  buf ,  buf 5 + ,

\ The sign and payload of a NaN are unspecified, so they must reach neither memory nor output.
: no-nan ( F: r -- r' )  fdup fdup f<> if  fdrop 0e  then ;

: stash ( x -- ) ( R: -- x )  r> swap >r >r ;
: unstash ( -- x ) ( R: x -- )  r> r> swap >r ;
: leave-caller ( -- )  r> drop ;
: ?leave-caller ( flag -- )  if  r> drop  then ;

: reset ( -- )
  /buf 0 do  i 73 * 5 + buf i + c!  loop
  3 v0 !  -10 v1 !  $123456789abcdef v2 !  6 to u0  1 to u1  1.5e f0 f!  -0.1e f1 f! ;

: memory ( -- x1 ... x13 ) ( F: -- r1 r2 )
  buf /buf bounds do  i @  cell +loop  v0 @ v1 @ v2 @ u0 u1  f0 f@ f1 f@ ;

: empty ( i*x -- ) ( F: j*r -- )
  begin  depth while  drop  repeat  begin  fdepth while  fdrop  repeat ;
