\ Time, the environment and other programs.

: ntime ( -- d ) 0 %os_clock 0 ;  \ Nanoseconds since 1970.
: utime ( -- d ) 0 %os_clock 1000 u/ 0 ;  \ Microseconds since 1970.
: cputime ( -- d-user d-system ) 1 %os_clock 1000 u/ 0 2 %os_clock 1000 u/ 0 ;  \ Microseconds of processor time.
: ms ( u -- ) show-output 0 max 1 43 lshift min 1000000 * %os_sleep ;  \ Wait u milliseconds.
: time&date ( -- second minute hour day month year )  \ The local time.
  %os_local_time 64 u/mod 64 u/mod 64 u/mod 64 u/mod 64 u/mod ;

: getenv ( c-addr1 u1 -- c-addr2 u2 )  \ The value of an environment variable, or 0 0.
  >c-string dup %getenv swap free throw dup if cstring>sstring else 0 then ;
: setenv ( c-addr1 u1 c-addr2 u2 flag -- ior )  \ Give variable 1 the value 2; if it has one, only if flag is true.
  >r >c-string -rot >c-string 2dup swap r> %os_set_variable path-ior swap free throw ;

0 value $? ( -- n )  \ The wait status of the last command that system ran.
: system ( c-addr u -- )  \ Run a shell command, after writing what every file has buffered.
  flush-streams cook >c-string dup %os_system dup to $? path-ior throw ;
: sh ( "ccc<eol>" -- ) 10 parse system ;  \ Run the rest of the line as a shell command.
