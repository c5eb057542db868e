#include "core/search/sort_pass.h"

#include <algorithm>

#include "core/platform/sort.h"
#include "core/search/record_keys.h"
#include "core/search/sort_failure.h"

namespace nio {

SortPass::SortPass(const RecordFile& file, int source, size_t capacity, PassPlan plan)
    : file_(file), source_(source), capacity_(capacity), plan_(plan), keys_(plan.fan_in * file.key_width) {}

Batch SortPass::Next() {
  if (taken_ == group_end_) StartGroup();
  if (group_end_ - taken_ > capacity_) {
    CutRuns();
  } else {
    for (Run& run : runs_) run.cut = run.end;
  }
  Batch batch;
  for (Run& run : runs_) {
    const size_t count = run.cut - run.next;
    if (count == 0) continue;
    batch.pieces.push_back({run.next, count});
    batch.count += count;
    run.next = run.cut;
    // The next batch will likely want as much again, and should not wait for the disk key by key.
    if (run.next < run.end)
      StartReading(source_, file_.PositionOf(run.next), (count + count / 2) * file_.stride);
  }
  batch.target = taken_;
  taken_ += batch.count;
  return batch;
}

void SortPass::StartGroup() {
  for (runs_.clear(); runs_.size() < plan_.fan_in && group_end_ < file_.count; group_end_ = runs_.back().end)
    runs_.push_back({group_end_, group_end_, std::min(group_end_ + plan_.run_length, file_.count)});
}

// Takes whole blocks, always the one whose last key is lowest, until the batch is nearly full. The last key
// taken is the batch's highest, and each other run then adds the part of a block that is not above it.
void SortPass::CutRuns() {
  const size_t block = std::max<size_t>(1, capacity_ / (4 * runs_.size()));
  const auto block_end = [&](size_t run) { return std::min(runs_[run].cut + block, runs_[run].end); };
  const auto is_above = [this](size_t run, size_t other_run) { return IsAbove(run, other_run); };
  std::vector<size_t> heap(runs_.size());
  auto heap_end = heap.begin();
  const auto offer_block = [&](size_t run) {
    if (runs_[run].cut == runs_[run].end) return;
    ReadKey(run, block_end(run) - 1);
    *heap_end++ = run;
    std::push_heap(heap.begin(), heap_end, is_above);
  };
  for (size_t run = 0; run < runs_.size(); run++) {
    // The other lane may have failed here, and left the cut further on.
    runs_[run].cut = runs_[run].next;
    offer_block(run);
  }

  // More than a batch remains, so the heap never runs empty.
  size_t room = capacity_ - (runs_.size() - 1) * (block - 1);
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
    ReadKey(run, middle);
    if (IsAbove(run, last_run)) {
      end = middle;
    } else {
      start = middle + 1;
    }
  }
  return start;
}

void SortPass::ReadKey(size_t run, size_t record) {
  ReadAll(source_, &keys_[run * file_.key_width], file_.key_width,
          file_.PositionOf(record) + file_.key_offset);
}

// Compares the keys last read from two runs. Of equal keys the earlier run's is lower, for a stable order.
bool SortPass::IsAbove(size_t run, size_t other_run) const {
  const int order = WithKeys(file_, [&](auto keys) {
    return keys.Compare(&keys_[run * keys.width], keys.Stored(&keys_[other_run * keys.width]));
  });
  return order != 0 ? order > 0 : run > other_run;
}

}  // namespace nio
