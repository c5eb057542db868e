#include "core/memory/fault_guard.h"

#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <mutex>
#include <new>

namespace nio {

// The handler reads slots without a lock, so they are atomic throughout and never freed.
struct GuardSlot {
  // Changes with the range, so that the handler never pairs one mapping's begin with another's end.
  std::atomic<uint64_t> version{0};
  std::atomic<uintptr_t> begin{0};
  std::atomic<uintptr_t> end{0};
  std::atomic<int32_t*> counter{nullptr};
  // The offset and the kind in one word, so that they are recorded together.
  std::atomic<uint64_t> fault{0};
  GuardSlot* next_free = nullptr;
};

namespace {

static_assert(std::atomic<uint64_t>::is_always_lock_free, "the signal handler needs lock-free atomics");

constexpr int kKindBits = 2;

struct SlotBlock {
  GuardSlot slots[256];
  SlotBlock* next = nullptr;
};

const size_t page_size = static_cast<size_t>(sysconf(_SC_PAGESIZE));

// One registry for the process: signal handlers are shared by all worker threads.
std::atomic<SlotBlock*> blocks{nullptr};
std::mutex registry_mutex;
GuardSlot* free_slots = nullptr;
bool installed = false;
struct sigaction previous_bus;
struct sigaction previous_segv;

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

void RecordIn(GuardSlot* slot, Fault fault) {
  uint64_t none = 0;
  slot->fault.compare_exchange_strong(
      none, uint64_t{fault.offset} << kKindBits | static_cast<uint64_t>(fault.kind));
  // Raised by every faulting thread: the one that recorded the fault may not have got this far yet.
  if (int32_t* counter = slot->counter.load()) __atomic_fetch_add(counter, 1, __ATOMIC_SEQ_CST);
}

bool MapStandIn(uintptr_t begin, uintptr_t end) {
  return mmap(reinterpret_cast<void*>(begin), end - begin, PROT_READ | PROT_WRITE,
              MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED;
}

// mmap and munmap are bare system calls on Linux, and so safe in a handler although POSIX does not list them.
bool ReplacePages(const GuardSlot& slot, uintptr_t address) {
  const uintptr_t begin = slot.begin.load();
  const uintptr_t end = slot.end.load();
  const uintptr_t page = address & ~(page_size - 1);
  // To the end: a raw view keeps the good bytes before the cut, and a mapping is split once at most.
  if (MapStandIn(page, end)) return true;
  // Strict overcommit can refuse that much.
  if (MapStandIn(page, page + page_size)) return true;
  // At vm.max_map_count nothing can be split, and nothing mapped until something has gone.
  if (MapStandIn(begin, end)) return true;
  return munmap(reinterpret_cast<void*>(begin), end - begin) == 0 && MapStandIn(begin, end);
}

void Forward(int signal, siginfo_t* info, void* context) {
  const struct sigaction previous = signal == SIGBUS ? previous_bus : previous_segv;
  const bool sent_by_a_process = info->si_code <= 0;
  if (previous.sa_handler == SIG_IGN && sent_by_a_process) return;
  const bool has_handler = previous.sa_handler != SIG_DFL && previous.sa_handler != SIG_IGN;
  if (!has_handler || (previous.sa_flags & SA_RESETHAND) != 0) {
    struct sigaction fatal = {};
    fatal.sa_handler = SIG_DFL;
    sigaction(signal, &fatal, nullptr);
  }
  if (!has_handler) {
    raise(signal);  // Blocked here, so it arrives when this handler returns.
  } else if ((previous.sa_flags & SA_SIGINFO) != 0) {
    previous.sa_sigaction(signal, info, context);
  } else {
    previous.sa_handler(signal);
  }
}

void OnSignal(int signal, siginfo_t* info, void* context) {
  const int saved_errno = errno;
  const auto address = reinterpret_cast<uintptr_t>(info->si_addr);
  // si_addr has a meaning only in a signal from the kernel.
  GuardSlot* slot = info->si_code > 0 ? FindSlot(address) : nullptr;
  bool recovered = false;
  if (slot != nullptr) {
    RecordIn(slot,
             {signal == SIGBUS ? FaultKind::kMissingPage : FaultKind::kReadOnlyWrite, address - slot->begin});
    recovered = ReplacePages(*slot, address);
  }
  if (!recovered) Forward(signal, info, context);
  errno = saved_errno;
}

void InstallHandlers() {
  struct sigaction action = {};
  action.sa_sigaction = OnSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigemptyset(&action.sa_mask);
  // Read first: another thread may take a signal the moment that ours is in place.
  sigaction(SIGBUS, nullptr, &previous_bus);
  sigaction(SIGSEGV, nullptr, &previous_segv);
  sigaction(SIGBUS, &action, nullptr);
  sigaction(SIGSEGV, &action, nullptr);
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

size_t PageSize() { return page_size; }

int FaultGuard::Start(void* begin, size_t length, int32_t* counter) {
  const std::lock_guard<std::mutex> lock(registry_mutex);
  if (!installed) InstallHandlers();
  installed = true;
  if (free_slots == nullptr && !AddBlock()) return -ENOMEM;
  slot_ = free_slots;
  free_slots = slot_->next_free;
  slot_->fault = 0;
  slot_->counter = counter;
  const auto address = reinterpret_cast<uintptr_t>(begin);
  SetRange(slot_, address, address + length);
  return 0;
}

void FaultGuard::Stop() {
  if (slot_ == nullptr) return;
  const std::lock_guard<std::mutex> lock(registry_mutex);
  SetRange(slot_, 0, 0);
  slot_->next_free = free_slots;
  free_slots = slot_;
  slot_ = nullptr;
}

void FaultGuard::ForgetCounter() {
  if (slot_ != nullptr) slot_->counter = nullptr;
}

Fault FaultGuard::fault() const {
  const uint64_t word = slot_ == nullptr ? 0 : slot_->fault.load();
  return {static_cast<FaultKind>(word & ((1 << kKindBits) - 1)), static_cast<size_t>(word >> kKindBits)};
}

void FaultGuard::Record(Fault fault) {
  if (slot_ != nullptr) RecordIn(slot_, fault);
}

}  // namespace nio
