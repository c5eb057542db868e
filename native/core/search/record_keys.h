// How each type of key is read and compared.
#pragma once

#include <cstring>
#include <type_traits>

#include "core/memory/atomics.h"
#include "core/search/record_layout.h"

namespace nio {

constexpr bool kLittleEndian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;

template <typename Number, bool kSwapped>
struct NumberKeys {
  using Key = Number;
  static constexpr size_t width = sizeof(Key);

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
  // A place on a line, for guessing where a key lies. Integers wrap, so that a difference keeps its
  // precision.
  auto Coordinate(Key key) const {
    return static_cast<std::conditional_t<std::is_integral_v<Key>, uint64_t, double>>(key);
  }
  // A number that orders as the keys do: -0 with 0, and NaN last.
  uint64_t Rank(Key key) const {
    constexpr uint64_t kSignBit = uint64_t{1} << 63;
    if constexpr (std::is_integral_v<Key>) {
      return static_cast<uint64_t>(key) ^ (std::is_signed_v<Key> ? kSignBit : 0);
    } else {
      if (key != key) return UINT64_MAX;
      key += 0.0;
      uint64_t bits;
      memcpy(&bits, &key, sizeof bits);
      return (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
    }
  }
  int Compare(const uint8_t* stored, Key key) const {
    const uint64_t left = Rank(Stored(stored)), right = Rank(key);
    return left < right ? -1 : left > right;
  }
  // Both are false for a stored NaN, which so counts as above every key.
  bool Below(const uint8_t* stored, Key key) const { return Stored(stored) < key; }
  bool AtMost(const uint8_t* stored, Key key) const { return Stored(stored) <= key; }
};

struct ByteKeys {
  using Key = const uint8_t*;
  size_t width;

  static Key Wanted(const uint8_t* bytes) { return bytes; }
  static Key Stored(const uint8_t* bytes) { return bytes; }
  uint64_t Coordinate(Key key) const {
    if (width >= sizeof(uint64_t)) return NumberKeys<uint64_t, kLittleEndian>::Stored(key);
    uint64_t place = 0;
    for (size_t i = 0; i < width; i++) place = place << 8 | key[i];
    return place;
  }
  // The rank is the first eight bytes, so keys that differ can have the same.
  uint64_t Rank(Key key) const { return Coordinate(key); }
  int Compare(const uint8_t* stored, Key key) const { return Below(key, stored) ? 1 : -Below(stored, key); }
  // Most comparisons end within the rank, which is cheaper than a call of memcmp.
  bool Below(const uint8_t* stored, Key key) const {
    const uint64_t left = Rank(stored), right = Rank(key);
    if (__builtin_expect(left != right, 1)) return left < right;
    return memcmp(stored, key, width) < 0;
  }
  bool AtMost(const uint8_t* stored, Key key) const { return !Below(key, stored); }
};

template <typename Number, typename Action>
auto WithNumberKeys(const RecordLayout& layout, Action action) {
  return layout.swapped ? action(NumberKeys<Number, true>{}) : action(NumberKeys<Number, false>{});
}

// Calls `action` with the NumberKeys or the ByteKeys of a layout.
template <typename Action>
auto WithKeys(const RecordLayout& layout, Action action) {
  switch (layout.key_type) {
    case KeyType::kInt32:
      return WithNumberKeys<int32_t>(layout, action);
    case KeyType::kUint32:
      return WithNumberKeys<uint32_t>(layout, action);
    case KeyType::kInt64:
      return WithNumberKeys<int64_t>(layout, action);
    case KeyType::kUint64:
      return WithNumberKeys<uint64_t>(layout, action);
    case KeyType::kFloat64:
      return WithNumberKeys<double>(layout, action);
    case KeyType::kBytes:
      break;
  }
  return action(ByteKeys{layout.key_width});
}

}  // namespace nio
