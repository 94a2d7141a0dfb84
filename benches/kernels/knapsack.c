/* The twin of knapsack.fs. */
#include "common.h"

enum { CAPACITY = 3000 };
static cell best[CAPACITY + 1];

static void offer(cell weight, cell worth) {
    for (cell i = CAPACITY; i >= weight; i--) {
        cell with = best[i - weight] + worth;
        best[i] = with > best[i] ? with : best[i];
    }
}

int main(int argc, char **argv) {
    for (cell n = size(argc, argv); n > 0; n--) {
        cell weight = (next_random() & 255) + 100;
        offer(weight, next_random() & 65535);
    }
    print(best[CAPACITY]);
}
