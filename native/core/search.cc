#include "core/search.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "core/atomics.h"

namespace nio {

namespace {

// How many searches advance together: enough to keep the processor's queue of cache misses full.
constexpr size_t kLanes = 32;

template <typename Number, bool kSwapped>
struct NumberKeys {
  using Key = Number;

  static Key Wanted(const uint8_t* bytes) {
    Key key;
    memcpy(&key, bytes, sizeof key);
    return key;
  }
  static Key Stored(const uint8_t* bytes) {
    std::conditional_t<sizeof(Key) == 4, uint32_t, uint64_t> word;
    memcpy(&word, bytes, sizeof word);
    word = SwapIf(kSwapped, word);
    return Wanted(reinterpret_cast<const uint8_t*>(&word));
  }
  // A stored NaN is neither, and so counts as above every key.
  bool Below(const uint8_t* stored, Key key) const { return Stored(stored) < key; }
  bool AtMost(const uint8_t* stored, Key key) const { return Stored(stored) <= key; }
};

struct ByteKeys {
  using Key = const uint8_t*;
  size_t width;

  static Key Wanted(const uint8_t* bytes) { return bytes; }
  bool Below(const uint8_t* stored, Key key) const { return memcmp(stored, key, width) < 0; }
  bool AtMost(const uint8_t* stored, Key key) const { return memcmp(stored, key, width) <= 0; }
};

template <typename Number, typename Action>
auto WithNumberKeys(const Records& records, Action action) {
  return records.swapped ? action(NumberKeys<Number, true>{}) : action(NumberKeys<Number, false>{});
}

template <typename Action>
auto WithKeys(const Records& records, Action action) {
  switch (records.type) {
    case KeyType::kInt32:
      return WithNumberKeys<int32_t>(records, action);
    case KeyType::kUint32:
      return WithNumberKeys<uint32_t>(records, action);
    case KeyType::kInt64:
      return WithNumberKeys<int64_t>(records, action);
    case KeyType::kUint64:
      return WithNumberKeys<uint64_t>(records, action);
    case KeyType::kFloat64:
      return WithNumberKeys<double>(records, action);
    case KeyType::kBytes:
      break;
  }
  return action(ByteKeys{records.key_width});
}

// A mask and not a condition, which the compiler would be free to turn into a branch.
inline size_t StepIf(bool forward, size_t step) { return step & -static_cast<size_t>(forward); }

// The number of leading records that `precedes` holds for.
template <typename Predicate>
size_t PartitionPoint(const Records& records, Predicate precedes) {
  if (records.count == 0) return 0;
  const size_t stride = records.stride;
  const uint8_t* base = records.first_key;
  for (size_t length = records.count; length > 1;) {
    const size_t step = length / 2 * stride;
    length -= length / 2;
    // Both of the records that the next round may want.
    const size_t next_step = length / 2 * stride;
    __builtin_prefetch(base + next_step);
    __builtin_prefetch(base + step + next_step);
    base += StepIf(precedes(base + step), step);
  }
  return (base - records.first_key) / stride + precedes(base);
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
    const size_t step = length / 2 * stride;
    length -= length / 2;
    const size_t next_step = length / 2 * stride;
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
      return PartitionPoint(records, [&](const uint8_t* stored) { return order.AtMost(stored, wanted); });
    }
    const size_t lower =
        PartitionPoint(records, [&](const uint8_t* stored) { return order.Below(stored, wanted); });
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
