/* The twin of fib.fs. */
#include "common.h"

static cell fib(cell n) { return n < 2 ? 1 : fib(n - 1) + fib(n - 2); }

int main(int argc, char **argv) { print(fib(size(argc, argv))); }
