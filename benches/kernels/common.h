/* What the C twins share. common.fs is the same in Forth. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int64_t cell;
typedef uint64_t ucell;

static inline cell size(int argc, char **argv) {
    if (argc < 2) {
        fputs("expected a size\n", stderr);
        exit(1);
    }
    return atoll(argv[1]);
}

static ucell seed = 1;
static inline cell next_random(void) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return seed >> 33;
}

static inline cell mix(cell sum, cell x) { return (ucell)sum * 31 + x; }
static inline void print(cell x) { printf("%lld\n", (long long)x); }
static inline void print_float(double r) { print((cell)(r * 1e6)); }

static inline void prose(unsigned char *text, cell length) {
    for (cell i = 0; i < length; i++) {
        cell n = next_random() & 63;
        text[i] = n < 26 ? n + 'a' : n < 50 ? n - 26 + 'a' : n < 54 ? n - 50 + 'A' : n == 54 ? '\n' : ' ';
    }
}

static inline cell mix_bytes(cell sum, const unsigned char *bytes, cell length) {
    for (cell i = 0; i < length; i++) sum = mix(sum, bytes[i]);
    return sum;
}
