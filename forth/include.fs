\ Source files, and the arguments of the command line.

private
: directory ( c-addr u1 -- c-addr u2 )  \ A path up to and including its last slash.
  begin dup while 2dup + 1- c@ '/' <> while 1- repeat then ;
: joined { addr1 len1 addr2 len2 -- c-addr u }  \ On the heap.
  len1 len2 + allocate throw { new }  addr1 new len1 move  addr2 new len1 + len2 move  new len1 len2 + ;
: open-in ( c-addr1 u1 c-addr2 u2 -- fileid ior )  \ Open file 1 in directory 2.
  2swap joined over swap r/o open-file rot free throw ;
: open-source { addr len -- fileid }  \ Look beside the including file, then in the working directory.
  len if addr c@ '/' <> if addr len sourcefilename directory open-in 0= ?exit drop then then
  addr len r/o open-file ?dup if dup -514 = if drop -38 then addr len save-mem rot about throw then ;

: share-source ( u1 u2 fileid -- flag )  \ If the file has u2 bytes, make it stand at u1.
  tuck file-size 2drop = if 0 swap reposition-file 0= else 2drop false then ;
: parse-file { fileid xt -- }
  fileid slurp-fid over { text }
  fileid >path 2@ fileid xt ['] with-file catch  text free throw throw ;
public

: execute-parsing-file ( i*x fileid xt -- j*x )  \ Execute xt with the file as its input, then close the file.
  over >r ['] parse-file catch r> close-file swap throw throw ;
: include-file ( i*x fileid -- j*x ) 0 execute-parsing-file ;  \ Interpret the rest of the file, then close it.
: included ( i*x c-addr u -- j*x )  \ Interpret the named file.
  open-source dup >path 2@ note-included drop include-file ;
: required ( i*x c-addr u -- j*x )  \ Interpret the named file, unless that has been done.
  open-source dup >path 2@ note-included if close-file throw else include-file then ;
: include ( i*x "name" -- j*x ) needed-name included ;  \ Interpret the named file.
: require ( i*x "name" -- j*x ) needed-name required ;  \ Interpret the named file, unless that has been done.

variable argc ( -- a-addr )  \ Holds the number of arguments not yet processed, plus one for the program.
variable argv ( -- a-addr )  \ Holds the address of those arguments, as C strings.

: cstring>sstring ( c-string -- c-addr u ) dup begin dup c@ while 1+ repeat over - ;  \ The characters before a zero.
: arg ( u -- c-addr u )  \ Argument u, or 0 0 if there is none.
  dup argc @ u< if cells argv @ + @ cstring>sstring else drop 0 0 then ;
: shift-args ( -- )  \ Remove the first argument.
  argc @ 1 > if argv @ dup @ swap cell+ dup argv ! ! -1 argc +! then ;
: next-arg ( -- c-addr u ) 1 arg shift-args ;  \ Take the first argument, or give 0 0.

private
: add-argument ( c-addr u -- )
  >c-string argv @ argc @ 2 + cells resize throw argv !
  0 swap argv @ argc @ cells + 2!  1 argc +! ;
