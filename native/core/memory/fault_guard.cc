#include "core/memory/fault_guard.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <mutex>
#include <new>

#include "core/memory/budget.h"
#include "core/memory/fault_signals.h"
#include "core/platform/memory.h"

namespace nio {

// The handler reads slots without a lock, so they are atomic throughout and never freed.
struct GuardSlot {
  // Changes with the range, so that the handler never pairs one mapping's begin with another's end.
  std::atomic<uint64_t> version{0};
  std::atomic<uintptr_t> begin{0};
  std::atomic<uintptr_t> end{0};
  std::atomic<size_t> page_size{0};
  std::atomic<int64_t> position{0};
  std::atomic<FaultLog*> log{nullptr};
  // How many more kernel mappings its stand-ins may have made.
  std::atomic<long> splits{0};
  // Whether a stand-in reaches from some page to the end. The next one joins it, and makes no further split.
  std::atomic<bool> has_tail{false};
  GuardSlot* next_free = nullptr;
};

namespace {

struct SlotBlock {
  GuardSlot slots[256];
  SlotBlock* next = nullptr;
};

const size_t system_page_size = static_cast<size_t>(sysconf(_SC_PAGESIZE));

// One registry for the process: signal handlers are shared by all worker threads.
std::atomic<SlotBlock*> blocks{nullptr};
std::mutex registry_mutex;
GuardSlot* free_slots = nullptr;
std::atomic<long> all_splits{0};

GuardSlot* FindSlot(uintptr_t address) {
  for (SlotBlock* block = blocks.load(); block != nullptr; block = block->next) {
    for (GuardSlot& slot : block->slots) {
      // A slot that changes meanwhile is not the one: a mapping stays registered while it is touched.
      const uint64_t version = slot.version.load();
      if (version % 2 == 0 && address >= slot.begin.load() && address < slot.end.load() &&
          slot.version.load() == version) {
        return &slot;
      }
    }
  }
  return nullptr;
}

void SetRange(GuardSlot* slot, uintptr_t begin, uintptr_t end) {
  slot->version++;
  slot->begin = begin;
  slot->end = end;
  slot->version++;
}

// mmap, munmap and getrlimit are bare system calls, and so safe in a handler although POSIX does not list
// them.
bool MapStandIn(uintptr_t begin, uintptr_t end, int protection) {
  auto* address = reinterpret_cast<uint8_t*>(begin);
  if (mmap(address, end - begin, protection, MAP_FIXED | MAP_PRIVATE | MAP_ANON | MAP_NORESERVE, -1, 0) ==
      MAP_FAILED) {
    return false;
  }
  platform::ExcludeFromCoreDumps({address, end - begin});
  return true;
}

// Writable memory counts against ulimit -d even while it is untouched, and would leave Node none.
bool MapWritableStandIn(uintptr_t begin, uintptr_t end) {
  rlimit limit;
  return getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY &&
         MapStandIn(begin, end, PROT_READ | PROT_WRITE);
}

// Where that is refused, as strict overcommit does too, a write faults once more and gets a single page.
bool MapLargeStandIn(uintptr_t begin, uintptr_t end, bool* is_writable) {
  *is_writable = MapWritableStandIn(begin, end);
  return *is_writable || MapStandIn(begin, end, PROT_READ);
}

bool TakeSplits(GuardSlot& slot, long count) {
  if (all_splits + count > Budget::StandInAllowance()) return false;
  all_splits += count;
  slot.splits += count;
  return true;
}

// From the page to the end, so that a view keeps the good bytes before a cut.
bool ReplaceTail(GuardSlot& slot, uintptr_t page, bool is_write) {
  const uintptr_t end = slot.end.load();
  if (!slot.has_tail && !TakeSplits(slot, 1)) return false;
  slot.has_tail = true;
  if (is_write) {
    return MapWritableStandIn(page, end) ||
           (TakeSplits(slot, 2) && MapStandIn(page, page + slot.page_size, PROT_READ | PROT_WRITE));
  }
  bool is_writable;
  return MapLargeStandIn(page, end, &is_writable);
}

// This needs no new kernel mapping, and gives back the splits that the range had.
bool ReplaceAll(GuardSlot& slot, uintptr_t page) {
  const uintptr_t begin = slot.begin.load();
  const uintptr_t end = slot.end.load();
  bool is_writable;
  // At vm.max_map_count nothing can be mapped until something has gone.
  if (!MapLargeStandIn(begin, end, &is_writable) &&
      (munmap(reinterpret_cast<void*>(begin), end - begin) != 0 ||
       !MapLargeStandIn(begin, end, &is_writable))) {
    return false;
  }
  all_splits -= slot.splits.exchange(0);
  return is_writable || MapStandIn(page, page + slot.page_size, PROT_READ | PROT_WRITE);
}

bool OnFault(int signal, uintptr_t address) {
  GuardSlot* slot = FindSlot(address);
  if (slot == nullptr) return false;
  const bool is_write = signal == SIGSEGV;
  const auto offset = static_cast<int64_t>(address - slot->begin);
  slot->log.load()->Record(
      {is_write ? FaultKind::kReadOnlyWrite : FaultKind::kMissingPage, slot->position + offset}, true);
  const uintptr_t page = address & ~(slot->page_size - 1);
  if (ReplaceTail(*slot, page, is_write)) return true;
  // The bytes before the page are lost too then, which matters if the first fault was an expected one.
  slot->log.load()->Record({FaultKind::kMissingPage, slot->position});
  return ReplaceAll(*slot, page);
}

bool AddBlock() {
  auto* block = new (std::nothrow) SlotBlock;
  if (block == nullptr) return false;
  for (GuardSlot& slot : block->slots) {
    slot.next_free = free_slots;
    free_slots = &slot;
  }
  block->next = blocks.load();
  blocks = block;
  return true;
}

}  // namespace

size_t PageSize() { return system_page_size; }

int FaultGuard::Start(void* begin, size_t length, size_t page_size, int64_t position, FaultLog* log) {
  const std::lock_guard<std::mutex> lock(registry_mutex);
  // Each time, since another addon may have put an older handler back.
  HandleFaultSignals(OnFault);
  if (free_slots == nullptr && !AddBlock()) return -ENOMEM;
  slot_ = free_slots;
  free_slots = slot_->next_free;
  slot_->position = position;
  slot_->page_size = page_size;
  slot_->log = log;
  slot_->has_tail = false;
  const auto address = reinterpret_cast<uintptr_t>(begin);
  SetRange(slot_, address, address + length);
  return 0;
}

void FaultGuard::Stop() {
  if (slot_ == nullptr) return;
  const std::lock_guard<std::mutex> lock(registry_mutex);
  SetRange(slot_, 0, 0);
  all_splits -= slot_->splits.exchange(0);
  slot_->next_free = free_slots;
  free_slots = slot_;
  slot_ = nullptr;
}

void FaultGuard::MoveTo(int64_t position) {
  if (slot_ != nullptr) slot_->position = position;
}

}  // namespace nio
