// Preloaded, this adds three ioctls to every device.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

// Its argument points to a pointer to a message. It stores each byte of `from`, plus 1, in `to`.
#define TRANSFER 0x7702
// Sleeps for its argument in milliseconds, and returns how many such calls have ended before it.
#define COUNT_SLOWLY 0x7703
// Returns a new descriptor of a driver whose last close waits for a signal. O_APPEND marks it.
#define HAND_OUT 0x7704

struct message {
  const uint8_t* from;
  uint8_t* to;
  uint32_t length;
};

static int transfer(const struct message* message) {
  uint8_t bytes[16];
  for (uint32_t index = 0; index < message->length; index++) bytes[index] = message->from[index] + 1;
  // Through the kernel, so that an overrun is EFAULT as it is for a driver.
  int ends[2];
  if (pipe(ends) != 0 || write(ends[1], bytes, message->length) < 0) return -1;
  const long count = syscall(SYS_read, ends[0], message->to, message->length);
  close(ends[0]);
  close(ends[1]);
  errno = EFAULT;
  return count == message->length ? count : -1;
}

static int hand_out(void) {
  const int fd = eventfd(0, 0);
  return fcntl(fd, F_SETFL, O_APPEND) == 0 ? fd : -1;
}

int close(int fd) {
  if (gettid() != getpid() && (fcntl(fd, F_GETFL) & O_APPEND)) pause();
  return syscall(SYS_close, fd);
}

int ioctl(int fd, unsigned long request, ...) {
  static _Atomic int ended;
  va_list rest;
  va_start(rest, request);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  if (request == TRANSFER) return transfer(*(struct message**)argument);
  if (request == HAND_OUT) return hand_out();
  if (request != COUNT_SLOWLY) return syscall(SYS_ioctl, fd, request, argument);
  usleep((uintptr_t)argument * 1000);
  return ended++;
}
