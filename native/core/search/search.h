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

  const uint8_t* KeyAt(size_t record) const { return first_key + record * stride; }
};

// A search that compares the records from `begin` up to `end` gives a result from `begin` to `end` inclusive.
struct RecordRange {
  size_t begin;
  size_t end;
};

class Directory;

// The width that keys of this type must have, or 0 if any will do.
size_t RequiredWidth(KeyType type);

// The lower bound of a key, or its `upper` bound. `directory` may be null.
size_t FindBound(const Records& records, const Directory* directory, const uint8_t* key, bool upper);

// Whether the record at a key's lower bound has that key.
bool HasKeyAt(const Records& records, size_t lower_bound, const uint8_t* key);

// The first record from `begin` up to `end` that is below the one before it, or -1.
int64_t FirstOutOfOrder(const Records& records, size_t begin, size_t end);

// A cut in the middle of a page leaves zeros in the rest of that page, and reading them raises no fault. So a
// byte is known to be the file's own only if it or a later one is not zero. This looks a little way for one.
bool IsKnownUncut(const uint8_t* byte, const uint8_t* end_of_data);

}  // namespace nio
