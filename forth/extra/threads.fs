\ Tasks that are threads of the operating system, with the interface of Gforth's unix/pthread.fs.
\
\ A task is the address of its user area, which is a block of the heap. Its stacks exist from its start to its end.

yielding

\ User areas

: up@ ( -- task ) %task ;  \ The running task, which is the address of its user area.
synonym next-task up@ ( -- a-addr )  \ Holds the next cooperative task. Its address is the running task.
: main-task ( -- task ) [ first-task ]l ;  \ The task that the system began with.
: udp ( -- a-addr ) %udp ;  \ Holds the number of bytes of a user area that are in use.
: uallot ( u1 -- u2 ) allot-user ;  \ Reserve u1 bytes in every task's user area, and give their offset.
: user' ( "name" -- u )  \ The offset of a user variable in the user area.
  ' execute up@ -  state @ if lit, then ; immediate
: 's ( a-addr1 task -- a-addr2 ) in-task ;  \ The place in the task's user area that a-addr1 is in the running one's.

private
: in-task ( a-addr1 task -- a-addr2 ) + up@ - ;
: task-field ( task u -- a-addr ) cells + [ task-fields up@ - ]l + ;
: >inbox ( task -- a-addr ) 0 task-field ;  \ Holds the list of events that have been sent, newest first.
: >due ( task -- a-addr ) 1 task-field ;  \ Holds the list of events that the task has taken from there, oldest first.
: >is-asleep ( task -- a-addr ) 2 task-field ;  \ Holds 1 while the task waits for an event.
: >halts ( task -- a-addr ) 3 task-field ;  \ Holds true from a halt until the next restart.
: >group ( task -- a-addr ) 4 task-field ;  \ Holds the group of jobs that spawn adds to, or 0 for the task's own.
: >is-named ( task -- a-addr ) 5 task-field ;  \ Holds true if a word pushes the task, so that it is never used again.
: >rethrown ( task -- a-addr ) 6 task-field ;  \ Holds the error, already shown, that cilk-sync has thrown again.
: >own-group ( task -- group ) 7 task-field ;  \ Two cells.
: >sizes ( task -- a-addr ) 9 task-field ;  \ Holds the sizes of the data, float, return and locals stacks.
: >is-running ( task -- a-addr ) %is-running swap in-task ;
: ?task ( task -- task )  \ Throw unless it is one.
  dup %heap-start @ %heap-top @ within over main-task = or if dup %seal swap in-task @ over invert = ?exit then
  -259 %throw ;
-1 constant for-ever ( -- n )  \ A timeout.
$7fffffff constant everybody ( -- u )  \ A number of threads to wake.
: now ( -- n ) %os_steady_clock ;  \ Nanoseconds on a clock that is never set.
public

\ Atomics and mutexes

: atomic!@ ( x1 a-addr -- x2 ) %atomic_swap ;  \ Store x1 and give what was there, in one step.
: atomic+!@ ( n1 a-addr -- n2 ) %atomic_add ;  \ Add n1 and give what was there, in one step.
: atomic?!@ ( x-new x-old a-addr -- x ) %atomic_compare_swap ;  \ Give what is there, and if that is x-old store x-new, in one step.
: barrier ( -- ) %barrier ;  \ Finish all earlier fetches and stores before any later one.
: mutex ( "name" -- ) variable ;  \ Define a mutex, which is not locked.
synonym semaphore mutex ( "name" -- )  \ The same as mutex.
synonym sema mutex ( "name" -- )  \ The same as mutex.
: lock ( mutex -- ) %lock ;  \ Wait until the mutex is not locked, and lock it.
: unlock ( mutex -- ) %unlock ;  \ Unlock the mutex.
: critical-section ( i*x xt mutex -- j*x )  \ Execute xt with the mutex locked, and unlock it even after a throw.
  dup lock >r catch r> unlock throw ;
synonym c-section critical-section ( i*x xt mutex -- j*x )  \ The same as critical-section.

\ Events. Each is a block of two cells: the next one, and the token.

private
: post { event task -- }
  begin task >inbox @ dup event !  event over task >inbox atomic?!@ = until
  task >is-asleep @ if task >is-asleep off  task >is-asleep 1 %wake then ;
: reversed ( list1 -- list2 ) 0 swap begin ?dup while dup @ -rot tuck ! swap repeat ;
: next-event ( -- xt | 0 )
  up@ >due { due }
  due @ 0= if up@ >inbox @ 0= if 0 exit then  0 up@ >inbox atomic!@ reversed due ! then
  due unlink-block dup cell+ @ swap free throw ;
: run-event ( xt -- ) 1 0 %promise execute ;
200 constant event-spins ( -- u )  \ An answer often comes sooner than a thread could go to sleep and wake.
: await-event { timeout -- }  \ Sleep until an event comes, for at most timeout nanoseconds. It may wake early.
  event-spins 0 do barrier up@ >inbox @ if unloop exit then loop
  up@ >is-asleep { flag }  1 flag atomic!@ drop
  up@ >inbox @ 0= if flag 1 timeout %wait then  flag off ;
public

: send-event ( xt task -- )  \ Let the task execute xt when it next waits, or runs ?events or pause.
  ?task  2 cells allocate throw  rot over cell+ !  swap post ;
