// Page faults fetch cold pages one after another. So searches that advance together say which bytes they will
// read next. On warm data that is a prefetch, and on cold data it asks the disk for all their pages at once.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/platform/search.h"

namespace nio {

// How many searches advance together: enough to fill the processor's queue of cache misses, or the disk's.
constexpr size_t kWarmLanes = 64;
constexpr size_t kColdLanes = 256;

// Asks the disk for pages of a mapping, each once, and does not wait for them.
class PageRequests {
 public:
  void Add(const uint8_t* bytes, size_t length);

 private:
  // Pages that were asked for, by a hash of their address.
  uintptr_t seen_[512] = {};
};

// `requests` is null where the data is taken to be warm.
inline void WillRead(PageRequests* requests, const uint8_t* bytes, size_t length) {
  if (requests != nullptr) requests->Add(bytes, length);
  __builtin_prefetch(bytes);
}

// Whether some data is cold. Asking for pages costs a system call each, so it stops once kColdLanes searches
// in a row have read nothing from the disk. From then on one search in each millisecond, the scout, still
// asks, and so notices when the data has gone cold again.
class Coldness {
 public:
  bool IsCold() const { return searches_to_ask_.load(std::memory_order_relaxed) > 0; }
  void NoteColdPage() { searches_to_ask_.store(kColdLanes, std::memory_order_relaxed); }

  // Calls `search(first, lanes, requests)` for groups of `count` searches.
  template <typename Search>
  void InGroups(size_t count, Search search) {
    for (size_t done = 0, lanes; done < count; done += lanes) {
      const size_t to_ask = searches_to_ask_.load(std::memory_order_relaxed);
      if (to_ask == 0 && !IsScoutDue()) {
        lanes = std::min(kWarmLanes, count - done);
        search(done, lanes, nullptr);
        continue;
      }
      lanes = to_ask == 0 ? 1 : std::min(kColdLanes, count - done);
      PageRequests requests;
      const uint64_t reads = platform::DiskReadsOfThread();
      search(done, lanes, &requests);
      const bool has_read = platform::DiskReadsOfThread() != reads;
      searches_to_ask_.store(has_read ? kColdLanes : to_ask - std::min(to_ask, lanes),
                             std::memory_order_relaxed);
    }
  }

 private:
  static bool IsScoutDue();

  // It starts above 0, so that the first group of searches finds out. Threads may overwrite each other's
  // counts, which only costs time.
  std::atomic<size_t> searches_to_ask_{1};
};

}  // namespace nio
