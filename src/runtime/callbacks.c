/* Compiled code does not say where its stacks stand when it calls C. So a callback gets stacks of its own
   near the far ends of the real ones, and each callback within it starts one step further on. */
#define RT_CALLBACK_STACK_STEP ((Cell)32 << 10)
#define RT_DEEPEST_CALLBACK 64

/* Runs callback `number` through the Forth dispatcher, with its arguments in `frame`, and gives frame[0].
   A THROW must not cross C frames, so its code is kept pending. While one is pending, and on a thread
   that runs no Forth code, a callback does nothing and gives 0. */
RT_APART static Cell rt_call_back(Cell number, Cell *frame) {
  rt_context *context = rt_here();
  Cell room, sp, floats, was_in_c, code;
  if (!rt_is_forth_thread() || load(context->pending_throw) != 0) return 0;
  if (context->callback_depth == RT_DEEPEST_CALLBACK) {
    store(context->pending_throw, RT_RETURN_OVERFLOW);
    return 0;
  }
  room = (RT_DEEPEST_CALLBACK - context->callback_depth) * RT_CALLBACK_STACK_STEP;
  sp = context->data_limit + room - 2 * sizeof(Cell);
  store(sp + sizeof(Cell), (Cell)frame);
  store(sp, number);
  floats = load(context->float_pointer);
  store(context->float_pointer, context->float_limit + room);
  was_in_c = context->is_in_c;
  context->callback_depth++;
  context->is_in_c = 0;
  code = rt_run(sp, load(context->callback));
  context->is_in_c = was_in_c;
  context->callback_depth--;
  store(context->float_pointer, floats);
  store(context->pending_throw, code);
  return code == 0 ? frame[0] : 0;
}

/* The address of a callback's C function. `which` is twice its number, plus 1 if it returns a double. Each takes
   every argument that a caller could pass; those that it has not passed are never looked at. */
static Cell rt_callback_address(Cell which);
#define RT_TAKE Cell a, Cell b, Cell c, Cell d, Cell e, Cell f, Cell g, Cell h, \
  double p, double q, double r, double s, double t, double u, double v, double w
#define RT_PASS a, b, c, d, e, f, g, h, p, q, r, s, t, u, v, w
RT_APART static Cell rt_make_frame(RT_TAKE, Cell number) {
  Cell frame[] = {a, b, c, d, e, f, g, h, float_bits(p), float_bits(q), float_bits(r), float_bits(s),
                  float_bits(t), float_bits(u), float_bits(v), float_bits(w)};
  return rt_call_back(number, frame);
}
#define RT_DEFINE(n)                                                     \
  static Cell rt_cell_##n(RT_TAKE) { return rt_make_frame(RT_PASS, n); } \
  static double rt_float_##n(RT_TAKE) { return bits_float(rt_make_frame(RT_PASS, n)); }
#define RT_LIST(n) (void (*)(void))rt_cell_##n, (void (*)(void))rt_float_##n,
#define RT_8(X, n) X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7)
#define RT_64(X) RT_8(X, 00) RT_8(X, 01) RT_8(X, 02) RT_8(X, 03) RT_8(X, 04) RT_8(X, 05) RT_8(X, 06) RT_8(X, 07)
RT_64(RT_DEFINE)
RT_IO static Cell rt_callback_address(Cell which) {
  static void (*const functions[])(void) = {RT_64(RT_LIST)};
  return which < sizeof functions / sizeof *functions ? (Cell)functions[which] : 0;
}

/* When a C function calls exit, the callback numbered -1 writes what the program's files have buffered. */
RT_RARE static void rt_finish_from_c(void) {
  Cell frame = 0;
  if (rt_is_forth_thread() && rt_here()->is_in_c && load(rt_here()->callback) != 0) rt_call_back(-1, &frame);
}

/* Comes before each call of a C function that the program has declared. */
RT_IO static void rt_enter_c(void) {
  static int finishes_at_exit;
  if (!finishes_at_exit) finishes_at_exit = atexit(rt_finish_from_c) == 0;
  rt_enter();
  store(rt_here()->pending_throw, 0);
}

/* Comes after each call of a C function that the program has declared. The caller throws any pending code. */
RT_IO static void rt_leave_c(void) {
  rt_here()->is_in_c = 0;
  if (rt_must_stop()) store(rt_here()->pending_throw, rt_take_stop());
}
