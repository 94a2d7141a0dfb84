\ Functions of the C library, on Linux. The interface is that of unix/libc.fs by the authors of Gforth.
\
\ The prototypes are written out, so that loading needs neither headers nor a compiler. Each has a name of its
\ own, so that it cannot contradict a header in emitted C.

require unix/descriptors.fs

get-current  warnings @  base @  decimal  warnings off

c-library unix-libc
  \c int *libc_errno(void) __asm__("__errno_location");
  \c int libc_open(const char *, int, ...) __asm__("open");
  \c long libc_read(int, void *, unsigned long) __asm__("read");
  \c long libc_write(int, const void *, unsigned long) __asm__("write");
  \c int libc_close(int) __asm__("close");
  \c int libc_fcntl(int, int, ...) __asm__("fcntl");
  \c int libc_ioctl(int, unsigned long, ...) __asm__("ioctl");
  \c int libc_poll(void *, unsigned long, int) __asm__("poll");
  \c int libc_ppoll(void *, unsigned long, const void *, const void *) __asm__("ppoll");
  \c int libc_epoll_create(int) __asm__("epoll_create");
  \c int libc_epoll_ctl(int, int, int, void *) __asm__("epoll_ctl");
  \c int libc_epoll_wait(int, void *, int, int) __asm__("epoll_wait");
  \c int libc_symlink(const char *, const char *) __asm__("symlink");
  \c int libc_link(const char *, const char *) __asm__("link");
  \c long libc_readlink(const char *, char *, unsigned long) __asm__("readlink");
  \c int libc_rmdir(const char *) __asm__("rmdir");
  \c int libc_mknod(const char *, unsigned, unsigned long) __asm__("mknod");
  \c int libc_mkstemp(char *) __asm__("mkstemp");
  \c char *libc_getcwd(char *, unsigned long) __asm__("getcwd");
  \c unsigned long libc_strlen(const char *) __asm__("strlen");
  \c char *libc_setlocale(int, const char *) __asm__("setlocale");
  \c int libc_getentropy(void *, unsigned long) __asm__("getentropy");
  \c long libc_getrandom(void *, unsigned long, unsigned) __asm__("getrandom");
  \c int libc_setenv(const char *, const char *, int) __asm__("setenv");
  \c int libc_unsetenv(const char *) __asm__("unsetenv");
  \c int libc_getpid(void) __asm__("getpid");
  \c int libc_fork(void) __asm__("fork");
  \c int libc_execvp(const char *, void *) __asm__("execvp");
  \c void libc_exit(int) __asm__("exit");
  \c extern char **libc_environ __asm__("environ");
  wordlist >order definitions  \ Words for this file alone.
  c-function errno-address libc_errno -- a
  2 pick set-current
  c-function open libc_open s n n -- n
  c-function read libc_read n a u -- n
  c-function write libc_write n a u -- n
  c-function close libc_close n -- n
  c-function fcntl libc_fcntl n n n -- n
  c-function ioctl libc_ioctl n u a -- n
  c-function ioctl2 libc_ioctl n u -- n
  c-function poll libc_poll a u n -- n
  c-function ppoll libc_ppoll a u a a -- n
  c-function epoll_create libc_epoll_create n -- n
  c-function epoll_ctl libc_epoll_ctl n n n a -- n
  c-function epoll_wait libc_epoll_wait n a n n -- n
  c-function symlink libc_symlink s s -- n
  c-function link libc_link s s -- n
  c-function readlink libc_readlink s a u -- n
  c-function rmdir libc_rmdir s -- n
  c-function mknod libc_mknod s u u -- n
  c-function mkstemp libc_mkstemp a -- n
  c-function getcwd libc_getcwd a u -- a
  c-function strlen libc_strlen a -- n
  c-function setlocale libc_setlocale n s -- a
  c-function getentropy libc_getentropy a u -- n
  c-function getrandom libc_getrandom a u u -- n
  c-function setenv libc_setenv s s n -- n
  c-function unsetenv libc_unsetenv s -- n
  c-function getpid libc_getpid -- n
  c-function fork() libc_fork -- n
  c-function execvp libc_execvp s a -- n
  c-function exit() libc_exit n -- void
  c-value environ libc_environ -- a
end-c-library
synonym (getpid) getpid ( -- pid )
synonym (fork) fork() ( -- pid )

\ Errors

definitions
-512 constant errno-base ( -- n )  \ The ior for an error of the system is this, less its number.
:noname drop errno-address ; l!-table to-class: errno-class ( -- )
2 pick set-current

: ->errno ( n -- ) errno-address l! ;
: errno ( -- n ) errno-address sl@ ;  \ The error of the last call that failed. It takes `to`.
' errno-class set-to
: errno-throw ( -- ) errno if errno-base errno - throw then ;  \ Throw the ior for errno.
: ?errno-throw ( flag -- ) if errno-throw then ;
: ?ior ( n -- ) -1 = ?errno-throw ;  \ Throw if n is the result by which a function says that it failed.

\ Files

: fdopen ( fd c-addr u -- fileid ) 2drop dup 0< if drop 0 else fd>file then ;  \ The descriptor's own mode holds.

$541b constant FIONREAD ( -- request )
$5421 constant FIONBIO ( -- request )

begin-structure pollfd
  lfield: fd
  wfield: events
  wfield: revents
end-structure

$01 constant POLLIN ( -- events )
$02 constant POLLPRI ( -- events )
$04 constant POLLOUT ( -- events )
$10 constant POLLHUP ( -- events )

: fds!+ { descriptor wanted entry -- next-entry }  \ Fill in a pollfd.
  descriptor entry fd l!  wanted entry events w!  0 entry revents w!  entry pollfd + ;

\ The categories of setlocale

0 constant LC_CTYPE           1 constant LC_NUMERIC     2 constant LC_TIME
3 constant LC_COLLATE         4 constant LC_MONETARY    5 constant LC_MESSAGES
6 constant LC_ALL             7 constant LC_PAPER       8 constant LC_NAME
9 constant LC_ADDRESS        10 constant LC_TELEPHONE  11 constant LC_MEASUREMENT
12 constant LC_IDENTIFICATION

previous  base !  warnings !  drop
