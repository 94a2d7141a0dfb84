\ Files by name, and positions in files.

private
: share-source ( u1 u2 fileid -- flag )  \ If the file has u2 bytes, make it stand at u1.
  tuck file-size 2drop = if 0 swap reposition-file 0= else 2drop false then ;
: permits? ( c-string u -- flag ) %os_access 0= ;
public

: delete-file ( c-addr u -- ior ) >c-path dup %os_unlink path-ior ;  \ Remove the named file.
: rename-file ( c-addr1 u1 c-addr2 u2 -- ior )  \ Give file 1 the name 2.
  >c-path >r >c-path dup r@ %os_rename path-ior r> free throw ;
: file-status ( c-addr u -- fam ior )  \ How the named file may be opened, if it exists.
  files-may-change  >c-path dup 6 permits? if free throw r/w 0 exit then
  >r  r/o w/o r@ 4 permits? select  r> dup 0 %os_access path-ior  tuck 0= and swap ;
: resize-file ( ud fileid -- ior )  \ Cut the file to ud bytes, or fill it up with zeros.
  dup flush-file ?dup if nip nip nip exit then
  swap if 2drop -36 exit then
  dup unread tuck >fd @ swap %os_truncate  files-may-change  swap stream-ior ;

\ Positions

private
: fd-position ( fd -- n ) 0 from-here %os_seek ;
1 32 lshift constant certain-size ( -- u )  \ Any file system lets a file seek below this.
: stand-at ( u stream -- ) 0 over set-capacity  >offset ! ;  \ Read at u from now on, wherever the descriptor stands.
: note-seek { n stream -- n }  \ Note that the descriptor stands at n, unless that is an ior.
  n 0>= stream >is-own @ and if stream >seeks on  stream >written @ 0= if n stream stand-at then then  n ;
: position { stream -- n }  \ Where the program has come to, counting the buffer; or a negative ior.
  stream >offset @ dup 0< if drop stream >fd @ fd-position stream note-seek dup 0< ?exit then
  stream >written @ + stream #waiting - ;
: seek-locked { place stream -- n }  \ Go to place, or give a negative ior. Nothing may wait to be written.
  stream >at-end off  least-read-ahead stream >ahead !
  stream >seeks @ place certain-size u< and if stream drop-waiting  place stream stand-at  0 exit then
  stream unread  stream >fd @ place from-start %os_seek stream note-seek ;
: >ud-ior ( n -- ud ior ) dup 0 max 0 rot >ior ;
public

: file-position ( fileid -- ud ior )  \ Where the file stands.
  dup open? if dup lock-stream position release-lock else drop not-open then >ud-ior ;
: reposition-file ( ud fileid -- ior )  \ Make the file stand at ud.
  { low high fileid }
  fileid open? 0= if not-open exit then
  fileid lock-stream  fileid drain-locked ?dup 0= if
    high if invalid-position else low fileid seek-locked fileid stream-ior then
  then release-lock ;
: file-size ( fileid -- ud ior )  \ The number of bytes in the file.
  dup flush-file ?dup if nip >ud-ior exit then
  files-may-change  dup lock-stream >fd @ %os_size release-lock >ud-ior ;
