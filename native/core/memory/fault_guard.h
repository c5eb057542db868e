// Turns SIGBUS and SIGSEGV inside our mappings into a recorded fault. The handler puts zeroed stand-in memory
// where the pages were, so the access resumes; whoever made it must then ask whether there was a fault.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

size_t PageSize();

// The numbers match `FaultKind` in lib/addon/memory-calls.ts.
enum class FaultKind { kNone = 0, kMissingPage = 1, kReadOnlyWrite = 2 };

struct Fault {
  FaultKind kind;
  size_t offset;
};

struct GuardSlot;

// Guards one page-aligned range of addresses.
class FaultGuard {
 public:
  FaultGuard() = default;
  FaultGuard(const FaultGuard&) = delete;
  FaultGuard& operator=(const FaultGuard&) = delete;
  ~FaultGuard() { Stop(); }

  // `counter` is raised on every fault, after the fault is recorded and before any stand-in can be read.
  // Returns 0 or the negative errno.
  int Start(void* begin, size_t length, int32_t* counter);
  // Must come before the range is unmapped, since the addresses may be someone else's right after.
  void Stop();
  // Must come before the counter's memory is freed.
  void ForgetCounter();

  // The first fault, which is never cleared.
  Fault fault() const;
  void Record(Fault fault);

 private:
  GuardSlot* slot_ = nullptr;
};

}  // namespace nio
