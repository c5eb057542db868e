// The first key of each block of records, kept in memory so that a search reads one page of the file. A block
// is the records whose keys start in one 4 KiB page. The directory is only a hint: whoever uses it must check
// the result against the records, which may have changed since. Within a block, BlockMarks narrow the search.
//
// The tree holds 64 bits of each key. Of a byte key these follow the prefix that the first and last keys
// share, and the bytes after them, its tail, are kept beside the tree to decide ties:
//
//   | shared prefix: not kept | 8 bytes: rank | up to kMaxTail bytes: tail | the rest: not kept |
#pragma once

#include "core/memory/region.h"
#include "core/ref.h"
#include "core/search/block_marks.h"
#include "core/search/rank_tree.h"
#include "core/search/search.h"

namespace nio {

// Whether `point`, found within `range`, also holds among all the records. Only one at an edge can fail.
template <typename Predicate>
bool IsConfirmed(const Records& records, RecordRange range, size_t point, Predicate precedes) {
  if (point == range.begin) return point == 0 || precedes(records.KeyAt(point - 1));
  return point < range.end || point == records.count || !precedes(records.KeyAt(point));
}

class Directory : public RefCounted<Directory> {
 public:
  // There is at least one record. None is read yet.
  explicit Directory(const Records& records);

  // Takes in the blocks that start before record `end`. Returns 0, or the negative errno.
  int Extend(const Records& records, size_t end);
  bool IsComplete() const { return tree_.IsFull(); }
  // Whether it was made for records of this shape.
  bool Fits(const Records& records) const;
  // Without the tails, whose size shows only in the records.
  size_t bytes() const { return tree_.bytes() + (blocks_ + 1) * sizeof(BlockMarks); }

  // The range in which to look for the lower bound, or the `upper` bound, of each of `lanes` keys.
  // There are at most kColdLanes.
  void Locate(const uint8_t* keys, size_t lanes, bool upper, RecordRange* ranges) const;

 private:
  static constexpr size_t kPageBytes = 4096;
  static constexpr size_t kMaxTail = 248;

  int Allocate(const Records& records);
  size_t FirstRecordOf(size_t block) const;
  const uint8_t* TailOf(const uint8_t* key) const { return key + shared_ + sizeof(uint64_t); }
  size_t CountAtMost(uint64_t rank) const;
  size_t CountTails(const uint8_t* key, size_t low, size_t high, bool or_equal) const;

  // Without `first_key`, since a file that grows moves to other addresses.
  Records shape_;
  const size_t block_bytes_;
  // How far into its page the first key lies.
  const size_t skew_;
  const size_t blocks_;
  RankTree tree_;
  Ref<Region> memory_;
  // Those of block `n` are at `n + 1`, which is the count that the tree gives for a key in it.
  BlockMarks* marks_ = nullptr;
  size_t shared_ = 0;
  size_t tail_bytes_ = 0;
  uint8_t* tails_ = nullptr;
};

}  // namespace nio
