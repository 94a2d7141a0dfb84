/* The machine stack that a C function can count on. An overflow inside it would leave its locks held. */
#define RT_C_STACK_ROOM ((Cell)512 << 10)

/* Set by a signal handler that could not throw at once, so that the program throws when it next polls. */
static volatile sig_atomic_t rt_stop_is_pending = 0;

/* Whether a pending Ctrl-C or fatal signal has waited long enough to unwind even a C function. */
static volatile sig_atomic_t rt_stop_is_forced = 0;

/* The signal by which the process is to end once its files are written, or 0. */
static volatile sig_atomic_t rt_ending_signal = 0;

/* Whether this thread has a signal or an order to end pending. */
static inline int rt_must_stop(void) { return (rt_stop_is_pending && rt_takes_signals()) || rt_kill_order(); }

/* Takes what rt_must_stop has found, and gives its THROW code. All but Ctrl-C stays pending, and passes every catch. */
RT_RARE static Cell rt_take_stop(void) {
  if (rt_kill_order()) return rt_here()->is_leaving = 1, RT_INTERRUPT;
  rt_stop_is_forced = 0;
  if (!rt_ending_signal) rt_stop_is_pending = 0;
  else if (rt_is_forth_thread()) rt_here()->is_leaving = 1;
  return RT_INTERRUPT;
}

static inline void rt_poll(void) {
  if (rt_must_stop()) rt_throw(rt_take_stop());
}

/* Comes before a C call that may lock or wait: polls, checks for stack room, and makes signals wait. */
static inline void rt_enter(void) {
  rt_context *context = rt_here();
  rt_poll();
  if ((Cell)&context - context->machine_limit < RT_C_STACK_ROOM) rt_throw(RT_RETURN_OVERFLOW);
  context->is_in_c = 1;
}

/* Begins a service. With rt_end, it keeps errno as the program's own C calls left it. */
RT_APART static void rt_begin(void) {
  rt_here()->saved_errno = (Cell)errno;
  rt_enter();
}

/* Ends a service: gives `result`, or the ior for errno if that is negative. EFAULT throws. */
RT_APART static Cell rt_end(Signed result) {
  int failure = errno;
  errno = (int)rt_here()->saved_errno;
  rt_here()->is_in_c = 0;
  if (result >= 0) return (Cell)result;
  if (failure == EFAULT) rt_throw(RT_BAD_ADDRESS);
  return RT_IOR(failure);
}

/* Ends a service whose C function gives a null pointer when it fails: gives the address, or an ior. */
static inline Cell rt_end_with_address(const void *address) { return rt_end(address ? (Signed)address : -1); }

/* The body of a service that is one call, made again if a signal has interrupted it. */
#define RT_CALL(call)                                    \
  Cell result;                                           \
  do rt_begin(), result = rt_end(call);                  \
  while (result == RT_IOR(EINTR));                       \
  return result
