#include "core/search/search.h"

#include <algorithm>
#include <cmath>

#include "core/search/search_keys.h"

namespace nio {

namespace {

// How many searches advance together: enough to keep the processor's queue of cache misses full.
constexpr size_t kLanes = 64;
// So few records share a few cache lines, and no guess about them pays.
constexpr size_t kNearby = 64;
// How many halvings ahead a single search loads. Each more doubles the loads that are wasted.
constexpr int kLookAhead = 2;

// A mask and not a condition, which the compiler would be free to turn into a branch.
inline size_t StepIf(bool forward, size_t step) { return step & -static_cast<size_t>(forward); }

// Slightly less than half. Exact halves of a round count lie a multiple of a large power of two apart, and so
// would all compete for one set of the cache and of the TLB.
inline size_t Split(size_t length) {
  const size_t half = length / 2;
  return half > 4096 ? half - half / 512 - 37 : half;
}

// Starts loading every record that the next `kDepth` halvings of a range may want.
template <int kDepth>
__attribute__((always_inline)) inline void PrefetchHalvings(const uint8_t* first, size_t length,
                                                            size_t stride) {
  const size_t step = Split(length);
  __builtin_prefetch(first + step * stride);
  if constexpr (kDepth > 1) {
    PrefetchHalvings<kDepth - 1>(first, step, stride);
    PrefetchHalvings<kDepth - 1>(first + step * stride, length - step, stride);
  }
}

// `steps` as a whole number from 1 to length - 1, whatever it is, NaN included.
inline size_t Inside(double steps, size_t length) {
  return steps >= 1 ? static_cast<size_t>(std::min(steps, static_cast<double>(length - 1))) : 1;
}

// The number of leading records that `precedes` holds for, which are those up to about `wanted`.
// One search waits for each cache miss in turn, so it saves misses: where a halving shows the keys to be
// evenly spread, as hashes and serial numbers are, it guesses the place and probes both sides of the guess at
// once. Only comparisons narrow the range, and a halving follows each wrong guess, so the worst case is
// logarithmic.
template <typename Keys, typename Predicate>
size_t PartitionPoint(const Records& records, Keys order, typename Keys::Key wanted, Predicate precedes) {
  const auto at = [&](size_t record) { return records.first_key + record * records.stride; };
  const auto coordinate = [&](size_t record) { return order.Coordinate(Keys::Stored(at(record))); };
  if (records.count == 0 || !precedes(at(0))) return 0;
  // `precedes` holds for `low` and not for `high`.
  size_t low = 0;
  size_t high = records.count - 1;
  if (precedes(at(high))) return records.count;

  for (bool even = false; high - low > kNearby;) {
    const size_t length = high - low;
    const auto origin = coordinate(low);
    const double records_per_unit =
        static_cast<double>(length) / std::max(static_cast<double>(coordinate(high) - origin), 1e-300);
    // Twice the standard deviation of a guess among uniformly random keys.
    const double margin = std::sqrt(static_cast<double>(length));
    if (even) {
      const double guess = static_cast<double>(order.Coordinate(wanted) - origin) * records_per_unit;
      const size_t left = low + Inside(guess - margin, length);
      const size_t right = low + Inside(guess + margin, length);
      const bool after_left = precedes(at(left));
      const bool after_right = precedes(at(right));
      even = after_left && !after_right;
      if (after_left) low = after_right ? right : left;
      if (!after_left || !after_right) high = after_left ? right : left;
    } else {
      const size_t step = Split(length);
      const size_t middle = low + step;
      PrefetchHalvings<kLookAhead>(at(low), step, records.stride);
      PrefetchHalvings<kLookAhead>(at(middle), length - step, records.stride);
      even = std::abs(static_cast<double>(coordinate(middle) - origin) * records_per_unit -
                      static_cast<double>(step)) < margin;
      const bool forward = precedes(at(middle));
      low += StepIf(forward, step);
      high -= StepIf(!forward, length - step);
    }
  }

  for (size_t record = low; record < high; record += 8) __builtin_prefetch(at(record));
  for (size_t length = high - low; length > 1; length -= length / 2) {
    low += StepIf(precedes(at(low + length / 2)), length / 2);
  }
  return low + 1;
}

// Every lane takes the same number of rounds, so the wait for one lane's record overlaps the work on the
// others.
template <typename Keys>
void LowerBoundsOfLanes(const Records& records, Keys order, const uint8_t* keys, size_t lanes,
                        double* results) {
  const size_t stride = records.stride;
  typename Keys::Key wanted[kLanes];
  const uint8_t* bases[kLanes];
  for (size_t lane = 0; lane < lanes; lane++) {
    wanted[lane] = Keys::Wanted(keys + lane * records.key_width);
    bases[lane] = records.first_key;
  }
  for (size_t length = records.count; length > 1;) {
    const size_t step = Split(length) * stride;
    length -= Split(length);
    const size_t next_step = Split(length) * stride;
    for (size_t lane = 0; lane < lanes; lane++) {
      bases[lane] += StepIf(order.Below(bases[lane] + step, wanted[lane]), step);
      __builtin_prefetch(bases[lane] + next_step);
    }
  }
  for (size_t lane = 0; lane < lanes; lane++) {
    results[lane] = static_cast<double>((bases[lane] - records.first_key) / stride +
                                        order.Below(bases[lane], wanted[lane]));
  }
}

}  // namespace

size_t RequiredWidth(KeyType type) {
  if (type == KeyType::kBytes) return 0;
  return type == KeyType::kInt32 || type == KeyType::kUint32 ? 4 : 8;
}

int64_t Search(const Records& records, const uint8_t* key, Bound bound) {
  return WithKeys(records, [&](auto order) -> int64_t {
    const auto wanted = order.Wanted(key);
    if (bound == Bound::kUpper) {
      return PartitionPoint(records, order, wanted,
                            [&](const uint8_t* stored) { return order.AtMost(stored, wanted); });
    }
    const size_t lower = PartitionPoint(records, order, wanted,
                                        [&](const uint8_t* stored) { return order.Below(stored, wanted); });
    if (bound == Bound::kLower) return lower;
    const bool found =
        lower < records.count && order.AtMost(records.first_key + lower * records.stride, wanted);
    return found ? static_cast<int64_t>(lower) : -1;
  });
}

void LowerBounds(const Records& records, const uint8_t* keys, size_t key_count, double* results) {
  if (records.count == 0) {
    std::fill_n(results, key_count, 0.0);
    return;
  }
  WithKeys(records, [&](auto order) {
    for (size_t done = 0; done < key_count; done += kLanes) {
      LowerBoundsOfLanes(records, order, keys + done * records.key_width, std::min(kLanes, key_count - done),
                         results + done);
    }
  });
}

}  // namespace nio
