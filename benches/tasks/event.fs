\ A million events go to another thread, which answers the last.
variable tally  up@ constant boss
: receiver ( -- task ) stacksize4 newtask4 dup activate event-loop ;
: tick ( -- ) 1 tally +! ;
: answer ( -- ) ['] noop boss send-event ;
: main ( -- ) receiver 999999 0 do ['] tick over send-event loop  ['] answer swap send-event stop ;
main tally ?
