/* The twin of quicksort.fs. The deferred word is a global function pointer. */
#include "common.h"

enum { ITEMS = 10000 };
static cell items[ITEMS];

static int (*precedes)(cell, cell);
static int less(cell a, cell b) { return a < b; }
static int low_bits_less(cell a, cell b) { return (a & 0xffff) < (b & 0xffff); }

static void quicksort(cell left, cell right) {
    cell pivot = items[left + (right - left) / 2], i = left, j = right;
    do {
        while (precedes(items[i], pivot)) i++;
        while (precedes(pivot, items[j])) j--;
        if (i <= j) {
            cell t = items[i];
            items[i++] = items[j];
            items[j--] = t;
        }
    } while (i <= j);
    if (left < j) quicksort(left, j);
    if (i < right) quicksort(i, right);
}

static cell sort(cell sum, int (*order)(cell, cell)) {
    precedes = order;
    quicksort(0, ITEMS - 1);
    for (cell i = 0; i < ITEMS; i++) sum = mix(sum, items[i]);
    return sum;
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        for (cell i = 0; i < ITEMS; i++) items[i] = next_random();
        sum = sort(sort(sum, less), low_bits_less);
    }
    print(sum);
}
