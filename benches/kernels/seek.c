/* The twin of seek.fs. */
#include "common.h"

enum { KEYS = 2000 };
static cell keys[KEYS];
static unsigned char text[KEYS + 1];

static cell position(cell key) {
    for (cell i = 0; i < KEYS; i++)
        if (keys[i] == key) return i;
    return -1;
}

static const unsigned char *line_end(const unsigned char *at) {
    while (*at >= ' ') at++;
    return at;
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell i = 0; i < KEYS; i++) {
        keys[i] = next_random();
        text[i] = (next_random() & 63) + ' ';
    }
    for (cell n = size(argc, argv); n > 0; n--) {
        cell at = next_random() % KEYS;
        sum = mix(mix(sum, position(keys[at])), line_end(text + at) - text);
    }
    print(sum);
}
