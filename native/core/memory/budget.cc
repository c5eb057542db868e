#include "core/memory/budget.h"

#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdint>
#include <mutex>

#include "core/chores.h"
#include "core/platform/memory.h"

namespace nio {

namespace {

constexpr uint64_t kAddressSpace = uint64_t{1} << (sizeof(void*) == 8 ? 47 : 31);
constexpr uint64_t kLeastBytesForNode = 256 << 20;
// A limit can be lowered at any time, so it is read again after this much.
constexpr uint64_t kMaxByteCredit = 16 << 20;

// Measuring the process is slow. So each measurement grants half of the room that it finds as a credit, and
// the next one is made only when that has been used up.
std::mutex mutex;
long mapping_credit = 0;
uint64_t byte_credit = 0;
long mappings_held = 0;
long anonymous_held = 0;
uint64_t bytes_held = 0;
std::atomic<long> stand_in_allowance{0};

bool HasMappings(long wanted) {
  if (wanted <= mapping_credit) return true;
  const long limit = platform::MaxMappings();
  stand_in_allowance = limit / 32;
  // The kernel counts neighbouring anonymous blocks as one, until every other one is freed.
  const long in_use = std::max(platform::CountMappings() + anonymous_held / 2, mappings_held);
  const long room = limit - limit / 8 - in_use;
  mapping_credit = room < wanted ? 0 : std::max(room / 2, wanted);
  return wanted <= mapping_credit;
}

bool HasBytes(uint64_t wanted) {
  if (wanted <= byte_credit) return true;
  rlimit limits;
  const bool is_limited = getrlimit(RLIMIT_AS, &limits) == 0 && limits.rlim_cur < kAddressSpace;
  const uint64_t limit = is_limited ? limits.rlim_cur : kAddressSpace;
  const int64_t measured = is_limited ? platform::AddressSpaceInUse() : -1;
  const uint64_t taken = (measured < 0 ? bytes_held : measured) + std::max(limit / 8, kLeastBytesForNode);
  if (taken > limit || wanted > limit - taken) return false;
  byte_credit = wanted + std::min((limit - taken - wanted) / 2, kMaxByteCredit);
  return true;
}

bool TakeNow(long mappings, size_t bytes) {
  const std::lock_guard<std::mutex> lock(mutex);
  if (!HasMappings(mappings) || !HasBytes(bytes)) return false;
  mapping_credit -= mappings;
  byte_credit -= bytes;
  bytes_held += bytes;
  return true;
}

// What is being unmapped in the background may be all that stands in the way.
bool Take(long mappings, size_t bytes) {
  return TakeNow(mappings, bytes) || (Disposals().Finish() && TakeNow(mappings, bytes));
}

}  // namespace

Budget::~Budget() {
  const std::lock_guard<std::mutex> lock(mutex);
  bytes_held -= bytes_;
  mappings_held -= is_mapping_;
  anonymous_held -= is_anonymous_;
  mapping_credit += is_mapping_ && !is_anonymous_;
}

int Budget::TakeHeap(size_t bytes) {
  if (!Take(0, bytes)) return -ENOMEM;
  bytes_ = bytes;
  return 0;
}

int Budget::TakeMapping(size_t bytes, bool is_anonymous) {
  if (!Take(1, bytes)) return -ENOMEM;
  const std::lock_guard<std::mutex> lock(mutex);
  bytes_ = bytes;
  mappings_held += is_mapping_ = true;
  anonymous_held += is_anonymous_ = is_anonymous;
  return 0;
}

int Budget::TakeSplit() { return Take(2, 0) ? 0 : -ENOMEM; }

long Budget::StandInAllowance() { return stand_in_allowance; }

}  // namespace nio
