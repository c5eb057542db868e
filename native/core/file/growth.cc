#include "core/file/growth.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <iterator>
#include <mutex>

#include "core/file/file.h"
#include "core/syscall.h"

namespace nio {

namespace {

constexpr int64_t kStepBytes = 1 << 20;
// Without fallocate, a hole has to be written out. A longer one is refused, since its caller expects no wait.
// docs/files.md states this limit.
constexpr int64_t kLongestWrittenHole = 1 << 30;
// Root may use blocks that df does not show as available, but the root of a container may not.
constexpr uint64_t kRootAllowance = 64 << 20;

// Not const, which would put a mebibyte of zeros into the binary.
char zeros[kStepBytes];

bool IsUnsupported(int64_t result) { return result == -EOPNOTSUPP || result == -ENOSYS; }

bool HasRoom(int fd, int64_t bytes) {
  struct statvfs volume;
  if (bytes <= 0 || fstatvfs(fd, &volume) != 0 || volume.f_blocks == 0) return true;
  const uint64_t available = uint64_t{volume.f_bavail} * volume.f_frsize;
  if (static_cast<uint64_t>(bytes) <= available) return true;
  // ext4 counts these as free, and gives them to nobody.
  const uint64_t withheld = std::min<uint64_t>(volume.f_blocks / 50, 4096);
  return geteuid() == 0 && static_cast<uint64_t>(bytes) <= available + kRootAllowance &&
         bytes / volume.f_frsize + withheld < volume.f_bfree;
}

// Asked first, because an allocation that runs out of space fills the disk and keeps the blocks. Only
// truncating would give them back.
bool HasRoomForRange(int fd, const struct stat& status, int64_t position, int64_t end) {
  if (!CanHaveHoles(fd)) position = 0;
  if (HasRoom(fd, end - position)) return true;
  const int64_t allocated = AllocatedBytes(fd, position, end - position);
  return HasRoom(fd, end - position - (allocated >= 0 ? allocated : DiskBytesOf(status)));
}

// The kernel applies `ulimit -f` only as the size changes, when the blocks have been taken.
bool ExceedsSizeLimit(int64_t size) {
  rlimit limit;
  return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
         static_cast<uint64_t>(size) > limit.rlim_cur;
}

int64_t AppendZeros(int fd, size_t length) {
  const int64_t result = Append(fd, zeros, length);
  // EINVAL is from a descriptor for direct I/O.
  if (!IsUnsupported(result) && result != -EINVAL) return result;
  const int appender = Reopen(fd, O_WRONLY | O_APPEND);
  if (appender < 0) return appender;
  const int64_t written = Retry([&] { return write(appender, zeros, length); });
  return close(appender) != 0 && errno != EINTR && written >= 0 ? -errno : written;
}

// An append lands past all that is there, so it harms nothing. If another process grows the file at the same
// moment, the file ends up longer than either has asked for.
int AppendZerosUpTo(int fd, const struct stat& status, int64_t end) {
  // Threads of this process take turns, and so never add too much.
  static std::mutex turns[16];
  for (;;) {
    const std::lock_guard<std::mutex> lock(turns[status.st_ino % std::size(turns)]);
    const int64_t size = FileSize(fd);
    if (size < 0) return size;
    if (size >= end) break;
    const int64_t written = AppendZeros(fd, std::min(end - size, kStepBytes));
    if (written <= 0) return written == 0 ? -EIO : written;
  }
  return AwaitGrowth(fd);
}

// Gives blocks to those pages of one step that read as zeros, as holes do. `start` is page-aligned.
int FillHolesOfStep(int fd, int64_t start, size_t length, size_t page, char* copy) {
  const int64_t count = ReadOrWrite(fd, false, copy, length, start);
  if (count <= 0) return count;
  auto* pages = static_cast<char*>(mmap(nullptr, count, PROT_READ | PROT_WRITE, MAP_SHARED, fd, start));
  if (pages == MAP_FAILED) return -errno;
  int error = 0;
  for (int64_t offset = 0; offset < count && error == 0; offset += page) {
    if (memcmp(copy + offset, zeros, std::min<size_t>(page, count - offset)) == 0)
      error = AllocatePage(pages + offset);
  }
  munmap(pages, count);
  return error;
}

int FillHoles(int fd, int64_t position, int64_t end) {
  // `fd` may be for writing only, or for direct I/O.
  const int plain = Reopen(fd, O_RDWR);
  const int64_t page = sysconf(_SC_PAGESIZE);
  auto* copy = static_cast<char*>(malloc(kStepBytes));
  int error = copy == nullptr ? -ENOMEM : 0;
  for (int64_t start = position / page * page; start < end && error == 0; start += kStepBytes)
    error = FillHolesOfStep(plain < 0 ? fd : plain, start, std::min(end - start, kStepBytes), page, copy);
  free(copy);
  if (plain >= 0) close(plain);
  return error;
}

int ReserveWithoutFallocate(int fd, const struct stat& status, int64_t position, int64_t end, int refusal) {
  const int64_t size = status.st_size;
  if (position - size > kLongestWrittenHole) return refusal;
  if (position < size && DiskBytesOf(status) < size) {
    if (const int error = FillHoles(fd, position, std::min(end, size))) return error;
  }
  // Zeros cannot be taken back, so there must also be room for the blocks that keep track of them.
  const int64_t added = end - size;
  return HasRoom(fd, added + added / 128) ? AppendZerosUpTo(fd, status, end) : -ENOSPC;
}

}  // namespace

int AwaitGrowth(int fd) {
  // This takes the inode's lock, which a growth holds, and then fails without moving the offset.
  lseek(fd, INT64_MAX, SEEK_DATA);
  return 0;
}

int Reserve(int fd, int64_t position, int64_t length) {
  if (length == 0) return 0;
  struct stat status;
  if (const int error = Stat(fd, &status)) return error;
  if (!S_ISREG(status.st_mode)) return -ENODEV;
  const int64_t end = position + length;
  if (!HasRoomForRange(fd, status, position, end)) return -ENOSPC;
  if (end > status.st_size && ExceedsSizeLimit(end)) return -EFBIG;

  // Blocks first and size last: a plain fallocate that runs out of space leaves the file partly grown.
  int error = AllocateBlocks(fd, true, position, length);
  if (error == 0) return end > status.st_size ? AllocateBlocks(fd, false, end - 1, 1) : 0;
  // NFS 4.2 has only the plain kind.
  if (IsUnsupported(error)) error = AllocateBlocks(fd, false, position, length);
  return IsUnsupported(error) ? ReserveWithoutFallocate(fd, status, position, end, error) : error;
}

}  // namespace nio
