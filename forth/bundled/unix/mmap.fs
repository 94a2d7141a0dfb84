\ Mapping memory and files, on Linux. The interface is that of unix/mmap.fs by the authors of Gforth.

require unix/libc.fs

get-current  warnings @  base @  decimal  warnings off

c-library unix-mmap
  \c void *mmap_mmap(void *, unsigned long, int, int, int, long) __asm__("mmap");
  \c int mmap_munmap(void *, unsigned long) __asm__("munmap");
  \c void *mmap_mremap(void *, unsigned long, unsigned long, int, ...) __asm__("mremap");
  \c int mmap_madvise(void *, unsigned long, int) __asm__("madvise");
  \c int mmap_mprotect(void *, unsigned long, int) __asm__("mprotect");
  \c int mmap_mlock(const void *, unsigned long) __asm__("mlock");
  \c int mmap_munlock(const void *, unsigned long) __asm__("munlock");
  \c int mmap_msync(void *, unsigned long, int) __asm__("msync");
  \c int mmap_getrlimit(int, void *) __asm__("getrlimit");
  \c int mmap_getpagesize(void) __asm__("getpagesize");
  c-function mmap mmap_mmap a u n n n n -- a
  c-function munmap mmap_munmap a u -- n
  c-function mremap mmap_mremap a u u n -- a
  c-function mremapf mmap_mremap a u u n a -- a
  c-function madvise mmap_madvise a u n -- n
  c-function mprotect mmap_mprotect a u n -- n
  c-function mlock mmap_mlock a u -- n
  c-function munlock mmap_munlock a u -- n
  c-function msync mmap_msync a u n -- n
  c-function getrlimit mmap_getrlimit n a -- n
  wordlist >order definitions  \ Words for this file alone.
  c-function page-size mmap_getpagesize -- n
end-c-library
2 pick set-current

0 constant PROT_NONE  1 constant PROT_READ  2 constant PROT_WRITE  4 constant PROT_EXEC
3 constant PROT_RW    7 constant PROT_RWX   $1000000 constant PROT_GROWSDOWN  $2000000 constant PROT_GROWSUP

-1 constant MAP_FAILED        0 constant MAP_FILE           1 constant MAP_SHARED        2 constant MAP_PRIVATE
$10 constant MAP_FIXED        $20 constant MAP_ANONYMOUS    $20 constant MAP_ANON        $40 constant MAP_32BIT
$100 constant MAP_GROWSDOWN   $800 constant MAP_DENYWRITE   $1000 constant MAP_EXECUTABLE
$2000 constant MAP_LOCKED     $4000 constant MAP_NORESERVE  $8000 constant MAP_POPULATE
$10000 constant MAP_NONBLOCK  $20000 constant MAP_STACK     $40000 constant MAP_HUGETLB

1 constant MS_ASYNC  2 constant MS_INVALIDATE  4 constant MS_SYNC
1 constant MREMAP_MAYMOVE  2 constant MREMAP_FIXED

0 constant MADV_NORMAL      1 constant MADV_RANDOM        2 constant MADV_SEQUENTIAL  3 constant MADV_WILLNEED
4 constant MADV_DONTNEED    9 constant MADV_REMOVE        10 constant MADV_DONTFORK   11 constant MADV_DOFORK
12 constant MADV_MERGEABLE  13 constant MADV_UNMERGEABLE  14 constant MADV_HUGEPAGE   15 constant MADV_NOHUGEPAGE

8 constant RLIMIT_MEMLOCK ( -- resource )
begin-structure rlimit
  field: rlim_cur  field: rlim_max
end-structure

definitions
: whole-pages ( u1 -- u2 ) page-size naligned ;
: map-whole { fileid sharing -- addr u }  \ Map a file, and close it.
  fileid file-size throw drop { len }
  0 len PROT_RW sharing fileid fileno 0 mmap
  errno  fileid close-file throw  ->errno  dup ?ior len ;
2 pick set-current

: map-fid ( fileid -- addr u ) MAP_SHARED map-whole ;  \ Map a file, so that stores change it, and close it.
: map-fid-private ( fileid -- addr u ) MAP_PRIVATE map-whole ;  \ The same, but stores do not change it.
: map-file ( c-addr u1 fam -- addr u2 ) open-file throw map-fid ;  \ Map the named file, so that stores change it.
: map-file-private ( c-addr u1 fam -- addr u2 ) open-file throw map-fid-private ;  \ Map a copy of the named file.
: unmap ( addr u -- ) munmap ?ior ;  \ Give back a mapping.

: alloc+guard ( u -- addr )  \ Pages of zeros, and after them one that cannot be touched.
  whole-pages { len }
  0 len page-size + PROT_RW MAP_PRIVATE MAP_ANONYMOUS or -1 0 mmap dup ?ior
  dup len + page-size PROT_NONE mprotect ?ior ;
: free+guard ( addr u -- ) whole-pages page-size + unmap ;
: clearpages ( addr u -- ) PROT_RW MAP_PRIVATE MAP_ANONYMOUS or MAP_FIXED or -1 0 mmap ?ior ;  \ Make them fresh again.

previous  base !  warnings !  drop
