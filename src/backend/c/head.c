#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

/* Floats are never fused, and address 0 is one like any other, except that it faults. The warnings
   are about things that a Forth program may do. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#pragma clang diagnostic ignored "-Wdivision-by-zero"
#pragma clang diagnostic ignored "-Winfinite-recursion"
#pragma clang diagnostic ignored "-Wtautological-compare"
#pragma clang diagnostic ignored "-Wunused-function"
#define RT_SPACE __attribute__((address_space(1)))
#elif defined(__GNUC__) && !defined(__TINYC__)
#pragma GCC optimize("fp-contract=off", "no-delete-null-pointer-checks")
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Waggressive-loop-optimizations"
#pragma GCC diagnostic ignored "-Warray-bounds"
#pragma GCC diagnostic ignored "-Wdiv-by-zero"
#pragma GCC diagnostic ignored "-Winfinite-recursion"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wstringop-overflow"
#pragma GCC diagnostic ignored "-Wstringop-overread"
#pragma GCC diagnostic ignored "-Wtautological-compare"
#pragma GCC diagnostic ignored "-Wunused-function"
#define RT_SPACE
#endif

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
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
