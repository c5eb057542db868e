// Waits a moment without sleeping, for what tends to come sooner than a sleeping thread can be woken.
#pragma once

#include <sched.h>
#include <uv.h>

#include <algorithm>
#include <cstdint>
#include <utility>

namespace nio {

// Only one thread may use it. It spins only while that pays: a spin that runs out, or loses the processor to
// other work, is charged to a balance that successes and passing time refill. So a slow device or a busy
// machine wastes about 2% of the time at most, and a stall none.
class DeviceSpinner {
 public:
  // Yields the processor until `holds()`, or for a moment. Returns whether it held.
  template <typename Condition>
  bool Until(Condition holds) {
    const auto start = static_cast<int64_t>(uv_hrtime());
    balance_ = std::min(balance_ + (start - std::exchange(last_start_, start)) / kTimePerCredit, kMaxBalance);
    if (balance_ <= 0) return false;
    for (;;) {
      sched_yield();
      const int64_t spent = static_cast<int64_t>(uv_hrtime()) - start;
      const bool held = holds();
      if (!held && spent <= kLimit) continue;
      balance_ += spent <= kLimit ? kSaving : -std::min(spent, kMaxCharge);
      return held;
    }
  }

 private:
  // All in nanoseconds.
  static constexpr int64_t kLimit = 100'000;
  static constexpr int64_t kSaving = 10'000;
  static constexpr int64_t kMaxBalance = 2'000'000;
  static constexpr int64_t kMaxCharge = 20'000'000;
  static constexpr int64_t kTimePerCredit = 50;

  int64_t balance_ = 0;
  int64_t last_start_ = 0;
};

}  // namespace nio
