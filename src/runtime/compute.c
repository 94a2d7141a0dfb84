/* The memory services use addresses unchecked and take no locks, so a fault or Ctrl-C may unwind them. */
RT_WRITES static inline void rt_memmove(Cell to, Cell from, Cell size) {
  if (size != 0) memmove(rt_pointer(to), rt_pointer(from), size);
}

RT_WRITES static inline void rt_memcpy(Cell to, Cell from, Cell size) { rt_memmove(to, from, size); }

RT_WRITES static inline void rt_memset(Cell to, Cell byte, Cell size) {
  if (size != 0) memset(rt_pointer(to), (int)byte, size);
}

RT_READS static inline Cell rt_memchr(Cell text, Cell byte, Cell size) {
  return size != 0 ? (Cell)memchr(rt_pointer(text), (int)byte, size) : 0;
}

RT_READS static Cell rt_memmem(Cell text, Cell size, Cell part, Cell part_size) {
  if (part_size == 0) return text;
  return size != 0 ? (Cell)memmem(rt_pointer(text), size, rt_pointer(part), part_size) : 0;
}

/* memcmp, giving -1, 0 or 1. */
RT_READS static inline Cell rt_order_bytes(Cell a, Cell b, Cell size) {
  int order = size != 0 ? memcmp(rt_pointer(a), rt_pointer(b), size) : 0;
  return (Cell)((order > 0) - (order < 0));
}

/* The quotient of an unsigned double-cell number by a cell, or 0 if it would not fit in a cell. */
RT_PURE static inline Cell rt_wide_quotient(Cell low, Cell high, Cell divisor) {
  if (high >= divisor) return 0;
#if defined(__x86_64__) && defined(__SIZEOF_INT128__)
  /* Volatile, or the compiler could divide before the test that rules out a fault. */
  __asm__ __volatile__("divq %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
#elif defined(__SIZEOF_INT128__)
  low = (Cell)(((unsigned __int128)high << 64 | low) / divisor);
#else
  for (int bit = 0; bit < 64; bit++) {
    Cell carry = high >> 63;
    high = high << 1 | low >> 63;
    low <<= 1;
    if (carry || high >= divisor) high -= divisor, low |= 1;
  }
#endif
  return low;
}

/* Begins a service in the C locale, so that floats have a decimal point whatever setlocale was given. */
static locale_t rt_begin_in_c_locale(void) {
  rt_begin();
  return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void rt_end_in_c_locale(locale_t outer) {
  locale_t used = uselocale(outer);
  if (used != outer) freelocale(used);
  rt_end(0);
}

/* Formats a float as printf's %#e or %#f does, by `style`, with this many places. Gives the length. */
RT_WRITES static Cell rt_format_float(Cell buffer, Cell size, Cell places, Cell style, double value) {
  locale_t outer = rt_begin_in_c_locale();
  int length = snprintf(rt_pointer(buffer), size, style == 'e' ? "%#.*e" : "%#.*f", (int)places, value);
  rt_end_in_c_locale(outer);
  return (Cell)length;
}

RT_READS static double rt_strtod(Cell text, Cell end) {
  locale_t outer = rt_begin_in_c_locale();
  double value = strtod(rt_pointer(text), (char **)end);
  rt_end_in_c_locale(outer);
  return value;
}

/* A C float is passed in the low half of a double's register. In emitted C the compiler converts
   instead, so rt_to_single and rt_from_single are not marked pure, and are never constant-folded. */
RT_READS static inline double rt_to_single(double value) {
#ifdef RT_LINKED
  Cell bits = 0;
  store_sf((Cell)&bits, value);
  value = bits_float(bits);
#endif
  return value;
}

RT_READS static inline double rt_from_single(double value) {
#ifdef RT_LINKED
  value = load_sf((Cell)&value);
#endif
  return value;
}
