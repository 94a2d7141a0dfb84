/* The twin of sieve.fs. */
#include "common.h"

enum { FLAGS = 8190 };
static unsigned char flags[FLAGS];

static cell primes(void) {
    memset(flags, 1, FLAGS);
    cell count = 0;
    for (cell i = 0; i < FLAGS; i++)
        if (flags[i]) {
            cell prime = 2 * i + 3;
            for (cell k = i + prime; k < FLAGS; k += prime) flags[k] = 0;
            count++;
        }
    return count;
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) sum += primes();
    print(sum);
}
