// How each type of key is read and compared.
#pragma once

#include <endian.h>

#include <cstring>
#include <type_traits>

#include "core/memory/atomics.h"
#include "core/search/search.h"

namespace nio {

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
  // A place on a line, for guessing where a key lies. Integers wrap, so that a difference keeps its
  // precision.
  auto Coordinate(Key key) const {
    return static_cast<std::conditional_t<std::is_integral_v<Key>, uint64_t, double>>(key);
  }
  // A stored NaN is neither, and so counts as above every key.
  bool Below(const uint8_t* stored, Key key) const { return Stored(stored) < key; }
  bool AtMost(const uint8_t* stored, Key key) const { return Stored(stored) <= key; }
};

struct ByteKeys {
  using Key = const uint8_t*;
  size_t width;

  static Key Wanted(const uint8_t* bytes) { return bytes; }
  static Key Stored(const uint8_t* bytes) { return bytes; }
  uint64_t Coordinate(Key key) const {
    if (width >= sizeof(uint64_t)) return NumberKeys<uint64_t, BYTE_ORDER == LITTLE_ENDIAN>::Stored(key);
    uint64_t place = 0;
    for (size_t i = 0; i < width; i++) place = place << 8 | key[i];
    return place;
  }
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

}  // namespace nio
