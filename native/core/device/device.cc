// What an open Device does.
#include "core/device/device.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

namespace nio {

namespace {

// Not every unplug wakes a poll, so a wait for one looks again this often.
constexpr int kRecheckMilliseconds = 250;

}  // namespace

int Device::Events(int events, int milliseconds) const {
  pollfd entry = {fd_, static_cast<short>(events), 0};
  return poll(&entry, 1, milliseconds) < 0 ? -errno : entry.revents;
}

int Device::Poll(int ops, int milliseconds) const {
  const int events = Events((ops & kOpRead ? POLLIN : 0) | (ops & kOpWrite ? POLLOUT : 0), milliseconds);
  if (events < 0) return 0;
  if (events & (POLLERR | POLLHUP | POLLNVAL)) return ops;
  return (events & POLLIN ? kOpRead : 0) | (events & POLLOUT ? kOpWrite : 0);
}

bool Device::HasHungUp(int events) const {
  // To sysfs, POLLERR is a change. To some drivers, it is only that they have not been started.
  const int signs = POLLHUP | POLLNVAL | (traits_.nonblocking_ops != 0 ? POLLERR : 0);
  return (events & signs) != 0 || (traits_.kind == DeviceKind::kDriver && IsUnlinked(fd_));
}

int Device::AwaitHangUp() const {
  for (int milliseconds = 0;; milliseconds = kRecheckMilliseconds) {
    const int events = Events(0, milliseconds);
    if (events < 0) return events;
    if (HasHungUp(events)) return 0;
    if (events != 0) return -EAGAIN;
  }
}

int Device::AwaitUrgent() const {
  for (;;) {
    const int events = Events(POLLPRI, kRecheckMilliseconds);
    if (events < 0) return events;
    if (events & POLLPRI) return 0;
    if (HasHungUp(events)) return traits_.kind == DeviceKind::kDriver ? -ENODEV : -EIO;
    if (events != 0) return -EAGAIN;
  }
}

int64_t Device::Read(uint8_t* data, size_t length, DevicePosition position) {
  if (position) return OrErrno(pread(fd_, data, length, *position));
  const int64_t count = OrErrno(read(fd_, data, length));
  return count == 0 ? ExplainEmptyRead() : count;
}

int Device::ExplainEmptyRead() const {
  switch (traits_.kind) {
    case DeviceKind::kFifo:
      // A FIFO reads as empty before its first writer too, but reports a hang-up only after one.
      return Events(POLLIN, 0) == POLLHUP ? 0 : -EAGAIN;
    case DeviceKind::kTerminal: {
      const int idle = ReadsZeroWhenIdle(fd_);
      return idle > 0 ? -EAGAIN : idle;
    }
    case DeviceKind::kDriver: {
      if (!SendsEmptyPackets(fd_, traits_)) return 0;
      const int events = Events(0, 0);
      return events > 0 && (events & POLLHUP) ? 0 : -EAGAIN;
    }
    default:
      return 0;
  }
}

int64_t Device::Write(const uint8_t* data, size_t length, DevicePosition position) {
  const auto call = [&] {
    return OrErrno(position ? pwrite(fd_, data, length, *position) : write(fd_, data, length));
  };
  if (!traits_.holds_output) return call();
  // These are set before the call, since the process may end while it waits.
  has_written_ = is_given_up_ = true;
  const int64_t result = call();
  is_given_up_ = result != static_cast<int64_t>(length);
  if (result > 0) {
    fewest_unsent_ = INT_MAX;
    has_failed_to_drain_ = false;
  }
  return result;
}

int64_t Device::Transfer(int op, uint8_t* data, size_t length, DevicePosition position) {
  return op == kOpRead ? Read(data, length, position) : Write(data, length, position);
}

int64_t Device::TransferNow(int op, uint8_t* data, size_t length, bool may_spin) {
  // The mode is put back afterwards, since the child that changed it may still be running.
  const bool is_blocking = is_lent_ && IsBlocking();
  if (is_blocking) SetBlocking(false);
  const int64_t result = !may_spin       ? Transfer(op, data, length, {})
                         : op == kOpRead ? ReadSoon(data, length)
                                         : WriteSoon(data, length);
  if (is_blocking) SetBlocking(true);
  return result;
}

int64_t Device::WriteSoon(const uint8_t* data, size_t length) {
  // After a short write the device is probably still full.
  int64_t result = last_write_ == Took::kSome ? -EAGAIN : Write(data, length);
  if (result == -EAGAIN && last_write_ != Took::kNothing) {
    const bool ready = spinner_.Until([this] { return Poll(kOpWrite, 0) != 0; });
    if (ready || last_write_ == Took::kSome) result = Write(data, length);
  }
  last_write_ = result <= 0                            ? Took::kNothing
                : static_cast<size_t>(result) < length ? Took::kSome
                                                       : Took::kAll;
  expects_reply_ = last_write_ == Took::kAll;
  return result;
}

int64_t Device::ReadSoon(uint8_t* data, size_t length) {
  int64_t result = Read(data, length);
  if (std::exchange(expects_reply_, false) && result == -EAGAIN)
    reply_spinner_.Until([&] { return (result = Read(data, length)) != -EAGAIN; });
  return result;
}

int Device::Drain() {
  has_failed_to_drain_ = true;
  const int result = Send();
  if (result == 0) has_failed_to_drain_ = is_given_up_ = false;
  return result;
}

int Device::Send() const {
  if (traits_.kind == DeviceKind::kTerminal) return OrErrno(tcdrain(fd_));
  if (traits_.kind == DeviceKind::kFifo) {
    // The poll comes before the count, so that a reader that takes the rest and then leaves is no failure.
    const int events = Events(0, 0);
    int unread;
    if (ioctl(fd_, FIONREAD, &unread) != 0) return -errno;
    return unread == 0 ? 0 : events > 0 && (events & POLLERR) ? -EPIPE : -EAGAIN;
  }
  const int result = OrErrno(fsync(fd_));
  // EINVAL comes from a driver that has no such call.
  if (result != -EINVAL) return result;
  if (!traits_.has_sent_when_writable || !has_written_) return 0;
  const int events = Events(POLLOUT, -1);
  return events < 0 ? events : events & POLLOUT ? 0 : -ENODEV;
}

int Device::Configure(const LineSettings& settings) {
  if (traits_.kind != DeviceKind::kTerminal) return -ENOTTY;
  const int error = SetLine(fd_, settings, false);
  if (error == 0) terminal_.KeepLine();
  return error;
}

}  // namespace nio
