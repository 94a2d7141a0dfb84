/* The twin of paths.fs. */
#include "common.h"

enum { PLACES = 100 };
static cell distance[PLACES][PLACES];

static void relax(cell from, cell via) {
    cell first = distance[from][via];
    for (cell to = 0; to < PLACES; to++)
        if (first + distance[via][to] < distance[from][to]) distance[from][to] = first + distance[via][to];
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell round = 0, n = size(argc, argv); round < n; round++) {
        for (cell from = 0; from < PLACES; from++)
            for (cell to = 0; to < PLACES; to++) distance[from][to] = (next_random() & 1023) + 1;
        for (cell via = 0; via < PLACES; via++)
            for (cell from = 0; from < PLACES; from++) relax(from, via);
        sum = mix(sum, distance[round % PLACES][7]);
    }
    print(sum);
}
