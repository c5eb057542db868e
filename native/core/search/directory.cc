#include "core/search/directory.h"

#include <algorithm>
#include <cstring>

#include "core/search/cold_pages.h"
#include "core/search/search_keys.h"

namespace nio {

namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kHugePage = 2 << 20;

}  // namespace

Directory::Directory(const Records& records)
    : shape_(records),
      block_bytes_(std::max(kPageBytes, records.stride)),
      skew_(records.stride < kPageBytes ? reinterpret_cast<uintptr_t>(records.first_key) % kPageBytes : 0),
      blocks_((skew_ + (records.count - 1) * records.stride) / block_bytes_ + 1),
      tree_(blocks_) {
  shape_.first_key = nullptr;
}

int Directory::Allocate(const Records& records) {
  if (records.type == KeyType::kBytes && records.key_width > sizeof(uint64_t)) {
    const size_t spare = records.key_width - sizeof(uint64_t);
    const uint8_t* first = records.first_key;
    shared_ = std::mismatch(first, first + spare, records.KeyAt(records.count - 1)).first - first;
    tail_bytes_ = std::min(spare - shared_, kMaxTail);
  }
  const size_t bytes = this->bytes() + blocks_ * tail_bytes_;
  const bool large = bytes >= kHugePage;
  if (const int error = Region::Allocate(bytes, large ? kHugePage : kCacheLine, &memory_)) return error;
  // Whole huge pages only, so that they take no more memory than small ones would.
  if (large) memory_->Advise(Advice::kHugePage, 0, bytes / kHugePage * kHugePage, -1);
  tree_.UseMemory(memory_->data());
  marks_ = reinterpret_cast<BlockMarks*>(memory_->data() + tree_.bytes());
  tails_ = reinterpret_cast<uint8_t*>(marks_ + blocks_ + 1);
  return 0;
}

int Directory::Extend(const Records& records, size_t end) {
  if (const int error = memory_ ? 0 : Allocate(records)) return error;
  WithKeys(records, [&](auto order) {
    const auto rank_of = [&](size_t record) {
      return order.Rank(order.Stored(records.KeyAt(record) + shared_));
    };
    for (size_t block = tree_.size(); block < blocks_ && FirstRecordOf(block) < end; block++) {
      const RecordRange range{FirstRecordOf(block), FirstRecordOf(block + 1)};
      const uint64_t first = rank_of(range.begin);
      // After the last block the tree has its maximum.
      marks_[block + 1].Set(range, {first, range.end < records.count ? rank_of(range.end) : UINT64_MAX},
                            rank_of);
      if (tail_bytes_ > 0)
        memcpy(tails_ + block * tail_bytes_, TailOf(records.KeyAt(range.begin)), tail_bytes_);
      tree_.Append(first);
    }
  });
  return 0;
}

bool Directory::Fits(const Records& records) const {
  return records.count == shape_.count && records.stride == shape_.stride && records.type == shape_.type &&
         records.key_width == shape_.key_width;
}

size_t Directory::FirstRecordOf(size_t block) const {
  if (block == 0) return 0;
  return std::min((block * block_bytes_ - skew_ + shape_.stride - 1) / shape_.stride, shape_.count);
}

size_t Directory::CountAtMost(uint64_t rank) const {
  size_t count = blocks_;
  if (rank++ != UINT64_MAX) tree_.CountBelow(&rank, 1, &count, marks_);
  return count;
}

// The first block from `low` up to `high` whose tail is not below the key's, or with `or_equal` is above it.
size_t Directory::CountTails(const uint8_t* key, size_t low, size_t high, bool or_equal) const {
  if (tail_bytes_ == 0) return or_equal ? high : low;
  while (low < high) {
    const size_t middle = low + (high - low) / 2;
    if (memcmp(tails_ + middle * tail_bytes_, TailOf(key), tail_bytes_) < static_cast<int>(or_equal)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void Directory::Locate(const uint8_t* keys, size_t lanes, bool upper, RecordRange* ranges) const {
  if (lanes == 0) return;
  const size_t width = shape_.key_width;
  uint64_t ranks[kColdLanes];
  size_t below[kColdLanes];
  WithKeys(shape_, [&](auto order) {
    for (size_t lane = 0; lane < lanes; lane++) {
      ranks[lane] = order.Rank(order.Wanted(keys + lane * width + shared_));
    }
  });
  tree_.CountBelow(ranks, lanes, below, marks_);

  const bool keeps_whole_keys = shared_ + sizeof(uint64_t) + tail_bytes_ >= width;
  for (size_t lane = 0; lane < lanes; lane++) {
    // At least `fewest` blocks and at most `most` start before the bound.
    size_t fewest = below[lane];
    size_t most = fewest;
    if (fewest < blocks_ && tree_.At(fewest) == ranks[lane]) {
      const uint8_t* key = keys + lane * width;
      const size_t ties_end = CountAtMost(ranks[lane]);
      fewest = CountTails(key, fewest, ties_end, keeps_whole_keys && upper);
      most = keeps_whole_keys ? fewest : CountTails(key, fewest, ties_end, true);
    }
    ranges[lane] = {FirstRecordOf(std::max<size_t>(fewest, 1) - 1), FirstRecordOf(std::max<size_t>(most, 1))};
    if (fewest != most || most == 0) continue;
    const BlockMarks::Scale scale(tree_.At(most - 1), tree_.At(most));
    ranges[lane] = marks_[most].Narrow(ranges[lane], scale.Of(ranks[lane]));
  }
}

}  // namespace nio
