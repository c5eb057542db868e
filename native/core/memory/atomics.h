// Sequentially consistent access to an aligned word that other threads and processes share.
#pragma once

#include <cstdint>

namespace nio {

enum class AtomicOperation { kLoad, kStore, kCompareAndSet, kGetAndAdd };

inline uint32_t SwapIf(bool swapped, uint32_t word) { return swapped ? __builtin_bswap32(word) : word; }
inline uint64_t SwapIf(bool swapped, uint64_t word) { return swapped ? __builtin_bswap64(word) : word; }

// Returns what the word held before, or 0 for a store. `swapped` says that it is kept in the other byte
// order.
template <typename Word>
Word RunAtomic(Word* word, AtomicOperation operation, bool swapped, Word value, Word expected) {
  constexpr int kOrder = __ATOMIC_SEQ_CST;
  Word seen = 0;
  switch (operation) {
    case AtomicOperation::kLoad:
      seen = __atomic_load_n(word, kOrder);
      break;
    case AtomicOperation::kStore:
      // A sequentially consistent store is an exchange on x64, whose read a device's register would notice.
      __atomic_store_n(word, SwapIf(swapped, value), __ATOMIC_RELEASE);
      __atomic_thread_fence(kOrder);
      break;
    case AtomicOperation::kCompareAndSet:
      seen = SwapIf(swapped, expected);
      __atomic_compare_exchange_n(word, &seen, SwapIf(swapped, value), false, kOrder, kOrder);
      break;
    case AtomicOperation::kGetAndAdd:
      if (!swapped) return __atomic_fetch_add(word, value, kOrder);
      // The processor would carry in the wrong direction.
      seen = __atomic_load_n(word, kOrder);
      while (!__atomic_compare_exchange_n(word, &seen, SwapIf(true, Word(SwapIf(true, seen) + value)), true,
                                          kOrder, kOrder)) {
      }
      break;
  }
  return SwapIf(swapped, seen);
}

}  // namespace nio
