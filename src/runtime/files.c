/* The services for files give a result that is not negative, or else an ior. Paths are strings that
   Forth code has copied, and the kernel checks other addresses. */
enum { RT_OPEN_ACCESS = 3, RT_OPEN_CREATES = 4 };

/* Opens a file. `how` is r/o, w/o or r/w, plus RT_OPEN_CREATES to create the file or make it empty. */
RT_IO static Cell rt_os_open(Cell path, Cell how, Cell permissions) {
  static const int access[] = {O_RDONLY, O_WRONLY, O_RDWR, O_RDWR};
  int flags = access[how & RT_OPEN_ACCESS] | (how & RT_OPEN_CREATES ? O_CREAT | O_TRUNC : 0) | O_CLOEXEC;
  RT_CALL(open(rt_pointer(path), flags, (mode_t)permissions));
}

/* Closes a descriptor. It is gone even if close fails, so the call is never repeated. */
RT_IO static Cell rt_os_close(Cell fd) {
  rt_begin();
  return rt_end(close((int)fd));
}

/* After a read or a write has failed: waits if another program has made the file non-blocking. errno is
   then EINTR if the call should be made again. */
RT_RARE static void rt_wait_if_busy(Cell fd, short events) {
  struct pollfd request = {(int)fd, events, 0};
  if (errno == EAGAIN && poll(&request, 1, -1) >= 0) errno = EINTR;
}

static inline Signed rt_read_some(Cell fd, Cell address, Cell size) {
  Signed got = size != 0 ? read((int)fd, rt_pointer(address), size) : 0;
  if (got < 0) rt_wait_if_busy(fd, POLLIN);
  return got;
}

RT_IO static Cell rt_os_read(Cell fd, Cell address, Cell size) { RT_CALL(rt_read_some(fd, address, size)); }

/* Reads at an offset, and leaves the descriptor where it stands. */
RT_IO static Cell rt_os_read_at(Cell fd, Cell address, Cell size, Cell offset) {
  RT_CALL(pread((int)fd, rt_pointer(address), size, (off_t)offset));
}

/* The errno with which C's own standard output has failed, or 0. */
static int rt_c_output_failure = 0;

/* Flushes C's stdout, so that what C functions have printed comes before Forth's next output. */
static void rt_flush_c_output(void) {
  if (fflush(stdout) != 0) rt_c_output_failure = errno;
}

/* Makes one write. Gives the bytes written, 0 if a signal interrupted it, or -1 on an error. */
RT_APART static Signed rt_write_some(Cell fd, Cell address, Cell size) {
  Signed put;
  if (fd == STDOUT_FILENO || fd == STDERR_FILENO) rt_flush_c_output();
  put = rt_write((int)fd, rt_pointer(address), size);
  if (put < 0) rt_wait_if_busy(fd, POLLOUT);
  if (put < 0 && errno == EINTR && (!rt_is_finishing || rt_stalled_ticks < RT_TICKS_FOR_A_WRITE)) return 0;
  rt_stalled_ticks = 0;
  /* If a signal is ending the process, drop the output: the exit status already tells of that. */
  return put < 0 && rt_ending_signal && (errno == EPIPE || errno == EINTR) ? (Signed)size : put;
}

/* Writes all of a string. */
RT_IO static Cell rt_os_write(Cell fd, Cell address, Cell size) {
  Cell put;
  for (; size != 0; address += put, size -= put) {
    rt_begin();
    put = rt_end(rt_write_some(fd, address, size));
    if ((Signed)put < 0) return put;
  }
  rt_poll();
  return 0;
}

/* Writes all of a buffer, whose size is in the cell at `count`. If Ctrl-C stops this, the buffer and
   the cell hold just what has not been written. After an error it is empty. */
