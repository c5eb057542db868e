#include "core/platform/search.h"

#include <fcntl.h>
#include <sys/resource.h>

namespace nio::platform {

uint64_t DiskReadsOfThread() {
  rusage usage = {};
  getrusage(RUSAGE_THREAD, &usage);
  return static_cast<uint64_t>(usage.ru_inblock + usage.ru_majflt);
}

void ExpectRandomReads(int fd) { posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM); }

}  // namespace nio::platform
