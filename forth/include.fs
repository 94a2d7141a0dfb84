\ Source files, and the arguments of the command line.

\ A search path is a string variable, as for $!, with a zero after each directory.
variable fpath ( -- path-addr )  \ The directories in which source files are looked for.
2 cells allocate throw fpath !  2 fpath @ !  '.' fpath @ cell+ !

: $@ ( $addr -- c-addr u ) @ dup if dup cell+ swap @ else 0 then ;  \ The string in a string variable.

private
: packed-stream { addr len fd -- fileid }
  stream-size buffer-size + allocate throw { stream }
  fd r/o stream stream-size + stream link-stream  addr len save-mem stream >path 2!  stream ;
: open-located ( c-addr u -- fileid ior )  \ Open what locate-file has found, which may be packed in the executable.
  2dup open-packed dup 0< if drop r/o open-file else packed-stream 0 then ;
: open-source { addr len again? -- fileid | 0 }  \ Gives 0 if the file is not wanted again, or came with the system and is dealt with.
  addr len fpath $@ locate-file dup 0= if
    drop free throw  addr len again? include-bundled if 0 exit then
    addr len save-mem [ missing-source-error ]l about throw
  then
  again? 0= if 2dup included? if drop free throw 0 exit then then
  2dup open-located ?dup if nip about throw then  nip swap free throw ;

: parse-file { fileid xt -- }
  fileid slurp-fid over { text }
  fileid >path 2@ fileid xt ['] with-file catch  text free throw throw ;
public

: execute-parsing-file ( i*x fileid xt -- j*x )  \ Execute xt with the file as its input, then close the file.
  over >r ['] parse-file catch r> close-file swap throw throw ;
: include-file ( i*x fileid -- j*x ) 0 execute-parsing-file ;  \ Interpret the rest of the file, then close it.
: included ( i*x c-addr u -- j*x )  \ Interpret the named file.
  true open-source ?dup if dup >path 2@ note-included drop include-file then ;
: required ( i*x c-addr u -- j*x )  \ Interpret the named file, unless that has been done.
  false open-source ?dup if dup >path 2@ note-included if close-file throw else include-file then then ;
: include ( i*x "name" -- j*x ) needed-name included ;  \ Interpret the named file.
: require ( i*x "name" -- j*x ) needed-name required ;  \ Interpret the named file, unless that has been done.

\ The arguments. Only the public words count as a use of them by the program.

private
variable argument-count ( -- a-addr )
variable argument-vector ( -- a-addr )
: argument ( u -- c-addr u )
  dup argument-count @ u< if cells argument-vector @ + @ cstring>sstring else drop 0 0 then ;
: drop-argument ( -- )
  argument-count @ 1 > if argument-vector @ dup @ swap cell+ dup argument-vector ! ! -1 argument-count +! then ;
: take-argument ( -- c-addr u ) 1 argument drop-argument ;
: add-argument ( c-addr u -- )
  >c-string argument-vector @ argument-count @ 2 + cells resize throw argument-vector !
  0 swap argument-vector @ argument-count @ cells + 2!  1 argument-count +! ;
public

: argc ( -- a-addr ) note-arguments argument-count ;  \ Holds the number of arguments not yet processed, plus one for the program.
: argv ( -- a-addr ) note-arguments argument-vector ;  \ Holds the address of those arguments, as C strings.
: arg ( u -- c-addr u ) note-arguments argument ;  \ Argument u, or 0 0 if there is none.
: shift-args ( -- ) note-arguments drop-argument ;  \ Remove the first argument.
: next-arg ( -- c-addr u ) note-arguments take-argument ;  \ Take the first argument, or give 0 0.
