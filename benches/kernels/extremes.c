/* The twin of extremes.fs. */
#include "common.h"

enum { SAMPLES = 4000 };
static int32_t samples[SAMPLES];

static cell noise(void) { return next_random() - 1000000000; }

static cell range(void) {
    int32_t least = samples[0], greatest = samples[0];
    for (cell i = 1; i < SAMPLES; i++) {
        if (samples[i] < least) least = samples[i];
        if (samples[i] > greatest) greatest = samples[i];
    }
    return (cell)least - greatest;
}

static cell total(void) {
    cell sum = 0;
    for (cell i = 0; i < SAMPLES; i++) sum += samples[i];
    return sum;
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell i = 0; i < SAMPLES; i++) samples[i] = noise();
    for (cell i = 0, n = size(argc, argv); i < n; i++) {
        samples[i % SAMPLES] = noise();
        sum = mix(mix(sum, range()), total());
    }
    print(sum);
}
