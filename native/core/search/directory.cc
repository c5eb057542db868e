#include "core/search/directory.h"

#include <algorithm>

namespace nio {

Directory::Directory(const Format& format, Items items)
    : format_(format),
      end_(items.end),
      block_bytes_(std::max(kPageBytes, format.traits.unit)),
      skew_(format.traits.unit >= kPageBytes
                ? 0
                : (reinterpret_cast<uintptr_t>(items.data) + format.traits.key.begin - format.traits.lead) %
                      kPageBytes),
      blocks_((skew_ + (end_ - 1) * format.traits.unit) / block_bytes_ + 1),
      tree_(blocks_) {}

int Directory::Allocate(Items items) {
  uint64_t scratch[2];
  const Bytes first = format_.KeyOf(format_.ItemFrom(items, 0), &scratch[0]);
  const Bytes last = format_.KeyOf(format_.ItemBefore(items, end_), &scratch[1]);
  const size_t most_shared =
      format_.HasFixedSize() ? std::max(first.size, kWord) - kWord : std::min(first.size, kMostSharedText);
  const auto byte_of = [&](Bytes key) { return format_.RankOf(key, shared_) >> 56; };
  while (shared_ < most_shared && byte_of(first) == byte_of(last)) shared_++;
  const size_t words_left = (most_shared - shared_ + kWord - 1) / kWord;
  tail_words_ = format_.HasFixedSize() ? std::min(words_left, kMostTailWords) : kTextTailWords;
  keeps_whole_keys_ = format_.HasFixedSize() && words_left <= kMostTailWords;

  const size_t bytes = tree_.bytes() + (blocks_ + 1) * sizeof(BlockMarks) + blocks_ * tail_words_ * kWord;
  constexpr size_t kCacheLine = 64;
  const bool large = bytes >= kHugePageBytes;
  if (const int error = Region::Allocate(bytes, large ? kHugePageBytes : kCacheLine, &memory_)) return error;
  // Whole huge pages only, so that they take no more memory than small ones would.
  if (large) memory_->Advise(Advice::kHugePage, 0, bytes / kHugePageBytes * kHugePageBytes, -1);
  tree_.UseMemory(memory_->data());
  marks_ = reinterpret_cast<BlockMarks*>(memory_->data() + tree_.bytes());
  tails_ = reinterpret_cast<uint64_t*>(marks_ + blocks_ + 1);
  return 0;
}

int Directory::Extend(Items items, size_t end) {
  if (const int error = memory_ ? 0 : Allocate(items)) return error;
  // The item that `rank_from` has found last is kept, so that a line which spans many blocks is read once.
  Item item{};
  uint64_t rank = 0;
  uint64_t tail[kMostTailWords];
  const auto rank_from = [&](size_t position) {
    if (item.data != nullptr && position <= item.position) return rank;
    item = format_.ItemFrom(items, position);
    if (item.position == end_) {
      std::fill_n(tail, tail_words_, UINT64_MAX);
      return rank = UINT64_MAX;
    }
    uint64_t scratch;
    const Bytes key = format_.KeyOf(item, &scratch);
    TailOf(key, tail);
    return rank = format_.RankOf(key, shared_);
  };
  for (size_t block = tree_.size(); block < blocks_ && StartOf(block) < end; block++) {
    const uint64_t first = rank_from(StartOf(block));
    std::copy_n(tail, tail_words_, tails_ + block * tail_words_);
    first_item_bytes_ += item.size;
    marks_[block + 1].Set({StartOf(block), StartOf(block + 1)}, first, rank_from);
    tree_.Append(first);
  }
  return 0;
}

size_t Directory::StartOf(size_t block) const {
  const size_t unit = format_.traits.unit;
  return block == 0 ? 0 : std::min((block * block_bytes_ - skew_ + unit - 1) / unit, end_);
}

void Directory::TailOf(Bytes key, uint64_t* tail) const {
  for (size_t word = 0; word < tail_words_; word++)
    tail[word] = format_.RankOf(key, shared_ + (word + 1) * kWord);
}

size_t Directory::CountAtMost(uint64_t rank) const {
  size_t count = blocks_;
  if (rank++ != UINT64_MAX) tree_.CountBelow(&rank, 1, &count, marks_);
  return count;
}

// Gives the first of these blocks whose tail is not below `tail`, or with `or_equal` is above it.
size_t Directory::CountTails(const uint64_t* tail, Range blocks, bool or_equal) const {
  auto [low, high] = blocks;
  while (low < high) {
    const size_t middle = low + (high - low) / 2;
    const auto [wanted, kept] = std::mismatch(tail, tail + tail_words_, tails_ + middle * tail_words_);
    if (wanted == tail + tail_words_ ? or_equal : *kept < *wanted) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void Directory::Locate(const Bytes* keys, size_t lanes, bool upper, Range* ranges) const {
  if (lanes == 0) return;
  uint64_t ranks[kColdLanes];
  size_t below[kColdLanes];
  for (size_t lane = 0; lane < lanes; lane++) ranks[lane] = format_.RankOf(keys[lane], shared_);
  tree_.CountBelow(ranks, lanes, below, marks_);

  for (size_t lane = 0; lane < lanes; lane++) {
    // At least `fewest` blocks and at most `most` start before the bound.
    size_t fewest = below[lane];
    size_t most = fewest;
    if (fewest < blocks_ && tree_.At(fewest) == ranks[lane]) {
      uint64_t tail[kMostTailWords];
      TailOf(keys[lane], tail);
      const size_t ties_end = CountAtMost(ranks[lane]);
      fewest = CountTails(tail, {fewest, ties_end}, keeps_whole_keys_ && upper);
      most = keeps_whole_keys_ ? fewest : CountTails(tail, {fewest, ties_end}, true);
    }
    ranges[lane] = {StartOf(std::max<size_t>(fewest, 1) - 1), StartOf(std::max<size_t>(most, 1))};
    if (fewest != most || most == 0) continue;
    const BlockMarks::Scale scale(tree_.At(most - 1), tree_.At(most));
    ranges[lane] = marks_[most].Narrow(ranges[lane], scale.Of(ranks[lane]));
  }
}

}  // namespace nio
