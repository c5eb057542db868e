// What files ask of the system where systems differ. Each call returns a result, or the negative errno, which
// is -ENOSYS where the system has no such call.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace nio {

// A position in a file. Without one, a call uses the file offset and advances it.
using PositionOrOffset = std::optional<int64_t>;

// What a mapping must know of its file.
struct FileTraits {
  // The unit in which it is mapped, which on hugetlbfs is not the system's page.
  size_t page_size;
  // It is open for reading on overlayfs. Another's first write copies it to the upper layer, and the
  // descriptor then reads the copy but goes on mapping the original.
  bool is_layered;
  // It is a character device or a file of sysfs, where an access may be a command to hardware.
  bool has_registers;
};

FileTraits TraitsOf(int fd);
// fstat, without the newer glibc that its symbol would need.
int Stat(int fd, struct stat* status);
// The same for fstatat.
int StatAt(int directory, const char* name, struct stat* status, int flags);
int64_t BlockDeviceSize(int fd);
// A pread that gives only what is in memory. For the rest it starts the disk, and is short or gives -EAGAIN.
int64_t ReadIfCached(int fd, void* bytes, size_t length, int64_t position);
// Opens the file of `fd` anew, with an offset, flags and locks of its own, and returns the descriptor.
int Reopen(int fd, int flags);

// fallocate. With `keep_size`, blocks past the end of the file are allocated without growing it.
int AllocateBlocks(int fd, bool keep_size, int64_t position, int64_t length);
// How many bytes of a range have blocks, before or past the end of the file.
int64_t AllocatedBytes(int fd, int64_t position, int64_t length);
// False on a file system that gives blocks to all that lies before the end of a file.
bool CanHaveHoles(int fd);
// Has the file system give a block to one page of a shared mapping, as a write would, but changes no byte.
int AllocatePage(void* page);
// Writes at the end of the file in one indivisible step, whatever the flags of `fd`, and leaves its offset.
int64_t Append(int fd, const void* bytes, size_t length);

// One in-kernel copy of up to `count` bytes. SendFile writes at the target's file offset.
int64_t CopyFileRange(int source, int64_t from, int target, PositionOrOffset to, size_t count);
int64_t SendFile(int source, int64_t from, int target, size_t count);

}  // namespace nio
