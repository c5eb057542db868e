// Preloaded, this makes a pseudo-terminal pass for a serial port whose output moves slowly. It prints what
// becomes of that output.
#define _GNU_SOURCE
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...) {
  static int unsent = 1000;
  va_list rest;
  va_start(rest, request);
  int* argument = va_arg(rest, int*);
  va_end(rest);
  if ((unsigned)request == TIOCGDEV) {
    *argument = makedev(188, 0);  // ttyUSB0
  } else if (request == TIOCOUTQ) {
    *argument = unsent--;
  } else {
    return syscall(SYS_ioctl, fd, request, argument);
  }
  return 0;
}

// The first wait lasts until it is interrupted, so that only an ending with patience gets to the second.
int tcdrain(int fd) {
  static int waits;
  return waits++ == 0 ? pause() : dprintf(STDOUT_FILENO, "sent\n") < 0;
}

int tcflush(int fd, int queue) { return queue == TCOFLUSH && dprintf(STDOUT_FILENO, "dropped\n") < 0; }
