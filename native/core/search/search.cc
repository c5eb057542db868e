#include "core/search/search.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/search/directory.h"
#include "core/search/halving.h"
#include "core/search/search_keys.h"

namespace nio {

namespace {

// So few records share a few cache lines, and no guess about them pays.
constexpr size_t kNearby = 64;
// How many halvings ahead a single search loads. Each more doubles the loads that are wasted.
constexpr int kLookAhead = 2;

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
  const auto at = [&](size_t record) { return records.KeyAt(record); };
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

// As PartitionPoint, within the range that a directory gave. Empty if the records beside it contradict that.
template <typename Predicate>
std::optional<size_t> PartitionPointIn(const Records& records, RecordRange range, Predicate precedes) {
  constexpr int kHalvings = 3;
  size_t low = range.begin;
  for (size_t length = range.end - range.begin; length > 1;) {
    PrefetchHalvings<kHalvings>(records.KeyAt(low), length, records.stride);
    for (int halving = 0; halving < kHalvings; halving++) {
      const size_t step = Split(length);
      low += StepIf(precedes(records.KeyAt(low + step)), step);
      length -= step;
    }
  }
  const size_t point = low + precedes(records.KeyAt(low));
  if (!IsConfirmed(records, range, point, precedes)) return std::nullopt;
  return point;
}

}  // namespace

size_t RequiredWidth(KeyType type) {
  if (type == KeyType::kBytes) return 0;
  return type == KeyType::kInt32 || type == KeyType::kUint32 ? 4 : 8;
}

size_t FindBound(const Records& records, const Directory* directory, const uint8_t* key, bool upper) {
  RecordRange range;
  if (directory != nullptr) directory->Locate(key, 1, upper, &range);
  return WithKeys(records, [&](auto order) {
    const auto wanted = order.Wanted(key);
    const auto search = [&](auto precedes) {
      if (directory != nullptr) {
        if (const auto point = PartitionPointIn(records, range, precedes)) return *point;
      }
      return PartitionPoint(records, order, wanted, precedes);
    };
    return upper ? search([&](const uint8_t* stored) { return order.AtMost(stored, wanted); })
                 : search([&](const uint8_t* stored) { return order.Below(stored, wanted); });
  });
}

bool HasKeyAt(const Records& records, size_t lower_bound, const uint8_t* key) {
  return lower_bound < records.count &&
         WithKeys(records, [&](auto order) { return Matches(order, records.KeyAt(lower_bound), key); });
}

int64_t FirstOutOfOrder(const Records& records, size_t begin, size_t end) {
  return WithKeys(records, [&](auto order) -> int64_t {
    for (size_t record = std::max<size_t>(begin, 1); record < end; record++) {
      if (!order.InOrder(records.KeyAt(record - 1), records.KeyAt(record)))
        return static_cast<int64_t>(record);
    }
    return -1;
  });
}

bool IsKnownUncut(const uint8_t* byte, const uint8_t* end_of_data) {
  constexpr size_t kSmallestPage = 4096;
  const size_t rest_of_page = kSmallestPage - reinterpret_cast<uintptr_t>(byte) % kSmallestPage;
  const uint8_t* end = byte + std::min<size_t>({rest_of_page, 256, static_cast<size_t>(end_of_data - byte)});
  return std::any_of(byte, end, [](uint8_t value) { return value != 0; });
}

}  // namespace nio
