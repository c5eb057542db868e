// How a Device ends. A close, a collection, the end of a worker and the end of the process follow one rule:
// output is sent for as long as it moves, and is dropped once it has stood still for Patience().
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>
#include <uv.h>

#include <cstdlib>
#include <mutex>
#include <set>
#include <vector>

#include "core/device/device.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

// As long as the kernel waits when a serial port is closed.
constexpr int kUsualPatienceMilliseconds = 30'000;
// More than the pauses of a USB adapter at 9600 baud, which reports its progress a packet at a time.
constexpr int kBriefPatienceMilliseconds = 2000;
// How often an ending looks whether the output still moves.
constexpr int kProgressMilliseconds = 250;

int64_t NowMilliseconds() { return static_cast<int64_t>(uv_hrtime() / 1'000'000); }

// The devices that have not ended. A handle or an ending keeps each alive. The set is never destroyed, since
// the exit of the process needs it.
std::mutex unended_mutex;
std::set<Device*>& unended = *new std::set<Device*>();
std::atomic<bool> is_exiting{false};

}  // namespace

Ref<Device> Device::Create() {
  // process.exit() runs no finalizer, and no exit waits for a thread.
  [[maybe_unused]] static const int registered = std::atexit(EndAll);
  const Ref<Device> device(new Device());
  const std::lock_guard<std::mutex> lock(unended_mutex);
  unended.insert(device.get());
  return device;
}

int Device::Patience() const {
  return is_given_up_ ? kBriefPatienceMilliseconds : kUsualPatienceMilliseconds;
}

int Device::Flush(double patience) {
  NoteProgress();
  int result = Send();
  if (result == -EINTR) {
    NoteProgress();
    if (NowMilliseconds() - moved_at_ <= patience) return result;
    result = -ETIMEDOUT;
  }
  is_given_up_ = result != 0;
  fewest_unsent_ = INT_MAX;
  return result;
}

void Device::NoteProgress() {
  // Only a terminal tells how much it has yet to send.
  int unsent = 0;
  if (traits_.kind == DeviceKind::kTerminal) ioctl(fd_, TIOCOUTQ, &unsent);
  if (unsent >= fewest_unsent_) return;
  fewest_unsent_ = unsent;
  moved_at_ = NowMilliseconds();
}

void Device::Unlist() {
  const std::lock_guard<std::mutex> lock(unended_mutex);
  unended.erase(this);
}

int Device::Close(bool drops_output) {
  if (drops_output && traits_.kind == DeviceKind::kTerminal && traits_.holds_output) tcflush(fd_, TCOFLUSH);
  // A job that a driver still holds may use the descriptor again, so it is closed when that job ends.
  return IsShared() && !is_exiting ? 0 : CloseDescriptor();
}

void Device::Abandon() {
  if (is_abandoned_.exchange(true)) return;
  Ref<DeviceThread> thread;
  if (!has_written_ || DeviceThread::Start(&thread) != 0) return Unlist();
  ExpectEndWithin(kProgressMilliseconds);
  thread->Submit([self = Ref<Device>(this), thread] { return self->End(*thread.get()); }, true);
  thread->Retire();
}

int Device::End(DeviceThread& thread) {
  // A program that leaves after a failed drain has given up on this output. One that calls close() has not,
  // since a drain with a short timeout is also a way to ask whether a slow line has finished.
  if (has_failed_to_drain_) GiveUp();
  thread.InterruptEvery(kProgressMilliseconds);
  int result = -EINTR;
  while (result == -EINTR) {
    ExpectEndWithin(kProgressMilliseconds);
    result = Flush(Patience());
  }
  // close(2) waits for output too, which is hopeless once that has been dropped.
  const int limit = result == 0 ? Patience() : 1;
  thread.InterruptEvery(limit);
  ExpectEndWithin(limit);
  Close(result != 0);
  Unlist();
  return expected_end_ = 0;
}

void Device::ExpectEndWithin(int milliseconds) {
  expected_end_ = NowMilliseconds() + milliseconds + DeviceThread::kGraceMilliseconds;
}

void Device::EndAll() {
  std::vector<Ref<Device>> writers;
  {
    const std::lock_guard<std::mutex> lock(unended_mutex);
    is_exiting = true;
    for (Device* device : unended) {
      if (device->has_written_) writers.emplace_back(device);
    }
  }
  // A write that is under way would go on adding to the output.
  if (!writers.empty()) DeviceThread::InterruptAll();
  for (const Ref<Device>& device : writers) device->Abandon();
  for (const Ref<Device>& device : writers) {
    while (NowMilliseconds() < device->expected_end_) poll(nullptr, 0, 1);
  }
  TerminalHold::UndoAll();
}

Device::~Device() {
  if (fd_ < 0) return;
  Ref<DeviceThread> closer;
  if (traits_.kind == DeviceKind::kFifo || DeviceThread::Start(&closer) != 0) {
    Close(true);
    return;
  }
  closer->Submit([fd = Detach()] { return close(fd); }, true);
  closer->Retire();
}

int Device::Detach() {
  terminal_.Release();
  // A mapping or a borrowed descriptor would keep the lock.
  if (std::exchange(is_locked_, false)) flock(fd_, LOCK_UN);
  if (restores_blocking_) SetBlocking(true);
  return fd_.exchange(-1);
}

int Device::CloseDescriptor() {
  const int result = OrErrno(close(Detach()));
  // Linux has released the descriptor all the same.
  return result == -EINTR ? 0 : result;
}

}  // namespace nio
