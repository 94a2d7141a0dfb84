\ What every generated program may use.

warnings off

\ These are compiled on first use. Named here, they outlast the marker that forgets each program.
:noname  under+ arshift rol ror lrol log2 sw@ sl@ uw@ ul@ w! l! umin umax 2tuck 2nip fnip ftuck sgn fmod
  0 for next  0 0 -do 1 -loop  0 0 u-do 1 -loop  try iferror then endtry  f>r fr>  fp@ fp! ; drop

64 constant /buf
create buf  /buf allot
variable v0  variable v1  variable v2
0 value u0  0 value u1
fvariable f0  fvariable f1
-7 constant k0

\ Addresses that the optimiser cannot know, and that alias the known ones.
variable hidden  buf hidden !
create places  v0 ,  v1 ,  buf ,  buf 5 + ,

\ The sign and payload of a NaN are unspecified, so they must reach neither cells nor output.
: no-nan ( F: r -- r' )  fdup fdup f<> if  fdrop 0e  then ;
fvariable float-bits
: f>bits ( -- x ) ( F: r -- )  fdup fdup f= if  float-bits f!  float-bits @  else  fdrop -1  then ;

: stash ( x -- ) ( R: -- x )  r> swap >r >r ;
: stash-either ( x -- ) ( R: -- x' )  dup 0< if  negate  else  1+  then  r> swap >r >r ;
: unstash ( -- x ) ( R: x -- )  r> r> swap >r ;
: leave-caller ( -- )  r> drop ;
: ?leave-caller ( flag -- )  if  r> drop  then ;

\ Arrays. Only floats are stored in `reals`, so it may hold a NaN. A long walk over `brink` faults.
768 constant /array
192 constant /brink
: readable? ( addr -- flag )  ['] c@ catch nip 0= ;
: end-of-data ( -- addr )  here unused + -4096 and  begin  dup readable? while  4096 +  repeat ;
create ints  /array allot                create ints-pointer  ints ,
create reals  /array allot               create reals-pointer  reals ,
/array allocate throw constant pool      create pool-pointer  pool ,
end-of-data /brink - constant brink      create brink-pointer  brink ,
variable p0  variable p1  variable p2  variable p3

: ints, ( -- )  /array cell / 0 do  i 1+ $9e3779b97f4a7c15 * i 7 and 8 * arshift ,  loop ;
: reals, ( -- )  /array cell / 0 do  i 37 * 101 mod 30 - s>f 7e f/  here f!  cell allot  loop ;
create first-ints  ints,
create first-reals  reals,

: reset-arrays ( -- )
  first-ints ints /array move  first-ints pool /array move  first-ints brink /brink move
  first-reals reals /array move ;

\ A loop or a recursion takes one of these as extra rounds. Each is 0, or else -1 for the next taker only.
variable stalling  variable overflowing
: stall? ( -- flag )  stalling @  0 stalling ! ;
: overflow? ( -- flag )  overflowing @  0 overflowing ! ;
\ Work that no compiler can skip, and whose result nothing sees.
variable scratch
: churn ( -- )  scratch @ 3 * 1+ scratch ! ;

: reset ( -- )
  /buf 0 do  i 73 * 5 + buf i + c!  loop  reset-arrays
  3 v0 !  -10 v1 !  $123456789abcdef v2 !  6 to u0  1 to u1  1.5e f0 f!  -0.1e f1 f! ;

: .arrays ( -- )  \ Print the arrays, and fill them afresh.
  reals /array bounds do  i f@ i f@ f<> if  -1 i !  then  cell +loop
  ints /array .bytes  reals /array .bytes  pool /array .bytes  brink /brink .bytes  end-line  reset-arrays ;

: .memory ( -- )
  buf /buf .bytes  v0 @ .cell  v1 @ .cell  v2 @ .cell  u0 .cell  u1 .cell
  f0 f@ f>bits .cell  f1 f@ f>bits .cell ;

: .stacks ( i*x -- ) ( F: j*r -- )
  begin  depth while  .cell  repeat  begin  fdepth while  f>bits .cell  repeat ;

: empty ( i*x -- ) ( F: j*r -- )
  begin  depth while  drop  repeat  begin  fdepth while  fdrop  repeat ;

\ Without this check, all tiers could agree only because they share a missing word.
: ?expected ( code -- )
  {: code :}  code 0>  code -11 -8 within or  code -1 = or  code -5 = or  code -28 = or  code -99 = or
  0= code and throw ;

: observe ( i*x xt -- )  \ Print the throw code, the depths, the stacks unless it threw, and memory.
  catch  0 stalling !  0 overflowing !
  dup >r .cell  depth .cell  fdepth .cell
  r> ?dup if  ?expected empty  else  .stacks  then  .memory end-line ;
