// A sort of a file of records, in steps that are short enough to run on a thread pool and to be given up
// between. lib/search/sort-records.ts takes the steps. Each of them throws SortFailure.
//
// Records have the same positions in the input, the scratch file and the output. Passes write to those two in
// turn, so that the last writes the output.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/file/file.h"
#include "core/search/sort_output.h"
#include "core/search/sort_pass.h"

namespace nio {

struct SortTask {
  Ref<File> input;
  int64_t input_size;
  RecordFile records;
  std::string output_path;
  // Whether that path led to the input before the input was opened.
  bool was_input;
  // The most records in a batch.
  size_t capacity;
  std::vector<PassPlan> passes;
};

// A batch is written in chunks of at most this share of its records, or of one record.
constexpr double kSortChunkShare = 1.0 / 8;

// The memory for one batch. lib/search/sort-plan.ts counts on its size.
struct Workspace;

class Sort {
 public:
  explicit Sort(SortTask task);
  ~Sort();

  // Makes the output's draft, and a scratch file if there are several passes.
  void Open();
  // Copies some more of the bytes that are no records to the output. Returns how many, which is 0 at the end.
  size_t CarryOver();
  void StartPass();
  // Sorts the pass's next batch and returns its number of records, which is 0 at the end of the pass. This is
  // the only step that may run on several threads at once.
  size_t SortNextBatch();
  // Frees the memory and the scratch file, and waits until the draft is on the disk.
  void Finish();
  void Publish();

 private:
  void ReadPieces(Workspace& workspace, const Batch& batch);
  void WriteSorted(Workspace& workspace, const Batch& batch);

  const SortTask task_;
  const RecordFile& records_ = task_.records;
  const bool crowds_cache_;
  std::optional<SortOutput> output_;
  std::optional<Draft> scratch_;
  // How far CarryOver has come in the input.
  int64_t carried_ = 0;
  size_t passes_left_;
  int source_ = -1;
  int target_ = -1;
  // It guards the two below.
  std::mutex mutex_;
  std::optional<SortPass> pass_;
  std::vector<std::unique_ptr<Workspace>> idle_workspaces_;
};

}  // namespace nio
