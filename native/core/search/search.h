// Binary search over sorted records of a fixed size. On data that is not sorted, or that changes meanwhile,
// it still ends and stays within the records.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

// The numbers match `KeyType` and `Bound` in lib/addon/search-calls.ts.
enum class KeyType { kInt32 = 0, kUint32 = 1, kInt64 = 2, kUint64 = 3, kFloat64 = 4, kBytes = 5 };
enum class Bound { kLower = 0, kUpper = 1, kExact = 2 };

struct Records {
  const uint8_t* first_key;
  size_t count;
  size_t stride;
  KeyType type;
  size_t key_width;
  // Whether the stored keys are in the other byte order. The keys searched for are always native.
  bool swapped;
};

// The width that keys of this type must have, or 0 if any will do.
size_t RequiredWidth(KeyType type);

// A record number; for kExact, -1 if no record has the key.
int64_t Search(const Records& records, const uint8_t* key, Bound bound);

// The lower bounds of `key_count` keys that lie back to back.
void LowerBounds(const Records& records, const uint8_t* keys, size_t key_count, double* results);

}  // namespace nio
