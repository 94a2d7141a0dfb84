/* Ctrl-C throws -28. A signal that ends the process throws past every catch, as bye does, and is raised
   again once the files are written. Neither unwinds a C function, unless that fails to return. */
#define RT_RETRY_MICROSECONDS 500
/* A second Ctrl-C this long after one that is still pending forces the throw. A sooner one is a duplicate. */
#define RT_REPEAT_NANOSECONDS 20000000
/* A timer ticks after a fatal signal. The first tick unwinds a C function, a few more abandon
   a stalled write, and the last ends the process at once. */
#define RT_TICK_MICROSECONDS 500000
#define RT_TICKS_FOR_A_WRITE 4
#define RT_TICKS_TO_END 20

/* Whether the program is over, and only its files are being written. No signal throws any more. */
static volatile sig_atomic_t rt_is_finishing = 0;

/* The timer ticks, while the process is ending, since a write last made progress. */
static volatile sig_atomic_t rt_stalled_ticks = 0;

/* Ends the process as the signal would have, with the terminal restored. */
RT_RARE static void rt_end_by(int number) {
  rt_restore_terminal();
  rt_raise_unhandled(number);
  _exit(128 + number);
}

static void rt_start_timer(int which, long microseconds, int repeats) {
  struct itimerval timer = {{0, repeats ? microseconds : 0}, {0, microseconds}};
  setitimer(which, &timer, 0);
}

/* Installs a handler that interrupts system calls, and that no other handler interrupts. */
static void rt_handle(int number, void (*handler)(int, siginfo_t *, void *)) {
  struct sigaction action;
  memset(&action, 0, sizeof action);
  sigfillset(&action.sa_mask);
  action.sa_sigaction = handler;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(number, &action, 0);
}

/* Throws for a pending signal, from its handler. If the code cannot be unwound here, it will poll; in case it
   enters a compiled loop first, a timer tries again. */
static void rt_try_to_stop(void *interrupted, int saved_errno) {
  int is_stoppable = rt_is_forth_thread() && (!rt_here()->is_in_c || rt_stop_is_forced);
  if (rt_is_finishing) rt_stop_is_pending = 0;
  if (!rt_takes_signals()) {
    if (rt_stop_is_pending) rt_forward_signal();
    errno = saved_errno;
    return;
  }
  if (rt_stop_is_pending && is_stoppable && rt_can_unwind(interrupted)) {
    Cell code = rt_take_stop();
    sigprocmask(SIG_SETMASK, &((ucontext_t *)interrupted)->uc_sigmask, 0);
    errno = saved_errno;
    rt_throw_from(interrupted, code);
  }
  if (rt_stop_is_pending) rt_start_timer(ITIMER_VIRTUAL, RT_RETRY_MICROSECONDS, 0);
  errno = saved_errno;
}

static Cell rt_nanoseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (Cell)now.tv_sec * 1000000000 + (Cell)now.tv_nsec;
}

/* Handles SIGINT, and the timer by which rt_try_to_stop tries again. */
RT_RARE static void rt_on_interrupt(int number, siginfo_t *info, void *interrupted) {
  static Cell pending_since;
  int saved_errno = errno;
  (void)info;
  if (number == SIGINT) {
    /* A callback that Ctrl-C has stopped leaves its code to be thrown when C returns. */
    int is_waiting = rt_stop_is_pending || (rt_is_forth_thread() && load(rt_here()->pending_throw) == RT_INTERRUPT);
    Cell now = rt_nanoseconds(CLOCK_MONOTONIC);
    if (!is_waiting) pending_since = now;
    if (now - pending_since >= RT_REPEAT_NANOSECONDS) rt_stop_is_forced = 1;
    if (rt_is_finishing) rt_stalled_ticks = RT_TICKS_FOR_A_WRITE;
    rt_stop_is_pending = 1;
  }
  rt_try_to_stop(interrupted, saved_errno);
}

RT_RARE static void rt_on_tick(int number, siginfo_t *info, void *interrupted) {
  static int ticks;
  int saved_errno = errno;
  (void)number, (void)info;
  if (++ticks == RT_TICKS_TO_END) rt_end_by(rt_ending_signal);
  /* A line editor that has not heeded SIGINT is left with nothing to read. */
  if (rt_terminal.state == RT_TERMINAL_EDITING) rt_restore_terminal(), close(STDIN_FILENO);
  rt_stalled_ticks++;
  rt_stop_is_forced = 1;
  rt_try_to_stop(interrupted, saved_errno);
}

/* Whether nobody reads standard output, or standard error, any more. */
static int rt_output_is_broken(void) {
  struct pollfd requests[] = {{STDOUT_FILENO, 0, 0}, {STDERR_FILENO, 0, 0}};
  return poll(requests, 2, 0) > 0 && (requests[0].revents | requests[1].revents) & (POLLERR | POLLHUP);
}

/* Handles a fatal signal. SIGXFSZ, and SIGPIPE from a pipe other than stdout or stderr, only fail the write. */
RT_RARE static void rt_on_ending(int number, siginfo_t *info, void *interrupted) {
  int saved_errno = errno;
  int is_write_error = number == SIGXFSZ || (number == SIGPIPE && info->si_pid == getpid() && !rt_output_is_broken());
  if (!is_write_error && !rt_ending_signal) {
    rt_ending_signal = number;
    rt_stop_is_pending = 1;
    rt_handle(SIGALRM, rt_on_tick);
    rt_start_timer(ITIMER_REAL, RT_TICK_MICROSECONDS, 1);
    if (rt_terminal.state == RT_TERMINAL_EDITING) raise(SIGINT);
  }
  rt_try_to_stop(interrupted, saved_errno);
}

/* Installs a Forth process's signal handlers. SIGHUP and the like stay ignored if they were, as by nohup. */
RT_RARE static void rt_begin_process(void) {
  static const int endings[] = {SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGXFSZ};
  struct sigaction inherited;
  unsigned n;
  for (n = 0; n < sizeof endings / sizeof *endings; n++)
    if (sigaction(endings[n], 0, &inherited) == 0 && inherited.sa_handler == SIG_DFL) rt_handle(endings[n], rt_on_ending);
  rt_handle(SIGPIPE, rt_on_ending);
  rt_handle(SIGINT, rt_on_interrupt);
  rt_handle(SIGVTALRM, rt_on_interrupt);
  rt_handle_if_default(SIGQUIT, rt_end_by);
}

/* Stops signals from throwing, so that files can be flushed before exit. */
static void rt_begin_finishing(void) {
  rt_is_finishing = 1;
  rt_stop_is_pending = 0;
  rt_stalled_ticks = 0;
}

RT_RARE static void rt_end_process(int status) {
  if (rt_ending_signal) rt_end_by(rt_ending_signal);
  exit(status);
}
