#include "core/file/file.h"

#include <sys/mman.h>
#include <unistd.h>

#include "core/chores.h"
#include "core/syscall.h"

namespace nio {

namespace {

// Freeing less than this takes about as long as starting a thread for it.
constexpr int64_t kSlowToFreeBytes = 1 << 20;

int SyncToDisk(int fd, [[maybe_unused]] bool metadata) {
#ifdef F_FULLFSYNC
  // On macOS, fsync leaves the data in the drive's cache. Not every file system there can do better.
  const int result = Retry([&] { return fcntl(fd, F_FULLFSYNC); });
  if (result != -ENOTSUP && result != -ENOTTY && result != -EINVAL) return result;
  return Retry([&] { return fsync(fd); });
#else
  return Retry([&] { return metadata ? fsync(fd) : fdatasync(fd); });
#endif
}

}  // namespace

File::~File() {
  if (!owned_) return;
  if (IsSlowToFree(fd_))
    Disposals().Add([fd = fd()] { close(fd); });
  else
    close(fd_);
}

int File::Keep() {
  if (owned_) return fd_;
  const int copy = fcntl(fd_, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (copy < 0) return -errno;
  fd_ = copy;
  owned_ = true;
  return copy;
}

template <typename Call>
int File::SyncUnlessFailed(Call call) {
  // One at a time, or a sync could succeed because another beside it has just been given the error.
  const std::lock_guard<std::mutex> lock(sync_mutex_);
  if (sync_error_ == 0) sync_error_ = call();
  return sync_error_;
}

int File::Sync(bool metadata) {
  return SyncUnlessFailed([&] { return SyncToDisk(fd_, metadata); });
}

int File::SyncMapped(void* address, size_t length) {
  return SyncUnlessFailed(
      [&] { return length == 0 ? 0 : Retry([&] { return msync(address, length, MS_SYNC); }); });
}

bool IsSlowToFree(int fd) {
  struct stat status;
  // By size too, since the holes of a sparse file take up pages once they have been read.
  return Stat(fd, &status) == 0 && status.st_nlink == 0 &&
         (status.st_size >= kSlowToFreeBytes || DiskBytesOf(status) >= kSlowToFreeBytes);
}

int64_t FileSize(int fd) {
  struct stat status;
  if (const int error = Stat(fd, &status)) return error;
  return S_ISBLK(status.st_mode) ? BlockDeviceSize(fd) : status.st_size;
}

int64_t FileFlags(int fd) {
  return Retry([&] { return fcntl(fd, F_GETFL); });
}

int64_t Seek(int fd, int64_t position) {
  return Retry([&] { return lseek(fd, position, SEEK_SET); });
}

int64_t Tell(int fd) {
  return Retry([&] { return lseek(fd, 0, SEEK_CUR); });
}

int Truncate(int fd, int64_t size) {
  return Retry([&] { return ftruncate(fd, size); });
}

int64_t ReadOrWrite(int fd, bool writing, void* bytes, size_t length, PositionOrOffset at) {
  return Retry([&] {
    if (!at) return writing ? write(fd, bytes, length) : read(fd, bytes, length);
    return writing ? pwrite(fd, bytes, length, *at) : pread(fd, bytes, length, *at);
  });
}

}  // namespace nio
