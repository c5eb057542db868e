// An open device. Each call returns a result or the negative errno, EINTR included: whether to try again is
// the caller's decision. Any of them can wait without bound, unless its comment says otherwise.
#pragma once

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/device/device_spinner.h"
#include "core/device/terminal.h"
#include "core/platform/device.h"
#include "core/ref.h"

namespace nio {

// What opening does to a device. If any of it fails, none of it stays.
struct DeviceSetup {
  bool raw;
  bool exclusive;
  std::optional<LineSettings> line;
};

class Device : public RefCounted<Device> {
 public:
  Device() = default;
  // Never waits: a descriptor that is still open is closed on another thread.
  ~Device();

  // These return the descriptor. `blocking` is for a driver that refuses O_NONBLOCK or remembers it.
  int Open(const char* path, int ops, bool blocking, const DeviceSetup& setup);
  int Duplicate(int fd, const DeviceSetup& setup);
  int Close();

  // These never wait.
  int fd() const { return fd_; }
  const DeviceTraits& traits() const { return traits_; }
  int Access() const;
  bool IsBlocking() const;
  int SetBlocking(bool blocking);

  // Those of `ops` that are ready, or that would fail at once. -1 milliseconds are no limit.
  int Poll(int ops, int milliseconds) const;
  // These give EAGAIN where the driver reports an error that need not last.
  int AwaitHangUp() const;
  int AwaitUrgent() const;

  // One system call each. A read gives 0 only at the real end, and otherwise EAGAIN.
  int64_t Read(uint8_t* data, size_t length);
  int64_t Write(const uint8_t* data, size_t length);
  // For a non-blocking descriptor. A full device that took bytes last time gets a moment to make room.
  int64_t WriteSoon(const uint8_t* data, size_t length);
  // Likewise. The first read after a write gives the reply a moment to come.
  int64_t ReadSoon(uint8_t* data, size_t length);

  // Waits until output has left the kernel. A FIFO cannot be waited for, and gives EAGAIN.
  int Drain();
  // The bytes that a terminal has yet to send. Other devices do not tell, and give 0.
  int CountUnsent() const;
  void DropUnsent() const;
  int Configure(const LineSettings& settings);

 private:
  enum class Took { kNothing, kSome, kAll };

  static int64_t OrErrno(int64_t result) { return result < 0 ? -errno : result; }

  int Take(int fd, bool may_wait, const DeviceSetup& setup);
  int Prepare(const DeviceSetup& setup);
  // Undoes what must not outlast the channel, and hands over the descriptor.
  int Detach();
  int Events(int events, int milliseconds) const;
  bool HasHungUp(int events) const;
  int ExplainEmptyRead() const;
  int AwaitRoom() const;

  int fd_ = -1;
  DeviceTraits traits_;
  TerminalHold terminal_;
  bool is_locked_ = false;
  // For a duplicate, which shares its mode with a descriptor of someone else's.
  bool was_blocking_ = false;
  bool restores_blocking_ = false;
  // Some drivers never report room, and waiting for it would then never end.
  bool has_reported_room_ = false;
  Took last_write_ = Took::kNothing;
  bool expects_reply_ = false;
  DeviceSpinner spinner_;
  DeviceSpinner reply_spinner_;
};

}  // namespace nio
