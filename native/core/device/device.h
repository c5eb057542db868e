// An open device. Each call returns a result or the negative errno, EINTR included: whether to try again is
// the caller's decision. Any of them can wait without bound, unless its comment says otherwise.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/device/device_spinner.h"
#include "core/device/terminal.h"
#include "core/ref.h"

namespace nio {

// Bits for access and for readiness. The numbers match OP_READ and OP_WRITE in lib/channel/selectable.ts.
constexpr int kOpRead = 1;
constexpr int kOpWrite = 4;

class Device : public RefCounted<Device> {
 public:
  Device() = default;
  // Never waits: a descriptor that is still open is closed on another thread.
  ~Device();

  // Returns the descriptor. `blocking` is for a driver that refuses O_NONBLOCK or remembers it.
  int Open(const char* path, int ops, bool blocking, bool raw);
  int Close();

  int fd() const { return fd_; }
  // Never waits.
  int SetBlocking(bool blocking);
  // Those of `ops` that are ready, or that would fail at once.
  int Poll(int ops, int milliseconds) const;

  // One system call each. A read gives 0 only at the real end, and otherwise EAGAIN.
  int64_t Read(uint8_t* data, size_t length);
  int64_t Write(const uint8_t* data, size_t length);
  // For a non-blocking descriptor. A full device that took bytes last time gets a moment to make room.
  int64_t WriteSoon(const uint8_t* data, size_t length);
  int64_t Control(uint32_t request, unsigned long value);
  // A driver that reaches past `length` fails with EFAULT.
  int64_t Control(uint32_t request, uint8_t* data, size_t length);
  // Waits until output has left the kernel. A FIFO cannot be waited for, and gives EAGAIN.
  int Drain();

 private:
  enum class Kind { kFifo, kTerminal, kOther };
  enum class Took { kNothing, kSome, kAll };

  int Events(int events, int milliseconds) const;
  int ExplainEmptyRead() const;

  int fd_ = -1;
  Kind kind_ = Kind::kOther;
  RawMode raw_mode_;
  Took last_write_ = Took::kNothing;
  DeviceSpinner spinner_;
};

}  // namespace nio
