/* A word of unknown effect gets the top item and the address of the second, and gives them back. */
typedef struct { Cell sp, tos; } Stack;
typedef Stack (*Entry)(Cell sp, Cell tos);

/* rt_keep makes the compiler compute a value here, and rt_hide makes it forget what it knows of one. */
#ifdef RT_SPACE
#define rt_keep(x) __asm__ __volatile__("" : : "r"((Cell)(x)))
#define rt_hide(x) __asm__("" : "+r"(x))
#else
#define rt_keep(x) (void)(x)
#define rt_hide(x) (void)(x)
#endif

/* GCC does not vectorise a loop over memory at a constant address, so that of an array is hidden from it. */
#ifdef __clang__
#define rt_hide_array(address) (void)(address)
#else
#define rt_hide_array(address) rt_hide(address)
#endif

#if defined(RT_SPACE) && defined(__x86_64__)
typedef void *rt_place[5];
#define rt_mark(place) __builtin_setjmp(place)
#define rt_return_to(place) __builtin_longjmp(place, 1)
#else
typedef sigjmp_buf rt_place;
#define rt_mark(place) sigsetjmp(place, 0)
#define rt_return_to(place) siglongjmp(place, 1)
#endif

/* The innermost catch, and the code on its way there. */
typedef struct rt_handler { rt_place place; Cell callback_depth; } rt_handler;
static rt_handler *volatile rt_innermost;
static volatile Cell rt_code;
static int rt_status;

/* The program's only Forth system, and the thread that runs it. */
static rt_context rt_system;
static pthread_t rt_thread;

static inline rt_context *rt_here(void) { return &rt_system; }

static inline int rt_is_forth_thread(void) { return pthread_self() == rt_thread; }

static inline int rt_kill_order(void) { return 0; }

static inline int rt_takes_signals(void) { return 1; }

static inline void rt_forward_signal(void) {}

RT_THROWS static void rt_throw(Cell code) {
  rt_code = code;
  rt_system.is_in_c = 0;
  rt_return_to(rt_innermost->place);
}

/* Throws if the divisor is 0, or if the quotient would not fit. */
static inline void rt_check_division(Cell dividend, Cell divisor) {
  if (divisor + 1 < 2) {
    if (divisor == 0) rt_throw(-10);
    if (dividend == (Cell)1 << 63) rt_throw(-11);
  }
}

RT_THROWS static void rt_throw_from(void *interrupted, Cell code) {
  (void)interrupted;
  rt_throw(code);
}

/* Not while the innermost catch lies beyond the C function that is calling back. */
static int rt_can_unwind(void *interrupted) {
  (void)interrupted;
  return rt_innermost && rt_innermost->callback_depth == rt_system.callback_depth;
}

static inline Signed rt_write(int fd, const char *bytes, Cell size) { return write(fd, bytes, size); }

/* An address for the C library, which must not be given a null pointer. */
static inline void *rt_pointer(Cell address) {
  if (address == 0) rt_throw(RT_BAD_ADDRESS);
  rt_hide(address);
  return (void *)address;
}

/* A closure has this in place of an entry, then the token of its code, and then the data that the code takes. */
#define RT_CLOSURE ((Cell)1)

static inline Stack rt_execute(Cell sp, Cell tos, Cell xt) {
  Cell entry = strict_load(xt);
  if (RT_HAS_CLOSURES && entry == RT_CLOSURE) {
    store(sp -= 8, tos);
    tos = xt + 16;
    entry = strict_load(load(xt + 8));
  }
  return ((Entry)entry)(sp, tos);
}

/* Runs an entry, or else the token xt, on a stack that is wholly in memory. Leaves the code, as catch does. */
RT_APART static Stack rt_protect(Cell sp, Cell xt, Entry entry) {
  rt_handler handler, *volatile outer = rt_innermost;
  volatile Cell before = sp, floats = load(RT_FLOAT_POINTER);
  volatile Cell returns = load(RT_RETURN_POINTER), locals = load(RT_LOCALS_POINTER);
  Stack after;
  *(volatile Cell *)&handler.callback_depth = rt_system.callback_depth;
  if (rt_mark(handler.place) == 0) {
    rt_innermost = &handler;
    after = entry ? entry(sp + 8, load(sp)) : rt_execute(sp + 8, load(sp), xt);
    store(after.sp -= 8, after.tos);
    if (after.sp > rt_stacks[0].bottom) rt_throw(rt_stacks[0].underflow);
    if (load(RT_FLOAT_POINTER) > rt_stacks[1].bottom) rt_throw(rt_stacks[1].underflow);
    after.tos = 0;
  } else {
    store(RT_FLOAT_POINTER, floats);
    store(RT_RETURN_POINTER, returns);
    store(RT_LOCALS_POINTER, locals);
    after.sp = before;
    after.tos = rt_code;
  }
  rt_innermost = outer;
  return after;
}

static inline Cell rt_run(Cell sp, Cell xt) { return rt_protect(sp, xt, 0).tos; }

static inline Stack rt_catch(Cell sp, Cell xt) {
  Stack after = rt_protect(sp, xt, 0);
  if (after.tos != 0 && rt_system.is_leaving) rt_throw(after.tos);
  return after;
}

/* A catch of one load or store, whose address is outside data space and the heap. */
RT_RARE static Stack rt_catch_access(Cell sp, Cell xt) { return rt_catch(sp, xt); }

static Stack rt_bye(Cell sp, Cell status) {
  Stack never = {sp, status};
  rt_system.is_leaving = 1;
  rt_status = (int)status;
  rt_throw(-56);
  return never;
}
