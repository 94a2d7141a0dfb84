\ Jobs for a pool of worker threads: Gforth's cilk.fs, with nesting, and parallel-for.
\
\ Jobs wait in one short queue, oldest first. When that is full a worker runs a new job itself, which costs little more
\ than a call, and any other task waits. Only workers run jobs, so those never touch another task's user variables.

yielding

%cores value cores ( -- u )  \ How many workers spawn starts. At first it is the number of processors.

private
\ A group is two cells: the number of its jobs that have not ended, and the first error among them.
: >error ( group -- a-addr ) cell+ ;
\ A job is a block: the next in the queue, its group, its token, the number of its inputs, two cells for those, and its
\ spawner's base and outfile-id.
8 cells constant job-size ( -- u )
: >owner ( job -- a-addr ) 1 th ;
: >token ( job -- a-addr ) 2 th ;
: >count ( job -- a-addr ) 3 th ;
: >inputs ( job -- a-addr ) 4 th ;
: >output ( job -- a-addr ) 6 th ;

variable queue-lock ( -- mutex )  \ Guards the variables down to workers.
variable oldest-job ( -- a-addr )
variable newest-job ( -- a-addr )
variable #queued ( -- a-addr )
variable #working ( -- a-addr )  \ Holds the number of queued jobs that have not ended.
variable #workers ( -- a-addr )
variable workers ( -- a-addr )  \ Holds the address of their tasks, on the heap.
variable known-size ( -- a-addr )  \ Holds how much of a user area was in use when the workers got their copies.
variable is-closing ( -- a-addr )
variable news ( -- a-addr )  \ Holds a count that changes whenever a task that waits may have something to do.
variable #listeners ( -- a-addr )
32 constant deepest-job ( -- u )  \ Beyond this depth a worker queues no jobs, so it never waits and takes up others.
2 constant jobs-per-worker ( -- u )  \ The queue holds this many for each worker.
64 constant jobs-ahead ( -- u )  \ A task that is no worker may queue this many more, so that it seldom waits.

: announce ( -- ) 1 news atomic+!@ drop  #listeners @ if news everybody %wake then ;
: last-news ( -- x ) news @ barrier ;
: await-news ( x -- )  \ Sleep unless there has been news since last-news gave x.
  1 #listeners atomic+!@ drop  news swap for-ever %wait  -1 #listeners atomic+!@ drop ;
: worker? ( -- flag ) %job-depth @ 0<> ;
: group ( -- group ) up@ >group @ ?dup 0= if up@ >own-group then ;  \ That of the jobs which are spawned now.
: enqueue { job -- }
  job off  queue-lock hold-lock
  job oldest-job @ if newest-job @ else oldest-job then !  job newest-job !  1 #queued +!  1 #working atomic+!@ drop
  release-lock  announce ;
: dequeue ( -- job | 0 )
  #queued @ 0= if 0 exit then
  queue-lock hold-lock  oldest-job @ dup if dup @ oldest-job !  -1 #queued +! then  release-lock ;
: note-error ( n group -- ) 0 swap >error atomic?!@ drop ;
: caught ( n -- n ) dup up@ >rethrown @ <> if dup report-caught then  up@ >rethrown off ;
: attempt ( x1 x2 count xt -- n )  \ Execute xt on the last count of x1 and x2, and drop whatever it leaves.
  4 1 %promise { x1 x2 count xt }  %sp@ %fp@ { cells-before floats-before }
  count 1 > if x1 then  count if x2 then  xt catch dup if caught then { code }
  cells-before %sp!  floats-before %fp!  code ;
: abandon-jobs ( -- )  \ Kill the workers, and forget all jobs.
  workers @ #workers @ cells bounds 2dup ?do i @ false order-to-end cell +loop  ?do i @ kill cell +loop
  workers @ free drop  workers off  #workers off  oldest-job off  #queued off  #working off  #listeners off  0 0 group 2! ;
