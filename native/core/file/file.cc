#include "core/file/file.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <uv.h>

#include <algorithm>

#include "core/syscall.h"

namespace nio {

namespace {

constexpr uint64_t kStatBlockBytes = 512;

// Through libuv, since calling fstat would tie the binary to glibc 2.33.
int Stat(int fd, uv_stat_t* status) {
  uv_fs_t request;
  const int result = uv_fs_fstat(nullptr, &request, fd, nullptr);
  *status = request.statbuf;
  uv_fs_req_cleanup(&request);
  return result;
}

int Allocate(int fd, int mode, int64_t position, int64_t length) {
  return Retry([&] { return fallocate(fd, mode, position, length); });
}

int Truncate(int fd, int64_t size) {
  return Retry([&] { return ftruncate(fd, size); });
}

// Spares everyone else on the file system the moment in which a hopeless reservation has filled it.
bool CannotFit(int fd, const uv_stat_t& status, int64_t length) {
  struct statvfs volume;
  if (fstatvfs(fd, &volume) != 0 || volume.f_blocks == 0) return false;
  return static_cast<uint64_t>(length) >
         volume.f_bfree * volume.f_frsize + status.st_blocks * kStatBlockBytes;
}

// For file systems without fallocate, where glibc writes to every block instead.
int ReserveByWriting(int fd, int64_t position, int64_t length, int64_t old_size) {
  int error;
  do {
    error = posix_fallocate(fd, position, length);
  } while (error == EINTR);
  if (error != 0 && FileSize(fd) > old_size) Truncate(fd, old_size);
  return -error;
}

}  // namespace

int File::Duplicate(int fd, Ref<File>* file) {
  const int copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (copy < 0) return -errno;
  *file = Ref<File>(new File(copy));
  return 0;
}

File::~File() { close(fd_); }

template <typename Call>
int File::SyncUnlessFailed(Call call) {
  // One at a time, or a sync could succeed because another beside it has just been given the error.
  const std::lock_guard<std::mutex> lock(sync_mutex_);
  if (sync_error_ == 0) sync_error_ = Retry(call);
  return sync_error_;
}

int File::Sync(bool metadata) {
  return SyncUnlessFailed([&] { return metadata ? fsync(fd_) : fdatasync(fd_); });
}

int File::SyncMapped(void* address, size_t length) {
  return SyncUnlessFailed([&] { return length == 0 ? 0 : msync(address, length, MS_SYNC); });
}

int64_t FileSize(int fd) {
  uv_stat_t status;
  if (const int error = Stat(fd, &status)) return error;
  uint64_t size = status.st_size;
  if (S_ISBLK(status.st_mode) && ioctl(fd, BLKGETSIZE64, &size) != 0) return -errno;
  return static_cast<int64_t>(size);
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

int Reserve(int fd, int64_t position, int64_t length) {
  if (length == 0) return 0;
  uv_stat_t before;
  if (const int error = Stat(fd, &before)) return error;
  if (S_ISREG(before.st_mode) && CannotFit(fd, before, length)) return -ENOSPC;
  const auto old_size = static_cast<int64_t>(before.st_size);
  const int64_t end = position + length;

  // Blocks first and size last: a plain fallocate that runs out of space leaves the file partly grown.
  int error = Allocate(fd, FALLOC_FL_KEEP_SIZE, position, length);
  if (error == -EOPNOTSUPP) return ReserveByWriting(fd, position, length, old_size);
  if (error == 0 && end > old_size) error = Allocate(fd, 0, end - 1, 1);

  // Truncating to the same size gives back the blocks past the end, unless someone else is growing the file.
  uv_stat_t after;
  if (error != 0 && Stat(fd, &after) == 0 && after.st_size == before.st_size &&
      after.st_blocks > before.st_blocks) {
    Truncate(fd, old_size);
  }
  return error;
}

int Extend(int fd, int64_t size) {
  // Unlike ftruncate, allocating the last byte cannot cut off what another process has just added.
  const int error = Allocate(fd, 0, size - 1, 1);
  if (error != -EOPNOTSUPP && error != -ENOSPC && error != -EDQUOT) return error;
  const int64_t current = FileSize(fd);
  if (current < 0) return static_cast<int>(current);
  return current >= size ? 0 : Truncate(fd, size);
}

int TryLock(int fd, LockKind kind, int64_t position, int64_t length) {
  struct flock lock = {};
  lock.l_type = kind == LockKind::kUnlocked ? F_UNLCK : kind == LockKind::kShared ? F_RDLCK : F_WRLCK;
  lock.l_whence = SEEK_SET;
  lock.l_start = position;
  lock.l_len = length;
  const int result = Retry([&] { return fcntl(fd, F_OFD_SETLK, &lock); });
  if (result == -EAGAIN || result == -EACCES) return 0;
  return result < 0 ? result : 1;
}

int64_t CopyFileRange(int source, int64_t source_position, int target, int64_t target_position,
                      size_t count) {
  off_t from = source_position;
  off_t to = target_position;
  return Retry([&] {
    return copy_file_range(source, from < 0 ? nullptr : &from, target, to < 0 ? nullptr : &to, count, 0);
  });
}

int64_t SendFile(int source, int64_t source_position, int target, size_t count) {
  off_t from = source_position;
  return Retry([&] { return sendfile(target, source, from < 0 ? nullptr : &from, count); });
}

}  // namespace nio
