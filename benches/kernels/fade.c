/* The twin of fade.fs. */
#include "common.h"

enum { PIXELS = 96 * 96 };
static unsigned char *front, *back;

static unsigned char *image(void) {
    unsigned char *pixels = malloc(PIXELS);
    for (cell i = 0; i < PIXELS; i++) pixels[i] = next_random();
    return pixels;
}

static void fade(unsigned char *to, const unsigned char *from, unsigned char weight) {
    for (cell i = 0; i < PIXELS; i++) to[i] = (to[i] * weight + from[i] * (255 - weight)) >> 8;
}

static void brighten(unsigned char *pixels, unsigned char amount) {
    for (cell i = 0; i < PIXELS; i++) pixels[i] = pixels[i] + amount < 255 ? pixels[i] + amount : 255;
}

int main(int argc, char **argv) {
    cell sum = 0;
    front = image();
    back = image();
    for (cell i = 0, n = size(argc, argv); i < n; i++) {
        fade(front, back, i & 255);
        brighten(front, i & 31);
        sum = mix(sum, front[i % PIXELS]);
    }
    print(sum);
}
