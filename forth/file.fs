\ Files by name.

s" standard input" stdin >path 2!
s" standard output" stdout >path 2!
s" standard error" stderr >path 2!

private
: path-ior ( c-string n -- ior )  \ Of what a service has given for a path, which is freed.
  >ior over cstring>sstring blame swap free throw ;
: permits? ( c-string u -- flag ) %os_access 0= ;
public

: delete-file ( c-addr u -- ior ) >c-path dup %os_unlink path-ior ;  \ Remove the named file.
: rename-file ( c-addr1 u1 c-addr2 u2 -- ior )  \ Give file 1 the name 2.
  >c-path >r >c-path dup r@ %os_rename path-ior r> free throw ;
: file-status ( c-addr u -- fam ior )  \ How the named file may be opened, if it exists.
  >c-path >r  r/w r/o w/o r@ 4 permits? select r@ 6 permits? select  r> dup 0 %os_access path-ior
  tuck 0= and swap ;
: resize-file ( ud fileid -- ior )  \ Cut the file to ud bytes, or fill it up with zeros.
  dup flush-file ?dup if nip nip nip exit then
  swap if 2drop -36 exit then
  dup unread tuck >fd @ swap %os_truncate swap stream-ior ;
