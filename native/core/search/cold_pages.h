// Searches that advance together say which bytes they will read next. On warm data that is a prefetch. On
// cold data it asks the disk for all their pages at once, which page faults would fetch one after another.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/platform/search.h"

namespace nio {

// How many searches advance together: enough to fill the processor's queue of cache misses, or the disk's.
constexpr size_t kWarmLanes = 64;
constexpr size_t kColdLanes = 256;

// Stands between searches and pages that may be cold.
class PageGate {
 public:
  enum class Mode { kAskForPages, kRefuseColdPages };

  explicit PageGate(Mode mode) : mode_(mode) {}

  void Announce(const uint8_t* bytes, size_t length);
  // Whether a page was cold. The searches must then end without reading what they have announced.
  bool HasRefused() const { return refused_; }

 private:
  const Mode mode_;
  bool refused_ = false;
  // Pages that need no second system call, by a hash of their address.
  uintptr_t seen_[512] = {};
};

// `gate` is null where the data is taken to be warm.
inline void WillRead(PageGate* gate, const uint8_t* bytes, size_t length) {
  if (gate != nullptr) gate->Announce(bytes, length);
  __builtin_prefetch(bytes);
}

inline bool MustStop(const PageGate* gate) { return gate != nullptr && gate->HasRefused(); }

// True once a millisecond.
bool IsScoutDue();

// Calls `search(first, lanes, gate)` for groups of `count` searches. Asking costs a system call a page, so it
// stops once kColdLanes searches in a row have read nothing from the disk. From then on only a scout asks:
// one search a millisecond, which notices when the data has gone cold again.
// `coldness` is how many searches are still to ask. The result is the same for the next call.
template <typename Search>
size_t SearchInGroups(size_t count, size_t coldness, Search search) {
  for (size_t done = 0, lanes; done < count; done += lanes) {
    if (coldness == 0 && !IsScoutDue()) {
      lanes = std::min(kWarmLanes, count - done);
      search(done, lanes, nullptr);
      continue;
    }
    lanes = coldness == 0 ? 1 : std::min(kColdLanes, count - done);
    PageGate gate(PageGate::Mode::kAskForPages);
    const uint64_t reads = platform::DiskReadsOfThread();
    search(done, lanes, &gate);
    coldness = platform::DiskReadsOfThread() != reads ? kColdLanes : coldness - std::min(coldness, lanes);
  }
  return coldness;
}

}  // namespace nio
