// Where the faults of mappings are recorded. It outlives the mapping, and is safe to write in a handler.
#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#include "core/ref.h"

namespace nio {

enum class FaultKind { kNone, kMissingPage, kReadOnlyWrite, kCutOff };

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
// several mappings, which are called a family. They also write to one log for the whole family, so that a
// fault under the view of an earlier mapping is not forgotten with it.
class FaultLog : public RefCounted<FaultLog> {
 public:
  static Ref<FaultLog> First(const Ref<FaultCounter>& counter) {
    return Ref<FaultLog>(new FaultLog(counter, Ref<FaultLog>(new FaultLog(counter, {}))));
  }
  Ref<FaultLog> Next() const { return Ref<FaultLog>(new FaultLog(counter_, family_)); }

  // The owner is about to truncate the file at `position`, while calls still use this mapping. A fault from
  // there on then fails only those calls. The family's log gets it as a kCutOff, and only if a view may show
  // zeros because of it.
  void ExpectCut(int64_t position, bool has_views_past_it) {
    has_views_past_cut_ = has_views_past_it;
    cut_at_ = position;
  }

  // `leaves_zeros` is for the signal handler, whose stand-in pages the views of the mapping will show.
  void Record(Fault fault, bool leaves_zeros = false) {
    if (fault.position < cut_at_) {
      family_->Store(fault);
    } else if (leaves_zeros && has_views_past_cut_) {
      family_->Store({FaultKind::kCutOff, fault.position});
    }
    Store(fault);
    // Raised by every faulting thread: the one that recorded the fault may not have got this far yet.
    counter_->Raise();
  }

  Fault fault() const {
    const uint64_t word = word_.load();
    return {KindOf(word), static_cast<int64_t>(word >> kKindBits)};
  }
  const FaultLog& family() const { return *family_.get(); }

 private:
  static constexpr int kKindBits = 2;
  static_assert(std::atomic<uint64_t>::is_always_lock_free, "the signal handler needs lock-free atomics");

  FaultLog(Ref<FaultCounter> counter, Ref<FaultLog> family)
      : counter_(std::move(counter)), family_(std::move(family)) {}

  // The first fault stays, unless it is only a kCutOff.
  void Store(Fault fault) {
    const uint64_t next =
        static_cast<uint64_t>(fault.position) << kKindBits | static_cast<uint64_t>(fault.kind);
    uint64_t seen = word_.load();
    while ((seen == 0 || KindOf(seen) == FaultKind::kCutOff) && !word_.compare_exchange_weak(seen, next)) {
    }
  }
  static FaultKind KindOf(uint64_t word) { return static_cast<FaultKind>(word & ((1 << kKindBits) - 1)); }

  const Ref<FaultCounter> counter_;
  const Ref<FaultLog> family_;
  std::atomic<int64_t> cut_at_{INT64_MAX};
  std::atomic<bool> has_views_past_cut_{false};
  // The position and the kind in one word, so that they are recorded together.
  std::atomic<uint64_t> word_{0};
};

}  // namespace nio
