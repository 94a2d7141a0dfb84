/* The twin of mandelbrot.fs. */
#include "common.h"

enum { MAX_STEPS = 200 };
static double cre, cim, zre, zim;

static cell steps(void) {
    zre = zim = 0;
    for (cell i = 0; i < MAX_STEPS; i++) {
        if (4 < zre * zre + zim * zim) return i;
        double re = zre * zre - zim * zim + cre;
        zim = zre * zim * 2 + cim;
        zre = re;
    }
    return MAX_STEPS;
}

int main(int argc, char **argv) {
    cell points = size(argc, argv), sum = 0;
    for (cell y = 0; y < points; y++) {
        cim = y * 3.0 / points - 1.5;
        for (cell x = 0; x < points; x++) {
            cre = x * 3.0 / points - 2;
            sum += steps();
        }
    }
    print(sum);
}
