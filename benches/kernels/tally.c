/* The twin of tally.fs. */
#include "common.h"

enum { TEXT = 10000 };
static unsigned char text[TEXT];

static cell occurrences(const unsigned char *bytes, cell length, unsigned char c) {
    cell count = 0;
    for (cell i = 0; i < length; i++) count += bytes[i] == c;
    return count;
}

int main(int argc, char **argv) {
    cell sum = 0, lines = 0;
    prose(text, TEXT);
    for (cell i = 0, n = size(argc, argv); i < n; i++) {
        lines += occurrences(text + (i & 15), TEXT - (i & 15), '\n');
        sum = mix(sum, occurrences(text + (i & 15), TEXT - (i & 15), i % 26 + 'a'));
    }
    print(mix(sum, lines));
}
