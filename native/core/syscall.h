#pragma once

#include <cerrno>
#include <cstdint>

namespace nio {

// Makes a system call until no signal interrupts it. Returns its result, or the negative errno.
template <typename Call>
int64_t Retry(Call call) {
  for (;;) {
    const int64_t result = call();
    if (result >= 0) return result;
    if (errno != EINTR) return -errno;
  }
}

}  // namespace nio
