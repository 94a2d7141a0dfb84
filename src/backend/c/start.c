#define RT_GUARD ((Cell)1 << 20)
#ifndef MAP_NORESERVE
#define MAP_NORESERVE 0
#endif
/* The sizes that the program would like, until they have been fitted to its limits. */
static rt_sizes rt_mapped = RT_WANTED_SIZES;

/* Where the machine stack was at the start. */
static Cell rt_machine_stack;

RT_RARE static void rt_on_fault(int number, siginfo_t *info, void *interrupted) {
  Cell address = (Cell)info->si_addr, code = number == SIGFPE ? (Cell)-10 : RT_BAD_ADDRESS;
  int n;
  /* A code of zero or less means that somebody sent the signal. */
  if (!rt_innermost || !rt_is_forth_thread() || info->si_code <= 0) rt_end_by(number);
  if (code == RT_BAD_ADDRESS) {
    if (rt_machine_stack - address < rt_mapped.machine_stack + 2 * RT_GUARD) code = RT_RETURN_OVERFLOW;
    for (n = 0; n < 4; n++)
      if (address >= rt_stacks[n].limit - RT_GUARD && address < rt_stacks[n].end + RT_GUARD)
        code = address < rt_stacks[n].bottom ? rt_stacks[n].overflow : rt_stacks[n].underflow;
  }
  rt_throw_from(interrupted, code);
}

/* The handler leaves by a throw, not by returning, so its signal must never be blocked. */
RT_RARE static void rt_catch_faults(void) {
  static const int numbers[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE};
  static char area[1 << 17];
  struct sigaction action;
  stack_t stack;
  int n;
  memset(&stack, 0, sizeof stack);
  stack.ss_sp = area;
  stack.ss_size = sizeof area;
  sigaltstack(&stack, 0);
  memset(&action, 0, sizeof action);
  action.sa_sigaction = rt_on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
  for (n = 0; n < 4; n++) sigaction(numbers[n], &action, 0);
}

RT_RARE static void rt_set_up_context(void) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_STACK, &limit) == 0) {
    if (limit.rlim_max < rt_mapped.machine_stack) rt_mapped.machine_stack = limit.rlim_max;
    limit.rlim_cur = rt_mapped.machine_stack;
    setrlimit(RLIMIT_STACK, &limit);
  }
  /* On a stack that is tiny to begin with, C functions must take their chance. */
  if (rt_mapped.machine_stack > 2 * RT_C_STACK_ROOM) rt_system.machine_limit = rt_machine_stack - rt_mapped.machine_stack;
  rt_system.float_pointer = RT_FLOAT_POINTER;
  rt_system.callback = RT_CALLBACK;
  rt_system.pending_throw = RT_PENDING;
  rt_system.data_limit = rt_stacks[0].limit;
  rt_system.float_limit = rt_stacks[1].limit;
  rt_thread = pthread_self();
}

/* If one were closed, the first file that the program opens would take its place. */
RT_RARE static void rt_open_standard_files(void) {
  int fd;
  for (fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
    if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd) exit(1);
}

/* Pages cost nothing until they are touched. Large ones save faults once a program has used much memory. */
RT_RARE static int rt_map(Cell start, Cell size) {
  void *got = mmap((void *)start, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (got != MAP_FAILED && got != (void *)start) munmap(got, size);
#ifdef MADV_HUGEPAGE
  if (got == (void *)start && size > 64 << 20) madvise((void *)(start + (2 << 20)), size - (2 << 20), MADV_HUGEPAGE);
#endif
  return got == (void *)start;
}

RT_RARE static int rt_load_image(void) {
  const char *bytes = rt_bytes;
  const rt_sizes least = RT_LEAST_SIZES;
  int n;
  for (n = 0; n < 4; n++)
    if (!rt_map(rt_stacks[n].limit, rt_stacks[n].end - rt_stacks[n].limit)) return 0;
  if (!rt_fit(rt_address_room(), &least, &rt_mapped) || !rt_map(RT_DATA_START, rt_mapped.data)) return 0;
  while (!rt_map(RT_HEAP_START, rt_mapped.heap))
    if ((rt_mapped.heap /= 2) < least.heap) return 0;
  for (n = 0; rt_runs[n].size; bytes += rt_runs[n++].size) memcpy((void *)rt_runs[n].start, bytes, rt_runs[n].size);
  for (n = 0; rt_tokens[n].xt; n++) store(rt_tokens[n].xt, (Cell)rt_tokens[n].entry);
  rt_relocate();
  store(RT_DATA_END, RT_DATA_START + rt_mapped.data - RT_PAGE);
  store(RT_HEAP_END, RT_HEAP_START + rt_mapped.heap);
  return 1;
}

/* Where the system puts things changes from run to run, so one that is in the way may not be next time. */
RT_RARE static void rt_try_again(char **argv) {
  const char *before = getenv("FIRTH_ATTEMPT");
  char attempt[2] = {'0', 0};
  if (before) attempt[0] = (char)(before[0] + 1);
  if (attempt[0] >= '0' && attempt[0] < 'Z' && setenv("FIRTH_ATTEMPT", attempt, 1) == 0) execv("/proc/self/exe", argv);
  fprintf(stderr, "error: cannot reserve the memory that the program was built for\n");
  exit(1);
}

RT_RARE static void rt_report(Cell code) {
  Cell sp = rt_stacks[0].bottom - 8;
  int has_detail = load(RT_DETAIL_CODE) == code, length = (int)load(RT_DETAIL_LENGTH);
  const char *detail = (const char *)load(RT_DETAIL_ADDRESS), *line;
  char text[200], *words;
  snprintf(text, sizeof text, "uncaught exception %lld", (long long)code);
  for (line = rt_messages; *line; line = words + 1) {
    if ((Cell)strtol(line, &words, 10) == code) snprintf(text, sizeof text, "%s", words + 1);
    while (*words) words++;
  }
  if (code + 1024 < 512) {
    snprintf(text, sizeof text, "%s", strerror((int)(-512 - code)));
    text[0] |= 32;
  }
  store(sp, code);
  sp = rt_protect(sp, 0, RT_EXCEPTION_TEXT).sp;
  if (has_detail && code == (Cell)-2) fprintf(stderr, "error: %.*s\n", length, detail);
  else if (has_detail) fprintf(stderr, "error: %s: %.*s\n", text, length, detail);
  else if (load(sp) != 0) fprintf(stderr, "error: %.*s\n", (int)load(sp), (const char *)load(sp + 8));
  else fprintf(stderr, "error: %s\n", text);
}

int main(int argc, char **argv) {
  Cell code, last;
  rt_hide_arrays();
  rt_machine_stack = (Cell)&argc;
  if (!rt_load_image()) rt_try_again(argv);
  unsetenv("FIRTH_ATTEMPT");
  rt_open_standard_files();
  rt_set_up_context();
  rt_catch_faults();
  rt_begin_process();
  store(RT_ARGC, (Cell)argc);
  store(RT_ARGV, (Cell)argv);
  code = rt_protect(RT_FIRST_SP, 0, RT_MAIN).tos;
  rt_begin_finishing();
  if (rt_system.is_leaving) code = 0;
  rt_system.is_leaving = 0;
  last = rt_protect(rt_stacks[0].bottom, 0, RT_FINISH).tos;
  if (code != 0) rt_report(code);
  if (last != 0) rt_report(last);
  rt_end_process(code != 0 || last != 0 ? 1 : rt_status);
  return 0;
}
