#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#ifdef RT_SPACE
#define RT_ANY(Stored) Stored __attribute__((may_alias, aligned(1))) RT_SPACE
#define RT_ACCESS static inline __attribute__((unused, no_sanitize("null", "object-size")))
#define RT_RARE __attribute__((cold, noinline))
#define RT_THROWS __attribute__((cold, noinline, noreturn))
#define RT_APART __attribute__((noinline))
#else
#define RT_ANY(Stored) Stored
#define RT_ACCESS static inline
#define RT_RARE
#define RT_THROWS
#define RT_APART
#endif

/* Memory may be unaligned, and may be used as any type. A strict access happens exactly where it
   stands, for when its fault, or what was stored before a fault, can be seen. */
#define ACCESSORS(suffix, Value, Stored)                                                             \
  typedef RT_ANY(Stored) rt_any##suffix;                                                             \
  RT_ACCESS Value load##suffix(Cell a) { return *(rt_any##suffix *)a; }                              \
  RT_ACCESS void store##suffix(Cell a, Value x) { *(rt_any##suffix *)a = (Stored)x; }                \
  RT_ACCESS Value strict_load##suffix(Cell a) { return *(volatile rt_any##suffix *)a; }              \
  RT_ACCESS void strict_store##suffix(Cell a, Value x) { *(volatile rt_any##suffix *)a = (Stored)x; }
