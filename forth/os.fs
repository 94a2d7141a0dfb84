\ Time, and other programs.

: ms ( u -- ) show-output 0 max 1 43 lshift min 1000000 * %os_sleep ;  \ Wait u milliseconds.
: time&date ( -- second minute hour day month year )  \ The local time.
  %os_local_time 64 u/mod 64 u/mod 64 u/mod 64 u/mod 64 u/mod ;

0 value $? ( -- n )  \ The wait status of the last command that system ran.
: system ( c-addr u -- )  \ Run a shell command, after writing what every file has buffered.
  flush-streams cook >c-string dup %os_system dup to $? path-ior throw ;
