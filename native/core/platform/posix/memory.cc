#include "core/platform/memory.h"

#include <sys/mman.h>

#include <cerrno>
#include <climits>

namespace nio::platform {

long MaxMappings() { return LONG_MAX; }
long CountMappings() { return -1; }
int64_t AddressSpaceInUse() { return -1; }

bool IsFault(const siginfo_t& info) {
  return info.si_code > 0 && info.si_code != SI_USER && info.si_code != SI_QUEUE;
}

void ExcludeFromCoreDumps(Pages) {}

int MoveMapping(void*, Pages) { return -ENOSYS; }
bool CanMoveMappings() { return false; }

int AdviseHugePages(Pages) { return 0; }

// Unlike some systems' MADV_DONTNEED, this is only a hint and never changes what is read.
int DropPages(Pages pages, bool, int, int64_t) {
  return -posix_madvise(pages.begin, pages.length, POSIX_MADV_DONTNEED);
}

int LockPages(Pages pages) { return mlock(pages.begin, pages.length) == 0 ? 0 : -errno; }

// Not in POSIX, but every system has it, each with its own type for the array.
int FindResidentPages(Pages pages, unsigned char* resident) {
#ifdef __linux__
  unsigned char* const flags = resident;
#else
  char* const flags = reinterpret_cast<char*>(resident);
#endif
  return mincore(pages.begin, pages.length, flags) == 0 ? 0 : -errno;
}

}  // namespace nio::platform
