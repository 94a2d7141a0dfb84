\ Files by name, and positions in files.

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

\ Positions

private
: fd-position ( fd -- n ) 0 from-here %os_seek ;
: position { stream -- n }  \ Where the program has come to, counting the buffer; or a negative ior.
  stream >fd @ fd-position dup 0< ?exit  stream >written @ + stream #waiting - ;
: >ud-ior ( n -- ud ior ) dup 0 max 0 rot >ior ;
public

: file-position ( fileid -- ud ior )  \ Where the file stands.
  dup open? if dup lock-stream position release-lock else drop not-open then >ud-ior ;
: reposition-file ( ud fileid -- ior )  \ Make the file stand at ud.
  { low high fileid }
  fileid flush-file ?dup ?exit
  high if invalid-position exit then
  fileid lock-stream  fileid unread  fileid >at-end off
  fileid >fd @ low from-start %os_seek  release-lock  fileid stream-ior ;
: file-size ( fileid -- ud ior )  \ The number of bytes in the file.
  dup flush-file ?dup if nip >ud-ior exit then
  dup lock-stream  >fd @ dup fd-position { fd before }
  fd 0 from-end %os_seek  fd before from-start %os_seek drop  release-lock  >ud-ior ;
