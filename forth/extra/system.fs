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
  2dup open-located ?dup if >r 2drop free drop r> else -rot 0 then ;
: open-fpath-file ( c-addr1 u1 -- fileid c-addr2 u2 0 | ior ) fpath open-path-file ;  \ Look along fpath for a file, open it for reading, and give its path.
synonym needs require ( i*x "name" -- j*x )  \ The same as require.

: outfile-execute ( i*x xt fileid -- j*x )  \ Execute xt with its output going to a file.
  outfile-id >r to outfile-id catch r> to outfile-id throw ;
: infile-id ( -- fileid ) stdin ;  \ Where key and accept read.
: infile-execute ( i*x xt fileid -- j*x )  \ Execute xt with key and accept reading from a file.
  stdin >r to stdin catch r> to stdin throw ;
private
: keeping-output ( i*x xt -- j*x ) outfile-id >r execute r> to outfile-id ;
: to-stderr ( -- ) stderr to outfile-id ;
public
: >stderr ( -- ) to-stderr ;  \ Send output to standard error; with --gforth, until the word that names this returns.
  limits-stderr? only-if [: drop postpone to-stderr ['] keeping-output ['] enclose at-semicolon ;] set-optimizer
: +fmode ( fam1 u -- fam2 )  \ Make create-file give a new file the permissions u, less those of the umask.
  usual-permissions xor permissions-shift lshift swap access-bits and or ;

: script? ( -- flag ) argc @ 1 > sourcefilename s" <stdin>" str= 0= or ;  \ True while files or code from the command line run.
defer bootmessage ( -- ) ' noop is bootmessage  \ Never run: there is no banner to replace.
environment-wordlist named-list environment ( -- )  \ Search the answers of environment? first.
private
1024 constant query-size ( -- u )
query-size buffer: query-line ( -- c-addr )
public
: query ( -- )  \ Make the next line the input; with --gforth, the next line from the user.
  [ queries-the-user? ] only-if query-line dup query-size accept %source 2!  >in off exit
  refill drop ;
: block-included ( i*x c-addr u -- j*x ) open-blocks 1 load ;  \ Make the named file the block file, and load its block 1.
: mkdir-parents ( c-addr u mode -- ior )  \ Make a directory, and those above it that are missing.
  { path len mode } len 1 +do path i + c@ '/' = if path i mode =mkdir drop then loop  path len mode =mkdir ;
64 constant c/l ( -- u )  \ The characters in a line of a block.
16 constant l/s ( -- u )  \ The lines in a block.
: at-deltaxy ( dx dy -- )  \ Move the cursor this far right and down.
  ?dup if escape dup abs .decimal 'A' 'B' rot 0< select emit then
  ?dup if escape dup abs .decimal 'D' 'C' rot 0< select emit then ;
synonym k1 k-f1 ( -- u )  \ The same as k-f1.
synonym k2 k-f2 ( -- u )  \ The same as k-f2.
synonym k3 k-f3 ( -- u )  \ The same as k-f3.
synonym k4 k-f4 ( -- u )  \ The same as k-f4.
synonym k5 k-f5 ( -- u )  \ The same as k-f5.
synonym k6 k-f6 ( -- u )  \ The same as k-f6.
synonym k7 k-f7 ( -- u )  \ The same as k-f7.
synonym k8 k-f8 ( -- u )  \ The same as k-f8.
synonym k9 k-f9 ( -- u )  \ The same as k-f9.
synonym k10 k-f10 ( -- u )  \ The same as k-f10.
synonym k11 k-f11 ( -- u )  \ The same as k-f11.
synonym k12 k-f12 ( -- u )  \ The same as k-f12.
