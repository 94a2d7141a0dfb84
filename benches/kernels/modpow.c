/* The twin of modpow.fs. */
#include "common.h"

typedef unsigned __int128 udouble;

static ucell modulus;

static ucell times(ucell a, ucell b) { return (udouble)a * b % modulus; }

static ucell power(ucell base, ucell exponent) {
    ucell result = 1;
    for (; exponent; exponent >>= 1) {
        if (exponent & 1) result = times(result, base);
        base = times(base, base);
    }
    return result;
}

int main(int argc, char **argv) {
    cell n = size(argc, argv);
    udouble sum = 0;
    for (cell i = 0; i < n; i++) {
        modulus = ((ucell)1 << 61) - 2 * i - 1;
        ucell x = power(next_random(), modulus - 1);
        sum += (udouble)x * x;
    }
    print(sum >> 64);
    print(sum);
}
