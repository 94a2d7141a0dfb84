/* The twin of bounce.fs. */
#include "common.h"

enum { PARTICLES = 1500 };
static double height[PARTICLES], speed[PARTICLES];

static void step(void) {
    for (cell i = 0; i < PARTICLES; i++) {
        double v = speed[i] - 0.01, h = height[i] + v;
        if (h < 0) {
            h = -h;
            v *= -0.99;
        }
        height[i] = h;
        speed[i] = v;
    }
}

int main(int argc, char **argv) {
    double sum = 0;
    for (cell i = 0; i < PARTICLES; i++) height[i] = next_random() & 1023;
    for (cell n = size(argc, argv); n > 0; n--) step();
    for (cell i = 0; i < PARTICLES; i++) sum += height[i];
    print_float(sum);
}
