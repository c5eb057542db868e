#include "core/memory/region.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "core/syscall.h"

#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#endif

namespace nio {

namespace {

// From this size on memory comes from mmap, so that freeing it always returns it to the system.
constexpr size_t kMmapThreshold = 256 << 10;
constexpr size_t kFindStep = 16 << 20;
// One MADV_WILLNEED reads no more than the device's read-ahead size, which is this by default.
constexpr size_t kReadAheadStep = 128 << 10;
constexpr long kDefaultMaxMapCount = 65530;

std::atomic<long> live_mappings{0};
std::atomic<long> mapping_allowance{0};

// Node aborts when it cannot map memory of its own, so an eighth of vm.max_map_count is left to it.
bool MayMapOneMore() {
  if (live_mappings < mapping_allowance) return true;
  // Read again at each refusal, so that raising the limit takes effect.
  char text[24] = {};
  const int fd = open("/proc/sys/vm/max_map_count", O_RDONLY | O_CLOEXEC);
  const long limit = fd >= 0 && read(fd, text, sizeof text - 1) > 0 ? atol(text) : kDefaultMaxMapCount;
  if (fd >= 0) close(fd);
  return live_mappings < (mapping_allowance = limit - limit / 8);
}

size_t RoundUp(size_t value, size_t unit) { return (value + unit - 1) & ~(unit - 1); }

void* MapFile(int fd, MapMode mode, int64_t position, size_t length, bool populate) {
  const int protection = mode == MapMode::kReadOnly ? PROT_READ : PROT_READ | PROT_WRITE;
  // Without MAP_NORESERVE a private mapping larger than memory is refused, however little of it is written.
  const int sharing = mode == MapMode::kPrivate ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  return mmap(nullptr, length, protection, sharing | (populate ? MAP_POPULATE : 0), fd, position);
}

}  // namespace

int Region::Allocate(size_t size, size_t alignment, Ref<Region>* region) {
  Ref<Region> made(new Region);
  const size_t padded = size + alignment;
  if (padded < kMmapThreshold) {
    made->block_ = calloc(1, padded);
    if (made->block_ == nullptr) return -ENOMEM;
  } else {
    void* block = mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) return -errno;
    made->block_ = block;
    made->block_size_ = padded;
  }
  made->data_ = reinterpret_cast<uint8_t*>(RoundUp(reinterpret_cast<uintptr_t>(made->block_), alignment));
  made->size_ = size;
  *region = made;
  return 0;
}

int Region::Map(int fd, MapMode mode, int64_t position, size_t size, bool populate, int32_t* fault_counter,
                Ref<Region>* region) {
  Ref<Region> made(new Region);
  made->mode_ = mode;
  if (size > 0) {
    if (!MayMapOneMore()) return -ENOMEM;
    const size_t length = RoundUp(size, PageSize());
    void* block = MapFile(fd, mode, position, length, populate);
    if (block == MAP_FAILED) return -errno;
    made->block_ = block;
    live_mappings++;
    made->maps_file_ = true;
    made->block_size_ = length;
    made->data_ = static_cast<uint8_t*>(block);
    made->size_ = size;
    if (const int error = made->guard_.Start(block, length, fault_counter)) return error;
  }
  *region = made;
  return 0;
}

Region::~Region() {
  guard_.Stop();
  if (maps_file_) live_mappings--;
  if (block_size_ > 0) {
    munmap(block_, block_size_);
  } else {
    free(block_);
  }
}

Region::Pages Region::PagesOf(size_t offset, size_t length) const {
  if (length == 0) return {data_, 0};
  const size_t first = offset & ~(PageSize() - 1);
  return {data_ + first, RoundUp(offset + length, PageSize()) - first};
}

int Region::Remap(int fd, int64_t position, bool populate) {
  if (block_size_ == 0) return 0;
  // Mapped elsewhere and then moved: a MAP_FIXED that the file refuses has already removed the old pages.
  void* fresh = MapFile(fd, mode_, position, block_size_, populate);
  if (fresh == MAP_FAILED) return -errno;
  if (mremap(fresh, block_size_, block_size_, MREMAP_MAYMOVE | MREMAP_FIXED, block_) != MAP_FAILED) return 0;
  const int error = -errno;
  munmap(fresh, block_size_);
  // msync fails on a hole. The kernel leaves one only if it ran out of memory in the middle of the move.
  if (msync(block_, block_size_, MS_ASYNC) != 0) guard_.Record({FaultKind::kMissingPage, 0});
  return error;
}

int Region::Advise(Advice advice, size_t offset, size_t length) {
  static constexpr int kAdvice[] = {MADV_NORMAL, MADV_RANDOM, MADV_SEQUENTIAL, MADV_WILLNEED, MADV_HUGEPAGE};
  const Pages pages = PagesOf(offset, length);
  if (pages.length == 0) return 0;
  if (advice == Advice::kRandom) advised_random_ = true;
  const int result =
      Retry([&] { return madvise(pages.begin, pages.length, kAdvice[static_cast<int>(advice)]); });
  // A kernel without huge pages refuses the hint, which changes nothing for the caller.
  return advice == Advice::kHugePage && result == -EINVAL ? 0 : result;
}

void Region::Load(size_t offset, size_t length) {
  const Pages pages = PagesOf(offset, length);
  if (pages.length == 0) return;
  // That advice turns read-ahead off, so that populating alone would wait for the disk at every page.
  for (size_t done = 0; advised_random_ && done < pages.length; done += kReadAheadStep) {
    madvise(pages.begin + done, std::min(kReadAheadStep, pages.length - done), MADV_WILLNEED);
  }
  // This fails before Linux 5.14 and at a missing page, and emulators ignore it: only touching makes sure.
  if (Retry([&] { return madvise(pages.begin, pages.length, MADV_POPULATE_READ); }) != 0) {
    madvise(pages.begin, pages.length, MADV_WILLNEED);
  }
  const volatile uint8_t* bytes = data_;
  for (size_t at = offset; at < offset + length && !HasFaulted(); at = RoundUp(at + 1, PageSize())) {
    static_cast<void>(bytes[at]);
  }
}

int Region::IsLoaded(size_t offset, size_t length) const {
  const Pages pages = PagesOf(offset, length);
  unsigned char resident[4096];
  for (size_t done = 0; done < pages.length;) {
    const size_t step = std::min(pages.length - done, sizeof resident * PageSize());
    if (mincore(pages.begin + done, step, resident) != 0) return -errno;
    if (!std::all_of(resident, resident + step / PageSize(), [](unsigned char page) { return page & 1; }))
      return 0;
    done += step;
  }
  return 1;
}

int64_t Region::Find(const uint8_t* needle, size_t needle_length, size_t from, size_t to) const {
  if (needle_length == 0) return static_cast<int64_t>(from);
  for (size_t at = from; at + needle_length <= to && !HasFaulted(); at += kFindStep) {
    const size_t span = std::min(to - at, kFindStep + needle_length - 1);
    if (const void* match = memmem(data_ + at, span, needle, needle_length)) {
      return static_cast<const uint8_t*>(match) - data_;
    }
  }
  return -1;
}

}  // namespace nio
