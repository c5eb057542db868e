// The first key of each block of items, kept in memory so that a search reads one page of the file. A block
// is the items whose keys start in one 4 KiB page. The directory is only a hint: whoever uses it must check
// the result against the items, which may have changed since. Within a block, BlockMarks narrow the search.
//
// What is kept of a key is part of its code (see Format::RankOf). The tail only decides ties of the rank:
//
//   | what the first and last keys share: not kept | rank: 8 bytes | tail: some 8-byte words | the rest |
#pragma once

#include "core/memory/region.h"
#include "core/search/block_marks.h"
#include "core/search/format.h"
#include "core/search/rank_tree.h"

namespace nio {

class Directory {
 public:
  // There is at least one item. None is read yet.
  Directory(const Format& format, Items items);

  // Takes in the blocks that start before position `end`. Returns 0, or the negative errno.
  int Extend(Items items, size_t end);
  // The memory that it has taken so far.
  size_t bytes() const { return memory_ ? memory_->size() : 0; }
  bool IsComplete() const { return tree_.IsFull(); }

  // These need a complete directory.
  // The range in which to look for the lower bound, or the `upper` bound, of each of up to kColdLanes keys.
  void Locate(const Bytes* keys, size_t lanes, bool upper, Range* ranges) const;
  // The size of a block's first item, on average.
  size_t UsualItemSize() const { return first_item_bytes_ / blocks_; }

 private:
  static constexpr size_t kWord = sizeof(uint64_t);
  static constexpr size_t kMostTailWords = 31;
  // The keys of lines have no fixed length, and a longer tail would seldom tell more of them apart.
  static constexpr size_t kTextTailWords = 5;
  static constexpr size_t kMostSharedText = 4096;

  int Allocate(Items items);
  size_t StartOf(size_t block) const;
  void TailOf(Bytes key, uint64_t* tail) const;
  size_t CountAtMost(uint64_t rank) const;
  size_t CountTails(const uint64_t* tail, Range blocks, bool or_equal) const;

  const Format& format_;
  const size_t end_;
  const size_t block_bytes_;
  // How far into its page the first key lies.
  const size_t skew_;
  const size_t blocks_;
  RankTree tree_;
  Ref<Region> memory_;
  // The marks of block `n` are at index `n + 1`, since that is what the tree gives for a key in the block.
  BlockMarks* marks_ = nullptr;
  uint64_t* tails_ = nullptr;
  // How many first bytes of their codes all keys have in common.
  size_t shared_ = 0;
  size_t tail_words_ = 0;
  bool keeps_whole_keys_ = false;
  size_t first_item_bytes_ = 0;
};

}  // namespace nio
