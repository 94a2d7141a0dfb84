/* The states of the terminal's mode. A suspended terminal is made raw again when the program continues. */
enum { RT_TERMINAL_UNTOUCHED, RT_TERMINAL_RAW, RT_TERMINAL_SUSPENDED, RT_TERMINAL_EDITING };

static struct { volatile sig_atomic_t state; int fd; struct termios original, raw; } rt_terminal = {0};

/* Whether this process is in the foreground. One that sets the terminal's mode from the background is stopped. */
static int rt_owns_terminal(void) {
  pid_t foreground = tcgetpgrp(rt_terminal.fd);
  return foreground <= 0 || foreground == getpgrp();
}

/* Puts the terminal back in its original mode. Safe in a signal handler. */
static void rt_restore_terminal(void) {
  int is_changed = rt_terminal.state == RT_TERMINAL_RAW || rt_terminal.state == RT_TERMINAL_EDITING;
  if (is_changed && rt_owns_terminal()) tcsetattr(rt_terminal.fd, TCSANOW, &rt_terminal.original);
  rt_terminal.state = RT_TERMINAL_UNTOUCHED;
}

/* Lets a signal do what it would without a handler, from inside that handler. */
static void rt_raise_unhandled(int number) {
  struct sigaction action;
  memset(&action, 0, sizeof action);
  action.sa_handler = SIG_DFL;
  sigaction(number, &action, 0);
  sigaddset(&action.sa_mask, number);
  sigprocmask(SIG_UNBLOCK, &action.sa_mask, 0);
  raise(number);
}

/* Installs a handler with SA_RESTART, unless the signal is ignored or already has a handler. */
static void rt_handle_if_default(int number, void (*handler)(int)) {
  struct sigaction action;
  if (sigaction(number, 0, &action) != 0 || action.sa_handler != SIG_DFL) return;
  sigfillset(&action.sa_mask);
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, 0);
}

/* For SIGTSTP and SIGCONT: the shell gets the terminal in its own mode, and the program gets it back raw. */
RT_RARE static void rt_on_job_control(int number) {
  int saved_errno = errno;
  int wants_raw = rt_terminal.state == RT_TERMINAL_RAW || rt_terminal.state == RT_TERMINAL_SUSPENDED;
  if (number == SIGTSTP) {
    if (wants_raw) rt_restore_terminal();
    rt_raise_unhandled(SIGTSTP);
    rt_handle_if_default(SIGTSTP, rt_on_job_control);
  }
  if (wants_raw) rt_terminal.state = rt_owns_terminal() ? RT_TERMINAL_RAW : RT_TERMINAL_SUSPENDED;
  if (rt_terminal.state == RT_TERMINAL_RAW) tcsetattr(rt_terminal.fd, TCSANOW, &rt_terminal.raw);
  errno = saved_errno;
}

RT_IO static Cell rt_os_is_terminal(Cell fd) {
  rt_begin();
  return -rt_end(isatty((int)fd));
}

/* Makes a terminal give each key at once and unechoed, until rt_os_cook or exit. False for any other file. */
RT_IO static Cell rt_os_raw(Cell fd) {
  static int restores_at_exit;
  if (rt_terminal.state == RT_TERMINAL_RAW && rt_terminal.fd == (int)fd) return -1;
  rt_begin();
  if (!isatty((int)fd)) return rt_end(0);
  rt_restore_terminal();
  if (!restores_at_exit) restores_at_exit = atexit(rt_restore_terminal) == 0;
  rt_handle_if_default(SIGTSTP, rt_on_job_control);
  rt_handle_if_default(SIGCONT, rt_on_job_control);
  rt_terminal.fd = (int)fd;
  tcgetattr((int)fd, &rt_terminal.original);
  rt_terminal.raw = rt_terminal.original;
  rt_terminal.raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
  rt_terminal.raw.c_iflag &= ~(tcflag_t)ICRNL;
  rt_terminal.raw.c_cc[VMIN] = 1;
  rt_terminal.raw.c_cc[VTIME] = 0;
  rt_terminal.state = RT_TERMINAL_RAW;
  tcsetattr((int)fd, TCSANOW, &rt_terminal.raw);
  return -rt_end(1);
}

/* Whether rt_os_cook has anything to undo. */
RT_IO static Cell rt_os_is_raw(void) { return rt_terminal.state != RT_TERMINAL_UNTOUCHED; }

/* Undoes rt_os_raw. */
RT_IO static void rt_os_cook(void) {
  if (rt_terminal.state == RT_TERMINAL_UNTOUCHED) return;
  rt_begin();
  rt_restore_terminal();
  rt_end(0);
}

/* 1 if a read would not wait, or else 0. */
RT_IO static Cell rt_os_ready(Cell fd) {
  struct pollfd request = {(int)fd, POLLIN, 0};
  RT_CALL(poll(&request, 1, 0));
}

/* The terminal's size as rows times 65536 plus columns, or 0 for a file that is no terminal. */
RT_IO static Cell rt_os_window(Cell fd) {
  struct winsize size = {0, 0, 0, 0};
  rt_begin();
  ioctl((int)fd, TIOCGWINSZ, &size);
  return rt_end((Signed)size.ws_row << 16 | size.ws_col);
}
