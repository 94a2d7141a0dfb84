#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <locale.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#if defined(__GNUC__) && !defined(__TINYC__)
#define RT_RARE __attribute__((cold, noinline))
#define RT_THROWS __attribute__((cold, noinline, noreturn))
#define RT_APART __attribute__((noinline))
#else
#define RT_RARE
#define RT_THROWS
#define RT_APART
#endif

/* These mark a service, a function that Forth code calls, and tell the optimiser what it may do:
   nothing but compute, read memory, write it too, or anything. */
#define RT_PURE
#define RT_READS
#define RT_WRITES
#define RT_IO RT_APART
