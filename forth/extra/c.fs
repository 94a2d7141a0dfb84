\ What the words that call C do before and after, and callbacks.

64 value callback# ( -- u )  \ How many callbacks a program may make in all. Changing it has no effect.

private
: unloaded ( -- ) s" the library of this word has not been loaded" -258 about throw ;
: show-waiting ( -- ) console >written @ if show-output then ;  \ C has its own buffer for standard output.
: before-c ( -- ) show-waiting %enter_c ;
: after-c ( -- ) %leave_c %pending @ ?dup if %pending off throw then ;  \ Throw for a callback, or for Ctrl-C.

create callbacks ( -- a-addr ) 128 cells allot  \ For each, the word and its adapter.
variable #callbacks ( -- a-addr )
: callback-entry ( u -- a-addr ) 2* cells callbacks + ;
: run-callback ( frame n -- )  \ The number -1 means that a C function has called exit.
  dup 0< if 2drop finish else callback-entry 2@ execute show-waiting then ;
: flush-c-files ( -- )  \ Write what the program's C functions have buffered.
  %os_flush_c_output console stream-ior throw  %os_flush_c_files s" a file of a C library" blame throw ;
: share-heap ( -- )  \ Get ready for the functions of a C library.
  c-heap on  ['] run-callback %callback !  ['] flush-c-files finish-c ! ;
: same-callback ( xt adapter -- u )  \ The number of the callback that has these, or else of the next.
  #callbacks @ 0 ?do 2dup i callback-entry 2@ d= if 2drop i unloop exit then loop 2drop #callbacks @ ;
: new-callback ( xt adapter 0|1 -- c-function )  \ 1 is for one that returns a float.
  >r 2dup same-callback dup 64 = if s" there are 64 callbacks already" -258 about throw then
  dup 1+ #callbacks @ max #callbacks !  ['] run-callback %callback !
  dup >r callback-entry 2!  r> 2* r> + %callback_address ;
