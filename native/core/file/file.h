// File system calls that Node lacks. Each returns a result, or the negative errno.
#pragma once

#include <cstdint>
#include <mutex>

#include "core/ref.h"

namespace nio {

// A descriptor of our own for an open file, which a channel and its mappings share and which outlives the
// channel. It remembers a failed sync, because the kernel reports lost writes once for each open file.
class File : public RefCounted<File> {
 public:
  static int Duplicate(int fd, Ref<File>* file);
  ~File();

  int fd() const { return fd_; }
  int Sync(bool metadata);
  // `address` is page-aligned and lies in a mapping of this file.
  int SyncMapped(void* address, size_t length);

 private:
  explicit File(int fd) : fd_(fd) {}
  template <typename Call>
  int SyncUnlessFailed(Call call);

  const int fd_;
  std::mutex sync_mutex_;
  int sync_error_ = 0;
};

// The size of a file or of a block device.
int64_t FileSize(int fd);
// The access mode and status flags.
int64_t FileFlags(int fd);
// Sets the file offset; with a negative `position`, only reports it.
int64_t Seek(int fd, int64_t position);

// One read or write. A negative `position` stands for the file offset, which advances.
int64_t ReadOrWrite(int fd, bool writing, void* bytes, size_t length, int64_t position);

// Allocates the blocks of a range, and grows the file to cover it. A failure leaves the size as it was.
int Reserve(int fd, int64_t position, int64_t length);
// Grows the file to at least `size`, leaving a hole.
int Extend(int fd, int64_t size);

// The numbers match `LockKind` in lib/addon/file-calls.ts.
enum class LockKind { kUnlocked = 0, kShared = 1, kExclusive = 2 };
// Sets an open-file-description lock without waiting: 1 if it was set, 0 if another holder is in the way.
// A `length` of 0 reaches to the end of the file, however it grows.
int TryLock(int fd, LockKind kind, int64_t position, int64_t length);

// One in-kernel copy of up to `count` bytes. A negative position stands for the file offset, which advances.
int64_t CopyFileRange(int source, int64_t source_position, int target, int64_t target_position, size_t count);
int64_t SendFile(int source, int64_t source_position, int target, size_t count);

}  // namespace nio
