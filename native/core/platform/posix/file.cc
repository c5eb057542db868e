#include "core/platform/file.h"

#include <unistd.h>

#include <climits>
#include <cstdio>

#include "core/syscall.h"

namespace nio {

FileTraits TraitsOf(int fd) {
  struct stat status;
  return {static_cast<size_t>(sysconf(_SC_PAGESIZE)), false,
          Stat(fd, &status) == 0 && S_ISCHR(status.st_mode)};
}

int Stat(int fd, struct stat* status) {
  return Retry([&] { return fstat(fd, status); });
}

int StatAt(int directory, const char* name, struct stat* status, int flags) {
  return Retry([&] { return fstatat(directory, name, status, flags); });
}

int64_t BlockDeviceSize(int) { return -ENOSYS; }
int64_t ReadIfCached(int, void*, size_t, int64_t) { return -ENOSYS; }

int Reopen([[maybe_unused]] int fd, [[maybe_unused]] int flags) {
  char path[PATH_MAX];
#if defined(F_GETPATH)
  if (fcntl(fd, F_GETPATH, path) != 0) return -errno;
#elif defined(__linux__)
  // Other systems only duplicate a descriptor that is opened by this name.
  snprintf(path, sizeof path, "/dev/fd/%d", fd);
#else
  return -ENOSYS;
#endif
  const int again = Retry([&] { return open(path, flags | O_CLOEXEC | O_NONBLOCK | O_NOCTTY); });
  struct stat ours, found;
  // The path may name another file by now.
  if (again < 0 || (Stat(fd, &ours) == 0 && Stat(again, &found) == 0 && ours.st_dev == found.st_dev &&
                    ours.st_ino == found.st_ino)) {
    return again;
  }
  close(again);
  return -ENOENT;
}

// Not posix_fallocate: macOS lacks it, and C libraries imitate it by writing over the file.
int AllocateBlocks(int, bool, int64_t, int64_t) { return -ENOSYS; }
int64_t AllocatedBytes(int, int64_t, int64_t) { return -ENOSYS; }
bool CanHaveHoles(int) { return true; }
int AllocatePage(void*) { return -ENOSYS; }
int64_t Append(int, const void*, size_t) { return -ENOSYS; }

// Transfers then go through a buffer.
int64_t CopyFileRange(int, int64_t, int, PositionOrOffset, size_t) { return -ENOSYS; }
int64_t SendFile(int, int64_t, int, size_t) { return -ENOSYS; }

}  // namespace nio
