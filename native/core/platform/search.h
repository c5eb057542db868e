// What searches ask of the system about pages.
#pragma once

#include <cstdint>

namespace nio::platform {

// A number that grows when this thread starts a read from a disk, or waits for one in a page fault.
uint64_t DiskReadsOfThread();

// Makes each read of this open file fetch only what it asks for. Its mappings keep their own advice.
void ExpectRandomReads(int fd);

}  // namespace nio::platform
