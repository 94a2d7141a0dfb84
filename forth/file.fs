\ Files and directories by name.

s" standard input" stdin >path 2!
s" standard output" stdout >path 2!
s" standard error" stderr >path 2!

private
: path-ior ( c-string n -- ior )  \ Of what a service has given for a path, which is freed.
  >ior over cstring>sstring blame swap free throw ;
: permits? ( c-string u -- flag ) %os_access 0= ;
public

: delete-file ( c-addr u -- ior ) >c-string dup %os_unlink path-ior ;  \ Remove the named file.
: rename-file ( c-addr1 u1 c-addr2 u2 -- ior )  \ Give file 1 the name 2.
  >c-string >r >c-string dup r@ %os_rename path-ior r> free throw ;
: file-status ( c-addr u -- fam ior )  \ How the named file may be opened, if it exists.
  >c-string >r  r/w r/o w/o r@ 4 permits? select r@ 6 permits? select  r> dup 0 %os_access path-ior
  tuck 0= and swap ;
: resize-file ( ud fileid -- ior )  \ Cut the file to ud bytes, or fill it up with zeros.
  dup flush-file ?dup if nip nip nip exit then
  swap if 2drop -36 exit then
  dup unread tuck >fd @ swap %os_truncate swap stream-ior ;
: file-eof? ( fileid -- flag ) dup open? if >at-end @ else drop true then ;  \ True if a read has met the end.
: slurp-file ( c-addr1 u1 -- c-addr2 u2 )  \ Read the named file onto the heap.
  2 2 %promise r/o open-file throw dup >r ['] slurp-fid catch  r> close-file swap throw throw ;

\ A wdirid is the address of a mark and of the C library's handle.

private
$646972 constant dir-mark ( -- x )
-548 constant too-long ( -- ior )
: dir-open? ( wdirid -- flag ) dup $10000 u> if @ dir-mark = else drop false then ;
public

: open-dir ( c-addr u -- wdirid ior )  \ Open the named directory.
  >c-string dup %os_open_dir tuck path-ior ?dup if nip 0 swap exit then
  dir-mark 2 cells allocate throw dup >r 2! r> 0 ;
: read-dir ( c-addr u1 wdirid -- u2 flag ior )  \ Read the name of the next entry; flag is false at the end.
  { addr len dir }
  dir dir-open? 0= if 0 false not-open exit then
  dir cell+ @ %os_read_dir dup 0<= if 0 false rot exit then
  cstring>sstring dup len u> too-long and >r  len umin tuck addr swap move  true r> ;
: close-dir ( wdirid -- ior )  \ Close a directory.
  dup dir-open? if dup cell+ @ %os_close_dir swap free throw else drop not-open then ;
: get-dir ( c-addr1 u1 -- c-addr2 u2 )  \ Store the path of the working directory; 0 0 if it does not fit.
  over swap %os_get_dir 0< if drop 0 0 else cstring>sstring then ;
: set-dir ( c-addr u -- ior ) >c-string dup %os_set_dir path-ior ;  \ Change the working directory.
: =mkdir ( c-addr u u-mode -- ior ) >r >c-string dup r> %os_make_dir path-ior ;  \ Make a directory.
