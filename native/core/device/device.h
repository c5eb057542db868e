// An open device. Each call returns a result or the negative errno, EINTR included: whether to try again is
// the caller's decision. Any of them can wait without bound, unless its comment says otherwise.
#pragma once

#include <atomic>
#include <cerrno>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/device/device_spinner.h"
#include "core/device/frame_recorder.h"
#include "core/device/terminal.h"
#include "core/platform/device.h"
#include "core/ref.h"

namespace nio {

class DeviceThread;

// What opening does to a device. If any of it fails, none of it stays.
struct DeviceSetup {
  bool raw;
  bool exclusive;
  std::optional<LineSettings> line;
};

// Where to read or write. Without one, it is wherever the device is.
using DevicePosition = std::optional<int64_t>;

class Device : public RefCounted<Device> {
 public:
  // A device that the exit of the process ends, unless Abandon or Unlist has been called. One of them must
  // be, before the last reference goes.
  static Ref<Device> Create();
  Device() = default;
  // Never waits: a descriptor that is still open is closed on another thread.
  ~Device();

  // These return the descriptor. `blocking` is for a driver that refuses O_NONBLOCK or remembers it, and
  // without it the kind of device decides.
  int Open(const char* path, int ops, std::optional<bool> blocking, const DeviceSetup& setup);
  int Duplicate(int fd, const DeviceSetup& setup);

  // These never wait.
  int fd() const { return fd_; }
  const DeviceTraits& traits() const { return traits_; }
  FrameRecorder& frames() { return frames_; }
  int Access() const;
  bool IsBlocking() const;
  int SetBlocking(bool blocking);
  // From now on others know the descriptor, and may make it blocking, as starting a child on it does.
  void Lend() { is_lent_ = true; }
  bool IsLent() const { return is_lent_; }

  // Those of `ops` that are ready, or that would fail at once. -1 milliseconds are no limit.
  int Poll(int ops, int milliseconds) const;
  // These give EAGAIN where the driver reports an error that need not last.
  int AwaitHangUp() const;
  int AwaitUrgent() const;

  // One system call each. A read gives 0 only at the real end, and otherwise EAGAIN.
  int64_t Read(uint8_t* data, size_t length, DevicePosition position = {});
  int64_t Write(const uint8_t* data, size_t length, DevicePosition position = {});
  int64_t Transfer(int op, uint8_t* data, size_t length, DevicePosition position);
  // A non-blocking read or write. One that `may_spin` waits a moment for room, or for the reply to a write.
  int64_t TransferNow(int op, uint8_t* data, size_t length, bool may_spin);

  // Waits until output has left the kernel. A FIFO cannot be waited for, and gives EAGAIN.
  int Drain();
  int Configure(const LineSettings& settings);

  // The milliseconds for which output may stand still at the end. They are fewer once it has been given up:
  // by GiveUp, or because the last write did not get through.
  int Patience() const;
  void GiveUp() { is_given_up_ = true; }
  // A Drain to be interrupted and repeated. Gives ETIMEDOUT once nothing has moved for `patience`
  // milliseconds.
  int Flush(double patience);
  // An owner who ends the device calls Flush, Unlist and Close. One who cannot wait calls Abandon, which does
  // the same on another thread.
  void Unlist();
  int Close(bool drops_output);
  void Abandon();

 private:
  enum class Took { kNothing, kSome, kAll };

  static int64_t OrErrno(int64_t result) { return result < 0 ? -errno : result; }
  static void EndAll();

  int Take(int fd, bool may_wait, const DeviceSetup& setup);
  int Prepare(const DeviceSetup& setup);
  int Events(int events, int milliseconds) const;
  bool HasHungUp(int events) const;
  int ExplainEmptyRead() const;
  int64_t WriteSoon(const uint8_t* data, size_t length);
  int64_t ReadSoon(uint8_t* data, size_t length);
  int Send() const;
  void NoteProgress();
  int End(DeviceThread& thread);
  void ExpectEndWithin(int milliseconds);
  // Undoes what must not outlast the channel, and hands over the descriptor.
  int Detach();
  int CloseDescriptor();

  std::atomic<int> fd_{-1};
  DeviceTraits traits_;
  TerminalHold terminal_;
  FrameRecorder frames_;
  bool is_locked_ = false;
  std::atomic<bool> is_lent_{false};
  // For a duplicate, which shares its mode with a descriptor of someone else's.
  bool was_blocking_ = false;
  bool restores_blocking_ = false;

  Took last_write_ = Took::kNothing;
  bool expects_reply_ = false;
  DeviceSpinner spinner_;
  DeviceSpinner reply_spinner_;

  // Whether a device that sends in the background has ever been given output.
  std::atomic<bool> has_written_{false};
  std::atomic<bool> is_given_up_{false};
  std::atomic<bool> has_failed_to_drain_{false};
  std::atomic<bool> is_abandoned_{false};
  // The least output that a flush has seen waiting, and when that was.
  std::atomic<int> fewest_unsent_{INT_MAX};
  std::atomic<int64_t> moved_at_{0};
  // After this an ending is taken to be stuck in its driver, and the exit waits no longer.
  std::atomic<int64_t> expected_end_{0};
};

}  // namespace nio
