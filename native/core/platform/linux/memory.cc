#include "core/platform/memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "core/syscall.h"

namespace nio::platform {

namespace {

constexpr long kDefaultMaxMapCount = 65530;
// MADV_PAGEOUT and MLOCK_ONFAULT, which older headers lack.
constexpr int kPageOut = 21;
constexpr int kLockOnFault = 1;

// The number that a file starts with, or -1.
long ReadNumber(const char* path) {
  const int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  char text[24] = {};
  const long number = read(fd, text, sizeof text - 1) > 0 ? atol(text) : -1;
  close(fd);
  return number;
}

int Advise(Pages pages, int advice) {
  return Retry([&] { return madvise(pages.begin, pages.length, advice); });
}

}  // namespace

long MaxMappings() {
  const long limit = ReadNumber("/proc/sys/vm/max_map_count");
  return limit < 0 ? kDefaultMaxMapCount : limit;
}

long CountMappings() {
  const int fd = open("/proc/self/maps", O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  char text[8192];
  long lines = 0;
  for (int64_t count; (count = Retry([&] { return read(fd, text, sizeof text); })) > 0;) {
    lines += std::count(text, text + count, '\n');
  }
  close(fd);
  return lines;
}

int64_t AddressSpaceInUse() {
  const int64_t pages = ReadNumber("/proc/self/statm");
  return pages <= 0 ? -1 : pages * sysconf(_SC_PAGESIZE);
}

bool IsFault(const siginfo_t& info) { return info.si_code > 0; }

void ExcludeFromCoreDumps(Pages pages) { Advise(pages, MADV_DONTDUMP); }

int MoveMapping(void* source, Pages target) {
  return mremap(source, target.length, target.length, MREMAP_MAYMOVE | MREMAP_FIXED, target.begin) ==
                 MAP_FAILED
             ? -errno
             : 0;
}

bool CanMoveMappings() { return true; }

int AdviseHugePages(Pages pages) {
  const int result = Advise(pages, MADV_HUGEPAGE);
  // A kernel without huge pages refuses the hint, which changes nothing for the caller.
  return result == -EINVAL ? 0 : result;
}

int DropPages(Pages pages, bool is_private, int fd, int64_t position) {
  // MADV_DONTNEED would discard the changed pages of a private mapping. Those of a shared one stay in the
  // cache.
  const int result = Advise(pages, is_private ? kPageOut : MADV_DONTNEED);
  // EINVAL means a kernel before 5.4, or pages that cannot be given up, such as those of hugetlbfs.
  if (result != 0 && result != -EINVAL) return result;
  posix_fadvise(fd, position, static_cast<off_t>(pages.length), POSIX_FADV_DONTNEED);
  return 0;
}

int LockPages(Pages pages) {
  // Plain mlock reads the pages in by itself, and on Linux 6.1 tries an unreadable one for ever.
  return Retry([&] { return syscall(SYS_mlock2, pages.begin, pages.length, kLockOnFault); });
}

}  // namespace nio::platform
