#include "core/platform/search.h"

#include <sys/resource.h>

namespace nio::platform {

// POSIX counts only for the whole process. Another thread's reads then cost some needless advice.
uint64_t DiskReadsOfThread() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<uint64_t>(usage.ru_inblock + usage.ru_majflt);
}

void ExpectRandomReads(int) {}

}  // namespace nio::platform
