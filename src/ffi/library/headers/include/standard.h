/* The commonest functions and variables of ISO C and POSIX, as they are on 64-bit Linux. */
typedef void *pointer;
typedef unsigned long size_t;
typedef int (*comparison)(pointer, pointer);
typedef void (*handler)(int);

/* Declares names that have one type. */
#define ALL(type, ...) extern __typeof__(type) __VA_ARGS__;
#define errno (*__errno_location())
int *__errno_location(void);

ALL(pointer, stdin, stdout, stderr, environ, optarg)
ALL(int, optind, opterr, optopt)

ALL(int(void), getchar, rand, fork, getpid, getppid, pause)
ALL(unsigned(void), getuid, geteuid, getgid, getegid)
ALL(long(void), clock, random, lrand48)
ALL(int(int), abs, putchar, toupper, tolower, isalnum, isalpha, isblank, iscntrl, isdigit, isgraph, islower)
ALL(int(int), isprint, ispunct, isspace, isupper, isxdigit, raise, close, dup, isatty, fsync, ffs)
ALL(int(int, int), kill, dup2, listen, shutdown)
ALL(int(pointer), atoi, puts, system, remove, unlink, rmdir, chdir, pipe, wait, unsetenv, putenv, mkstemp)
ALL(int(pointer), fclose, pclose, fflush, fgetc, getc, feof, ferror, fileno, closedir, uname)
ALL(int(pointer, pointer), strcmp, strcoll, strcasecmp, fputs, rename, link, symlink, stat, lstat)
ALL(int(pointer, pointer), gettimeofday, nanosleep, execv, execvp)
ALL(int(pointer, pointer, size_t), memcmp, strncmp, strncasecmp)
ALL(int(int, pointer), fputc, putc, ungetc, fstat, clock_gettime, tcgetattr)
ALL(int(pointer, unsigned), mkdir, chmod)
ALL(int(pointer, ...), printf, scanf)
ALL(int(pointer, pointer, ...), fprintf, sprintf, fscanf, sscanf)
ALL(long(long), labs, llabs)
ALL(long(pointer), atol, atoll, ftell, time, mktime)
ALL(long(pointer, pointer, int), strtol, strtoll)
ALL(size_t(pointer, pointer, int), strtoul, strtoull)
ALL(size_t(pointer, pointer), strspn, strcspn)
ALL(size_t(pointer, size_t, size_t, pointer), fread, fwrite)
ALL(long(int, pointer, size_t), read, write)
ALL(unsigned(unsigned), sleep, alarm, umask, htonl, ntohl)
ALL(unsigned short(unsigned short), htons, ntohs)
ALL(void(int), exit, _exit, _Exit)
ALL(void(unsigned), srand, srandom)
ALL(void(pointer), free, perror, rewind, clearerr)
ALL(pointer(pointer), getenv, strdup, opendir, readdir, localtime, gmtime, ctime, asctime)
ALL(pointer(pointer, pointer), strcpy, strcat, strstr, strpbrk, strtok, fopen, popen, realpath)
ALL(pointer(pointer, int), strchr, strrchr)
ALL(pointer(pointer, size_t), realloc, strndup, getcwd)
ALL(pointer(pointer, int, size_t), memset, memchr)
ALL(pointer(pointer, pointer, size_t), memcpy, memmove, strncpy, strncat)
ALL(pointer(int, pointer), setlocale, fdopen)

int snprintf(pointer, size_t, pointer, ...), open(pointer, int, ...), fcntl(int, int, ...);
int access(pointer, int), setenv(pointer, pointer, int), fseek(pointer, long, int), usleep(unsigned);
int waitpid(int, pointer, int), socket(int, int, int), munmap(pointer, size_t);
long lseek(int, long, int), sysconf(int);
size_t strlen(pointer), strnlen(pointer, size_t), strftime(pointer, size_t, pointer, pointer);
pointer malloc(size_t), calloc(size_t, size_t), strerror(int), fgets(pointer, int, pointer);
pointer mmap(pointer, size_t, int, int, int, long), bsearch(pointer, pointer, size_t, size_t, comparison);
void qsort(pointer, size_t, size_t, comparison), abort(void);
handler signal(int, handler);
double atof(pointer), strtod(pointer, pointer), difftime(long, long), drand48(void);
float strtof(pointer, pointer);

/* Each function of <math.h> has a version for each floating type. */
#define MATH(real, x)                                                                                  \
  ALL(real(real), acos##x, asin##x, atan##x, cos##x, sin##x, tan##x, acosh##x, asinh##x, atanh##x)     \
  ALL(real(real), cosh##x, sinh##x, tanh##x, exp##x, exp2##x, expm1##x, log##x, log10##x, log1p##x)    \
  ALL(real(real), log2##x, logb##x, cbrt##x, fabs##x, sqrt##x, erf##x, erfc##x, lgamma##x, tgamma##x)  \
  ALL(real(real), ceil##x, floor##x, nearbyint##x, rint##x, round##x, trunc##x)                        \
  ALL(real(real, real), atan2##x, hypot##x, pow##x, fmod##x, remainder##x, copysign##x, nextafter##x)  \
  ALL(real(real, real), fdim##x, fmax##x, fmin##x)                                                     \
  ALL(real(real, int), ldexp##x, scalbn##x)                                                            \
  ALL(real(real, pointer), frexp##x, modf##x)                                                          \
  ALL(long(real), lrint##x, llrint##x, lround##x, llround##x)                                          \
  real fma##x(real, real, real), nan##x(pointer);                                                      \
  int ilogb##x(real);
MATH(double, )
MATH(float, f)
MATH(long double, l)
