/* The twin of scramble.fs. */
#include "common.h"

enum { WORDS = 2000 };
static uint32_t here[WORDS], there[WORDS];

static uint32_t hash(uint32_t x) {
    x = (x ^ x >> 15) * 0x2c1b3c6d;
    return x ^ x >> 12;
}

static void scramble(const uint32_t *from, uint32_t *to, cell count) {
    while (count--) *to++ += hash(*from++);
}

int main(int argc, char **argv) {
    for (cell i = 0; i < WORDS; i++) here[i] = next_random();
    for (cell n = size(argc, argv); n > 0; n--) {
        scramble(here, there, WORDS);
        scramble(there, here, WORDS);
    }
    print(mix_bytes(0, (unsigned char *)here, sizeof here));
}
