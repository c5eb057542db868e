// A sort of a file of records, in steps that are short enough to run on a thread pool and to be given up
// between. lib/search/sort-records.ts takes the steps. Each of them throws SortFailure.
//
// Records have the same positions in the input, the scratch file and the output. Passes write to those two in
// turn, so that the last writes the output.
#pragma once

#include <array>
#include <mutex>
#include <optional>
#include <string>

#include "core/file/file.h"
#include "core/search/sort_output.h"
#include "core/search/sort_pass.h"

namespace nio {

// The number of steps that can run at once. It matches `LANES` in lib/search/sort-plan.ts.
constexpr size_t kSortLanes = 2;

// The memory of one lane. lib/search/sort-plan.ts counts on its size.
class Workspace;

class Sort {
 public:
  // `capacity` is the most records in a batch.
  Sort(Ref<File> input, const RecordFile& records, size_t capacity);
  ~Sort();

  // Makes the output's draft with room for `size` bytes, and a scratch file if there are several passes.
  void Open(const std::string& path, int64_t size, int passes, bool was_input);
  // Copies bytes that are no records from the input to the output.
  void CarryOver(int64_t position, size_t length);
  void StartPass(size_t run_length, size_t fan_in);
  // Sorts the pass's next batch and returns its number of records, which is 0 at the end of the pass.
  size_t SortNextBatch(size_t lane);
  // Frees the memory and the scratch file, and waits until the draft is on the disk.
  void Finish();
  void Publish();

 private:
  void ReadPieces(Workspace& workspace, const Batch& batch);
  void WriteSorted(Workspace& workspace, const Batch& batch);

  const Ref<File> input_;
  const RecordFile records_;
  const size_t capacity_;
  std::array<std::unique_ptr<Workspace>, kSortLanes> workspaces_;
  std::optional<Output> output_;
  std::optional<Draft> scratch_;
  bool crowds_cache_ = false;
  int passes_left_ = 0;
  int source_ = -1;
  int target_ = -1;
  std::mutex pass_mutex_;
  std::optional<SortPass> pass_;
};

}  // namespace nio
