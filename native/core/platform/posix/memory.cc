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

}  // namespace nio::platform
