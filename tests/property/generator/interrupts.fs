\ A timer that sends this process SIGINT, as Ctrl-C does. It counts the time for which the thread has
\ run, so a busy machine does not make it come before the program has reached its endless loop.

c-library timers
  \c #include <signal.h>
  \c #include <time.h>
  c-function timer-create timer_create n a a -- n
  c-function timer-settime timer_settime a n a a -- n
end-c-library

3 constant thread-cpu-clock
2 constant sigint
create timer-event  0 ,  sigint ,  here 48 dup allot erase  \ struct sigevent
create timer-times  0 , 0 , 0 , 0 ,  \ struct itimerspec
variable timer  variable has-timer

: set-timer ( milliseconds -- )
  has-timer @ 0= if  thread-cpu-clock timer-event timer timer-create throw  true has-timer !  then
  1000000 * timer-times 3 cells + !  timer @ 0 timer-times 0 timer-settime throw ;

: ctrl-c-soon ( -- )  true stalling !  ctrl-c-delay set-timer ;
: no-ctrl-c ( -- )  0 set-timer ;
