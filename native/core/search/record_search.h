// Binary searches of records. They spend their time waiting for memory, so a single search prefetches what it
// may want next, and the searches of a batch take turns.
#pragma once

#include <cmath>

#include "core/search/format.h"
#include "core/search/halving.h"
#include "core/search/record_layout.h"

namespace nio {

template <typename Keys, bool kUpper>
struct RecordSearch {
  using Key = typename Keys::Key;

  // This many records lie so close together that guessing a place among them gains nothing.
  static constexpr size_t kNearby = 64;

  const Records records;
  const Keys order;

  // As Format::FindBounds.
  void Find(const Bytes* keys, const Range* ranges, size_t lanes, PageRequests* requests,
            Bound* bounds) const {
    if (lanes == 1 && requests == nullptr) {
      const Key key = Keys::Wanted(keys->data);
      bounds->position = ranges == nullptr ? OneInAll(key) : OneInRange(key, *ranges);
    } else if (ranges == nullptr) {
      ManyInAll(keys, lanes, requests, bounds);
    } else {
      ManyInRanges(keys, ranges, lanes, requests, bounds);
    }
    for (size_t lane = 0; lane < lanes; lane++) {
      const size_t at = bounds[lane].position;
      bounds[lane] = {at, ranges == nullptr || (ranges[lane].begin < at && at < ranges[lane].end), false};
    }
  }

  bool Precedes(const uint8_t* stored, Key key) const {
    return kUpper ? order.AtMost(stored, key) : order.Below(stored, key);
  }

  // Starts loading every record that the next `kDepth` halvings of a range may want.
  template <int kDepth>
  __attribute__((always_inline)) void PrefetchHalvings(size_t first, size_t length) const {
    const size_t step = Split(length);
    __builtin_prefetch(records.KeyAt(first + step));
    if constexpr (kDepth > 1) {
      PrefetchHalvings<kDepth - 1>(first, step);
      PrefetchHalvings<kDepth - 1>(first + step, length - step);
    }
  }

  size_t OneInRange(Key key, Range range) const {
    constexpr int kHalvings = 3;
    size_t low = range.begin;
    for (size_t length = range.end - range.begin; length > 1;) {
      PrefetchHalvings<kHalvings>(low, length);
      for (int halving = 0; halving < kHalvings; halving++) {
        const size_t step = Split(length);
        low += StepIf(Precedes(records.KeyAt(low + step), key), step);
        length -= step;
      }
    }
    return low + Precedes(records.KeyAt(low), key);
  }

  // Where a halving shows the keys to be evenly spread, as hashes and serial numbers are, this guesses the
  // place and probes both sides of the guess at once. Only comparisons narrow the range, and a halving
  // follows each wrong guess, so the worst case is logarithmic.
  size_t OneInAll(Key key) const {
    const auto precedes = [&](size_t record) { return Precedes(records.KeyAt(record), key); };
    const auto coordinate = [&](size_t record) {
      return order.Coordinate(Keys::Stored(records.KeyAt(record)));
    };
    // The record at `low` precedes the key, and the one at `high` does not.
    size_t low = 0;
    size_t high = records.count - 1;
    if (!precedes(low)) return 0;
    if (precedes(high)) return records.count;

    for (bool is_even = false; high - low > kNearby;) {
      const size_t length = high - low;
      const auto origin = coordinate(low);
      const double records_per_unit =
          static_cast<double>(length) / std::max(static_cast<double>(coordinate(high) - origin), 1e-300);
      // Twice the standard deviation of a guess among uniformly random keys.
      const double margin = std::sqrt(static_cast<double>(length));
      if (is_even) {
        const double guess = static_cast<double>(order.Coordinate(key) - origin) * records_per_unit;
        const size_t left = low + Inside(guess - margin, length);
        const size_t right = low + Inside(guess + margin, length);
        const bool after_left = precedes(left);
        const bool after_right = precedes(right);
        is_even = after_left && !after_right;
        if (after_left) low = after_right ? right : left;
        if (!after_left || !after_right) high = after_left ? right : left;
      } else {
        const size_t step = Split(length);
        const size_t middle = low + step;
        PrefetchHalvings<2>(low, step);
        PrefetchHalvings<2>(middle, length - step);
        is_even = std::abs(static_cast<double>(coordinate(middle) - origin) * records_per_unit -
                           static_cast<double>(step)) < margin;
        const bool forward = precedes(middle);
        low += StepIf(forward, step);
        high -= StepIf(!forward, length - step);
      }
    }
    return OneInRange(key, {low, high});
  }

  // `steps` as a whole number from 1 to length - 1, whatever it is, NaN included.
  static size_t Inside(double steps, size_t length) {
    return steps >= 1 ? static_cast<size_t>(std::min(steps, static_cast<double>(length - 1))) : 1;
  }

  // Halves for every lane in turn, so that the wait for one lane's record overlaps the work on the others.
  void ManyInAll(const Bytes* keys, size_t lanes, PageRequests* requests, Bound* bounds) const {
    Key wanted[kColdLanes];
    const uint8_t* lows[kColdLanes];
    for (size_t lane = 0; lane < lanes; lane++) {
      wanted[lane] = Keys::Wanted(keys[lane].data);
      lows[lane] = records.KeyAt(0);
    }
    for (size_t length = records.count;;) {
      const size_t step = Split(length) * records.stride;
      for (size_t lane = 0; requests != nullptr && lane < lanes; lane++)
        requests->Add(lows[lane] + step, records.key_width);
      if (length == 1) break;
      length -= Split(length);
      const size_t next_step = Split(length) * records.stride;
      for (size_t lane = 0; lane < lanes; lane++) {
        lows[lane] += StepIf(Precedes(lows[lane] + step, wanted[lane]), step);
        __builtin_prefetch(lows[lane] + next_step);
      }
    }
    for (size_t lane = 0; lane < lanes; lane++) {
      bounds[lane].position =
          (lows[lane] - records.KeyAt(0)) / records.stride + Precedes(lows[lane], wanted[lane]);
    }
  }

  // As ManyInAll, with a length for each lane, which makes each step slower.
  void ManyInRanges(const Bytes* keys, const Range* ranges, size_t lanes, PageRequests* requests,
                    Bound* bounds) const {
    struct Lane {
      Key wanted;
      size_t low;
      size_t length;
    } all[kColdLanes];
    size_t longest = 0;
    for (size_t at = 0; at < lanes; at++) {
      const auto [begin, end] = ranges[at];
      all[at] = {Keys::Wanted(keys[at].data), begin, end - begin};
      longest = std::max(longest, end - begin);
      WillRead(requests, records.KeyAt(begin + Split(end - begin)), records.key_width);
    }
    while (longest > 1) {
      longest = 0;
      for (size_t at = 0; at < lanes; at++) {
        Lane& lane = all[at];
        const size_t step = Split(lane.length);
        lane.low += StepIf(Precedes(records.KeyAt(lane.low + step), lane.wanted), step);
        lane.length -= step;
        longest |= lane.length;
        WillRead(requests, records.KeyAt(lane.low + Split(lane.length)), records.key_width);
      }
    }
    for (size_t at = 0; at < lanes; at++) {
      bounds[at].position = all[at].low + Precedes(records.KeyAt(all[at].low), all[at].wanted);
    }
  }
};

}  // namespace nio
