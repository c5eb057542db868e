#include "core/search/rank_tree.h"

#include <algorithm>

#if defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>
#endif

namespace nio {

namespace {

struct PlainNode {
  static size_t CountBelow(const int64_t* node, int64_t number) {
    size_t count = 0;
#pragma GCC unroll 8
    for (size_t slot = 0; slot < RankTree::kNodeSize; slot++) count += node[slot] < number;
    return count;
  }
};

#if defined(__x86_64__)
// This makes a batch faster. A single search waits for memory either way.
struct Avx2Node {
  __attribute__((target("avx2,popcnt"))) static size_t CountBelow(const int64_t* node, int64_t number) {
    const __m256i wanted = _mm256_set1_epi64x(number);
    const auto* halves = reinterpret_cast<const __m256i*>(node);
    const __m256i below =
        _mm256_packs_epi32(_mm256_cmpgt_epi64(wanted, halves[0]), _mm256_cmpgt_epi64(wanted, halves[1]));
    return __builtin_popcount(_mm256_movemask_ps(_mm256_castsi256_ps(below)));
  }
};

// It asks the processor itself, since not every toolchain links the tables behind __builtin_cpu_supports.
__attribute__((target("xsave"))) bool HasAvx2() {
  unsigned a, b, c, d;
  constexpr unsigned kVectorRegistersSaved = 6;
  return __get_cpuid(1, &a, &b, &c, &d) && (c & bit_OSXSAVE) != 0 && (c & bit_POPCNT) != 0 &&
         (_xgetbv(0) & kVectorRegistersSaved) == kVectorRegistersSaved &&
         __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2) != 0;
}
#endif

}  // namespace

RankTree::RankTree(size_t count) : count_(count) {
  // Each level ends in at least one maximum, so that no search runs off its end.
  for (size_t nodes = count / kNodeSize + 1;; nodes = (nodes + kNodeSize - 1) / kNodeSize) {
    slots_ += nodes * kNodeSize;
    starts_[++levels_] = slots_;
    if (nodes == 1) break;
  }
}

void RankTree::Append(uint64_t rank) {
  last_ = std::max(last_, rank);
  size_t index = size_++;
  for (int level = 0;; level++, index /= kNodeSize) {
    nodes_[starts_[level] + index] = static_cast<int64_t>(last_ ^ kSignBit);
    if (index % kNodeSize != kNodeSize - 1) break;
  }
  if (IsFull()) PadWithMaximum();
}

void RankTree::PadWithMaximum() {
  size_t filled = count_;
  for (int level = 0; level < levels_; level++, filled /= kNodeSize) {
    std::fill(nodes_ + starts_[level] + filled, nodes_ + starts_[level + 1], INT64_MAX);
  }
}

// Level by level, so that the cache misses of the lanes overlap.
template <typename Node>
void RankTree::Descend(const uint64_t* ranks, size_t lanes, size_t* counts, const void* beside) const {
  std::fill_n(counts, lanes, 0);
  for (int level = levels_ - 1; level >= 0; level--) {
    const int64_t* nodes = nodes_ + starts_[level];
    const int64_t* children = level > 0 ? nodes_ + starts_[level - 1] : nullptr;
    for (size_t lane = 0; lane < lanes; lane++) {
      const size_t first = counts[lane] * kNodeSize;
      const size_t count =
          first + Node::CountBelow(nodes + first, static_cast<int64_t>(ranks[lane] ^ kSignBit));
      // After the last level the caller reads the number before, which may lie in another node.
      __builtin_prefetch(children != nullptr ? children + count * kNodeSize : nodes + count - (count > 0));
      if (level == 1) __builtin_prefetch(static_cast<const uint64_t*>(beside) + count * kNodeSize);
      counts[lane] = count;
    }
  }
}

#if defined(__x86_64__)
__attribute__((target("avx2,popcnt"), flatten)) void RankTree::DescendWithVectors(const uint64_t* ranks,
                                                                                  size_t lanes,
                                                                                  size_t* counts,
                                                                                  const void* beside) const {
  Descend<Avx2Node>(ranks, lanes, counts, beside);
}
#endif

void RankTree::CountBelow(const uint64_t* ranks, size_t lanes, size_t* counts, const void* beside) const {
#if defined(__x86_64__)
  static const bool has_avx2 = HasAvx2();
  if (has_avx2) return DescendWithVectors(ranks, lanes, counts, beside);
#endif
  Descend<PlainNode>(ranks, lanes, counts, beside);
}

}  // namespace nio
