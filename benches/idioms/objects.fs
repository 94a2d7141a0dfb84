\ Closures, objects, tasks and coroutines.

\ closure-heap: 2900000 rounds give 4204998550000
: adder ( n -- xt ) [{: n :}h n + ;] ;
: main ( n -- x ) 0 swap 0 do i adder tuck execute swap free-closure loop ;

\ closure-local: 6600000 rounds give 65339990100000
: thrice ( n1 xt -- n2 ) 3 0 do dup >r execute r> loop drop ;
: add ( n1 n2 -- n3 ) [n:l + ;] thrice ;
: main ( n -- x ) 0 swap 0 do i add loop ;

\ mini-oof2-send: 32000000 rounds give 528000000
require mini-oof2.fs
object class  value: size  method area  end-class square
square :method area size dup * ;
square class end-class cube
cube :method area size dup * 6 * ;
: make ( size class -- object ) new >o to size o o> ;
create shapes 3 square make , 2 cube make ,
: main ( n -- x ) 0 swap 0 do shapes i 1 and cells + @ .area + loop ;

\ mini-oof2-new: 1500000 rounds give 0
require mini-oof2.fs
object class  value: size  end-class thing
: main ( n -- x ) 0 swap 0 do thing new >o i to size size + dispose o> loop ;

\ mini-oof2-catch: 4000000 rounds give 500000
require mini-oof2.fs
object class  method check  end-class thing
thing :method check ( n -- ) 7 and 0= throw ;
: main ( n -- x ) thing new >o  0 swap 0 do i ['] check catch if drop 1+ then loop o> ;

\ objects: 6900000 rounds give 23804996550000
require objects.fs
object class  cell% inst-var total  selector add
  m: ( n object -- n ) total +! total @ ;m overrides add
  m: ( object -- ) total off ;m overrides construct
end-class counter
: main ( n -- x ) counter heap-new { it } 0 swap 0 do drop i it add loop ;

\ coroutine: 17000000 rounds give 17000000
: switch ( -- ) 2r> swap 2>r ;
: counter ( n1 -- n2 ) begin 1+ switch again ;
: main ( n -- x ) 0 counter begin 2dup > while switch repeat rdrop nip ;

\ generator: 2700000 rounds give 121500000
: enter ( return-address -- ) >r ;
: digits ( -- n ) 0 begin dup 10 < while r@ swap dup >r swap enter r> 1+ repeat drop rdrop ;
: sum ( n1 -- n2 ) digits + ;
: main ( n -- x ) 0 swap 0 do sum loop ;

\ pause: 4800000 rounds give 4800000
warnings off  require tasker.fs
variable turns
: other ( -- ) 16384 NewTask activate begin 1 turns +! pause again ;
: main ( n -- x ) other 0 do pause loop turns @ ;

\ lock: 4200000 rounds give 4200000
variable tally  semaphore guard
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( n -- x ) idle 0 do [: 1 tally +! ;] guard critical-section loop tally @ ;

\ atomic: 33000000 rounds give 33000000
variable tally
: main ( n -- x ) 0 do 1 tally atomic+!@ drop loop tally @ ;

\ event: 86000 rounds give 86000
variable tally  up@ constant boss
: receiver ( -- task ) stacksize4 newtask4 dup activate event-loop ;
: main ( n -- x ) receiver swap 0 do [: 1 tally +! ;] over send-event loop
  [: ['] noop boss send-event ;] swap send-event stop  tally @ ;

\ start-thread: 980 rounds give 980
variable tally  up@ constant boss
: worker ( -- ) stacksize4 newtask4 activate  1 tally +!  ['] noop boss send-event ;
: main ( n -- x ) 0 do worker stop loop tally @ ;

\ threads-find: 1800000 rounds give 1800000
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( n -- x ) idle 0 swap 0 do s" 1+" find-name name>interpret execute loop ;

\ threads-evaluate: 34000 rounds give 306000
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( n -- x ) idle 0 swap 0 do s" 1 2 + 3 * +" evaluate loop ;

\ threads-emit: 8900000 rounds give 8900000
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( n -- x ) idle s" output" w/o create-file throw { file }
  0 do i file emit-file throw loop  file flush-file throw  file file-size throw drop ;
