/* The twin of rot13.fs. */
#include "common.h"

enum { TEXT = 10000 };
static unsigned char text[TEXT];

static unsigned char rotate(unsigned char c) {
    unsigned char lower = c | 32;
    return lower < 'a' || lower > 'z' ? c : lower < 'n' ? c + 13 : c - 13;
}

static void rot13(unsigned char *bytes, cell length) {
    for (cell i = 0; i < length; i++) bytes[i] = rotate(bytes[i]);
}

int main(int argc, char **argv) {
    prose(text, TEXT);
    for (cell i = 0, n = size(argc, argv); i < n; i++) rot13(text + (i & 15), TEXT - (i & 15));
    print(mix_bytes(0, text, TEXT));
}
