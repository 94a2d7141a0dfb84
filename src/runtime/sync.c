/* Atomic operations on cells, which are sequentially consistent. An emitted program has one thread, so with a
   compiler that lacks them, plain ones will do. */
#if defined(__GNUC__) && !defined(__TINYC__)
#define RT_HAS_ATOMICS
#endif

static inline volatile Cell *rt_aligned_cell(Cell address) {
  if (address % sizeof(Cell) != 0) rt_throw(RT_MISALIGNED);
  return (volatile Cell *)rt_pointer(address);
}

/* Stores `value` if the cell holds `expected`, and gives what it held. */
RT_IO static Cell rt_atomic_compare_swap(Cell value, Cell expected, Cell address) {
  volatile Cell *cell = rt_aligned_cell(address);
#ifdef RT_HAS_ATOMICS
  __atomic_compare_exchange_n(cell, &expected, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
  return expected;
#else
  if (*cell != expected) return *cell;
  return *cell = value, expected;
#endif
}

RT_IO static Cell rt_atomic_swap(Cell value, Cell address) {
#ifdef RT_HAS_ATOMICS
  return __atomic_exchange_n(rt_aligned_cell(address), value, __ATOMIC_SEQ_CST);
#else
  return rt_atomic_compare_swap(value, load(address), address);
#endif
}

RT_IO static Cell rt_atomic_add(Cell addend, Cell address) {
#ifdef RT_HAS_ATOMICS
  return __atomic_fetch_add(rt_aligned_cell(address), addend, __ATOMIC_SEQ_CST);
#else
  return rt_atomic_swap(load(address) + addend, address);
#endif
}

RT_IO static void rt_barrier(void) {
#ifdef RT_HAS_ATOMICS
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

/* Linux's futex operations within one process. They look at the low half of a cell. */
enum { RT_FUTEX_WAIT = 128, RT_FUTEX_WAKE = 129 };

/* Sleeps while the cell holds `expected`, for at most so many nanoseconds unless that is negative. It may wake early. */
RT_IO static void rt_wait(Cell address, Cell expected, Cell nanoseconds) {
  struct timespec most = {(time_t)(nanoseconds / 1000000000), (long)(nanoseconds % 1000000000)};
  rt_begin();
  rt_end(syscall(SYS_futex, address, RT_FUTEX_WAIT, (uint32_t)expected, (Signed)nanoseconds < 0 ? 0 : &most));
  rt_poll();
}

/* Wakes up to `count` of the threads that wait for the cell. It does not poll, as they would then sleep for ever. */
RT_IO static void rt_wake(Cell address, Cell count) {
  rt_context *context = rt_here();
  Cell was_in_c = context->is_in_c;
  context->is_in_c = 1;
  syscall(SYS_futex, address, RT_FUTEX_WAKE, (int)count);
  context->is_in_c = was_in_c;
}

/* The states of a mutex, which is a cell. */
enum { RT_UNLOCKED, RT_LOCKED, RT_CONTENDED };

RT_APART static void rt_lock_slowly(Cell mutex) {
  /* Most locks are held so briefly that trying again is cheaper than sleeping. */
  int tries;
  for (tries = 0; tries < 100; tries++)
    if (*rt_aligned_cell(mutex) == RT_UNLOCKED && rt_atomic_compare_swap(RT_LOCKED, RT_UNLOCKED, mutex) == RT_UNLOCKED) return;
  /* A waiter that is killed may take a wake-up with it, so the others look again now and then. */
  while (rt_atomic_swap(RT_CONTENDED, mutex) != RT_UNLOCKED) rt_wait(mutex, RT_CONTENDED, 100000000);
}

RT_IO static void rt_lock(Cell mutex) {
#ifdef RT_HAS_ATOMICS
  Cell expected = RT_UNLOCKED;
  if (__atomic_compare_exchange_n(rt_aligned_cell(mutex), &expected, RT_LOCKED, 0, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) return;
#endif
  rt_lock_slowly(mutex);
}

RT_IO static void rt_unlock(Cell mutex) {
  if (rt_atomic_swap(RT_UNLOCKED, mutex) == RT_CONTENDED) rt_wake(mutex, 1);
}

/* Locks one of the system's own mutexes, unless this task holds it, until rt_release or a throw. */
RT_IO static void rt_hold(Cell mutex) {
#ifdef RT_LINKED
  Cell n;
  for (n = 0; n < current->held_count; n++)
    if (current->held[n] == mutex) mutex = 0;
  if (current->held_count == MOST_HELD) rt_throw(RT_RETURN_OVERFLOW);
  if (mutex != 0) rt_lock(mutex);
  current->held[current->held_count++] = mutex;
#endif
  (void)mutex;
}

/* Undoes the last rt_hold. */
RT_IO static void rt_release(void) {
#ifdef RT_LINKED
  Cell mutex = current->held_count != 0 ? current->held[--current->held_count] : 0;
  if (mutex != 0) rt_unlock(mutex);
#endif
}

RT_IO static void rt_yield(void) {
  rt_begin();
  rt_end(sched_yield());
}

/* The number of processors that this process may use. */
RT_IO static Cell rt_cores(void) {
  cpu_set_t set;
  rt_begin();
  return rt_end(sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1);
}
