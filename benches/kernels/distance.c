/* The twin of distance.fs. */
#include "common.h"

enum { CHARS = 300 };
static unsigned char first[CHARS], second[CHARS];
static cell row[CHARS + 1];

static cell min(cell a, cell b) { return a < b ? a : b; }

static void scramble(unsigned char *text) {
    for (cell i = 0; i < CHARS; i++) text[i] = (next_random() & 3) + 'a';
}

static void next_row(cell letter, const unsigned char *text, cell length) {
    cell diagonal = row[0], left = diagonal + 1;
    row[0] = left;
    for (cell i = 0; i < length; i++) {
        cell above = row[i + 1];
        left = min(min((text[i] != letter) + diagonal, above + 1), left + 1);
        row[i + 1] = left;
        diagonal = above;
    }
}

static cell distance(const unsigned char *text1, cell length1, const unsigned char *text2,
                     cell length2) {
    for (cell i = 0; i <= length2; i++) row[i] = i;
    for (cell i = 0; i < length1; i++) next_row(text1[i], text2, length2);
    return row[length2];
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        scramble(first);
        scramble(second);
        sum = mix(sum, distance(first, CHARS, second, CHARS));
    }
    print(sum);
}
