RT_IO static Cell rt_getenv(Cell name) { RT_CALL((Signed)getenv(rt_pointer(name))); }

RT_IO static Cell rt_os_set_variable(Cell name, Cell value, Cell replace) {
  RT_CALL(setenv(rt_pointer(name), rt_pointer(value), replace != 0));
}

/* Gives 0 if the name fits the shell's pattern. */
RT_IO static Cell rt_os_match(Cell pattern, Cell name) {
  RT_CALL(fnmatch(rt_pointer(pattern), rt_pointer(name), 0) != 0);
}

/* Runs a shell command, and gives its wait status. */
RT_IO static Cell rt_os_system(Cell command) {
  rt_begin();
  rt_flush_c_output();
  return rt_end(system(rt_pointer(command)));
}

/* Starts a shell command, to be read from or else written to, and gives a handle. */
RT_IO static Cell rt_os_open_pipe(Cell command, Cell writes) {
  rt_begin();
  rt_flush_c_output();
  return rt_end_with_address(popen(rt_pointer(command), writes ? "w" : "r"));
}

/* A new descriptor for this process's end of a pipe from rt_os_open_pipe. */
RT_IO static Cell rt_os_pipe_end(Cell handle) {
  RT_CALL(fcntl(fileno((FILE *)rt_pointer(handle)), F_DUPFD_CLOEXEC, 0));
}

/* Closes a pipe from rt_os_open_pipe, waits for its command, and gives the wait status. */
RT_IO static Cell rt_os_close_pipe(Cell handle) {
  Cell status;
  rt_begin();
  status = rt_end(pclose((FILE *)rt_pointer(handle)));
  /* pclose goes on waiting after a signal. */
  rt_poll();
  return status;
}

/* A clock in nanoseconds. `which` is 0 for the time since 1970, 1 for user CPU time, 2 for system CPU time. */
RT_IO static Cell rt_os_clock(Cell which) {
  struct rusage usage;
  struct timeval spent;
  if (which == 0) return rt_nanoseconds(CLOCK_REALTIME);
  getrusage(RUSAGE_SELF, &usage);
  spent = which == 1 ? usage.ru_utime : usage.ru_stime;
  return (Cell)spent.tv_sec * 1000000000 + (Cell)spent.tv_usec * 1000;
}

/* The local time in one cell: the year, then six bits each for month, day, hour, minute and second. */
RT_IO static Cell rt_os_local_time(void) {
  time_t now = (time_t)(rt_nanoseconds(CLOCK_REALTIME) / 1000000000);
  struct tm local;
  Signed day;
  rt_begin();
  localtime_r(&now, &local);
  day = ((Signed)(local.tm_year + 1900) * 64 + local.tm_mon + 1) * 64 + local.tm_mday;
  return rt_end(((day * 64 + local.tm_hour) * 64 + local.tm_min) * 64 + local.tm_sec);
}

/* Stores nine cells: second, minute, hour, day, month, year, summer time, offset and the zone's name. */
RT_IO static Cell rt_os_split_time(Cell seconds, Cell address) {
  time_t when = (time_t)seconds;
  struct tm local;
  Signed *fields = rt_pointer(address);
  Cell ior;
  rt_begin();
  tzset();
  ior = rt_end(localtime_r(&when, &local) ? 0 : -1);
  if (ior != 0) return ior;
  fields[0] = local.tm_sec, fields[1] = local.tm_min, fields[2] = local.tm_hour;
  fields[3] = local.tm_mday, fields[4] = local.tm_mon + 1, fields[5] = (Signed)local.tm_year + 1900;
  fields[6] = local.tm_isdst > 0, fields[7] = local.tm_gmtoff, fields[8] = (Signed)local.tm_zone;
  return 0;
}

/* Nanoseconds on a clock that is never set. */
RT_IO static Cell rt_os_steady_clock(void) { return rt_nanoseconds(CLOCK_MONOTONIC); }

RT_IO static void rt_os_sleep(Cell nanoseconds) {
  struct timespec wanted, left = {(time_t)(nanoseconds / 1000000000), (long)(nanoseconds % 1000000000)};
  do wanted = left, rt_begin();
  while (rt_end(nanosleep(&wanted, &left)) == RT_IOR(EINTR));
}

/* Gives the whole pages within a range back to the system. Their contents are lost. */
RT_IO static void rt_os_release(Cell address, Cell size) {
  Cell start = (address + RT_PAGE - 1) & -RT_PAGE, end = (address + size) & -RT_PAGE;
  if (start < end) madvise((void *)start, end - start, MADV_DONTNEED);
}

enum { RT_LARGE_PAGE = 2 << 20 };

/* Asks for large pages, or for small ones, wherever a whole large page lies within a range. */
RT_IO static void rt_os_choose_pages(Cell address, Cell size, Cell are_large) {
#ifdef MADV_HUGEPAGE
  Cell start = (address + RT_LARGE_PAGE) & -(Cell)RT_LARGE_PAGE, end = (address + size) & -(Cell)RT_LARGE_PAGE;
  int saved = errno;
  if (start < end) madvise((void *)start, end - start, are_large ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  errno = saved;
#else
  (void)address, (void)size, (void)are_large;
#endif
}

/* Frees a block from C's malloc. */
RT_IO static void rt_free(Cell block) {
  rt_begin();
  free((void *)block);
  rt_end(0);
}

RT_IO static Cell rt_os_process_id(void) { return (Cell)getpid(); }

RT_IO static Cell rt_os_errno(void) { return (Cell)errno; }

RT_IO static Cell rt_os_error_text(Cell number) { RT_CALL((Signed)strerror((int)number)); }

RT_IO static Cell rt_os_signal_text(Cell number) { RT_CALL((Signed)strsignal((int)number)); }

/* Gives a handle, or 0. */
RT_IO static Cell rt_os_open_library(Cell name) { RT_CALL((Signed)dlopen(rt_pointer(name), RTLD_NOW | RTLD_GLOBAL)); }

/* Gives an address, or 0. */
RT_IO static Cell rt_os_find_symbol(Cell library, Cell name) {
  RT_CALL((Signed)dlsym((void *)library, rt_pointer(name)));
}

RT_IO static void rt_os_close_library(Cell library) {
  rt_begin();
  dlclose((void *)library);
  rt_end(0);
}

/* The text for the last failure with a library, or 0. */
RT_IO static Cell rt_os_library_error(void) { RT_CALL((Signed)dlerror()); }

/* Calls a function with the two stack pointers at the address, and stores those that it returns. */
RT_IO static void rt_call_with_stacks(Cell function, Cell address) {
  struct stacks { Cell *data; double *floats; } *pointers = rt_pointer(address);
  *pointers = ((struct stacks (*)(struct stacks, void *))function)(*pointers, 0);
}
