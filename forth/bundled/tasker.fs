\ Cooperative tasks, with the interface of Gforth's tasker.fs, which is by Bernd Paysan.
\ The tasks take turns on one thread. A task gives way in pause, stop, ms and key, and after type and emit.

warnings @  warnings off  get-current  private

: pass-to-task ( x1 ... xn n task y1 ... ym m xt -- ) %multitasks
  with-locals ?task  %sleeper cell 2 pick inherit  dup >sizes false start-task ;
: alone? ( -- flag ) next-task @ next-task = ;
1000000 constant idle-time ( -- u )  \ The most nanoseconds for which the thread sleeps while all its tasks wait.
user idler ( -- a-addr )  \ Holds true while the task is only waiting for time to pass, or for a key.
: all-idle? ( -- flag )
  next-task begin idler over in-task @ while @ dup next-task = until drop true else drop false then ;
: give-way-idly ( u -- )  \ Give way. If every task is only waiting, first sleep for at most u nanoseconds.
  idler on  all-idle? if idle-time min %os_sleep else drop then  %give_way  idler off ;
: share-time ( u -- )  \ Let the other tasks run for u nanoseconds.
  1 62 lshift min now + { end }
  begin alone? if end now - 0 max %os_sleep exit then  end now - 0 max give-way-idly  end now - 0<= until ;

set-current

: pause ( -- ) %give_way ;  \ Give each other task that is awake a turn.
: sleep ( task -- ) %lull_task ;  \ Give the task no turn until it is woken.
: wake ( task -- ) %wake_task ;  \ Give the task turns again.
: stop ( -- ) up@ sleep pause ;  \ Sleep until another task wakes this one. A task that is alone goes on.
: kill ( task -- ) %kill_task ;  \ End the task.
: pass ( x1 ... xn n task -- )  \ Return, and let the task run the rest of the definition, on n items.
  ['] pass-to-task detach, ; immediate compile-only
: activate ( task -- )  \ Return, and let the task run the rest of the definition.
  ]] 0 swap pass [[ ; immediate compile-only
: initiate ( xt task -- ) 1 swap pass execute ;  \ Let the task execute xt.
: join ( task -- )  \ Give way until the task has ended.
  ?task begin dup >is-running @ while alone? if s" the task is asleep, and none is left to wake it" -259 about throw then
    pause
  repeat drop ;
: single-tasking? ( -- flag ) alone? ;  \ True if no other task is awake.

: task-key ( -- char ) begin alone? key? or 0= while idle-time give-way-idly repeat  defers key ;
: task-emit ( char -- ) defers emit pause ;
: task-type ( c-addr u -- ) defers type pause ;
' task-key is key  ' task-emit is emit  ' task-type is type  ' share-time %sleeper !

warnings !
