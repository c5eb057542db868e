// How the parts of a sort report a failed system call, and the reads and writes that they share.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/file/file.h"

namespace nio {

// Thrown, and caught where a step of the sort began. Texts that do not apply are empty.
struct SortFailure {
  // The negative errno of a system call, its name, and what the user should know about it.
  int error;
  const char* call;
  const char* hint = "";
  // What has happened to the input, if that is the failure.
  const char* input_change = "";

  static SortFailure OfInput(const char* change) { return {0, "", "", change}; }
};

inline int64_t Succeeded(int64_t result, const char* call, const char* hint = "") {
  if (result < 0) throw SortFailure{static_cast<int>(result), call, hint};
  return result;
}

inline void MoveAll(int fd, bool writing, uint8_t* bytes, size_t length, int64_t position) {
  const char* call = writing ? "write" : "read";
  for (size_t done = 0; done < length;) {
    const int64_t moved =
        Succeeded(ReadOrWrite(fd, writing, bytes + done, length - done, position + done), call);
    if (moved == 0) throw SortFailure::OfInput("was changed");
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
