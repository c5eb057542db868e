#include "core/platform/file.h"

#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "core/syscall.h"

namespace nio {

namespace {

// The kernel's interface, spelled out because musl systems often lack the <linux/…> headers.
constexpr int kAppendFlag = 0x10;                          // RWF_APPEND
constexpr int kNoWaitFlag = 0x8;                           // RWF_NOWAIT
constexpr int kPrivateWakeOp = 128 | 5;                    // FUTEX_WAKE_OP_PRIVATE
constexpr int kAddZero = 1 << 28;                          // FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)
constexpr uint32_t kFatMagic = 0x4d44;                     // MSDOS_SUPER_MAGIC
constexpr uint32_t kExfatMagic = 0x2011bab0;               // EXFAT_SUPER_MAGIC
constexpr uint32_t kHugePagesMagic = 0x958458f6;           // HUGETLBFS_MAGIC
constexpr uint32_t kOverlayMagic = 0x794c7630;             // OVERLAYFS_SUPER_MAGIC
constexpr uint32_t kSysfsMagic = 0x62656572;               // SYSFS_MAGIC
constexpr auto kGetDeviceSize = _IOR(0x12, 114, size_t);   // BLKGETSIZE64
constexpr auto kGetExtents = _IOWR('f', 11, uint64_t[4]);  // FS_IOC_FIEMAP

// struct fiemap, with its array of struct fiemap_extent.
struct ExtentMap {
  static constexpr uint32_t kRoom = 64;
  uint64_t start, length;
  uint32_t flags, found, room, reserved;
  struct {
    uint64_t start, physical, length, unused[4];
  } extents[kRoom];
};

}  // namespace

FileTraits TraitsOf(int fd) {
  FileTraits traits = {static_cast<size_t>(sysconf(_SC_PAGESIZE)), false, false};
  struct stat status;
  struct statfs volume;
  if (Stat(fd, &status) != 0) return traits;
  traits.has_registers = S_ISCHR(status.st_mode);
  if (!S_ISREG(status.st_mode) || fstatfs(fd, &volume) != 0) return traits;
  const auto type = static_cast<uint32_t>(volume.f_type);
  if (type == kHugePagesMagic) traits.page_size = volume.f_bsize;
  traits.is_layered = type == kOverlayMagic && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;
  traits.has_registers = type == kSysfsMagic;
  return traits;
}

int Stat(int fd, struct stat* status) {
#if defined(__x86_64__) || defined(__aarch64__)
  // On these the C library's struct is the kernel's. Its fstat symbol would need glibc 2.33.
  return Retry([&] { return syscall(SYS_fstat, fd, status); });
#else
  return Retry([&] { return fstat(fd, status); });
#endif
}

int StatAt(int directory, const char* name, struct stat* status, int flags) {
#if defined(__x86_64__) || defined(__aarch64__)
  return Retry([&] { return syscall(SYS_newfstatat, directory, name, status, flags); });
#else
  return Retry([&] { return fstatat(directory, name, status, flags); });
#endif
}

int64_t BlockDeviceSize(int fd) {
  uint64_t size = 0;
  return syscall(SYS_ioctl, fd, kGetDeviceSize, &size) == 0 ? static_cast<int64_t>(size) : -errno;
}

int64_t ReadIfCached(int fd, void* bytes, size_t length, int64_t position) {
  const iovec piece = {bytes, length};
  // The kernel takes the position in two words, and ignores the second where one is wide enough.
  return Retry([&] {
    return syscall(SYS_preadv2, fd, &piece, 1, static_cast<long>(position), static_cast<long>(position >> 32),
                   kNoWaitFlag);
  });
}

int Reopen(int fd, int flags) {
  char path[32];
  snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
  return Retry([&] { return open(path, flags | O_CLOEXEC | O_NONBLOCK); });
}

int AllocateBlocks(int fd, bool keep_size, int64_t position, int64_t length) {
  return Retry([&] { return fallocate(fd, keep_size ? FALLOC_FL_KEEP_SIZE : 0, position, length); });
}

int64_t AllocatedBytes(int fd, int64_t position, int64_t length) {
  const uint64_t end = position + length;
  int64_t total = 0;
  for (uint64_t next = position; next < end;) {
    ExtentMap map = {next, end - next, 0, 0, ExtentMap::kRoom, 0, {}};
    if (syscall(SYS_ioctl, fd, kGetExtents, &map) != 0) return -errno;
    for (uint32_t index = 0; index < map.found; index++) {
      const uint64_t first = std::max(next, map.extents[index].start);
      next = std::min(end, map.extents[index].start + map.extents[index].length);
      total += next - first;
    }
    if (map.found < ExtentMap::kRoom) break;
  }
  return total;
}

bool CanHaveHoles(int fd) {
  struct statfs volume;
  if (fstatfs(fd, &volume) != 0) return true;
  const auto type = static_cast<uint32_t>(volume.f_type);
  return type != kFatMagic && type != kExfatMagic;
}

int AllocatePage(void* page) {
  // The kernel adds zero to a word, atomically. Done here, a page that cannot be had would raise SIGBUS.
  if (syscall(SYS_futex, page, kPrivateWakeOp, 0, 0, page, kAddZero) >= 0) return 0;
  return errno == EFAULT ? -ENOSPC : -errno;
}

int64_t Append(int fd, const void* bytes, size_t length) {
  const iovec piece = {const_cast<void*>(bytes), length};
  // Given a position, which the flag overrides, the call leaves the offset alone.
  return Retry([&] { return syscall(SYS_pwritev2, fd, &piece, 1, 0L, 0L, kAppendFlag); });
}

int64_t CopyFileRange(int source, int64_t from, int target, PositionOrOffset to, size_t count) {
  return Retry([&] { return copy_file_range(source, &from, target, to ? &*to : nullptr, count, 0); });
}

int64_t SendFile(int source, int64_t from, int target, size_t count) {
  return Retry([&] { return sendfile(target, source, &from, count); });
}

}  // namespace nio
