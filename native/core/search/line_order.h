// The orders of text keys: those of GNU sort in the C locale, plain, with -f and with -n.
#pragma once

#include <cstring>

#include "core/search/format.h"

namespace nio {

enum class LineOrder { kBytes, kIgnoreCase, kNumeric };

// These give a negative number, 0 or a positive one.
inline int CompareSizes(size_t left, size_t right) { return left < right ? -1 : left > right; }
inline int CompareBytes(Bytes left, Bytes right) {
  const int order = memcmp(left.data, right.data, std::min(left.size, right.size));
  return order != 0 ? order : CompareSizes(left.size, right.size);
}
int CompareFolded(Bytes left, Bytes right);
int CompareNumbers(Bytes left, Bytes right);
inline int CompareKeys(LineOrder order, Bytes left, Bytes right) {
  if (order == LineOrder::kBytes) return CompareBytes(left, right);
  return order == LineOrder::kIgnoreCase ? CompareFolded(left, right) : CompareNumbers(left, right);
}

// As Format::RankOf.
uint64_t RankOfKey(LineOrder order, Bytes key, size_t skip);

}  // namespace nio
