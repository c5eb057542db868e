// Records of a fixed size, each with a key. Searching and sorting share this.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

enum class KeyType { kInt32, kUint32, kInt64, kUint64, kFloat64, kBytes };

struct Records {
  const uint8_t* first_key;
  size_t count;
  size_t stride;
  KeyType type;
  size_t key_width;
  // Whether the stored keys are in the other byte order. The keys searched for are always native.
  bool swapped;

  const uint8_t* KeyAt(size_t record) const { return first_key + record * stride; }
};

// The width that keys of this type must have, or 0 if any will do.
inline size_t RequiredWidth(KeyType type) {
  if (type == KeyType::kBytes) return 0;
  return type == KeyType::kInt32 || type == KeyType::kUint32 ? 4 : 8;
}

}  // namespace nio
