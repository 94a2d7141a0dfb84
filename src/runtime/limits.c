/* A multiple of every page size in use. */
#define RT_PAGE ((Cell)64 << 10)
#define RT_UNLIMITED (~(Cell)0)

/* The parts of memory that shrink under a limit, in bytes. */
typedef struct { Cell machine_stack, data, heap; } rt_sizes;

/* The bytes left under a resource limit. `field` is the column of /proc/self/statm that counts its use. */
RT_RARE static Cell rt_left_under(int resource, int field) {
  struct rlimit limit;
  char text[128] = "", *at = text;
  Cell used = 0;
  int statm;
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return RT_UNLIMITED;
  if ((statm = open("/proc/self/statm", O_RDONLY | O_CLOEXEC)) >= 0) {
    if (read(statm, text, sizeof text - 1) > 0)
      while (field-- >= 0) used = (Cell)strtol(at, &at, 10) * (Cell)getpagesize();
    close(statm);
  }
  return limit.rlim_cur > used ? limit.rlim_cur - used : 0;
}

/* The bytes that may still be mapped under `ulimit -v` and `ulimit -d`. */
RT_RARE static Cell rt_address_room(void) {
  Cell all = rt_left_under(RLIMIT_AS, 0), data = rt_left_under(RLIMIT_DATA, 5);
  return all < data ? all : data;
}

/* Subtracts a size from *room and gives it: `share`, clamped from `least` to `wanted`, in whole pages. */
static Cell rt_take_share(Cell *room, Cell share, Cell least, Cell wanted) {
  Cell size = (share < wanted ? share : wanted) & -RT_PAGE;
  if (size < least) size = (least + RT_PAGE - 1) & -RT_PAGE;
  *room -= size < *room ? size : *room;
  return size;
}

/* Shrinks the wanted sizes to fit the room, and says whether they do. A quarter is left for malloc,
   threads and libraries. The heap gets most of the rest, as it holds most of what large programs use. */
RT_RARE static int rt_fit(Cell room, const rt_sizes *least, rt_sizes *sizes) {
  const Cell least_spare = (Cell)32 << 20, most_spare = (Cell)1 << 30;
  Cell left = room;
  rt_take_share(&left, left / 4, least_spare, most_spare);
  sizes->machine_stack = rt_take_share(&left, left / 8, least->machine_stack, sizes->machine_stack);
  sizes->data = rt_take_share(&left, left / 4, least->data, sizes->data);
  sizes->heap = rt_take_share(&left, left, least->heap, sizes->heap);
  return sizes->machine_stack + sizes->data + sizes->heap + least_spare <= room;
}
