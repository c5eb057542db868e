// Preloaded into a child process, makes system calls on test files fail or fall short.
// NIO_INJECT is a list such as "fsync:5:1 pwrite:0:9": the call, an errno or 0 for a short count, and how
// often.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PASS = -1, SHORT = 0, SHORT_COUNT = 3 };

static int is_test_file(int fd) {
  char link[32], path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, "nio-test-") != NULL;
}

// With NIO_CRASH set, a wrapped call is a bug in someone else's code: 0 for a wild pointer, 1 for a lost
// page.
static void crash_if_asked(void) {
  const char* kind = getenv("NIO_CRASH");
  if (kind == NULL) return;
  *(volatile char*)mmap(NULL, 1, *kind == '1' ? PROT_WRITE : PROT_NONE, MAP_SHARED, memfd_create("empty", 0),
                        0) = 1;
}

static int verdict(const char* call, int fd, int* used) {
  crash_if_asked();
  char name[32];
  int error, times, length;
  for (const char* rule = getenv("NIO_INJECT");
       rule && sscanf(rule, " %31[^:]:%d:%d%n", name, &error, &times, &length) == 3; rule += length) {
    if (strcmp(name, call) == 0 && (fd < 0 || is_test_file(fd)) &&
        __atomic_fetch_add(used, 1, __ATOMIC_SEQ_CST) < times)
      return error;
  }
  return PASS;
}

#define WRAP(type, symbol, call, fd, shorten, parameters, ...)           \
  type symbol parameters {                                               \
    static int used;                                                     \
    const int error = verdict(call, fd, &used);                          \
    if (error > 0) return errno = error, -1;                             \
    if (error == SHORT) shorten;                                         \
    return ((type(*) parameters)dlsym(RTLD_NEXT, #symbol))(__VA_ARGS__); \
  }
#define CUT n = n < SHORT_COUNT ? n : SHORT_COUNT
#define KEEP (void)0

WRAP(int, fsync, "fsync", fd, KEEP, (int fd), fd)
WRAP(int, fdatasync, "fdatasync", fd, KEEP, (int fd), fd)
WRAP(int, msync, "msync", -1, KEEP, (void* at, size_t n, int flags), at, n, flags)
WRAP(int, fallocate64, "fallocate", fd, KEEP, (int fd, int mode, off_t at, off_t n), fd, mode, at, n)
WRAP(ssize_t, pread64, "pread", fd, CUT, (int fd, void* to, size_t n, off_t at), fd, to, n, at)
WRAP(ssize_t, pwrite64, "pwrite", fd, CUT, (int fd, const void* from, size_t n, off_t at), fd, from, n, at)
WRAP(ssize_t, sendfile64, "sendfile", out, CUT, (int out, int in, off_t* at, size_t n), out, in, at, n)
WRAP(ssize_t, copy_file_range, "copy_file_range", out, CUT,
     (int in, off_t* from, int out, off_t* to, size_t n, unsigned flags), in, from, out, to, n, flags)

// With NIO_REMOVE_AT set to N, another process removes a file just before the Nth look at its attributes.
ssize_t lgetxattr(const char* path, const char* name, void* value, size_t size) {
  static int looks;
  const char* nth = getenv("NIO_REMOVE_AT");
  if (nth != NULL && ++looks == atoi(nth)) unlink(path);
  return syscall(SYS_lgetxattr, path, name, value, size);
}

// What Electron answers, for a copy of the addon that imports this name instead of Node's.
int napi_refuse_external_arraybuffer(void) { return 22; }
