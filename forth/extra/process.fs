\ Other programs, time, paths, and shared libraries.

yielding

: (system) ( c-addr u -- n ior )  \ The same as system, but gives the wait status, and does not throw.
  ['] system catch dup if nip nip -1 else $? then swap ;
2variable sh$ ( -- a-addr )  \ Holds the string that sh-get gave last.
: sh-get ( c-addr1 u1 -- c-addr2 u2 )  \ Run a shell command, and give its output, until the next sh-get.
  r/o open-pipe throw dup slurp-fid  sh$ free-mem-var sh$ 2!  close-pipe throw drop  sh$ 2@ ;
: getpid ( -- n ) %os_process_id ;  \ The number of this process.

: errno ( -- n ) %os_errno ;  \ The error number that the last C function left.
: ?errno-throw ( flag -- ) if -512 errno - throw then ;  \ Throw the ior for errno, unless flag is zero.
: ?ior ( x -- ) -1 = ?errno-throw ;  \ Throw the ior for errno if x is -1.
-544 constant broken-pipe-error ( -- ior )  \ The error of writing to a pipe that nobody reads.
: strerror ( n -- c-addr u ) %os_error_text cstring>sstring ;  \ The C library's text for an error number.
: strsignal ( n -- c-addr u ) %os_signal_text cstring>sstring ;  \ The C library's text for a signal.

\ Time

: ns ( ud -- ) 0<> or -1 1 rshift umin wait-ns ;  \ Wait ud nanoseconds.
: >time&date&tz ( d -- second minute hour day month year flag n c-addr u )  \ The local time d seconds after 1970.
  \ Then follow whether it is summer time, the seconds east of Greenwich, and the name of the zone.
  { | fields[ 9 cells ] } d>s fields[ %os_split_time throw
  fields[ @+ swap @+ swap @+ swap @+ swap @+ swap @+ swap @+ swap @+ swap @ cstring>sstring ;

2variable timer-tick ( -- a-addr )  \ Holds the ntime of the last !time.
private
: timer-nanoseconds ( -- n ) ntime timer-tick 2@ d- d>s ;
: .in-unit ( u u-places -- )  \ Print u with a point before its last digits.
  [: tuck 0 swap <<# 0 ?do # loop '.' hold #s #> rot 4 + type-right #>> ;] 10 base-execute ;
public
: !time ( -- ) ntime timer-tick 2! ;  \ Start the stopwatch.
: @time ( -- ) ( F: -- r ) timer-nanoseconds s>f 1e9 f/ ;  \ The seconds since !time.
: !@time ( -- ) ( F: -- r ) @time !time ;  \ The seconds since !time, which starts again.
: .time ( -- )  \ Print the time since !time, in a unit that suits it.
  timer-nanoseconds 0 max
  dup 1000 < if 3 dec.r ." ns " exit then
  dup 1000000 < if 3 .in-unit ." µs " exit then
  dup 1000000000 < if 6 .in-unit ." ms " else 9 .in-unit ." s " then ;
synonym timer-reset !time ( -- )  \ The same as !time.
synonym .elapsed .time ( -- )  \ The same as .time.

\ Paths

synonym absolut-path? absolute-file? ( c-addr u -- flag )  \ The same as absolute-file?.
: pathsep? ( char -- flag ) dup '/' = swap '\' = or ;  \ True for a slash or a backslash.
: extractpath ( c-addr u1 -- c-addr u2 ) '/' -scan ;  \ A path before its last slash.
synonym path>string $@ ( path-addr -- c-addr u )  \ The directories of a search path, with a zero after each.
private
: can-go-up? ( c-addr u -- flag )  \ True if the path, which ends in a slash, ends in the name of a directory.
  1- 0 max basename dup 0<> -rot s" .." str= 0= and ;
: add-directory ( c-addr1 u1 c-addr2 u2 -- c-addr1 u3 )  \ Append directory 2 and a slash to path 1, or leave them out.
  { path len d: name }
  name s" ." str= if path len exit then
  name s" .." str= if path len can-go-up? if path len 1- dirname exit then then
  name path len + swap move  name nip +to len  '/' path len + c!  path len 1+ ;
public
: compact-filename ( c-addr u1 -- c-addr u2 )  \ Remove ./ and directory/../ from a path, in place.
  2dup { d: rest } over swap s" /" string-prefix? negate
  begin rest '/' $split nosplit? 0= while to rest dup if add-directory else 2drop then repeat
  2drop { d: name } 2dup + name rot swap move name nip + ;

\ Shared libraries

private
variable library-failure ( -- $addr )
: ?library-failure ( x -- x ) dup 0= if %os_library_error c>text library-failure $! then ;
64 cells constant room-for-results ( -- u )  \ How far a function of call-c may push.
public
: clear-libs ( -- ) ;  \ Does nothing: a library that add-lib has named stays in use.
: open-lib ( c-addr u -- handle | 0 )  \ Open the named shared library.
  share-heap >c-string dup %os_open_library ?library-failure swap free throw ;
: lib-sym ( c-addr u handle -- addr | 0 )  \ The address of a symbol in a library of open-lib.
  -rot >c-string tuck %os_find_symbol ?library-failure swap free throw ;
: close-lib ( handle -- ) ?dup if %os_close_library then ;  \ Close a library of open-lib.
: lib-error ( -- c-addr u ) library-failure $@ ;  \ Why open-lib or lib-sym last gave 0.
: call-c ( i*x addr -- j*x )  \ Call a C function that takes and returns a struct of the data-stack and float-stack pointers.
  { function | pointers[ 2 cells ] }  sp@ pointers[ !  fp@ pointers[ cell+ !
  sp@ room-for-results - sp!  before-c function pointers[ %call_with_stacks
  pointers[ @ sp!  pointers[ cell+ @ fp!  after-c ;