: event? ( -- flag ) up@ >due @ up@ >inbox @ or 0<> ;  \ True if an event is waiting for the running task.
: ?events ( -- ) begin next-event ?dup while run-event repeat ;  \ Execute the events that are waiting.
: pause ( -- ) threads? @ if %yield then ?events ;  \ Let other threads run, and execute any events.
: stop ( -- ) begin event? 0= while for-ever await-event repeat ?events ;  \ Wait for an event, and execute all that wait.
: event-loop ( -- ) begin stop again ;  \ Execute events as they come, for ever.
: stop-ns ( n -- )  \ Stop, but for at most n nanoseconds.
  0 max 1 62 lshift min now + { end }
  begin event? 0= end now - 0> and while end now - 0 max await-event repeat  ?events ;
: stop-dns ( d -- ) 2dup d0< if 2drop 0 else 0<> or -1 1 rshift umin then stop-ns ;  \ Stop, but for at most d nanoseconds.
: thread-deadline ( d -- )  \ Execute events until ntime has reached d.
  begin 2dup ntime d- 2dup d0> while stop-dns repeat 2drop 2drop ;
synonym deadline thread-deadline ( d -- )  \ The same as thread-deadline.
: halt ( task -- )  \ Make the task execute only events, from when it next looks for one until it is restarted.
  [: up@ >halts @ ?exit  up@ >halts on  begin up@ >halts @ while stop repeat ;] swap send-event ;
synonym sleep halt ( task -- )  \ The same as halt.
: restart ( task -- ) [: up@ >halts off ;] swap send-event ;  \ Let a task that is halted, or has stopped, go on.
synonym wake restart ( task -- )  \ The same as restart.

private
: serve-for ( u -- )  \ Execute events for u nanoseconds. This is how ms waits once there are threads.
  1 62 lshift min now + { end }  begin end now - dup 0> while stop-ns repeat drop ;
public

\ Making tasks

: stacksize4 ( -- u-data u-return u-float u-locals ) first-sizes >r swap r> ;  \ The sizes of the main task's stacks.
: stacksize ( -- u ) stacksize4 2drop drop ;  \ The size of the main task's data stack.

private
variable tasks-made ( -- a-addr )
: inherit { addr size task -- } addr  addr task in-task  size move ;  \ Copy a part of this user area to the task's.
: fresh-area ( -- task )  \ A user area of zeros.
  begin spare-task dup while dup >is-named @ while drop repeat then
  ?dup 0= if user-size allocate throw then  dup user-size erase ;
: forget-own { task -- }  \ Clear the task's copies of the variables that say what this one is in the midst of.
  captured task in-task off  frames task in-task off  temporaries task in-task #temporaries cells erase ;
public

: newtask4 ( u-data u-return u-float u-locals -- task )  \ Make a task whose stacks have at least these sizes in bytes.
  %multitasks  fresh-area { data returns floats locals task }
  floats data task >sizes 2!  locals returns task >sizes 2 th 2!
  built-in-user-size user-address  udp @ built-in-user-size -  task inherit  task forget-own
  base cell task inherit  addr outfile-id cell task inherit  -1 dpl task in-task !
  hold-limit task in-task dup hold-start task in-task !  hold-end task in-task !
  1 tasks-made atomic+!@ 1+ 16 lshift owner-bits and in-use or  own-tag task in-task !
  task invert %seal task in-task !  task ;
: newtask ( u -- task ) dup 2dup newtask4 ;  \ Make a task whose stacks have at least u bytes each.
: task ( u "name" -- ) newtask dup >is-named on constant ;  \ Make a task, and define a word that pushes it.

\ Starting and ending

private
: begin-threads ( -- )  \ From now on the heap and the files are locked.
  threads? @ ?exit  threads? on
  streams begin @ ?dup while dup >room off >next-stream repeat ;
: start-thread ( x1 ... xn n xt task -- ) %multitasks
  ?task  begin-threads  %sleeper @ 0= if ['] serve-for %sleeper ! then
  %sleeper cell 2 pick inherit  dup >sizes true start-task ;
: with-locals ( x1 ... xn n task y1 ... ym m xt -- x1 ... xn y1 ... ym n+m xt task )
  { count xt }  count roll  count 1+ roll  count + xt rot ;
: pass-to-thread ( x1 ... xn n task y1 ... ym m xt -- ) with-locals start-thread ;
: end-task ( -- )  \ What each task does last: its free blocks go to the pool, and its events are dropped.
  begin next-event 0= until  blamed cell+ @ free drop  0 0 blamed 2!
  class-count 0 do begin i free-list @ while i free-list unlink-block i pool-block repeat loop ;
200 constant patient-tries ( -- u )  \ After so many milliseconds, kill unwinds even a C function.
public

: initiate ( xt task -- ) 0 -rot start-thread ;  \ Start the task as a thread that executes xt, and then ends.
: execute-task ( xt -- task ) stacksize4 newtask4 tuck initiate ;  \ Start a new thread that executes xt.
: pass ( x1 ... xn n task -- )  \ Return, and let the task run the rest of the definition as a thread, on n items.
  ['] pass-to-thread detach, ; immediate compile-only
: activate ( task -- )  \ Return, and let the task run the rest of the definition as a thread.
  ]] 0 swap pass [[ ; immediate compile-only
: join ( task -- )  \ Wait until the task has ended.
  ?task dup up@ = if s" a task cannot wait for its own end" -259 about %throw then
  >is-running begin dup @ while dup 1 for-ever %wait repeat drop  barrier ;
: kill-task ( -- ) leave-task ;  \ End the running task.
: kill ( task -- )  \ End the task wherever it is, and wait for that.
  ?task { task }  task up@ = if kill-task then
  0 begin task >is-running @ while
    task over patient-tries > order-to-end  task >is-running 1 1000000 %wait  1+
  repeat drop  barrier ;
