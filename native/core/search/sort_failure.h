// How the parts of a sort report a failed system call, and the reads and writes that they share.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/file/file.h"

namespace nio {

// The input has ended too soon, or has been replaced. This is no errno, and matches `INPUT_CHANGED` in
// lib/addon/sort-calls.ts.
constexpr int kInputChanged = -65536;

// Thrown, and caught where a step of the sort began.
struct SortFailure {
  // The negative errno, or kInputChanged.
  int error;
  const char* call;
};

inline int64_t Succeeded(int64_t result, const char* call) {
  if (result < 0) throw SortFailure{static_cast<int>(result), call};
  return result;
}

inline void MoveAll(int fd, bool writing, uint8_t* bytes, size_t length, int64_t position) {
  const char* call = writing ? "write" : "read";
  for (size_t done = 0; done < length;) {
    const int64_t moved =
        Succeeded(ReadOrWrite(fd, writing, bytes + done, length - done, position + done), call);
    if (moved == 0) throw SortFailure{kInputChanged, call};
    done += moved;
  }
}

inline void ReadAll(int fd, uint8_t* bytes, size_t length, int64_t position) {
  MoveAll(fd, false, bytes, length, position);
}

inline void WriteAll(int fd, uint8_t* bytes, size_t length, int64_t position) {
  MoveAll(fd, true, bytes, length, position);
}

}  // namespace nio
