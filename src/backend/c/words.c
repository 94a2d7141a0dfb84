/* The Forth flag for a condition. */
#define rt_flag(condition) (-(Cell)(condition))

/* Whether a +loop ends, when this step has brought its index to this distance from the limit. */
static inline int rt_crossed(Cell distance, Cell step) {
  Cell sign = (Cell)((Signed)step >> 63);
  return (distance ^ sign) < (step ^ sign) - sign;
}

/* A string that stays at its address, where the program can change it or point to it. */
#define rt_string(address, contents) (address)

/* These give their argument, but hide it from the C compiler. */
static inline Cell rt_unknown_cell(Cell x) { volatile Cell y = x; return y; }

static inline double rt_unknown_float(double x) { volatile double y = x; return y; }

/* A condition that is more often true, and one that is more often false. */
#if __GNUC__ >= 9 || __clang_major__ >= 11
#define rt_usually(condition) __builtin_expect_with_probability(condition, 1, 0.66)
#define rt_seldom(condition) __builtin_expect_with_probability(condition, 0, 0.66)
#else
#define rt_usually(condition) (condition)
#define rt_seldom(condition) (condition)
#endif
