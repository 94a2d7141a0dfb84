/* The twin of matmul.fs. */
#include "common.h"

enum { ROWS = 100 };
static cell left[ROWS][ROWS], right[ROWS][ROWS], product[ROWS][ROWS];

static void randomise(cell matrix[ROWS][ROWS]) {
    for (cell i = 0; i < ROWS; i++)
        for (cell j = 0; j < ROWS; j++) matrix[i][j] = (next_random() & 127) - 64;
}

static void multiply(void) {
    for (cell i = 0; i < ROWS; i++)
        for (cell j = 0; j < ROWS; j++) {
            cell sum = 0;
            for (cell k = 0; k < ROWS; k++) sum += left[i][k] * right[k][j];
            product[i][j] = sum;
        }
}

int main(int argc, char **argv) {
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        randomise(left);
        randomise(right);
        multiply();
        for (cell i = 0; i < ROWS; i++)
            for (cell j = 0; j < ROWS; j++) sum = mix(sum, product[i][j]);
    }
    print(sum);
}
