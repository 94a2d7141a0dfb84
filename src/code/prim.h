#include <math.h>
#include <stdint.h>
#include <string.h>

/* Cells are unsigned so that arithmetic wraps. A comparison gives 0 or 1; its flag is the negation. */
typedef uint64_t Cell;
typedef int64_t Signed;

#if defined(__GNUC__) && !defined(__TINYC__)
#define PRIMITIVE static inline __attribute__((always_inline, unused))
#define RT_IS_CONSTANT(x) __builtin_constant_p(x)
#else
#define PRIMITIVE static inline
#define RT_IS_CONSTANT(x) 0
#endif

/* Defines a load and a store. memcpy makes unaligned and aliased access defined. Emitted C has its own. */
#ifndef ACCESSORS
#define ACCESSORS(suffix, Value, Stored)                       \
  PRIMITIVE Value load##suffix(Cell address) {                 \
    Stored x;                                                  \
    memcpy(&x, (const void *)(uintptr_t)address, sizeof x);    \
    return x;                                                  \
  }                                                            \
  PRIMITIVE void store##suffix(Cell address, Value value) {    \
    Stored x = (Stored)value;                                  \
    memcpy((void *)(uintptr_t)address, &x, sizeof x);          \
  }
#endif
ACCESSORS(8, Cell, uint8_t)
ACCESSORS(16, Cell, uint16_t)
ACCESSORS(32, Cell, uint32_t)
ACCESSORS(, Cell, uint64_t)
ACCESSORS(_sf, double, float)
ACCESSORS(_f, double, double)

PRIMITIVE Cell umul_high(Cell a, Cell b) {
#ifdef __SIZEOF_INT128__
  return (Cell)((unsigned __int128)a * b >> 64);
#else
  Cell low = (a & 0xffffffff) * (b & 0xffffffff);
  Cell middle = (a >> 32) * (b & 0xffffffff) + (low >> 32);
  Cell other = (a & 0xffffffff) * (b >> 32) + (middle & 0xffffffff);
  return (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
#endif
}

PRIMITIVE Cell mul_high(Cell a, Cell b) {
#ifdef __SIZEOF_INT128__
  return (Cell)((__int128)(Signed)a * (Signed)b >> 64);
#else
  return umul_high(a, b) - ((Signed)a < 0 ? b : 0) - ((Signed)b < 0 ? a : 0);
#endif
}

/* For a negative a and a positive b, the quotient is ~(~a / b). That is quicker if b is a constant. */
PRIMITIVE Cell floor_div(Cell a, Cell b) {
  Cell sign = (Cell)((Signed)a >> 63);
  if (RT_IS_CONSTANT(b) && (Signed)b > 0) return ((a ^ sign) / b) ^ sign;
  Signed rest = (Signed)a % (Signed)b;
  return (Cell)((Signed)a / (Signed)b) - ((rest != 0) & ((rest ^ (Signed)b) < 0));
}

PRIMITIVE Cell floor_mod(Cell a, Cell b) {
  if (RT_IS_CONSTANT(b) && (Signed)b > 0) return a - floor_div(a, b) * b;
  Signed rest = (Signed)a % (Signed)b;
  return (Cell)rest + (b & -(Cell)((rest != 0) & ((rest ^ (Signed)b) < 0)));
}

PRIMITIVE Cell rotate(Cell a, Cell b) { return a << (b & 63) | a >> (-b & 63); }

PRIMITIVE Cell rotate32(Cell a, Cell b) {
  return (uint32_t)((uint32_t)a << (b & 31) | (uint32_t)a >> (-b & 31));
}

PRIMITIVE Cell leading_zeros(Cell a) {
#if defined(__GNUC__) && !defined(__TINYC__)
  return a ? (Cell)__builtin_clzll(a) : 64;
#else
  Cell count = 64;
  for (; a; a >>= 1) count--;
  return count;
#endif
}

PRIMITIVE Cell float_bits(double a) {
  Cell bits;
  memcpy(&bits, &a, sizeof bits);
  return bits;
}

PRIMITIVE double bits_float(Cell a) {
  double value;
  memcpy(&value, &a, sizeof value);
  return value;
}

/* Converts a float to the nearest cell in range, and NaN to 0. Testing bits needs no constant in memory. */
PRIMITIVE Cell saturate(double a) {
  Cell bits = float_bits(a);
  if (bits << 1 >> 53 < 1023 + 63) return (Cell)(Signed)a;
  return a != a ? 0 : (Cell)INT64_MAX + (bits >> 63);
}
