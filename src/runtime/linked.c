/* The run-time as a part of Firth itself: its hooks, which lead to Rust, and what Rust calls of it.
   An emitted program has its hooks in backend/c/runtime.c. */
#define _GNU_SOURCE
#define RT_LINKED
#include <malloc.h>
#include "includes.h"
#include "../code/prim.h"
#include "context.c"

/* Hooks and Context in mod.rs have the same layouts. */
typedef struct {
  void (*throw)(Cell code, void *interrupted);
  Cell (*run)(Cell sp, Cell xt);
  Cell (*unwindable_pc)(void *interrupted);
  _Bool (*capture)(Cell address, Cell size);
} Hooks;

typedef struct {
  rt_context shared;
  const Hooks *hooks;
} Context;

static _Thread_local Context *current __attribute__((tls_model("initial-exec")));

/* Whether the last byte written to standard output was not a line feed. */
static _Atomic _Bool is_mid_line;

static inline rt_context *rt_here(void) { return (rt_context *)current; }

static inline int rt_is_forth_thread(void) { return current != 0; }

RT_THROWS static void rt_throw_from(void *interrupted, Cell code) {
  current->hooks->throw(code, interrupted);
  __builtin_unreachable();
}

RT_THROWS static void rt_throw(Cell code) { rt_throw_from(0, code); }

static inline Cell rt_run(Cell sp, Cell xt) { return current->hooks->run(sp, xt); }

/* Compiled code can be unwound anywhere, and so can what it calls of libc and libm without rt_enter.
   Firth's own functions cannot, as they may be setting up a handler. */
static int rt_can_unwind(void *interrupted) {
  extern const char __executable_start[] __attribute__((weak)), etext[] __attribute__((weak));
  Cell pc = current->hooks->unwindable_pc(interrupted), start = (Cell)__executable_start;
  return pc != 0 && start != 0 && (pc < start || pc >= (Cell)etext);
}

/* Converts an address for libc, and hides it from the compiler, so that a null one faults where it is used. */
static inline void *rt_pointer(Cell address) {
  __asm__("" : "+r"(address));
  return (void *)address;
}

static Signed rt_write(int fd, const char *bytes, Cell size) {
  Signed put;
  if (fd == STDOUT_FILENO && current->hooks->capture((Cell)bytes, size)) return (Signed)size;
  put = write(fd, bytes, size);
  if (fd == STDOUT_FILENO && put > 0) is_mid_line = bytes[put - 1] != '\n';
  return put;
}

/* The build script writes this. It includes the other files, and lists their services. */
#include "services.h"

#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif
#define EXPORT(name) extern __typeof__(rt_##name) firth_##name __attribute__((alias("rt_" #name)))
EXPORT(stop_is_pending);
EXPORT(ending_signal);
EXPORT(take_stop);
EXPORT(begin_process);
EXPORT(begin_finishing);
EXPORT(end_process);
EXPORT(callback_address);
EXPORT(address_room);
EXPORT(fit);

/* Limits malloc to one arena under a memory limit, as each further thread's arena would reserve 128 MiB. */
void firth_limit_arenas(void) {
#ifdef M_ARENA_MAX
  if (rt_address_room() != RT_UNLIMITED) mallopt(M_ARENA_MAX, 1);
#endif
}

Context *firth_replace_context(Context *context) {
  Context *outer = current;
  current = context;
  return outer;
}

_Bool firth_end_line(void) { return __atomic_exchange_n((_Bool *)&is_mid_line, 0, __ATOMIC_RELAXED); }

void firth_begin_editing(void) {
  rt_restore_terminal();
  rt_terminal.fd = STDIN_FILENO;
  if (tcgetattr(STDIN_FILENO, &rt_terminal.original) == 0) rt_terminal.state = RT_TERMINAL_EDITING;
}

void firth_end_editing(void) { rt_terminal.state = RT_TERMINAL_UNTOUCHED; }
