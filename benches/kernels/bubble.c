/* The twin of bubble.fs. */
#include "common.h"

enum { ITEMS = 1000 };
static cell items[ITEMS];

static void bubble(void) {
    for (cell i = 1; i < ITEMS; i++)
        for (cell j = 0; j < ITEMS - i; j++)
            if (items[j + 1] < items[j]) {
                cell t = items[j];
                items[j] = items[j + 1];
                items[j + 1] = t;
            }
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        for (cell i = 0; i < ITEMS; i++) items[i] = next_random();
        bubble();
        for (cell i = 0; i < ITEMS; i++) sum = mix(sum, items[i]);
    }
    print(sum);
}
