#include "core/search/cold_pages.h"

#include <sys/mman.h>
#include <time.h>

#include <iterator>

#include "core/memory/fault_guard.h"

namespace nio {

void PageRequests::Add(const uint8_t* bytes, size_t length) {
  // One request reads no more than the device's read-ahead size, which is this by default.
  constexpr size_t kLongestRequest = 128 << 10;
  const uintptr_t end = reinterpret_cast<uintptr_t>(bytes) + length;
  const uintptr_t first = reinterpret_cast<uintptr_t>(bytes) & ~(PageSize() - 1);
  uintptr_t& seen = seen_[(first * 0x9e3779b97f4a7c15 >> 48) % std::size(seen_)];
  if (length == 0 || (seen == first && end - first <= PageSize())) return;
  seen = first;
  for (uintptr_t at = first; at < end; at += kLongestRequest) {
    posix_madvise(reinterpret_cast<void*>(at), std::min<size_t>(kLongestRequest, end - at),
                  POSIX_MADV_WILLNEED);
  }
}

bool Coldness::IsScoutDue() {
  static std::atomic<int64_t> last_scout{0};
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  const int64_t millisecond = int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1000000;
  return last_scout != millisecond && last_scout.exchange(millisecond) != millisecond;
}

}  // namespace nio
