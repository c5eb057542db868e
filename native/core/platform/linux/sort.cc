#include "core/platform/sort.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>

#include "core/syscall.h"

namespace nio {

int OpenUnnamed(int directory, int mode) {
  // NameFile needs /proc, which a sandbox may lack.
  if (access("/proc/self/fd", X_OK) != 0) return -ENOSYS;
  return Retry([&] { return openat(directory, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode); });
}

int NameFile(int fd, int directory, const char* name) {
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  return Retry([&] { return linkat(AT_FDCWD, link, directory, name, AT_SYMLINK_FOLLOW); });
}

// A tenth is the default of vm.dirty_background_ratio.
bool CrowdsCache(int64_t size) { return size / sysconf(_SC_PAGESIZE) > sysconf(_SC_PHYS_PAGES) / 10; }

void StartReading(int fd, int64_t position, int64_t length) {
  posix_fadvise(fd, position, length, POSIX_FADV_WILLNEED);
}

// This flag alone neither waits for the writes nor takes their errors away from a later fsync.
void StartWriting(int fd, int64_t position, int64_t length) {
  sync_file_range(fd, position, length, SYNC_FILE_RANGE_WRITE);
}

void ForgetPages(int fd, int64_t position, int64_t length) {
  // The cache holds a file in blocks of up to this size, and drops only whole ones.
  constexpr int64_t kBlock = 2 << 20;
  const int64_t start = position / kBlock * kBlock;
  const int64_t end = (position + length) / kBlock * kBlock;
  if (end > start) posix_fadvise(fd, start, end - start, POSIX_FADV_DONTNEED);
}

void PreferHugePages(void* address, size_t length) { madvise(address, length, MADV_HUGEPAGE); }

}  // namespace nio
