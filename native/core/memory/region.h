// A block of native memory: allocated, or a guarded mapping. It is released with its last reference.
// Calls that can fail return the negative errno. The caller has checked every range with Contains.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/memory/fault_guard.h"
#include "core/ref.h"

namespace nio {

// The numbers match the order of `MAP_MODES` and `ADVICE` in lib/mapped/.
enum class MapMode { kReadOnly = 0, kReadWrite = 1, kPrivate = 2 };
enum class Advice { kNormal = 0, kRandom = 1, kSequential = 2, kWillNeed = 3, kHugePage = 4 };

class Region : public RefCounted<Region> {
 public:
  struct Pages {
    uint8_t* begin;
    size_t length;
  };

  // Zeroed memory at a multiple of `alignment`, a power of two.
  static int Allocate(size_t size, size_t alignment, Ref<Region>* region);
  // `position` is page-aligned. `fault_counter` is as for FaultGuard::Start.
  static int Map(int fd, MapMode mode, int64_t position, size_t size, bool populate, int32_t* fault_counter,
                 Ref<Region>* region);
  ~Region();

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  bool Contains(size_t offset, size_t length) const { return offset <= size_ && length <= size_ - offset; }
  FaultGuard& guard() { return guard_; }
  bool HasFaulted() const { return guard_.fault().kind != FaultKind::kNone; }

  // The whole pages that a range touches.
  Pages PagesOf(size_t offset, size_t length) const;
  // Shows another page-aligned file position at the same address. A failure leaves the old one in place.
  int Remap(int fd, int64_t position, bool populate);
  int Advise(Advice advice, size_t offset, size_t length);
  // Reads the pages in. One that is missing is recorded as a fault.
  void Load(size_t offset, size_t length);
  // 1 if every page is in memory, else 0.
  int IsLoaded(size_t offset, size_t length) const;
  // The offset of the first match within [from, to), or -1. It gives up after a fault.
  int64_t Find(const uint8_t* needle, size_t needle_length, size_t from, size_t to) const;

 private:
  Region() = default;

  uint8_t* data_ = nullptr;
  size_t size_ = 0;
  // What to give back: `block_size_` bytes to munmap, or with 0 a block to free.
  void* block_ = nullptr;
  size_t block_size_ = 0;
  bool maps_file_ = false;
  // Whether any part was ever advised so. Load reads it on another thread.
  std::atomic<bool> advised_random_{false};
  MapMode mode_ = MapMode::kPrivate;
  FaultGuard guard_;
};

}  // namespace nio
