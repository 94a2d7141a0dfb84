/* The THROW codes that the run-time uses. An error of the operating system is RT_IOR(errno). */
#define RT_RETURN_OVERFLOW ((Cell)-5)
#define RT_BAD_ADDRESS ((Cell)-9)
#define RT_MISALIGNED ((Cell)-23)
#define RT_INTERRUPT ((Cell)-28)
#define RT_IOR(number) ((Cell)(-512 - (number)))

/* What the run-time knows of the Forth system that runs on a thread. */
typedef struct {
  /* The addresses of three variables: the float-stack pointer, the word that callbacks run, and the
     code that is to be thrown once the running C function returns. */
  Cell float_pointer, callback, pending_throw;
  /* The lowest address of the data stack, of the float stack and of the machine stack. */
  Cell data_limit, float_limit, machine_limit;
  /* Whether a C function is running that may hold a lock, so that Ctrl-C must wait for it. */
  volatile Cell is_in_c;
  /* Whether the throw in flight passes every catch, as that of bye does. */
  volatile Cell is_leaving;
  volatile Cell callback_depth;
  Cell saved_errno;
} rt_context;
