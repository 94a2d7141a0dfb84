#include <pthread.h>
#include <setjmp.h>

#ifdef RT_SPACE
#define RT_ANY(Stored) Stored __attribute__((may_alias, aligned(1))) RT_SPACE
#define RT_ACCESS static inline __attribute__((unused, no_sanitize("null", "object-size", "pointer-overflow")))
#else
#define RT_ANY(Stored) Stored
#define RT_ACCESS static inline
#endif

/* Clang vectorises a loop only if its addresses are offsets from a pointer, so they are offsets from 0. */
#ifdef __clang__
static char RT_SPACE *const rt_origin = 0;
#define RT_AT(address) (rt_origin + (address))
#else
#define RT_AT(address) (address)
#endif

/* Memory may be unaligned, and may be used as any type. A strict access happens exactly where it
   stands, for when its fault, or what was stored before a fault, can be seen. */
#define ACCESSORS(suffix, Value, Stored)                                                             \
  typedef RT_ANY(Stored) rt_any##suffix;                                                             \
  RT_ACCESS Value load##suffix(Cell a) { return *(rt_any##suffix *)RT_AT(a); }                       \
  RT_ACCESS void store##suffix(Cell a, Value x) { *(rt_any##suffix *)RT_AT(a) = (Stored)x; }         \
  RT_ACCESS Value strict_load##suffix(Cell a) { return *(volatile rt_any##suffix *)a; }              \
  RT_ACCESS void strict_store##suffix(Cell a, Value x) { *(volatile rt_any##suffix *)a = (Stored)x; }
