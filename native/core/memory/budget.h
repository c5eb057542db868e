// Node aborts when it cannot map memory of its own. So all that we add to a process stays within seven
// eighths of its limits: the number of kernel mappings (vm.max_map_count), and address space (ulimit -v).
#pragma once

#include <cstddef>

namespace nio {

// What one block of memory has taken. It is given back on destruction.
class Budget {
 public:
  Budget() = default;
  Budget(const Budget&) = delete;
  Budget& operator=(const Budget&) = delete;
  ~Budget();

  // To be called before the memory is taken. These return 0 or -ENOMEM.
  int TakeHeap(size_t bytes);
  int TakeMapping(size_t bytes, bool is_anonymous);
  // For a change to part of a mapping, which the kernel may split in three for it.
  static int TakeSplit();

  // The splits that the fault guard may have at a time. They come out of Node's eighth. Safe in a handler.
  static long StandInAllowance();

 private:
  size_t bytes_ = 0;
  bool is_mapping_ = false;
  bool is_anonymous_ = false;
};

}  // namespace nio