: await-jobs ( x -- ) ['] await-news catch ?dup if abandon-jobs %throw then ;  \ The same for a spawner, whom Ctrl-C may stop.
variable helper ( -- a-addr )  \ Holds the token of help-or-wait, as that and run-job use each other.
: take-up ( x -- ) 1 0 %promise helper perform ;
: await-group { group -- }  \ Wait until its jobs have ended. A worker runs others meanwhile.
  begin group @ while last-news  group @ 0= if drop else worker? if take-up else await-jobs then then repeat ;
: run-job ( x1 x2 count xt group -- )  \ Run a job, and wait for those that it has spawned.
  { owner | children[ 2 cells ] }  0 0 children[ 2!
  children[ up@ >group !@ { outer }  1 %job-depth +!
  attempt  children[ await-group
  outer up@ >group !  -1 %job-depth +!
  children[ >error @ error-or ?dup if owner note-error then ;
: run-queued { job -- }
  job >inputs 2@ job >count @ job >token @  job >owner @ base @ outfile-id { owner own-base own-output }
  job >output 2@ to outfile-id base !  job free throw  announce
  owner run-job  own-base base !  own-output to outfile-id
  -1 #working atomic+!@ drop  -1 owner atomic+!@ 1 = if announce then ;
: help-or-wait ( x -- ) dequeue ?dup if nip run-queued else await-news then ;  \ x is from last-news.
: work ( -- ) begin last-news is-closing @ 0= while help-or-wait repeat drop ;
: start-workers ( -- )
  ['] help-or-wait helper !  udp @ known-size !  cores 1 max { count }  count cells allocate throw workers !
  count 0 do ['] work execute-task workers @ i th !  1 #workers +! loop ;
: stop-workers ( -- )
  is-closing on  announce  #workers @ 0 ?do workers @ i th @ join loop
  workers @ free throw  workers off  #workers off  is-closing off ;
: dismiss-idle-workers ( -- ) #working @ 0= if stop-workers then ;
variable start-lock ( -- mutex )
public

: cilk-init ( -- )  \ Start the workers, unless they are running. The first spawn does this too.
  #workers @ ?exit  [: #workers @ 0= if start-workers then ;] start-lock critical-section ;
: cilk-sync ( -- )  \ Wait for the jobs that this task or job has spawned, and throw the first error among them.
  group dup await-group  0 swap >error !@ ?dup if dup up@ >rethrown ! %throw then ;
: cilk-bye ( -- )  \ Wait for the jobs, and end the workers.
  worker? if s" a job cannot end the workers" -259 about %throw then
  begin cilk-sync #working @ while 1 ms repeat  stop-workers ;

private
: room ( -- n ) #workers @ jobs-per-worker * #queued @ - ;
: share-new-variables ( -- )  \ Give the workers copies of the user variables that are newer than they are.
  udp @ dup known-size atomic!@ { end start }  end start <= ?exit
  #workers @ 0 do start user-address end start - workers @ i th @ inherit loop ;
: submit { x1 x2 count xt -- }
  worker? if
    room 0<= %job-depth @ deepest-job >= or if x1 x2 count xt group run-job exit then
  else
    cilk-init  udp @ known-size @ <> if share-new-variables then
    begin last-news room jobs-ahead + 0<= while await-jobs repeat drop
  then
  job-size allocate throw { job }
  x1 x2 job >inputs 2!  count job >count !  xt job >token !  group job >owner !  base @ outfile-id job >output 2!
  1 group atomic+!@ drop  job enqueue ;
16 constant chunks-per-worker ( -- u )  \ Enough that uneven work evens out, and few enough to cost nothing.
\ A range is four cells: the number of indices that have been claimed, their total, the first, and the token.
: run-chunks { range chunk -- }
  range 1 th @ range 2 th @ range 3 th @ { total first xt }
  begin chunk range atomic+!@ dup total u< while
    dup chunk + total umin first +  swap first + do i xt execute loop
  repeat drop ;
: run-range { range chunk -- }  \ After an error no more chunks are begun.
  range chunk 2 ['] run-chunks attempt ?dup if range 1 th @ range atomic!@ drop  dup up@ >rethrown ! %throw then ;
: split-range { range -- }  \ Spawn a job for each worker, which claims chunks until none is left.
  range 1 th @ #workers @ chunks-per-worker * u/ 1 max { chunk }
  #workers @ 1 ?do range chunk 2 ['] run-range submit loop  range chunk run-range ;
public

: spawn ( xt -- ) >r 0 0 0 r> submit ;  \ Execute xt ( -- ) on a worker.
: spawn1 ( x xt -- ) >r 0 swap 1 r> submit ;  \ Execute xt ( x -- ) on a worker.
: spawn2 ( x1 x2 xt -- ) 2 swap submit ;  \ Execute xt ( x1 x2 -- ) on a worker.
: parallel-for ( limit start xt -- )  \ Execute xt ( i -- ) for each index from start up to limit, on all workers, and wait.
  { limit start xt }  limit start <= ?exit
  \ The range and its group are on the heap, and are lost if Ctrl-C comes, as the jobs go on using them.
  6 cells allocate throw { range }  limit start - 0 range 2!  xt start range 2 th 2!  0 0 range 4 th 2!
  range 4 th up@ >group !@ { outer }
  0 range 1 ['] split-range [: submit cilk-sync ;] catch
  \ Jobs are left only if Ctrl-C has come while this task was not asleep.
  range 4 th @ 0<> worker? 0= and if abandon-jobs then  outer up@ >group !
  range 4 th @ 0= if range free throw then  throw ;
