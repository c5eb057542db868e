#include "core/file/file.h"

#include <sys/mman.h>
#include <unistd.h>

#include "core/chores.h"
#include "core/syscall.h"

namespace nio {

namespace {

// Freeing less than this takes about as long as starting a thread for it.
constexpr int64_t kSlowToFreeBytes = 1 << 20;

}  // namespace

int File::Duplicate(int fd, Ref<File>* file) {
  const Ref<File> borrowed = Borrow(fd);
  if (const int error = borrowed->Keep()) return error;
  *file = borrowed;
  return 0;
}

File::~File() {
  if (!owned_) return;
  if (IsSlowToFree(fd_))
    Disposals().Add([fd = fd()] { close(fd); });
  else
    close(fd_);
}

int File::Keep() {
  if (owned_) return 0;
  const int copy = fcntl(fd_, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (copy < 0) return -errno;
  fd_ = copy;
  owned_ = true;
  return 0;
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
  return Retry([&] { return position < 0 ? lseek(fd, 0, SEEK_CUR) : lseek(fd, position, SEEK_SET); });
}

int64_t ReadOrWrite(int fd, bool writing, void* bytes, size_t length, int64_t position) {
  return Retry([&] {
    if (position < 0) return writing ? write(fd, bytes, length) : read(fd, bytes, length);
    return writing ? pwrite(fd, bytes, length, position) : pread(fd, bytes, length, position);
  });
}

}  // namespace nio
