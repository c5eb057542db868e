#include "core/search/cold_pages.h"

#include <time.h>

#include <iterator>

#include "core/memory/region.h"

namespace nio {

void PageRequests::Add(const uint8_t* bytes, size_t length) {
  const uintptr_t end = reinterpret_cast<uintptr_t>(bytes) + length;
  const uintptr_t first = reinterpret_cast<uintptr_t>(bytes) & ~(PageSize() - 1);
  uintptr_t& seen = seen_[(first * 0x9e3779b97f4a7c15 >> 48) % std::size(seen_)];
  if (length == 0 || (seen == first && end - first <= PageSize())) return;
  seen = first;
  AskFor({reinterpret_cast<uint8_t*>(first), end - first});
}

bool Coldness::IsScoutDue() {
  static std::atomic<int64_t> last_scout{0};
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  const int64_t millisecond = int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1000000;
  return last_scout != millisecond && last_scout.exchange(millisecond) != millisecond;
}

}  // namespace nio
