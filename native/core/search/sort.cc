#include "core/search/sort.h"

#include <sys/mman.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <new>

#include "core/platform/sort.h"
#include "core/search/sort_batch.h"
#include "core/search/sort_failure.h"

namespace nio {

namespace {

// Sorted records are collected and written in chunks that stay in the cache.
constexpr size_t kChunkBytes = 256 * 1024;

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

// Mapped and not allocated, so that the system has it back as soon as the sort is over.
class Workspace {
 public:
  Workspace(size_t capacity, size_t stride)
      : chunk_capacity(std::max<size_t>(1, std::min(capacity / 8, kChunkBytes / stride))),
        size_(capacity * (2 * sizeof(SortEntry) + stride) + chunk_capacity * stride) {
    void* memory = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (memory == MAP_FAILED) throw std::bad_alloc();
    PreferHugePages(memory, size_);
    entries = static_cast<SortEntry*>(memory);
    spare = entries + capacity;
    records = reinterpret_cast<uint8_t*>(spare + capacity);
    chunk = records + capacity * stride;
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() { munmap(entries, size_); }

  const size_t chunk_capacity;
  SortEntry* entries;
  SortEntry* spare;
  uint8_t* records;
  uint8_t* chunk;

 private:
  const size_t size_;
};

Sort::Sort(Ref<File> input, const RecordFile& records, size_t capacity)
    : input_(std::move(input)), records_(records), capacity_(capacity) {}

Sort::~Sort() = default;

void Sort::Open(const std::string& path, int64_t size, int passes, bool was_input) {
  passes_left_ = passes;
  crowds_cache_ = CrowdsCache(size);
  Preallocate(output_.emplace(path, *input_.get(), was_input).file().fd(), size);
  if (passes == 1) return;
  scratch_.emplace(output_->directory(), 0600).DropName();
  Preallocate(scratch_->file().fd(), size);
}

void Sort::CarryOver(int64_t position, size_t length) {
  uint8_t bytes[64 * 1024];
  for (size_t done = 0; done < length; done += sizeof bytes) {
    const size_t step = std::min(sizeof bytes, length - done);
    ReadAll(input_->fd(), bytes, step, position + done);
    WriteAll(output_.value().file().fd(), bytes, step, position + done);
  }
}

void Sort::StartPass(size_t run_length, size_t fan_in) {
  source_ = pass_ ? target_ : input_->fd();
  target_ = (--passes_left_ % 2 == 0 ? output_.value().file() : scratch_.value().file()).fd();
  pass_.emplace(records_, source_, capacity_, run_length, fan_in);
}

size_t Sort::SortNextBatch(size_t lane) {
  Batch batch;
  {
    const std::lock_guard<std::mutex> lock(pass_mutex_);
    pass_.value().Next(&batch);
  }
  if (batch.count == 0) return 0;
  const size_t stride = records_.keys.stride;
  if (!workspaces_[lane]) workspaces_[lane] = std::make_unique<Workspace>(capacity_, stride);
  Workspace& workspace = *workspaces_[lane];

  ReadPieces(workspace, batch);
  Records keys = records_.keys;
  keys.first_key = workspace.records + records_.key_offset;
  keys.count = batch.count;
  SortBatch(keys, workspace.entries, workspace.spare);
  WriteSorted(workspace, batch);
  return batch.count;
}

void Sort::ReadPieces(Workspace& workspace, const Batch& batch) {
  uint8_t* end = workspace.records;
  for (size_t index = 0; index < batch.piece_count; index++) {
    const int64_t position = records_.PositionOf(batch.pieces[index].first);
    const size_t length = batch.pieces[index].count * records_.keys.stride;
    ReadAll(source_, end, length, position);
    end += length;
    // What is written next can then reuse these pages, and need not push out those of other files.
    if (crowds_cache_) ForgetPages(source_, position, length);
  }
}

void Sort::WriteSorted(Workspace& workspace, const Batch& batch) {
  const size_t stride = records_.keys.stride;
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
  workspaces_ = {};
  scratch_.reset();
  Succeeded(output_.value().file().Sync(true), "fsync");
}

void Sort::Publish() { output_.value().Publish(); }

}  // namespace nio
