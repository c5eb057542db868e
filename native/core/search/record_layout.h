// Records of a fixed size, each with a key. Searching and sorting share this.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

enum class KeyType { kInt32, kUint32, kInt64, kUint64, kFloat64, kBytes };

struct RecordLayout {
  size_t stride;
  size_t key_offset;
  size_t key_width;
  KeyType key_type;
  // Whether the stored keys are in the other byte order. The keys searched for are always native.
  bool swapped;
};

// Records in memory.
struct Records : RecordLayout {
  const uint8_t* data;
  size_t count;

  const uint8_t* KeyAt(size_t record) const { return data + key_offset + record * stride; }
};

}  // namespace nio
