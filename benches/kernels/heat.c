/* The twin of heat.fs. */
#include "common.h"

#include <math.h>

enum { POINTS = 1000 };
static double rod[POINTS], spare[POINTS];

static double blend(double before, double middle, double after, double rate) {
    return (before + after - middle * 2) * rate + middle;
}

static void diffuse(const double *source, double *target, double rate) {
    for (cell i = 1; i < POINTS - 1; i++)
        target[i] = blend(source[i - 1], source[i], source[i + 1], rate);
}

int main(int argc, char **argv) {
    for (cell i = 0; i < POINTS; i++) rod[i] = next_random() & 1023;
    for (cell n = size(argc, argv); n > 0; n--) {
        diffuse(rod, spare, 0.1);
        diffuse(spare, rod, 0.2);
    }
    double energy = 0;
    for (cell i = 0; i < POINTS; i++) energy += rod[i] * rod[i];
    print_float(sqrt(energy));
}
