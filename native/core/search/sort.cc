#include "core/search/sort.h"

#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>

#include "core/memory/region.h"
#include "core/platform/sort.h"
#include "core/search/format.h"
#include "core/search/sort_batch.h"
#include "core/search/sort_failure.h"

namespace nio {

namespace {

// Sorted records are collected and written in chunks that stay in the cache.
constexpr size_t kChunkBytes = 256 * 1024;
constexpr size_t kCarriedBytesPerStep = 16 << 20;

// Fails the sort now, and not after most of the work, if the disk is too small. `Reserve` would write the
// whole file once more where blocks cannot be allocated.
void Preallocate(int fd, int64_t size) {
  if (size == 0) return;
  struct statvfs disk;
  if (fstatvfs(fd, &disk) == 0 && disk.f_blocks > 0 &&
      uint64_t{disk.f_bfree} * disk.f_frsize < uint64_t(size))
    throw SortFailure{-ENOSPC, "fallocate"};
  const int result = AllocateBlocks(fd, false, 0, size);
  if (result != -EOPNOTSUPP && result != -ENOSYS) Succeeded(result, "fallocate");
}

}  // namespace

struct Workspace {
  Workspace(size_t capacity, size_t stride)
      : chunk_capacity(
            std::max<size_t>(1, std::min<size_t>(capacity * kSortChunkShare, kChunkBytes / stride))) {
    const size_t size = capacity * (kSortBytesPerRecord + stride) + chunk_capacity * stride;
    Succeeded(Region::Allocate(size, alignof(SortEntry), &memory), "mmap");
    if (size >= kHugePageBytes) memory->Advise(Advice::kHugePage, 0, size, -1);
    entries = reinterpret_cast<SortEntry*>(memory->data());
    spare = entries + capacity;
    records = reinterpret_cast<uint8_t*>(spare + capacity);
    chunk = records + capacity * stride;
  }

  const size_t chunk_capacity;
  Ref<Region> memory;
  SortEntry* entries;
  SortEntry* spare;
  uint8_t* records;
  uint8_t* chunk;
};

Sort::Sort(SortTask task)
    : task_(std::move(task)),
      crowds_cache_(CrowdsCache(task_.input_size)),
      passes_left_(task_.passes.size()) {}

Sort::~Sort() = default;

void Sort::Open() {
  Preallocate(output_.emplace(task_.output_path, *task_.input.get(), task_.was_input).file().fd(),
              task_.input_size);
  if (passes_left_ == 1) return;
  scratch_.emplace(output_->directory(), 0600).DropName();
  Preallocate(scratch_->file().fd(), task_.input_size);
}

size_t Sort::CarryOver() {
  uint8_t bytes[64 * 1024];
  size_t done = 0;
  for (size_t length = 1; length > 0 && done < kCarriedBytesPerStep; done += length, carried_ += length) {
    if (carried_ == records_.offset) carried_ = records_.PositionOf(records_.count);
    const int64_t end = carried_ < records_.offset ? records_.offset : task_.input_size;
    length = std::min<int64_t>(sizeof bytes, end - carried_);
    ReadAll(task_.input->fd(), bytes, length, carried_);
    WriteAll(output_.value().file().fd(), bytes, length, carried_);
  }
  return done;
}

void Sort::StartPass() {
  const PassPlan plan = task_.passes.at(task_.passes.size() - passes_left_);
  source_ = pass_ ? target_ : task_.input->fd();
  target_ = (--passes_left_ % 2 == 0 ? output_.value().file() : scratch_.value().file()).fd();
  pass_.emplace(records_, source_, task_.capacity, plan);
}

size_t Sort::SortNextBatch() {
  std::unique_lock<std::mutex> lock(mutex_);
  const Batch batch = pass_.value().Next();
  if (batch.count == 0) return 0;
  if (idle_workspaces_.empty())
    idle_workspaces_.push_back(std::make_unique<Workspace>(task_.capacity, records_.stride));
  std::unique_ptr<Workspace> workspace = std::move(idle_workspaces_.back());
  idle_workspaces_.pop_back();
  lock.unlock();

  ReadPieces(*workspace, batch);
  SortBatch({records_, workspace->records, batch.count}, workspace->entries, workspace->spare);
  WriteSorted(*workspace, batch);

  lock.lock();
  idle_workspaces_.push_back(std::move(workspace));
  return batch.count;
}

void Sort::ReadPieces(Workspace& workspace, const Batch& batch) {
  uint8_t* end = workspace.records;
  for (const auto [first, count] : batch.pieces) {
    const int64_t position = records_.PositionOf(first);
    const size_t length = count * records_.stride;
    ReadAll(source_, end, length, position);
    end += length;
    // What is written next can then reuse these pages, and need not push out those of other files.
    if (crowds_cache_) ForgetPages(source_, position, length);
  }
}

void Sort::WriteSorted(Workspace& workspace, const Batch& batch) {
  const size_t stride = records_.stride;
  for (size_t done = 0; done < batch.count; done += workspace.chunk_capacity) {
    const size_t count = std::min(workspace.chunk_capacity, batch.count - done);
    GatherRecords(workspace.records, stride, workspace.entries + done, count, workspace.chunk);
    WriteAll(target_, workspace.chunk, count * stride, records_.PositionOf(batch.target + done));
  }
  // The disk then works while we do, and the final sync has little left to wait for.
  if (passes_left_ == 0 && batch.count * stride >= kChunkBytes)
    StartWriting(target_, records_.PositionOf(batch.target), batch.count * stride);
}

void Sort::Finish() {
  idle_workspaces_.clear();
  scratch_.reset();
  Succeeded(output_.value().file().Sync(true), "fsync");
}

void Sort::Publish() { output_.value().Publish(); }

}  // namespace nio
