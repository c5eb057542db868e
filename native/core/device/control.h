// ioctl(2). Both calls return its result or the negative errno.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace nio {

// Buffers that lie end to end, of which the first is the argument and the others are pointed to.
class ControlLayout {
 public:
  // `words` holds 32-bit numbers: the count of buffers, the length of each, and then for each pointer the
  // buffer that it stands in, its offset there, and the buffer that it points to.
  explicit ControlLayout(std::string words) : words_(std::move(words)) {}

  // Whether the buffers fill `length` bytes, and every pointer lies inside its buffer.
  bool Fits(size_t length) const;

  size_t buffers() const { return Word(0); }
  size_t length(size_t buffer) const { return Word(1 + buffer); }
  size_t pointers() const { return (words() - 1 - buffers()) / 3; }
  struct Pointer {
    size_t holder, offset, target;
  };
  Pointer pointer(size_t index) const;

 private:
  size_t words() const { return words_.size() / sizeof(uint32_t); }
  size_t Word(size_t index) const;

  std::string words_;
};

int64_t Control(int fd, uint32_t request, unsigned long value);
// A driver that reaches past the end of a buffer fails with EFAULT. The bytes under a pointer stay as they
// are.
int64_t Control(int fd, uint32_t request, uint8_t* data, const ControlLayout& layout);

}  // namespace nio
