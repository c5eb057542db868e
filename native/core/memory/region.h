// A block of native memory: allocated, or a guarded mapping. It is released with its last reference.
// Calls that can fail return the negative errno. The caller has checked every range with Contains.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "core/memory/budget.h"
#include "core/memory/fault_guard.h"
#include "core/platform/file.h"
#include "core/platform/memory.h"
#include "core/ref.h"

namespace nio {

enum class MapMode { kReadOnly, kReadWrite, kPrivate };
enum class Advice { kNormal, kRandom, kSequential, kWillNeed, kHugePage, kDontNeed };

// Asks the disk for pages of a mapping, and does not wait for them.
void AskFor(platform::Pages pages);

class Region : public RefCounted<Region> {
 public:
  using Pages = platform::Pages;

  // Zeroed memory at a multiple of `alignment`, a power of two.
  static int Allocate(size_t size, size_t alignment, Ref<Region>* region);
  // `position` is a multiple of the file's page size.
  static int Map(int fd, const FileTraits& traits, MapMode mode, int64_t position, uint64_t size,
                 Ref<FaultLog> log, Ref<Region>* region);
  ~Region();

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  MapMode mode() const { return mode_; }
  bool Contains(size_t offset, size_t length) const { return offset <= size_ && length <= size_ - offset; }
  // Empty unless this is a mapping of a file.
  const Ref<FaultLog>& log() const { return log_; }
  bool HasFaulted() const { return log_ && log_->fault().kind != FaultKind::kNone; }

  // The whole pages that a range touches.
  Pages PagesOf(size_t offset, size_t length) const;
  // Shows another page-aligned file position at the same address. A failure leaves the old one in place.
  int Remap(int fd, int64_t position);
  // `fd` is the mapped file. Reading ahead goes on in the background until Disown.
  int Advise(Advice advice, size_t offset, size_t length, int fd);
  // Locking does not read the pages in: Load does.
  int SetLocked(bool locked, size_t offset, size_t length);
  // Reads the pages in. One that is missing is recorded as a fault.
  void Load(size_t offset, size_t length);
  // Call this before a long pass over a range. The advice kRandom turns the kernel's read-ahead off, so that
  // the pass would wait for the disk at every page. This reads the range in if so, and is cheap if it is in
  // memory.
  void ReadAhead(size_t offset, size_t length) const;
  // 1 if every page is in memory, else 0.
  int IsLoaded(size_t offset, size_t length) const;
  // The offset of the first or the last match within [from, to). They give up after a fault.
  std::optional<size_t> Find(const uint8_t* needle, size_t needle_length, size_t from, size_t to) const;
  std::optional<size_t> FindLast(const uint8_t* needle, size_t needle_length, size_t from, size_t to) const;

  // Makes a range readable at its addresses until the process ends: as a private copy if that is possible and
  // small enough, and otherwise by never freeing the region.
  void KeepForGood(size_t offset, size_t length);
  // Whether it is worth unmapping on another thread.
  bool IsLargeMapping() const;
  // Its buffer or file is closed, and only views and jobs may still hold it. If unmapping `may_be_slow`,
  // another thread does that.
  void Disown(bool may_be_slow);

 private:
  Region() = default;
  int TakeSplit(Pages pages) const;
  uint8_t* MapFile(void* address, size_t length, int fd, int64_t position) const;
  bool CopyForGood(Pages pages);
  // The first match that starts within [from, to).
  std::optional<size_t> FindStart(const uint8_t* needle, size_t needle_length, size_t from, size_t to) const;

  uint8_t* data_ = nullptr;
  size_t size_ = 0;
  // What to give back: `block_size_` bytes to munmap, or with 0 a block to free.
  void* block_ = nullptr;
  size_t block_size_ = 0;
  std::unique_ptr<Budget> budget_ = std::make_unique<Budget>();
  // The rest is for mappings of files.
  Ref<FaultLog> log_;
  int64_t position_ = 0;
  MapMode mode_ = MapMode::kPrivate;
  FileTraits traits_ = {PageSize(), false, false};
  // What takes the place of the mapping when that goes, if KeepForGood has been called.
  uint8_t* lasting_copy_ = nullptr;
  // Whether any part was ever advised so. Other threads read it.
  std::atomic<bool> advised_random_{false};
  std::atomic<bool> disowned_{false};
  bool unmaps_in_background_ = false;
  FaultGuard guard_;
};

}  // namespace nio
