#include "core/device/control.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <new>

#include "core/memory/budget.h"

namespace nio {

size_t ControlLayout::Word(size_t index) const {
  uint32_t word;
  std::memcpy(&word, words_.data() + index * sizeof word, sizeof word);
  return word;
}

ControlLayout::Pointer ControlLayout::pointer(size_t index) const {
  const size_t first = 1 + buffers() + 3 * index;
  return {Word(first), Word(first + 1), Word(first + 2)};
}

bool ControlLayout::Fits(size_t total) const {
  if (words() == 0 || buffers() == 0 || buffers() >= words()) return false;
  uint64_t sum = 0;
  for (size_t buffer = 0; buffer < buffers(); buffer++) sum += length(buffer);
  for (size_t index = 0; index < pointers(); index++) {
    const auto [holder, offset, target] = pointer(index);
    if (holder >= buffers() || target >= buffers() || uint64_t{offset} + sizeof(void*) > length(holder))
      return false;
  }
  return sum == total;
}

int64_t Control(int fd, uint32_t request, unsigned long value) {
  // Some drivers answer with 32 bits of data.
  const int result = ioctl(fd, request, value);
  return result == -1 ? int64_t{-errno} : int64_t{static_cast<uint32_t>(result)};
}

// Nothing says how much a driver will touch, so it gets copies that each end at an inaccessible page.
int64_t Control(int fd, uint32_t request, uint8_t* data, const ControlLayout& layout) {
  struct Place {
    uint8_t *original, *copy;
  };
  const std::unique_ptr<Place[]> places(new (std::nothrow) Place[layout.buffers()]);
  if (!places) return -ENOMEM;
  const size_t page = sysconf(_SC_PAGESIZE);
  const auto usable = [&](size_t buffer) { return (layout.length(buffer) + page - 1) / page * page; };
  size_t size = 0;
  for (size_t buffer = 0; buffer < layout.buffers(); buffer++) size += usable(buffer) + page;
  Budget budget;
  if (const int error = budget.TakeMapping(size, false)) return error;
  void* block = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (block == MAP_FAILED) return -errno;

  auto* next = static_cast<uint8_t*>(block);
  for (size_t buffer = 0; buffer < layout.buffers(); buffer++) {
    if (Budget::TakeSplit() != 0 || mprotect(next, usable(buffer), PROT_READ | PROT_WRITE) != 0) {
      munmap(block, size);
      return -ENOMEM;
    }
    places[buffer] = {data, next + usable(buffer) - layout.length(buffer)};
    std::memcpy(places[buffer].copy, data, layout.length(buffer));
    data += layout.length(buffer);
    next += usable(buffer) + page;
  }
  for (size_t index = 0; index < layout.pointers(); index++) {
    const auto [holder, offset, target] = layout.pointer(index);
    std::memcpy(places[holder].copy + offset, &places[target].copy, sizeof(void*));
  }

  const int64_t result = Control(fd, request, reinterpret_cast<unsigned long>(places[0].copy));

  for (size_t index = 0; index < layout.pointers(); index++) {
    const auto [holder, offset, target] = layout.pointer(index);
    std::memcpy(places[holder].copy + offset, places[holder].original + offset, sizeof(void*));
  }
  for (size_t buffer = 0; result >= 0 && buffer < layout.buffers(); buffer++)
    std::memcpy(places[buffer].original, places[buffer].copy, layout.length(buffer));
  munmap(block, size);
  return result;
}

}  // namespace nio
