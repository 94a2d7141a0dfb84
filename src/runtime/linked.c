/* The run-time as a part of Firth itself: its hooks, which lead to Rust, and what Rust calls of it.
   An emitted program has its hooks in backend/c/runtime.c. */
#define _GNU_SOURCE
#define RT_LINKED
#include <malloc.h>
#include <pthread.h>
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

#define MOST_HELD 16
#define FORCED_KILL 2

typedef struct Context {
  rt_context shared;
  const Hooks *hooks;
  const struct Context *leader;
  pthread_t thread;
  int takes_signals;
  volatile int kill_order;
  Cell held_count, held[MOST_HELD];
} Context;

static _Thread_local Context *current __attribute__((tls_model("initial-exec")));

/* Whether the last byte written to standard output was not a line feed. */
static _Atomic _Bool is_mid_line;

static inline rt_context *rt_here(void) { return (rt_context *)current; }

static inline int rt_is_forth_thread(void) { return current != 0; }

static inline int rt_kill_order(void) { return current ? current->leader->kill_order : 0; }

static inline int rt_takes_signals(void) { return !current || current->leader->takes_signals; }

/* The thread that Ctrl-C is for. */
static pthread_t first_thread;

static void rt_forward_signal(void) { pthread_kill(first_thread, SIGVTALRM); }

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
EXPORT(begin_finishing);
EXPORT(end_process);
EXPORT(callback_address);
EXPORT(address_room);
EXPORT(fit);

void firth_begin_process(void) {
  first_thread = pthread_self();
  rt_begin_process();
}

Cell firth_pending_stop(void) { return rt_must_stop() ? rt_take_stop() : 0; }

/* Unwinds a thread that has been ordered to end. Where that is not possible, it polls or gets the signal again. */
static void on_kill(int number, siginfo_t *info, void *interrupted) {
  int order = rt_kill_order();
  (void)number, (void)info;
  if (order && (!rt_here()->is_in_c || order == FORCED_KILL) && rt_can_unwind(interrupted)) {
    Cell code = rt_take_stop();
    sigprocmask(SIG_SETMASK, &((ucontext_t *)interrupted)->uc_sigmask, 0);
    rt_throw_from(interrupted, code);
  }
}

void firth_handle_kills(void) { rt_handle(SIGURG, on_kill); }

void firth_release_held(Context *context) {
  while (context->held_count != 0) rt_release();
}

void firth_clear_and_wake(Cell address) {
  rt_atomic_swap(0, address);
  syscall(SYS_futex, address, RT_FUTEX_WAKE, INT32_MAX);
}

/* Limits malloc to one arena under a memory limit, as each further thread's arena would reserve 128 MiB. */
void firth_limit_arenas(void) {
#ifdef M_ARENA_MAX
  if (rt_address_room() != RT_UNLIMITED) mallopt(M_ARENA_MAX, 1);
#endif
}

Context **firth_current_context(void) { return &current; }

_Bool firth_end_line(void) { return __atomic_exchange_n((_Bool *)&is_mid_line, 0, __ATOMIC_RELAXED); }

void firth_begin_editing(void) {
  rt_restore_terminal();
  rt_terminal.fd = STDIN_FILENO;
  if (tcgetattr(STDIN_FILENO, &rt_terminal.original) == 0) rt_terminal.state = RT_TERMINAL_EDITING;
}

void firth_end_editing(void) { rt_terminal.state = RT_TERMINAL_UNTOUCHED; }
