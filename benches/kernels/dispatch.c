/* The twin of dispatch.fs. */
#include "common.h"

static const unsigned char *pc;
static ucell acc, registers[4];

static ucell operand(void) { return *pc++; }

static void op_halt(void) { pc = NULL; }
static void op_load(void) { acc = registers[operand()]; }
static void op_store(void) { registers[operand()] = acc; }
static void op_add(void) { acc += registers[operand()]; }
static void op_xor(void) { acc ^= registers[operand()]; }
static void op_left(void) { acc <<= operand(); }
static void op_right(void) { acc >>= operand(); }
static void op_decrement(void) { acc--; }

static void op_back(void) {
    ucell distance = operand();
    if (acc) pc -= distance;
}

static void (*operations[])(void) = {
    op_halt, op_load, op_store, op_add, op_xor, op_left, op_right, op_decrement, op_back,
};

static unsigned char program[] = {
    1, 1, 5, 13, 4, 1, 2, 1,
    6, 7, 4, 1, 2, 1,
    5, 17, 4, 1, 2, 1,
    3, 2, 2, 2,
    1, 0, 7, 2, 0, 8, 31,
    0,
};

int main(int argc, char **argv) {
    registers[0] = size(argc, argv);
    registers[1] = 1;
    pc = program;
    do operations[operand()]();
    while (pc);
    print(registers[2]);
}
