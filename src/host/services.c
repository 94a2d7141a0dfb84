/* A result that is not negative, or else a THROW code. A bad address throws. */
RT_RARE static Cell rt_failure(void) {
  if (errno == EFAULT) rt_throw(-9);
  return (Cell)(-512 - errno);
}

static inline Cell rt_checked(Signed result) { return result >= 0 ? (Cell)result : rt_failure(); }

/* Whether a read or a write should be made again. It waits even if another program has made the file non-blocking. */
RT_RARE static int rt_again(Cell fd, short events) {
  struct pollfd request = {(int)fd, events, 0};
  return errno == EINTR || (errno == EAGAIN && (poll(&request, 1, -1) >= 0 || errno == EINTR));
}

static Cell rt_os_open(Cell path, Cell how) {
  int access = (how & 3) == 0 ? O_RDONLY : (how & 3) == 1 ? O_WRONLY : O_RDWR;
  return rt_checked(open(rt_pointer(path), access | (how & 4 ? O_CREAT | O_TRUNC : 0) | O_CLOEXEC, 0666));
}

static Cell rt_os_close(Cell fd) { return rt_checked(close((int)fd)); }

RT_APART static Cell rt_os_read(Cell fd, Cell address, Cell size) {
  Signed got;
  do got = read((int)fd, size ? rt_pointer(address) : &got, size);
  while (got < 0 && rt_again(fd, POLLIN));
  return rt_checked(got);
}

RT_APART static Cell rt_os_write(Cell fd, Cell address, Cell size) {
  Signed put;
  if (fd == 1 || fd == 2) fflush(stdout);
  do put = write((int)fd, size ? rt_pointer(address) : "", size);
  while (put < 0 && rt_again(fd, POLLOUT));
  return rt_checked(put);
}

static Cell rt_os_seek(Cell fd, Cell offset, Cell from) { return rt_checked(lseek((int)fd, (off_t)offset, (int)from)); }

static Cell rt_os_truncate(Cell fd, Cell size) { return rt_checked(ftruncate((int)fd, (off_t)size)); }

static Cell rt_os_access(Cell path, Cell how) { return rt_checked(access(rt_pointer(path), (int)how)); }

static Cell rt_os_unlink(Cell path) { return rt_checked(unlink(rt_pointer(path))); }

static Cell rt_os_rename(Cell from, Cell to) { return rt_checked(rename(rt_pointer(from), rt_pointer(to))); }

static Cell rt_os_open_dir(Cell path) {
  DIR *dir = opendir(rt_pointer(path));
  return dir ? (Cell)dir : rt_failure();
}

static Cell rt_os_read_dir(Cell dir) {
  struct dirent *entry = readdir(rt_pointer(dir));
  return entry ? (Cell)entry->d_name : 0;
}

static Cell rt_os_close_dir(Cell dir) { return rt_checked(closedir(rt_pointer(dir))); }

static Cell rt_os_get_dir(Cell buffer, Cell size) {
  return getcwd(rt_pointer(buffer), size) ? buffer : rt_failure();
}

static Cell rt_os_set_dir(Cell path) { return rt_checked(chdir(rt_pointer(path))); }

static Cell rt_os_make_dir(Cell path, Cell mode) { return rt_checked(mkdir(rt_pointer(path), (mode_t)mode)); }

static Cell rt_getenv(Cell name) { return (Cell)getenv(rt_pointer(name)); }

static Cell rt_os_set_variable(Cell name, Cell value, Cell replace) {
  return rt_checked(setenv(rt_pointer(name), rt_pointer(value), replace != 0));
}

static Cell rt_os_system(Cell command) { return rt_checked(system(rt_pointer(command))); }

static Cell rt_os_open_pipe(Cell command, Cell writes) {
  FILE *started = popen(rt_pointer(command), writes ? "w" : "r");
  return started ? (Cell)(uintptr_t)started : rt_failure();
}

static Cell rt_os_pipe_end(Cell started) {
  return rt_checked(fcntl(fileno((FILE *)rt_pointer(started)), F_DUPFD_CLOEXEC, 0));
}

