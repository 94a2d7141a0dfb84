\ Search paths, redirection and what programs ask about the system.

: clear-path ( path-addr -- ) $free ;  \ Make a search path empty.
: also-path ( c-addr u path-addr -- ) dup >r $+! 0 r> c$+! ;  \ Add a directory to the end of a search path.
: only-path ( c-addr u path-addr -- ) dup clear-path also-path ;  \ Make a directory the only one.
: path+ ( path-addr "dir" -- ) needed-name rot also-path ;  \ Add the directory that follows.
: path= ( path-addr "dir1|dir2" -- )  \ Replace a search path by the directories that follow.
  { path } path clear-path  parse-name begin dup while '|' $split 2swap path also-path repeat 2drop ;
: .path ( path-addr -- ) 0 [: type space ;] $iter ;  \ Print a search path.
: fpath+ ( "dir" -- ) fpath path+ ;  \ Add a directory for source files.
: fpath= ( "dir1|dir2" -- ) fpath path= ;  \ Replace the directories for source files.
: .fpath ( -- ) fpath .path ;  \ Print the directories for source files.
: absolute-file? ( c-addr u -- flag )  \ True if the name starts with /, ~ or ./ and so is not looked for along a path.
  2dup s" /" string-prefix? >r 2dup s" ~" string-prefix? >r s" ./" string-prefix? 2r> or or ;
: file>path ( c-addr1 u1 path-addr -- c-addr2 u2 )  \ Where the named file is, along a search path.
  >r 2dup r> $@ locate-file dup if 2nip else drop free throw save-mem -514 about throw then ;
: file>fpath ( c-addr1 u1 -- c-addr2 u2 ) fpath file>path ;  \ Where the named source file is.
: open-path-file ( c-addr1 u1 path-addr -- fileid c-addr2 u2 0 | ior )  \ Open a file that is found along a search path.
  $@ locate-file dup 0= if drop free drop -514 exit then
  over swap r/o open-file rot free drop ?dup if nip else dup >path 2@ 0 then ;
: open-fpath-file ( c-addr1 u1 -- fileid c-addr2 u2 0 | ior ) fpath open-path-file ;  \ Look along fpath for a file, open it for reading, and give its path.
synonym needs require ( i*x "name" -- j*x )  \ The same as require.

: outfile-execute ( i*x xt fileid -- j*x )  \ Execute xt with its output going to a file.
  outfile-id >r to outfile-id catch r> to outfile-id throw ;
: infile-id ( -- fileid ) stdin ;  \ Where key and accept read.
: infile-execute ( i*x xt fileid -- j*x )  \ Execute xt with key and accept reading from a file.
  stdin >r to stdin catch r> to stdin throw ;
: >stderr ( -- ) stderr to outfile-id ;  \ Send output to standard error from now on.
: +fmode ( fam1 u -- fam2 ) drop ;  \ Ask for permissions, which are ignored.

: script? ( -- flag ) argc @ 1 > sourcefilename s" <stdin>" str= 0= or ;  \ True while files or code from the command line run.
defer bootmessage ( -- ) ' noop is bootmessage  \ Never run: there is no banner to replace.
: pause ( -- ) ;  \ Does nothing, since there is one task.
