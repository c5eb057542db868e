// What a sort asks of the system beyond POSIX. Each call that can fail returns the negative errno.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

// Opens a new file in `directory` that has no name, and so vanishes with the process. Returns its descriptor.
int OpenUnnamed(int directory, int mode);
// Gives such a file a name. Fails with EEXIST if the name is taken.
int NameFile(int fd, int directory, const char* name);

// Hints, which may do nothing.
void StartReading(int fd, int64_t position, int64_t length);
void StartWriting(int fd, int64_t position, int64_t length);
void PreferHugePages(void* address, size_t length);

}  // namespace nio
