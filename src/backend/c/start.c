#define RT_GUARD ((Cell)1 << 20)
#define RT_MACHINE_STACK ((Cell)96 << 20)
#ifndef MAP_NORESERVE
#define MAP_NORESERVE 0
#endif
static Cell rt_machine_stack;

RT_RARE static void rt_on_signal(int number, siginfo_t *info, void *context) {
  Cell address = (Cell)info->si_addr, code = number == SIGINT ? -28 : number == SIGFPE ? -10 : -9;
  int n;
  (void)context;
  if (!rt_innermost || (number != SIGINT && info->si_code <= 0)) {
    signal(number, SIG_DFL);
    raise(number);
    return;
  }
  if (code == (Cell)-9) {
    if (rt_machine_stack - address < RT_MACHINE_STACK + 2 * RT_GUARD) code = -5;
    for (n = 0; n < 4; n++)
      if (address >= rt_stacks[n].limit - RT_GUARD && address < rt_stacks[n].end + RT_GUARD)
        code = address < rt_stacks[n].bottom ? rt_stacks[n].overflow : rt_stacks[n].underflow;
  }
  rt_throw(code);
}

/* A handler leaves by a throw, not by returning, so its signal must never be blocked. */
RT_RARE static void rt_catch_signals(void) {
  static const int numbers[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGINT};
  static char area[1 << 17];
  struct sigaction action;
  struct rlimit limit;
  stack_t stack;
  int n;
  if (getrlimit(RLIMIT_STACK, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max < RT_MACHINE_STACK ? limit.rlim_max : RT_MACHINE_STACK;
    setrlimit(RLIMIT_STACK, &limit);
  }
  memset(&stack, 0, sizeof stack);
  stack.ss_sp = area;
  stack.ss_size = sizeof area;
  sigaltstack(&stack, 0);
  memset(&action, 0, sizeof action);
  action.sa_sigaction = rt_on_signal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
  for (n = 0; n < 5; n++) sigaction(numbers[n], &action, 0);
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
  Cell heap = RT_HEAP_SIZE;
  int n;
  if (!rt_map(RT_DATA_START, RT_DATA_SIZE)) return 0;
  while (!rt_map(RT_HEAP_START, heap))
    if ((heap /= 2) < RT_HEAP_USED + RT_GUARD) return 0;
  for (n = 0; n < 4; n++)
    if (!rt_map(rt_stacks[n].limit, rt_stacks[n].end - rt_stacks[n].limit)) return 0;
  for (n = 0; rt_runs[n].size; bytes += rt_runs[n++].size) memcpy((void *)rt_runs[n].start, bytes, rt_runs[n].size);
  for (n = 0; rt_tokens[n].xt; n++) store(rt_tokens[n].xt, (Cell)rt_tokens[n].entry);
  rt_relocate();
  store(RT_HEAP_END, RT_HEAP_START + heap);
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
  char text[200];
  snprintf(text, sizeof text, "uncaught exception %lld", (long long)code);
  for (line = rt_messages; *line; line = strchr(line, '\n') + 1)
    if ((Cell)strtol(line, 0, 10) == code) sscanf(line, "%*d %99[^\n]", text);
  if (code + 1024 < 512) {
    snprintf(text, sizeof text, "%s", strerror((int)(-512 - code)));
    text[0] |= 32;
  }
  store(sp, code);
  sp = rt_protect(sp, 0, RT_EXCEPTION_TEXT).sp;
  fflush(stdout);
  if (has_detail && code == (Cell)-2) fprintf(stderr, "error: %.*s\n", length, detail);
  else if (has_detail) fprintf(stderr, "error: %s: %.*s\n", text, length, detail);
  else if (load(sp) != 0) fprintf(stderr, "error: %.*s\n", (int)load(sp), (const char *)load(sp + 8));
  else fprintf(stderr, "error: %s\n", text);
}

int main(int argc, char **argv) {
  Cell code, last;
  rt_machine_stack = (Cell)&argc;
  if (!rt_load_image()) rt_try_again(argv);
  unsetenv("FIRTH_ATTEMPT");
  rt_catch_signals();
  store(RT_ARGC, (Cell)argc);
  store(RT_ARGV, (Cell)argv);
  code = rt_protect(RT_FIRST_SP, 0, RT_MAIN).tos;
  if (rt_leaving) code = 0;
  rt_leaving = 0;
  last = rt_protect(rt_stacks[0].bottom, 0, RT_FINISH).tos;
  if (code != 0) rt_report(code);
  if (last != 0) rt_report(last);
  return code != 0 || last != 0 ? 1 : rt_status;
}
