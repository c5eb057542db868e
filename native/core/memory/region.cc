#include "core/memory/region.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <cstring>

#include "core/chores.h"
#include "core/syscall.h"

namespace nio {

namespace {

// From this size on memory comes from mmap, so that freeing it always returns it to the system.
constexpr size_t kMmapThreshold = 256 << 10;
// A search doubles its steps, so that it reads ahead no more than it has searched already.
constexpr size_t kFirstForwardStep = 16 << 10;
constexpr size_t kFirstBackwardStep = 256;
constexpr size_t kLongestFindStep = 2 << 20;
// ReadAhead touches one byte in this many, and asks for the bytes ahead if that took as long as a disk does.
// Asking the kernel what is in memory costs far more, and it tells only the owner of the file.
constexpr size_t kProbeStep = 64 << 10;
constexpr std::chrono::microseconds kDiskWait{10};
constexpr size_t kReadAheadBytes = 2 << 20;
// The most that KeepForGood copies in the life of the process.
constexpr size_t kMaxLastingCopyBytes = 256 << 20;
// One MADV_WILLNEED reads no more than the device's read-ahead size, which is this by default.
constexpr size_t kReadAheadStep = 128 << 10;
// Unmapping locks the address space, so a background thread does it in steps and lets others in between.
constexpr size_t kUnmapStep = 16 << 20;

size_t RoundUp(size_t value, size_t unit) { return (value + unit - 1) & ~(unit - 1); }

Chores& ReadAheads() {
  static Chores& chores = *new Chores;
  return chores;
}

}  // namespace

void AskFor(platform::Pages pages) {
  for (size_t done = 0; done < pages.length; done += kReadAheadStep)
    posix_madvise(pages.begin + done, std::min(kReadAheadStep, pages.length - done), POSIX_MADV_WILLNEED);
}

int Region::Allocate(size_t size, size_t alignment, Ref<Region>* region) {
  Ref<Region> made(new Region);
  size_t padded;
  if (__builtin_add_overflow(size, alignment, &padded)) return -ENOMEM;
  if (padded < kMmapThreshold) {
    if (const int error = made->budget_->TakeHeap(padded)) return error;
    made->block_ = calloc(1, padded);
    if (made->block_ == nullptr) return -ENOMEM;
  } else {
    if (const int error = made->budget_->TakeMapping(padded, true)) return error;
    void* block = mmap(nullptr, padded, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (block == MAP_FAILED) return -errno;
    made->block_ = block;
    made->block_size_ = padded;
  }
  made->data_ = reinterpret_cast<uint8_t*>(RoundUp(reinterpret_cast<uintptr_t>(made->block_), alignment));
  made->size_ = size;
  *region = made;
  return 0;
}

// Never with MAP_POPULATE: on Linux 6.1 that tries an unreadable page for ever, as MADV_POPULATE_READ does.
uint8_t* Region::MapFile(void* address, size_t length, int fd, int64_t position) const {
  const int protection = mode_ == MapMode::kReadOnly ? PROT_READ : PROT_READ | PROT_WRITE;
  // Without MAP_NORESERVE a private mapping larger than memory is refused, however little of it is written.
  const int sharing = mode_ == MapMode::kPrivate ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  // Only a new descriptor is sure to map the layer that holds the file now.
  const int fresh = traits_.is_layered ? Reopen(fd, O_RDONLY) : -1;
  void* block = mmap(address, length, protection, sharing | (address == nullptr ? 0 : MAP_FIXED),
                     fresh < 0 ? fd : fresh, position);
  const int error = errno;
  if (fresh >= 0) close(fresh);
  errno = error;
  if (block == MAP_FAILED) return nullptr;
  platform::ExcludeFromCoreDumps({static_cast<uint8_t*>(block), length});
  return static_cast<uint8_t*>(block);
}

int Region::Map(int fd, const FileTraits& traits, MapMode mode, int64_t position, uint64_t size,
                Ref<FaultLog> log, Ref<Region>* region) {
  static_assert(sizeof(off_t) == sizeof position, "build with _FILE_OFFSET_BITS=64");
  if (size > PTRDIFF_MAX) return -ENOMEM;
  Ref<Region> made(new Region);
  made->traits_ = traits;
  made->mode_ = mode;
  made->log_ = std::move(log);
  made->position_ = position;
  if (size > 0) {
    const size_t length = RoundUp(size, traits.page_size);
    if (const int error = made->budget_->TakeMapping(length, false)) return error;
    made->block_ = made->data_ = made->MapFile(nullptr, length, fd, position);
    if (made->data_ == nullptr) return -errno;
    made->block_size_ = length;
    made->size_ = size;
    if (const int error =
            made->guard_.Start(made->data_, length, traits.page_size, position, made->log_.get()))
      return error;
  }
  *region = made;
  return 0;
}

Region::~Region() {
  guard_.Stop();
  if (lasting_copy_ != nullptr) {
    // In one step, since another thread may be reading. The addresses stay taken.
    platform::MoveMapping(lasting_copy_, {data_, block_size_});
    static_cast<void>(budget_.release());
  } else if (block_size_ == 0) {
    free(block_);
  } else if (!unmaps_in_background_) {
    munmap(block_, block_size_);
  } else {
    Disposals().Add([data = data_, size = block_size_, budget = budget_.release()] {
      for (size_t done = 0; done < size; done += kUnmapStep)
        munmap(data + done, std::min(kUnmapStep, size - done));
      delete budget;
    });
  }
}

// Huge pages are left out: they are few, and may be larger than a step.
bool Region::IsLargeMapping() const {
  return log_ && block_size_ >= kUnmapStep && traits_.page_size == PageSize();
}

void Region::Disown(bool may_be_slow) {
  // Whoever still holds it may do so until the file has been removed, which makes unmapping slow.
  if (!disowned_.exchange(true)) unmaps_in_background_ = IsLargeMapping() && (may_be_slow || IsShared());
}

void Region::KeepForGood(size_t offset, size_t length) {
  // A mapping that stays would keep all of its file on the disk, also once that has been removed.
  if (!CopyForGood(PagesOf(offset, length))) Retain();
}

bool Region::CopyForGood(Pages pages) {
  static std::atomic<size_t> copied_bytes{0};
  const size_t page = PageSize();
  if (!log_ || traits_.has_registers || traits_.page_size != page || !platform::CanMoveMappings())
    return false;
  if (copied_bytes + pages.length > kMaxLastingCopyBytes) return false;
  if (lasting_copy_ == nullptr) {
    void* block =
        mmap(nullptr, block_size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_NORESERVE, -1, 0);
    if (block == MAP_FAILED) return false;
    lasting_copy_ = static_cast<uint8_t*>(block);
  }
  ReadAhead(pages.begin - data_, pages.length);
  for (const uint8_t* from = pages.begin; from < pages.begin + pages.length; from += page) {
    // Holes, and pages that an earlier view has brought, take no further memory.
    uint8_t* to = lasting_copy_ + (from - data_);
    if (memcmp(to, from, page) == 0) continue;
    memcpy(to, from, page);
    copied_bytes += page;
  }
  return true;
}

Region::Pages Region::PagesOf(size_t offset, size_t length) const {
  if (length == 0) return {data_, 0};
  const size_t first = offset & ~(traits_.page_size - 1);
  return {data_ + first, RoundUp(offset + length, traits_.page_size) - first};
}

int Region::Remap(int fd, int64_t position) {
  if (block_size_ > 0) {
    Budget second_mapping;
    if (const int error = second_mapping.TakeMapping(block_size_, false)) return error;
    // Mapped elsewhere first: a MAP_FIXED that the file refuses has already removed the old pages.
    uint8_t* fresh = MapFile(nullptr, block_size_, fd, position);
    if (fresh == nullptr) return -errno;
    int error = platform::MoveMapping(fresh, {data_, block_size_});
    if (error != 0) munmap(fresh, block_size_);
    if (error == -ENOSYS) error = MapFile(data_, block_size_, fd, position) == nullptr ? -errno : 0;
    if (error != 0) {
      // msync fails on a hole. The kernel leaves one only if it ran out of memory in the middle of the move.
      if (msync(block_, block_size_, MS_ASYNC) != 0) log_->Record({FaultKind::kMissingPage, position_});
      return error;
    }
  }
  guard_.MoveTo(position_ = position);
  return 0;
}

int Region::TakeSplit(Pages pages) const { return pages.length == block_size_ ? 0 : Budget::TakeSplit(); }

void Region::ReadAhead(size_t offset, size_t length) const {
  if (!advised_random_ || length < kProbeStep || traits_.has_registers) return;
  const volatile uint8_t* bytes = data_;
  const size_t end = offset + length;
  auto before = std::chrono::steady_clock::now();
  for (size_t at = offset; at < end && !HasFaulted(); at += kProbeStep) {
    static_cast<void>(bytes[at]);
    auto after = std::chrono::steady_clock::now();
    if (after - before > kDiskWait) {
      AskFor(PagesOf(at, std::min(kReadAheadBytes, end - at)));
      after = std::chrono::steady_clock::now();
    }
    before = after;
  }
}

int Region::Advise(Advice advice, size_t offset, size_t length, int fd) {
  Pages pages = PagesOf(offset, length);
  if (pages.length == 0) return 0;
  if (advice == Advice::kDontNeed) {
    return platform::DropPages(pages, mode_ == MapMode::kPrivate, fd, position_ + (pages.begin - data_));
  }
  if (advice == Advice::kWillNeed) {
    // Asking waits whenever the disk's queue is full. More than fits in memory would push its own start out.
    pages.length = std::min<uint64_t>(pages.length, uint64_t{PageSize()} * sysconf(_SC_PHYS_PAGES));
    if (pages.length <= kReadAheadStep) {
      AskFor(pages);
    } else {
      ReadAheads().Add([self = Ref<Region>(this), pages] {
        for (size_t done = 0; done < pages.length && !self->disowned_; done += kReadAheadStep)
          AskFor({pages.begin + done, std::min(kReadAheadStep, pages.length - done)});
      });
    }
    return 0;
  }
  if (const int error = TakeSplit(pages)) return error;
  if (advice == Advice::kHugePage) return platform::AdviseHugePages(pages);
  if (advice == Advice::kRandom) advised_random_ = true;
  const int pattern = advice == Advice::kRandom ? POSIX_MADV_RANDOM : POSIX_MADV_SEQUENTIAL;
  return -posix_madvise(pages.begin, pages.length, advice == Advice::kNormal ? POSIX_MADV_NORMAL : pattern);
}

int Region::SetLocked(bool locked, size_t offset, size_t length) {
  const Pages pages = PagesOf(offset, length);
  if (pages.length == 0) return 0;
  if (const int error = TakeSplit(pages)) return error;
  return locked ? platform::LockPages(pages) : Retry([&] { return munlock(pages.begin, pages.length); });
}

void Region::Load(size_t offset, size_t length) {
  // That advice turns read-ahead off, so that touching alone would wait for the disk at every page.
  if (advised_random_) AskFor(PagesOf(offset, length));
  const volatile uint8_t* bytes = data_;
  for (size_t at = offset; at < offset + length && !HasFaulted(); at = RoundUp(at + 1, PageSize())) {
    static_cast<void>(bytes[at]);
  }
}

int Region::IsLoaded(size_t offset, size_t length) const {
  const Pages pages = PagesOf(offset, length);
  // mincore is not in POSIX, but every system has it, each with its own type for the array.
#ifdef __linux__
  unsigned char resident[4096];
#else
  char resident[4096];
#endif
  for (size_t done = 0; done < pages.length;) {
    const size_t step = std::min(pages.length - done, sizeof resident * PageSize());
    if (mincore(pages.begin + done, step, resident) != 0) return -errno;
    if (!std::all_of(resident, resident + step / PageSize(), [](unsigned char page) { return page & 1; }))
      return 0;
    done += step;
  }
  return 1;
}

std::optional<size_t> Region::FindStart(const uint8_t* needle, size_t needle_length, size_t from,
                                        size_t to) const {
  const size_t span = to - from + needle_length - 1;
  ReadAhead(from, span);
  const void* match = memmem(data_ + from, span, needle, needle_length);
  if (match == nullptr) return std::nullopt;
  return static_cast<const uint8_t*>(match) - data_;
}

std::optional<size_t> Region::Find(const uint8_t* needle, size_t needle_length, size_t from,
                                   size_t to) const {
  if (needle_length == 0) return from;
  size_t step = std::max(kFirstForwardStep, needle_length);
  for (size_t at = from; at + needle_length <= to && !HasFaulted();) {
    if (const auto match = FindStart(needle, needle_length, at, std::min(at + step, to - needle_length + 1)))
      return match;
    at += step;
    if (step < kLongestFindStep) step *= 2;
  }
  return std::nullopt;
}

std::optional<size_t> Region::FindLast(const uint8_t* needle, size_t needle_length, size_t from,
                                       size_t to) const {
  if (needle_length == 0) return to;
  if (to - from < needle_length) return std::nullopt;
  std::optional<size_t> last;
  size_t step = std::max(kFirstBackwardStep, needle_length);
  // No match starts at `end` or later. Once one is known, the rest is halved, since going from match to match
  // could take quadratic time.
  for (size_t end = to - needle_length + 1; end > (last ? *last + 1 : from) && !HasFaulted();) {
    const size_t begin = last ? *last + (end - *last) / 2 : end - std::min(step, end - from);
    const auto match = FindStart(needle, needle_length, begin, end);
    if (match)
      last = match;
    else
      end = begin;
    if (step < kLongestFindStep) step *= 2;
  }
  return last;
}

}  // namespace nio
