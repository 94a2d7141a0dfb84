/* The twin of axpy.fs. */
#include "common.h"

enum { ROWS = 120 };

static double *matrix(void) {
    double *items = malloc(ROWS * ROWS * sizeof *items);
    for (cell i = 0; i < ROWS * ROWS; i++) items[i] = (next_random() & 255) / 256.0;
    return items;
}

static void axpy(double factor, const double *x, cell x_step, double *y, cell y_step, cell count) {
    for (cell i = 0; i < count; i++) y[i * y_step] += x[i * x_step] * factor;
}

static void multiply(const double *left, const double *right, double *product) {
    memset(product, 0, ROWS * ROWS * sizeof *product);
    for (cell j = 0; j < ROWS; j++)
        for (cell i = 0; i < ROWS; i++) axpy(left[j * ROWS + i], right + i * ROWS, 1, product + j * ROWS, 1, ROWS);
}

int main(int argc, char **argv) {
    double *left = matrix(), *right = matrix(), *product = matrix(), sum = 0;
    for (cell i = 0, n = size(argc, argv); i < n; i++) {
        multiply(left, right, product);
        left[i % ROWS] = product[i % ROWS] / 64;
        sum += product[i % ROWS];
    }
    print_float(sum);
}
