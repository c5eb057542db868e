#include "core/search/cold_pages.h"

#include <sys/mman.h>
#include <time.h>

#include <atomic>
#include <iterator>

#include "core/memory/fault_guard.h"
#include "core/platform/memory.h"

namespace nio {

void PageGate::Announce(const uint8_t* bytes, size_t length) {
  const size_t page_size = PageSize();
  const auto begin = reinterpret_cast<uintptr_t>(bytes);
  for (uintptr_t page = begin & ~(page_size - 1); page < begin + length && !refused_; page += page_size) {
    uintptr_t& seen = seen_[(page * 0x9e3779b97f4a7c15 >> 48) % std::size(seen_)];
    if (seen == page) continue;
    seen = page;
    if (mode_ == Mode::kAskForPages) {
      posix_madvise(reinterpret_cast<void*>(page), page_size, POSIX_MADV_WILLNEED);
    } else {
      unsigned char resident = 0;
      platform::FindResidentPages({reinterpret_cast<uint8_t*>(page), page_size}, &resident);
      refused_ = (resident & 1) == 0;
    }
  }
}

bool IsScoutDue() {
  static std::atomic<int64_t> last_scout{0};
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  const int64_t millisecond = int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1000000;
  return last_scout != millisecond && last_scout.exchange(millisecond) != millisecond;
}

}  // namespace nio