RT_IO static Cell rt_os_drain(Cell fd, Cell buffer, Cell count) {
  while (load(count) != 0) {
    Signed put;
    rt_begin();
    put = rt_write_some(fd, buffer, load(count));
    store(count, put < 0 ? 0 : load(count) - (Cell)put);
    if (put < 0) return rt_end(put);
    memmove(rt_pointer(buffer), rt_pointer(buffer + (Cell)put), load(count));
    rt_end(0);
    rt_poll();
  }
  return 0;
}

/* Writes what C's standard output has buffered, and tells of any write to it that has failed. */
RT_IO static Cell rt_os_flush_c_output(void) {
  rt_begin();
  rt_flush_c_output();
  errno = rt_c_output_failure ? rt_c_output_failure : ferror(stdout) ? EIO : 0;
  rt_c_output_failure = 0;
  clearerr(stdout);
  return rt_end(errno == 0 || rt_ending_signal ? 0 : -1);
}

/* Writes what all of C's stdio streams have buffered. */
RT_IO static Cell rt_os_flush_c_files(void) {
  rt_begin();
  return rt_end(fflush(0));
}

/* Seeks, and gives the new offset. `from` is 0 for the start, 1 for the current position or 2 for the end. */
RT_IO static Cell rt_os_seek(Cell fd, Cell offset, Cell from) { RT_CALL(lseek((int)fd, (off_t)offset, (int)from)); }

/* The size of a device is where a seek to its end leads. */
static Signed rt_size_of(int fd) {
  struct stat status;
  off_t before, size;
  if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) return status.st_size;
  if ((before = lseek(fd, 0, SEEK_CUR)) < 0 || (size = lseek(fd, 0, SEEK_END)) < 0) return -1;
  return lseek(fd, before, SEEK_SET) < 0 ? -1 : size;
}

RT_IO static Cell rt_os_size(Cell fd) { RT_CALL(rt_size_of((int)fd)); }

/* Whether the file takes up storage, as a device or a file that the kernel makes for each read does not. */
RT_IO static Cell rt_os_is_stored(Cell fd) {
  struct stat status;
  RT_CALL(fstat((int)fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_blocks > 0);
}

RT_IO static Cell rt_os_truncate(Cell fd, Cell size) { RT_CALL(ftruncate((int)fd, (off_t)size)); }

/* Checks access to a file. `how` is 4 to read plus 2 to write, or 0 to ask whether it exists. */
RT_IO static Cell rt_os_access(Cell path, Cell how) { RT_CALL(access(rt_pointer(path), (int)how)); }

RT_IO static Cell rt_os_unlink(Cell path) { RT_CALL(unlink(rt_pointer(path))); }

RT_IO static Cell rt_os_rename(Cell from, Cell to) { RT_CALL(rename(rt_pointer(from), rt_pointer(to))); }

RT_IO static Cell rt_os_open_dir(Cell path) {
  rt_begin();
  return rt_end_with_address(opendir(rt_pointer(path)));
}

/* The name of a directory's next entry, or 0 at its end. */
RT_IO static Cell rt_os_read_dir(Cell dir) {
  struct dirent *entry;
  rt_begin();
  entry = readdir(rt_pointer(dir));
  return rt_end(entry ? (Signed)entry->d_name : 0);
}

RT_IO static Cell rt_os_close_dir(Cell dir) {
  rt_begin();
  return rt_end(closedir(rt_pointer(dir)));
}

RT_IO static Cell rt_os_get_dir(Cell buffer, Cell size) {
  /* Given no buffer, the C library would allocate one. */
  if (buffer == 0) rt_throw(RT_BAD_ADDRESS);
  rt_begin();
  return rt_end_with_address(getcwd(rt_pointer(buffer), size));
}

RT_IO static Cell rt_os_set_dir(Cell path) { RT_CALL(chdir(rt_pointer(path))); }

RT_IO static Cell rt_os_make_dir(Cell path, Cell mode) { RT_CALL(mkdir(rt_pointer(path), (mode_t)mode)); }
