// One pass of a sort over a file, cut into batches that threads can work on independently.
//
// The file holds sorted runs of one length, and a pass merges each group of neighbouring runs into one. A
// batch takes the lowest records that remain of a group: a piece from the front of each run. Sorting those
// pieces, stably and in the order of their runs, gives the next stretch of the merged run.
//
// The first pass has groups of one run that fits a batch, and so does not need its runs to be sorted.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/search/search.h"

namespace nio {

// The most runs in a group. It matches `MAX_FAN_IN` in lib/search/sort-plan.ts.
constexpr size_t kMaxFanIn = 1024;

// The records in a file. `keys.first_key` is not used.
struct RecordFile {
  Records keys;
  int64_t offset;
  size_t key_offset;

  int64_t PositionOf(size_t record) const { return offset + record * keys.stride; }
};

// All of these count records, not bytes.
struct Batch {
  struct Piece {
    size_t first;
    size_t count;
  };
  std::array<Piece, kMaxFanIn> pieces;
  size_t piece_count = 0;
  size_t count = 0;
  // Where the sorted batch belongs.
  size_t target = 0;
};

class SortPass {
 public:
  // `capacity` is the most records in a batch.
  SortPass(const RecordFile& file, int source, size_t capacity, size_t run_length, size_t fan_in);

  // Fills in an empty batch, and leaves it empty once the pass is over. Throws SortFailure.
  void Next(Batch* batch);

 private:
  struct Run {
    // The first record that no batch has taken.
    size_t next;
    // The end of what the batch being made takes.
    size_t cut;
    size_t end;
  };

  void StartGroup();
  void CutRuns();
  size_t FirstAbove(size_t run, size_t end, size_t last_run);
  void ReadKey(size_t record, uint8_t* key) const;
  uint8_t* KeySlot(size_t slot) const { return keys_.get() + slot * file_.keys.key_width; }
  bool IsAbove(size_t run, size_t other_run) const;

  const RecordFile file_;
  const int source_;
  const size_t capacity_;
  const size_t run_length_;
  const size_t fan_in_;
  // One key of each run.
  const std::unique_ptr<uint8_t[]> keys_;
  std::array<Run, kMaxFanIn> runs_;
  size_t run_count_ = 0;
  size_t taken_ = 0;
  size_t group_end_ = 0;
};

}  // namespace nio
