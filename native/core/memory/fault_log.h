// Where the faults of mappings are recorded. It outlives the mapping, and is safe to write in a handler.
#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#include "core/ref.h"

namespace nio {

// The numbers match `FaultKind` in lib/addon/memory-calls.ts.
enum class FaultKind { kNone = 0, kMissingPage = 1, kReadOnlyWrite = 2 };

struct Fault {
  FaultKind kind;
  // In the file.
  int64_t position;
};

// A word of one JavaScript thread, which compares it after every access.
class FaultCounter : public RefCounted<FaultCounter> {
 public:
  explicit FaultCounter(int32_t* word) : word_(word) {}

  void Raise() {
    if (int32_t* word = word_.load()) __atomic_fetch_add(word, 1, __ATOMIC_SEQ_CST);
  }
  // Must come before the word's memory is freed.
  void Forget() { word_ = nullptr; }

 private:
  std::atomic<int32_t*> word_;
};

// The first fault of a mapping, which is never cleared. A file that grows and a window that slides go through
// several mappings. These share a family log too, so that a fault in an earlier one is not forgotten with it.
class FaultLog : public RefCounted<FaultLog> {
 public:
  static Ref<FaultLog> First(const Ref<FaultCounter>& counter) {
    return Ref<FaultLog>(new FaultLog(counter, Ref<FaultLog>(new FaultLog(counter, {}))));
  }
  Ref<FaultLog> Next(bool same_family) const {
    return same_family ? Ref<FaultLog>(new FaultLog(counter_, family_)) : First(counter_);
  }

  void Record(Fault fault) {
    if (family_) family_->Record(fault);
    uint64_t none = 0;
    word_.compare_exchange_strong(
        none, static_cast<uint64_t>(fault.position) << kKindBits | static_cast<uint64_t>(fault.kind));
    // Raised by every faulting thread: the one that recorded the fault may not have got this far yet.
    if (family_) counter_->Raise();
  }

  Fault fault() const {
    const uint64_t word = word_.load();
    return {static_cast<FaultKind>(word & ((1 << kKindBits) - 1)), static_cast<int64_t>(word >> kKindBits)};
  }
  const FaultLog& family() const { return *family_.get(); }

 private:
  static constexpr int kKindBits = 2;
  static_assert(std::atomic<uint64_t>::is_always_lock_free, "the signal handler needs lock-free atomics");

  FaultLog(Ref<FaultCounter> counter, Ref<FaultLog> family)
      : counter_(std::move(counter)), family_(std::move(family)) {}

  const Ref<FaultCounter> counter_;
  const Ref<FaultLog> family_;
  // The position and the kind in one word, so that they are recorded together.
  std::atomic<uint64_t> word_{0};
};

}  // namespace nio
