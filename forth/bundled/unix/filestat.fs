\ The status of files, on Linux. The interface is that of unix/filestat.fs by the authors of Gforth.

get-current  warnings @  base @  decimal  warnings off

c-library unix-filestat
  \c int filestat_stat(const char *, void *) __asm__("stat");
  \c int filestat_lstat(const char *, void *) __asm__("lstat");
  \c int filestat_fstat(int, void *) __asm__("fstat");
  \c int filestat_utimensat(int, const char *, const void *, int) __asm__("utimensat");
  \c int filestat_futimens(int, const void *) __asm__("futimens");
  \c int filestat_chmod(const char *, unsigned) __asm__("chmod");
  \c int filestat_fchmod(int, unsigned) __asm__("fchmod");
  \c int filestat_chown(const char *, unsigned, unsigned) __asm__("chown");
  \c int filestat_lchown(const char *, unsigned, unsigned) __asm__("lchown");
  \c int filestat_fchown(int, unsigned, unsigned) __asm__("fchown");
  \c unsigned filestat_umask(unsigned) __asm__("umask");
  \c int filestat_uname(void *) __asm__("uname");
  c-function stat filestat_stat s a -- n
  c-function lstat filestat_lstat s a -- n
  c-function fstat filestat_fstat n a -- n
  c-function utimensat filestat_utimensat n s a n -- n
  c-function futimens filestat_futimens n a -- n
  c-function chmod filestat_chmod s u -- n
  c-function fchmod filestat_fchmod n u -- n
  c-function chown filestat_chown s n n -- n
  c-function lchown filestat_lchown s n n -- n
  c-function fchown filestat_fchown n n n -- n
  c-function umask filestat_umask u -- u
  wordlist >order definitions  \ Words for this file alone.
  c-function uname filestat_uname a -- n
end-c-library

$100 constant AT_SYMLINK_NOFOLLOW ( -- flags )
1000000000 constant nanoseconds/second ( -- u )
65 constant /utsname-field ( -- u )  \ There are six, and the fifth names the machine.
: x86-64? ( -- flag )
  6 /utsname-field * allocate throw { names }
  names uname drop  names 4 /utsname-field * + cstring>sstring s" x86_64" str=  names free throw ;
2 pick set-current

\ x86-64 has a layout of its own. Newer machines share the other.
begin-structure file-stat
  field: st_dev  field: st_ino
  x86-64? [if]
    field: st_nlink  lfield: st_mode  lfield: st_uid  lfield: st_gid  field: st_rdev
  [else]
    lfield: st_mode  lfield: st_nlink  lfield: st_uid  lfield: st_gid  field: st_rdev  cell+
  [then]
  field: st_size  field: st_blksize  field: st_blocks
  2field: st_atime  2field: st_mtime  2field: st_ctime
  3 cells +  \ Reserved.
end-structure

\ The bits of st_mode that give the kind of file
$f000 constant S_IFMT   $c000 constant S_IFSOCK  $a000 constant S_IFLNK  $8000 constant S_IFREG
$6000 constant S_IFBLK  $4000 constant S_IFDIR   $2000 constant S_IFCHR  $1000 constant S_IFIFO

-100 constant AT_FDCWD ( -- fd )
: utimens ( c-addr u times -- n ) >r AT_FDCWD -rot r> 0 utimensat ;  \ Set the times of access and of change.
: lutimens ( c-addr u times -- n ) >r AT_FDCWD -rot r> AT_SYMLINK_NOFOLLOW utimensat ;  \ The same, of a link itself.

\ A time is a cell of seconds, and then one of nanoseconds.
: ntime@ ( time -- ud ) 2@ nanoseconds/second um* rot 0 d+ ;  \ In nanoseconds.
: utime@ ( time -- ud ) ntime@ 1000 ud/mod rot drop ;  \ In microseconds.
: ntime! ( ud time -- ) >r nanoseconds/second um/mod r> 2! ;
: utime! ( ud time -- ) >r 1000 1 m*/ r> ntime! ;

previous  base !  warnings !  drop
