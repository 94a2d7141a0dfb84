/* The twin of catch.fs. It uses error returns, as C programs do, and not setjmp. */
#include "common.h"

enum { FIELD = 8, FIELDS = 1000 * FIELD };
enum { BAD_DIGIT = 1, TOO_LARGE };
static unsigned char fields[FIELDS];

static cell parse_field(const unsigned char *field, cell *result) {
    cell n = 0;
    for (cell i = 0; i < FIELD; i++) {
        ucell digit = (ucell)field[i] - '0';
        if (digit >= 10) return BAD_DIGIT;
        n = n * 10 + digit;
    }
    if (n > 94000000) return TOO_LARGE;
    *result = n;
    return 0;
}

int main(int argc, char **argv) {
    for (cell i = 0; i < FIELDS; i++) {
        cell r = next_random();
        fields[i] = r & 127 ? r % 10 + '0' : 'x';
    }
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--)
        for (cell i = 0; i < FIELDS; i += FIELD) {
            cell value, error = parse_field(fields + i, &value);
            sum = mix(sum, error ? error : value);
        }
    print(sum);
}
