/* The twin of bignum.fs. */
#include "common.h"

enum { LIMBS = 64 };
static ucell left[LIMBS], right[LIMBS], product[2 * LIMBS];

static ucell add_multiple(ucell factor, const ucell *from, ucell *to) {
    ucell carry = 0;
    for (cell i = 0; i < LIMBS; i++) {
        unsigned __int128 sum = (unsigned __int128)from[i] * factor + carry + to[i];
        to[i] = sum;
        carry = sum >> 64;
    }
    return carry;
}

static void multiply(void) {
    memset(product, 0, sizeof left);
    for (cell i = 0; i < LIMBS; i++) product[i + LIMBS] = add_multiple(left[i], right, product + i);
}

static void subtract(const ucell *from, ucell *to) {
    cell borrow = 0;
    for (cell i = 0; i < LIMBS; i++) {
        __int128 difference = (__int128)borrow + to[i] - from[i];
        to[i] = difference;
        borrow = difference >> 64;
    }
}

static ucell square(ucell x) { return x * x; }

int main(int argc, char **argv) {
    for (cell i = 0; i < LIMBS; i++) {
        left[i] = square(next_random()) * 5;
        right[i] = square(next_random()) * 7;
    }
    for (cell n = size(argc, argv); n > 0; n--) {
        multiply();
        subtract(right, product);
        memcpy(left, product + LIMBS / 2, sizeof left);
    }
    print(mix_bytes(0, (unsigned char *)left, sizeof left));
}
