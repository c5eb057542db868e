// One pass of a sort over a file, cut into batches that threads can work on independently.
//
// The file holds sorted runs of one length, and a pass merges each group of neighbouring runs into one. A
// batch takes the lowest records that remain of a group: a piece from the front of each run. Sorting those
// pieces, stably and in the order of their runs, gives the next stretch of the merged run.
//
// The first pass has groups of one run that fits a batch, and so does not need its runs to be sorted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/search/record_layout.h"

namespace nio {

struct RecordFile : RecordLayout {
  int64_t offset;
  size_t count;

  int64_t PositionOf(size_t record) const { return offset + record * stride; }
};

// A pass merges each `fan_in` runs of `run_length` records into one.
struct PassPlan {
  size_t run_length;
  size_t fan_in;
};

// All of these count records, not bytes.
struct Batch {
  struct Piece {
    size_t first;
    size_t count;
  };
  std::vector<Piece> pieces;
  size_t count = 0;
  // Where the sorted batch belongs.
  size_t target = 0;
};

class SortPass {
 public:
  // `capacity` is the most records in a batch.
  SortPass(const RecordFile& file, int source, size_t capacity, PassPlan plan);

  // The batch is empty once the pass is over. Throws SortFailure.
  Batch Next();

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
  void ReadKey(size_t run, size_t record);
  bool IsAbove(size_t run, size_t other_run) const;

  const RecordFile file_;
  const int source_;
  const size_t capacity_;
  const PassPlan plan_;
  // The runs of the current group, and the key that was last read from each.
  std::vector<Run> runs_;
  std::vector<uint8_t> keys_;
  size_t taken_ = 0;
  size_t group_end_ = 0;
};

}  // namespace nio
