#include "core/platform/search.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "core/file/file.h"
#include "core/memory/fault_guard.h"

namespace nio::platform {

uint64_t DiskReadsOfThread() {
  rusage usage = {};
  getrusage(RUSAGE_THREAD, &usage);
  return static_cast<uint64_t>(usage.ru_inblock + usage.ru_majflt);
}

// To a process that neither owns a file nor may write it, mincore reports every page as in memory. That shows
// on a page far past the end of the file.
bool CanSeePagesOf(int fd) {
  constexpr int64_t kFar = int64_t{1} << 30;
  const int64_t size = FileSize(fd);
  if (size <= 0) return false;
  void* page = mmap(nullptr, PageSize(), PROT_NONE, MAP_SHARED, fd, (size / kFar + 2) * kFar);
  if (page == MAP_FAILED) return false;
  unsigned char state = 1;
  mincore(page, 1, &state);
  munmap(page, PageSize());
  return (state & 1) == 0;
}

}  // namespace nio::platform
