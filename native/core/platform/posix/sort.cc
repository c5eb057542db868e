#include "core/platform/sort.h"

#include <cerrno>

namespace nio {

int OpenUnnamed(int, int) { return -ENOSYS; }
int NameFile(int, int, const char*) { return -ENOSYS; }

bool IsMountPoint(int, const char*) { return false; }
int CopyAcl(int, const char*, int) { return 0; }

bool CrowdsCache(int64_t) { return false; }

void StartReading(int, int64_t, int64_t) {}
void StartWriting(int, int64_t, int64_t) {}
void ForgetPages(int, int64_t, int64_t) {}

}  // namespace nio
