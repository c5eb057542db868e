#include "core/search/sort_pass.h"

#include <algorithm>

#include "core/platform/sort.h"
#include "core/search/sort_batch.h"
#include "core/search/sort_failure.h"

namespace nio {

SortPass::SortPass(const RecordFile& file, int source, size_t capacity, size_t run_length, size_t fan_in)
    : file_(file),
      source_(source),
      capacity_(capacity),
      run_length_(run_length),
      fan_in_(fan_in),
      keys_(new uint8_t[fan_in * file.keys.key_width]) {}

void SortPass::Next(Batch* batch) {
  if (taken_ == group_end_) StartGroup();
  if (group_end_ - taken_ > capacity_) {
    CutRuns();
  } else {
    for (size_t run = 0; run < run_count_; run++) runs_[run].cut = runs_[run].end;
  }
  for (size_t index = 0; index < run_count_; index++) {
    Run& run = runs_[index];
    const size_t count = run.cut - run.next;
    if (count == 0) continue;
    batch->pieces[batch->piece_count++] = {run.next, count};
    batch->count += count;
    run.next = run.cut;
    // The next batch will likely want as much again, and should not wait for the disk key by key.
    if (run.next < run.end)
      StartReading(source_, file_.PositionOf(run.next), (count + count / 2) * file_.keys.stride);
  }
  batch->target = taken_;
  taken_ += batch->count;
}

void SortPass::StartGroup() {
  for (run_count_ = 0; run_count_ < fan_in_ && group_end_ < file_.keys.count; run_count_++) {
    const size_t start = group_end_;
    group_end_ = std::min(start + run_length_, file_.keys.count);
    runs_[run_count_] = {start, start, group_end_};
  }
}

// Takes whole blocks, always the one whose last key is lowest, until the batch is nearly full. The last key
// taken is the batch's highest, and each other run then adds the part of a block that is not above it.
void SortPass::CutRuns() {
  const size_t block = std::max<size_t>(1, capacity_ / (4 * run_count_));
  const auto block_end = [&](size_t run) { return std::min(runs_[run].cut + block, runs_[run].end); };
  const auto is_above = [this](size_t run, size_t other_run) { return IsAbove(run, other_run); };
  std::array<size_t, kMaxFanIn> heap;
  auto heap_end = heap.begin();
  const auto offer_block = [&](size_t run) {
    if (runs_[run].cut == runs_[run].end) return;
    ReadKey(block_end(run) - 1, KeySlot(run));
    *heap_end++ = run;
    std::push_heap(heap.begin(), heap_end, is_above);
  };
  for (size_t run = 0; run < run_count_; run++) {
    // A failed read may have left it further on.
    runs_[run].cut = runs_[run].next;
    offer_block(run);
  }

  // More than a batch remains, so the heap never runs empty.
  size_t room = capacity_ - (run_count_ - 1) * (block - 1);
  size_t last_run;
  while (true) {
    std::pop_heap(heap.begin(), heap_end, is_above);
    last_run = *--heap_end;
    const size_t end = block_end(last_run);
    room -= end - runs_[last_run].cut;
    runs_[last_run].cut = end;
    if (room < block) break;
    offer_block(last_run);
  }
  std::for_each(heap.begin(), heap_end,
                [&](size_t run) { runs_[run].cut = FirstAbove(run, block_end(run) - 1, last_run); });
}

// The first record of `run`, from its cut up to `end`, that is above the key of `last_run`.
size_t SortPass::FirstAbove(size_t run, size_t end, size_t last_run) {
  size_t start = runs_[run].cut;
  // The first record is tried first: in data that is nearly sorted, most runs have nothing to add.
  for (size_t middle = start; start < end; middle = start + (end - start) / 2) {
    ReadKey(middle, KeySlot(run));
    if (IsAbove(run, last_run)) {
      end = middle;
    } else {
      start = middle + 1;
    }
  }
  return start;
}

void SortPass::ReadKey(size_t record, uint8_t* key) const {
  ReadAll(source_, key, file_.keys.key_width, file_.PositionOf(record) + file_.key_offset);
}

// Compares the keys last read from two runs. Of equal keys the earlier run's is lower, for a stable order.
bool SortPass::IsAbove(size_t run, size_t other_run) const {
  const int order = CompareKeys(file_.keys, KeySlot(run), KeySlot(other_run));
  return order != 0 ? order > 0 : run > other_run;
}

}  // namespace nio
