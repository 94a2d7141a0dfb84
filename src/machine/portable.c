/* Unwinding and switching stacks for a processor that has no assembly in arch.rs. */
#undef _FORTIFY_SOURCE /* Its longjmp refuses to leave a signal stack. */
#include <setjmp.h>
#include <stdint.h>
#include <ucontext.h>

typedef struct { int64_t sp, tos; } Stack;

Stack firth_call_saving(int64_t sp, int64_t tos, const void *field,
                        Stack (*entry)(int64_t, int64_t, const void *), int64_t *saved) {
  jmp_buf here;
  *saved = (int64_t)(intptr_t)&here;
  if (_setjmp(here)) return (Stack){0, 0};
  return entry(sp, tos, field);
}

void firth_unwind(int64_t saved) { _longjmp(*(jmp_buf *)(intptr_t)saved, 1); }

static _Thread_local struct { void (*run)(void *); void *data; } job;

static void start(void) { job.run(job.data); }

void firth_on_stack(void *data, void (*run)(void *), int64_t top) {
  enum { NOMINAL = 1 << 16 }; /* Only the top of the stack matters. */
  ucontext_t outer, inner;
  getcontext(&inner);
  inner.uc_stack.ss_sp = (char *)(intptr_t)top - NOMINAL;
  inner.uc_stack.ss_size = NOMINAL;
  inner.uc_link = &outer;
  job.run = run;
  job.data = data;
  makecontext(&inner, start, 0);
  swapcontext(&outer, &inner);
}
