#include "core/platform/sort.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <climits>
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

bool IsMountPoint(int directory, const char* name) {
  // `struct statx` and STATX_ATTR_MOUNT_ROOT, which older C libraries lack.
  struct {
    uint32_t mask, block_size;
    uint64_t attributes, others[30];
  } status;
  constexpr uint64_t kMountRoot = 0x2000;
  return syscall(SYS_statx, directory, name, AT_SYMLINK_NOFOLLOW, 0, &status) == 0 &&
         (status.attributes & kMountRoot) != 0;
}

int CopyAcl(int directory, const char* name, int fd) {
  constexpr char kAcl[] = "system.posix_acl_access";
  // The most that any extended attribute can hold.
  char acl[64 * 1024];
  // By path, this needs no right to read the file. Only without /proc is it opened.
  char path[32 + NAME_MAX];
  snprintf(path, sizeof path, "/proc/self/fd/%d/%s", directory, name);
  int64_t size = Retry([&] { return lgetxattr(path, kAcl, acl, sizeof acl); });
  if (size == -ENOENT) {
    const int old = Retry([&] { return openat(directory, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC); });
    if (old < 0) return old;
    size = Retry([&] { return fgetxattr(old, kAcl, acl, sizeof acl); });
    close(old);
  }
  if (size == -EOPNOTSUPP) return 0;
  if (size == -ENODATA) {
    // A new file inherits the default list of its directory.
    if (fgetxattr(fd, kAcl, nullptr, 0) < 0 && errno == ENODATA) return 0;
    return Retry([&] { return fremovexattr(fd, kAcl); });
  }
  if (size < 0) return size;
  return fsetxattr(fd, kAcl, acl, size, 0) == 0 ? 1 : -errno;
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

}  // namespace nio
