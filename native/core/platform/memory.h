// What memory and mappings need beyond POSIX. Calls that can fail return the negative errno.
#pragma once

#include <signal.h>

#include <cstddef>
#include <cstdint>

namespace nio::platform {

// Whole pages of one mapping.
struct Pages {
  uint8_t* begin;
  size_t length;
};

// How many separate mappings a process may have, and has. The count is slow, and -1 if it cannot be had.
long MaxMappings();
long CountMappings();
// The bytes of address space that the process has taken, or -1.
int64_t AddressSpaceInUse();

// Whether an access caused the signal, so that it has an address. Safe in a handler.
bool IsFault(const siginfo_t& info);
// Safe in a handler.
void ExcludeFromCoreDumps(Pages pages);
// Moves the mapping at `source` over `target` in one step, or gives -ENOSYS.
int MoveMapping(void* source, Pages target);
bool CanMoveMappings();

int AdviseHugePages(Pages pages);
// Gives up pages that show `fd` from `position` on. It keeps every write, also in a private mapping.
int DropPages(Pages pages, bool is_private, int fd, int64_t position);
// Keeps pages in memory once they are there. The caller must still touch them.
int LockPages(Pages pages);

}  // namespace nio::platform