static Cell rt_os_close_pipe(Cell started) { return rt_checked(pclose((FILE *)rt_pointer(started))); }

static Cell rt_os_clock(Cell which) {
  struct timespec now;
  struct rusage usage;
  struct timeval spent;
  if (which == 0) {
    clock_gettime(CLOCK_REALTIME, &now);
    return (Cell)now.tv_sec * 1000000000 + (Cell)now.tv_nsec;
  }
  getrusage(RUSAGE_SELF, &usage);
  spent = which == 1 ? usage.ru_utime : usage.ru_stime;
  return (Cell)spent.tv_sec * 1000000000 + (Cell)spent.tv_usec * 1000;
}

static Cell rt_os_local_time(void) {
  time_t now = (time_t)(rt_os_clock(0) / 1000000000);
  struct tm t;
  localtime_r(&now, &t);
  return (((((Cell)(t.tm_year + 1900) * 64 + t.tm_mon + 1) * 64 + t.tm_mday) * 64 + t.tm_hour) * 64 + t.tm_min) * 64 + t.tm_sec;
}

static void rt_os_sleep(Cell nanoseconds) {
  struct timespec wanted, left;
  left.tv_sec = (time_t)(nanoseconds / 1000000000);
  left.tv_nsec = (long)(nanoseconds % 1000000000);
  do wanted = left;
  while (nanosleep(&wanted, &left) < 0 && errno == EINTR);
}

static void rt_os_release(Cell address, Cell size) {
  Cell start = (address + 0xffff) >> 16 << 16, end = (address + size) >> 16 << 16;
  if (start < end) madvise((void *)start, end - start, MADV_DONTNEED);
}

static Cell rt_os_is_terminal(Cell fd) { return -(Cell)isatty((int)fd); }

/* The terminal that is raw, with its mode from before. */
static struct { int is_raw, fd; struct termios mode; } rt_terminal = {0};

static void rt_os_cook(void) {
  if (rt_terminal.is_raw) tcsetattr(rt_terminal.fd, TCSANOW, &rt_terminal.mode);
  rt_terminal.is_raw = 0;
}

static Cell rt_os_raw(Cell fd) {
  static int registered;
  struct termios mode;
  if (rt_terminal.is_raw && rt_terminal.fd == (int)fd) return -1;
  if (tcgetattr((int)fd, &mode) != 0) return 0;
  rt_os_cook();
  if (!registered) registered = atexit(rt_os_cook) == 0;
  rt_terminal.is_raw = 1;
  rt_terminal.fd = (int)fd;
  rt_terminal.mode = mode;
  mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
  mode.c_iflag &= ~(tcflag_t)ICRNL;
  mode.c_cc[VMIN] = 1;
  mode.c_cc[VTIME] = 0;
  tcsetattr((int)fd, TCSANOW, &mode);
  return -1;
}

static Cell rt_os_ready(Cell fd) {
  struct pollfd request = {(int)fd, POLLIN, 0};
  return rt_checked(poll(&request, 1, 0));
}

static Cell rt_os_window(Cell fd) {
  struct winsize size = {0, 0, 0, 0};
  ioctl((int)fd, TIOCGWINSZ, &size);
  return (Cell)size.ws_row << 16 | size.ws_col;
}

static inline void rt_memmove(Cell to, Cell from, Cell size) {
  if (size != 0) memmove(rt_pointer(to), rt_pointer(from), size);
}

static inline void rt_memcpy(Cell to, Cell from, Cell size) { rt_memmove(to, from, size); }

static inline void rt_memset(Cell to, Cell byte, Cell size) {
  if (size != 0) memset(rt_pointer(to), (int)byte, size);
}

static inline Cell rt_memchr(Cell text, Cell byte, Cell size) {
  return size != 0 ? (Cell)memchr(rt_pointer(text), (int)byte, size) : 0;
}

