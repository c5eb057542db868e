// Eight bytes that lead a search to one of the nine parts of a block, so that it reads less of the page. Each
// byte is the rank of a part's first item, on a scale from the first rank of this block to that of the next.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "core/search/format.h"

namespace nio {

class BlockMarks {
 public:
  class Scale {
   public:
    Scale(uint64_t first, uint64_t next)
        : first_(first), shift_(56 - __builtin_clzll((next - first) | 0xff)) {}
    uint8_t Of(uint64_t rank) const { return std::min<uint64_t>((rank - first_) >> shift_, 0xff); }

   private:
    uint64_t first_;
    int shift_;
  };

  // `rank_from` is asked for the first item from ascending positions, the last of which is the block's end.
  template <typename RankFrom>
  void Set(Range block, uint64_t first, RankFrom rank_from) {
    uint64_t ranks[kParts];
    for (size_t part = 1; part <= kParts; part++) ranks[part - 1] = rank_from(StartOf(block, part));
    const Scale scale(first, ranks[kParts - 1]);
    for (size_t part = 1; part < kParts; part++) marks_[part - 1] = scale.Of(ranks[part - 1]);
  }

  // The parts of the block that may hold the bound of a key at `place` on the scale. They are never empty.
  Range Narrow(Range block, uint8_t place) const {
    const size_t begin = StartOf(block, CountTrue(marks_ < place));
    return {begin, std::max(StartOf(block, CountTrue(marks_ <= place) + 1), begin + 1)};
  }

 private:
  static constexpr size_t kParts = 9;

  static size_t StartOf(Range block, size_t part) {
    return block.begin + (block.end - block.begin) * part / kParts;
  }

  template <typename Comparison>
  static size_t CountTrue(Comparison bytes) {
    constexpr uint64_t kOnes = 0x0101010101010101;
    uint64_t word;
    memcpy(&word, &bytes, sizeof word);
    return (word & kOnes) * kOnes >> 56;
  }

  // The compiler compares these with SSE2 or NEON.
  uint8_t marks_ __attribute__((vector_size(kParts - 1)));
};

}  // namespace nio
