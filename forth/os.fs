\ The names of the standard files, time, and other programs.

s" standard input" stdin >path 2!
s" standard output" stdout >path 2!
s" standard error" stderr >path 2!

private
: path-ior ( c-string n -- ior )  \ Of what a service has given for a path, which is freed.
  files-may-change  >ior over cstring>sstring blame swap free throw ;
: sleep-with ( u xt -- ) 2 0 %promise execute ;
: wait-ns ( u -- ) show-output %sleeper @ ?dup if sleep-with else %os_sleep then ;
public

: ms ( u -- ) 0 max 1 43 lshift min 1000000 * wait-ns ;  \ Wait u milliseconds.
: time&date ( -- second minute hour day month year )  \ The local time.
  %os_local_time 64 u/mod 64 u/mod 64 u/mod 64 u/mod 64 u/mod ;

0 value $? ( -- n )  \ The wait status of the last command that system ran.
: system ( c-addr u -- )  \ Run a shell command, after writing what every file has buffered.
  flush-streams cook >c-string dup %os_system dup to $? path-ior throw ;
