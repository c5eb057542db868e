// What a sort asks of the system beyond POSIX. Each call that can fail returns the negative errno.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

// Opens a new file in `directory` that has no name, and so vanishes with the process. Returns its descriptor.
int OpenUnnamed(int directory, int mode);
// Gives such a file a name. Fails with EEXIST if the name is taken.
int NameFile(int fd, int directory, const char* name);

// Whether something is mounted on the file `name`. False where the system does not say.
bool IsMountPoint(int directory, const char* name);
// Gives `fd` the access control list of the file `name`, or none if that has none. Returns 1 if it had one.
int CopyAcl(int directory, const char* name, int fd);

// Whether a new file of this size is written to the disk at once, for taking up too much of the page cache.
// A smaller scratch file is mostly gone before that.
bool CrowdsCache(int64_t size);

// Hints, which may do nothing.
void StartReading(int fd, int64_t position, int64_t length);
void StartWriting(int fd, int64_t position, int64_t length);
// For a part of a file that is read from front to back, and only once.
void ForgetPages(int fd, int64_t position, int64_t length);

}  // namespace nio