static Cell rt_memmem(Cell text, Cell size, Cell part, Cell part_size) {
  if (part_size == 0) return text;
  return size != 0 ? (Cell)memmem(rt_pointer(text), size, rt_pointer(part), part_size) : 0;
}

static inline Cell rt_order_bytes(Cell a, Cell b, Cell size) {
  int order = size != 0 ? memcmp(rt_pointer(a), rt_pointer(b), size) : 0;
  return (Cell)((order > 0) - (order < 0));
}

static inline Cell rt_wide_quotient(Cell low, Cell high, Cell divisor) {
#ifdef __SIZEOF_INT128__
  return divisor != 0 ? (Cell)(((unsigned __int128)high << 64 | low) / divisor) : 0;
#else
  int n;
  if (divisor == 0) return 0;
  for (high %= divisor, n = 0; n < 64; n++) {
    Cell carry = high >> 63;
    high = high << 1 | low >> 63;
    low <<= 1;
    if (carry || high >= divisor) high -= divisor, low |= 1;
  }
  return low;
#endif
}

static Cell rt_format_float(Cell buffer, Cell size, Cell places, Cell style, double value) {
  return (Cell)snprintf(rt_pointer(buffer), size, style == 'e' ? "%#.*e" : "%#.*f", (int)places, value);
}

static double rt_strtod(Cell text, Cell end) { return strtod(rt_pointer(text), (char **)end); }

static void rt_free(Cell block) { free((void *)block); }

/* Here the compiler converts between float and double. */
static inline double rt_to_single(double value) { return value; }

static inline double rt_from_single(double value) { return value; }

/* A callback gets stacks of its own near the far ends of the real ones. A THROW must not cross the
   frames of C, so its code waits, and until it is thrown again a callback does nothing. */
RT_APART static Cell rt_call_back(Cell number, Cell *frame) {
  static Cell depth;
  Cell room = (64 - depth) << 15, sp = rt_stacks[0].limit + room - 16, floats = load(RT_FLOAT_POINTER), code;
  if (depth == 64) store(RT_PENDING, -5);
  if (load(RT_PENDING) != 0) return 0;
  store(RT_FLOAT_POINTER, rt_stacks[1].limit + room);
  store(sp + 8, (Cell)frame);
  store(sp, number);
  depth++;
  code = rt_protect(sp, load(RT_CALLBACK), 0).tos;
  depth--;
  store(RT_FLOAT_POINTER, floats);
  store(RT_PENDING, code);
  return code == 0 ? frame[0] : 0;
}

/* Each function takes every argument that a caller could pass. */
static Cell rt_callback_address(Cell which);
#define RT_TAKE Cell a, Cell b, Cell c, Cell d, Cell e, Cell f, Cell g, Cell h, \
  double p, double q, double r, double s, double t, double u, double v, double w
#define RT_PASS a, b, c, d, e, f, g, h, p, q, r, s, t, u, v, w
RT_APART static Cell rt_enter(RT_TAKE, Cell number) {
  Cell frame[] = {a, b, c, d, e, f, g, h, float_bits(p), float_bits(q), float_bits(r), float_bits(s),
                  float_bits(t), float_bits(u), float_bits(v), float_bits(w)};
  return rt_call_back(number, frame);
}
#define RT_DEFINE(n)                                                \
  static Cell rt_cell_##n(RT_TAKE) { return rt_enter(RT_PASS, n); } \
  static double rt_float_##n(RT_TAKE) { return bits_float(rt_enter(RT_PASS, n)); }
#define RT_LIST(n) (void (*)(void))rt_cell_##n, (void (*)(void))rt_float_##n,
#define RT_8(X, n) X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7)
#define RT_64(X) RT_8(X, 00) RT_8(X, 01) RT_8(X, 02) RT_8(X, 03) RT_8(X, 04) RT_8(X, 05) RT_8(X, 06) RT_8(X, 07)
RT_64(RT_DEFINE)
static Cell rt_callback_address(Cell which) {
  static void (*const functions[])(void) = {RT_64(RT_LIST)};
  return (Cell)functions[which];
}
