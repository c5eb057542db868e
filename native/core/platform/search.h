// What searches ask of the system about pages.
#pragma once

#include <cstdint>

namespace nio::platform {

// A number that grows when this thread starts a read from a disk, or waits for one in a page fault.
uint64_t DiskReadsOfThread();

// Whether FindResidentPages tells the truth about mappings of this file.
bool CanSeePagesOf(int fd);

}  // namespace nio::platform
