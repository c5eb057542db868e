// The bytes that an index searches, and the two ways to get at them: in memory, or by reading their file.
// A read cannot fault, and can be told not to wait for the disk.
#pragma once

#include <atomic>

#include "core/memory/region.h"
#include "core/search/format.h"

namespace nio {

// What an index knows of its file.
struct SourceFile {
  // Where the first item lies in the file.
  int64_t position = 0;
  // Whether a read gives what the mapping shows.
  bool is_readable = false;
  // Set once the file system has refused a read that does not wait.
  std::atomic<bool> refuses_nowait{false};
};

struct Source {
  Items items;
  // Null for an array of JavaScript's.
  Region* region;
  // Negative unless the region maps a file that has a size, and that was still open when the index was made.
  int fd;
  SourceFile* file;

  bool IsMapped() const { return region != nullptr && region->log(); }
  bool CanRead() const { return fd >= 0 && file->is_readable; }
  // Copies a range of the bytes from the file. False if that failed, fell short, or would have had to wait.
  bool Read(Range bytes, uint8_t* out, bool may_wait) const;

  // A cut in the middle of a page leaves zeros in the rest of that page, and touching them raises no fault.
  // So this records one if the file has become too short.
  void CheckUncut() const;
  // The same for a result that depends on nothing past `byte`. If that byte or a later one is not zero, no
  // cut has reached it, which spares the system call.
  void CheckUncutUpTo(const uint8_t* byte) const;
  // Whether the file has grown by more of its last line.
  bool HasLastLineGrown() const;
};

}  // namespace nio
