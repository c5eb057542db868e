// File system calls that Node lacks. Each returns a result, or the negative errno.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>

#include "core/platform/file.h"
#include "core/ref.h"

namespace nio {

// An open file, which a channel and its mappings share. It remembers a failed sync, because the kernel
// reports lost writes once for each open file.
class File : public RefCounted<File> {
 public:
  // Works on `fd`, which the caller keeps open. This cannot fail for lack of descriptors.
  static Ref<File> Borrow(int fd) { return Ref<File>(new File(fd, false)); }
  // Takes `fd` over.
  static Ref<File> Adopt(int fd) { return Ref<File>(new File(fd, true)); }
  // Never waits for a removed file to be freed.
  ~File();

  // Moves to a duplicate of a borrowed descriptor, so that this can outlive it, and returns the duplicate.
  // Only the thread that borrowed it may call this.
  int Keep();

  int fd() const { return fd_; }
  // The first call, which mapping makes, must come from the thread that opened the file.
  const FileTraits& traits() { return traits_ ? *traits_ : traits_.emplace(TraitsOf(fd_)); }
  // Writes the file through to the disk: with `metadata` all of it, otherwise what reading it back needs.
  int Sync(bool metadata);
  // `address` is page-aligned and lies in a mapping of this file.
  int SyncMapped(void* address, size_t length);

 private:
  File(int fd, bool owned) : fd_(fd), owned_(owned) {}
  template <typename Call>
  int SyncUnlessFailed(Call call);

  std::atomic<int> fd_;
  bool owned_;
  std::optional<FileTraits> traits_;
  std::mutex sync_mutex_;
  int sync_error_ = 0;
};

inline int64_t DiskBytesOf(const struct stat& status) { return int64_t{status.st_blocks} * 512; }

// Whether the file has been removed, and is so large that its last close or munmap takes a noticeable time.
bool IsSlowToFree(int fd);
// The size of a file or of a block device.
int64_t FileSize(int fd);
// The access mode and status flags.
int64_t FileFlags(int fd);
// These set and report the file offset.
int64_t Seek(int fd, int64_t position);
int64_t Tell(int fd);
int Truncate(int fd, int64_t size);
// It makes one system call, and so may be short.
int64_t ReadOrWrite(int fd, bool writing, void* bytes, size_t length, PositionOrOffset at);

}  // namespace nio
