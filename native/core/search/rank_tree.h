// A search tree over ascending 64-bit numbers, filled once. A node is eight numbers in one cache line. Level
// 0 holds all the numbers, and each level above holds the last number of each node below.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

class RankTree {
 public:
  static constexpr size_t kNodeSize = 8;

  // Lays out a tree for `count` numbers. It needs `bytes()` of memory, aligned to a cache line.
  explicit RankTree(size_t count);
  size_t bytes() const { return slots_ * sizeof(int64_t); }
  void UseMemory(uint8_t* memory) { nodes_ = reinterpret_cast<int64_t*>(memory); }

  // Adds the next number. One that is below the number before it counts as equal to that.
  void Append(uint64_t rank);
  size_t size() const { return size_; }
  bool IsFull() const { return size_ == count_; }

  // These need a full tree. After the last number comes the maximum.
  uint64_t At(size_t index) const { return static_cast<uint64_t>(nodes_[index]) ^ kSignBit; }
  // For each of `lanes` ranks, how many of the numbers are below it. `beside` is an array of eight bytes for
  // each number, of which the part that the caller will want next is prefetched.
  void CountBelow(const uint64_t* ranks, size_t lanes, size_t* counts, const void* beside) const;

 private:
  // Numbers are stored with this bit flipped, since AVX2 compares only signed ones.
  static constexpr uint64_t kSignBit = uint64_t{1} << 63;
  static constexpr int kMaxLevels = 22;

  void PadWithMaximum();
  template <typename Node>
  void Descend(const uint64_t* ranks, size_t lanes, size_t* counts, const void* beside) const;
  void DescendWithVectors(const uint64_t* ranks, size_t lanes, size_t* counts, const void* beside) const;

  const size_t count_;
  size_t size_ = 0;
  uint64_t last_ = 0;
  int levels_ = 0;
  size_t slots_ = 0;
  // Where each level starts in `nodes_`, and after them `slots_`.
  size_t starts_[kMaxLevels + 1] = {};
  int64_t* nodes_ = nullptr;
};

}  // namespace nio
