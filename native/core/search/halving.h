// The steps of a binary search without branches, for single searches and for batches.
#pragma once

#include <cstddef>

namespace nio {

// This uses a mask, since the compiler would be free to turn a condition into a branch.
inline size_t StepIf(bool forward, size_t step) { return step & -static_cast<size_t>(forward); }

// Gives slightly less than half. Exact halves of a round count lie a multiple of a large power of two apart,
// and so would all compete for one set of the cache and of the TLB.
inline size_t Split(size_t length) {
  const size_t half = length / 2;
  return half > 4096 ? half - half / 512 - 37 : half;
}

}  // namespace nio
