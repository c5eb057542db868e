// Preloaded, this makes the FIFO at ODD_PATH behave like a driver with the quirk that ODD_QUIRK names.
// Each write appends one byte to the file at ODD_LOG.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define WAIT_FOREVER 0x7701

static int has(const char* quirk) { return strcmp(getenv("ODD_QUIRK"), quirk) == 0; }

static int is_device(int fd) {
  struct stat given, device;
  return fstat(fd, &given) == 0 && stat(getenv("ODD_PATH"), &device) == 0 && given.st_ino == device.st_ino &&
         given.st_dev == device.st_dev;
}

static int fail(int error) {
  errno = error;
  return -1;
}

static void sleep_through_signals(long milliseconds) {
  struct timespec left = {milliseconds / 1000, milliseconds % 1000 * 1000000};
  while (nanosleep(&left, &left) != 0) continue;
}

static int count_call(void) {
  static int calls;
  const int log = open(getenv("ODD_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
  syscall(SYS_write, log, "w", 1);
  close(log);
  return ++calls;
}

ssize_t write(int fd, const void* data, size_t length) {
  if (!is_device(fd)) return syscall(SYS_write, fd, data, length);
  const int call = count_call();
  if (has("zero")) return 0;
  if (has("eagain")) return fail(EAGAIN);
  if (has("eintr")) return fail(EINTR);
  if (has("erratic") && call % 4 != 0) return call % 4 == 1 ? 0 : fail(call % 4 == 2 ? EAGAIN : EINTR);
  if (has("unplugged") && call > 3) return fail(ENODEV);
  if ((has("erratic") || has("unplugged")) && length > 7) length = 7;
  if (has("late")) sleep_through_signals(100);
  if (has("stuck")) sleep_through_signals(1000000);
  while (has("deaf") && access(getenv("ODD_LOG"), F_OK) == 0) sleep_through_signals(5);
  if (has("blocking")) fcntl(fd, F_SETFL, 0);
  return syscall(SYS_write, fd, data, length);
}

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  return request == WAIT_FOREVER ? pause() : syscall(SYS_ioctl, fd, request, argument);
}
