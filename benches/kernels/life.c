/* The twin of life.fs. */
#include "common.h"

enum { SIDE = 64 };
static cell world[SIDE][SIDE], future[SIDE][SIDE];

static cell alive(cell x, cell y) { return world[y & (SIDE - 1)][x & (SIDE - 1)]; }
static cell three(cell x, cell y) { return alive(x - 1, y) + alive(x, y) + alive(x + 1, y); }
static cell nine(cell x, cell y) { return three(x, y - 1) + three(x, y) + three(x, y + 1); }

static cell fate(cell x, cell y) {
    switch (nine(x, y)) {
    case 3: return 1;
    case 4: return world[y][x];
    default: return 0;
    }
}

static void sow(void) {
    for (cell y = 0; y < SIDE; y++)
        for (cell x = 0; x < SIDE; x++) world[y][x] = next_random() & 1;
}

static cell generation(void) {
    cell population = 0;
    for (cell y = 0; y < SIDE; y++)
        for (cell x = 0; x < SIDE; x++) population += future[y][x] = fate(x, y);
    memcpy(world, future, sizeof world);
    return population;
}

int main(int argc, char **argv) {
    cell n = size(argc, argv), sum = 0;
    for (cell i = 0; i < n; i++) {
        if ((i & 255) == 0) sow();
        sum = mix(sum, generation());
    }
    print(sum);
}
