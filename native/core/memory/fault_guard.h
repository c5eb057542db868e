// Turns SIGBUS and SIGSEGV inside our mappings into a recorded fault. The handler puts zeroed stand-in memory
// where the pages were, so the access resumes; whoever made it must then ask whether there was a fault.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/memory/fault_log.h"

namespace nio {

size_t PageSize();

struct GuardSlot;

// Guards one page-aligned range of addresses.
class FaultGuard {
 public:
  FaultGuard() = default;
  FaultGuard(const FaultGuard&) = delete;
  FaultGuard& operator=(const FaultGuard&) = delete;
  ~FaultGuard() { Stop(); }

  // The range shows a file from `position` on. A fault is recorded in `log` before any stand-in can be read.
  // `page_size` is that of the file. Returns 0 or the negative errno.
  int Start(void* begin, size_t length, size_t page_size, int64_t position, FaultLog* log);
  // The range now shows another part of the file.
  void MoveTo(int64_t position);
  // Must come before the range is unmapped, since the addresses may be someone else's right after.
  void Stop();

 private:
  GuardSlot* slot_ = nullptr;
};

}  // namespace nio
