#include "core/device/device.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

#include <cerrno>
#include <cstring>

#include "core/device/device_thread.h"
#include "core/memory/fault_guard.h"

namespace nio {

namespace {

int64_t OrErrno(int64_t result) { return result < 0 ? -errno : result; }

// All zeros on a failure, which open then reports. Through libuv, since stat would need glibc 2.33.
uv_stat_t StatusOf(const char* path) {
  uv_fs_t request;
  const uv_stat_t status = uv_fs_stat(nullptr, &request, path, nullptr) == 0 ? request.statbuf : uv_stat_t{};
  uv_fs_req_cleanup(&request);
  return status;
}

}  // namespace

Device::~Device() {
  if (fd_ < 0) return;
  raw_mode_.Leave();
  Ref<DeviceThread> closer;
  if (kind_ == Kind::kFifo || DeviceThread::Start(&closer) != 0) {
    close(fd_);
    return;
  }
  closer->Submit([fd = fd_] { return close(fd); });
  closer->Retire();
}

int Device::Open(const char* path, int ops, bool blocking, bool raw) {
  const uv_stat_t status = StatusOf(path);
  const uint64_t type = status.st_mode & S_IFMT;
  if (type == S_IFDIR) return -EISDIR;
  // The writer of a FIFO waits here for a reader. A reader waits for a writer in its first read.
  if (type == S_IFIFO) blocking = ops == kOpWrite;
  const int flags = (ops == kOpRead ? O_RDONLY : ops == kOpWrite ? O_WRONLY : O_RDWR) | O_NOCTTY | O_CLOEXEC;
  int fd = OrErrno(open(path, blocking ? flags : flags | O_NONBLOCK));
  if (fd == -EAGAIN && !blocking) fd = OrErrno(open(path, flags));
  if (fd < 0) return fd;

  kind_ = type == S_IFIFO ? Kind::kFifo : type == S_IFCHR && isatty(fd) ? Kind::kTerminal : Kind::kOther;
  if (const int error = raw && kind_ == Kind::kTerminal ? raw_mode_.Enter(fd, status.st_rdev) : 0) {
    close(fd);
    return error;
  }
  return fd_ = fd;
}

int Device::Close() {
  raw_mode_.Leave();
  const int result = OrErrno(close(std::exchange(fd_, -1)));
  // Linux has released the descriptor all the same.
  return result == -EINTR ? 0 : result;
}

int Device::SetBlocking(bool blocking) {
  int nonblocking = !blocking;
  return OrErrno(ioctl(fd_, FIONBIO, &nonblocking));
}

int Device::Events(int events, int milliseconds) const {
  pollfd entry = {fd_, static_cast<short>(events), 0};
  return poll(&entry, 1, milliseconds) > 0 ? entry.revents : 0;
}

int Device::Poll(int ops, int milliseconds) const {
  const int events = Events((ops & kOpRead ? POLLIN : 0) | (ops & kOpWrite ? POLLOUT : 0), milliseconds);
  if (events & (POLLERR | POLLHUP | POLLNVAL)) return ops;
  return (events & POLLIN ? kOpRead : 0) | (events & POLLOUT ? kOpWrite : 0);
}

int64_t Device::Read(uint8_t* data, size_t length) {
  const int64_t count = OrErrno(read(fd_, data, length));
  return count == 0 ? ExplainEmptyRead() : count;
}

int Device::ExplainEmptyRead() const {
  // A FIFO reads as empty before its first writer too, but reports a hang-up only after one.
  if (kind_ == Kind::kFifo) return Events(POLLIN, 0) == POLLHUP ? 0 : -EAGAIN;
  if (kind_ != Kind::kTerminal) return 0;
  const int idle = ReadsZeroWhenIdle(fd_);
  return idle > 0 ? -EAGAIN : idle;
}

int64_t Device::Write(const uint8_t* data, size_t length) { return OrErrno(write(fd_, data, length)); }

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
  return result;
}

int64_t Device::Control(uint32_t request, unsigned long value) {
  // Some drivers answer with 32 bits of data.
  const int result = ioctl(fd_, request, value);
  return result == -1 ? int64_t{-errno} : int64_t{static_cast<uint32_t>(result)};
}

int64_t Device::Control(uint32_t request, uint8_t* data, size_t length) {
  // Older requests encode no size, so the driver gets a copy that ends at an inaccessible page.
  const size_t page = PageSize();
  const size_t usable = (length + page - 1) / page * page;
  void* block = mmap(nullptr, usable + page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return -errno;
  int64_t result = OrErrno(mprotect(block, usable, PROT_READ | PROT_WRITE));
  if (result == 0) {
    uint8_t* copy = static_cast<uint8_t*>(block) + usable - length;
    std::memcpy(copy, data, length);
    result = Control(request, reinterpret_cast<unsigned long>(copy));
    std::memcpy(data, copy, length);
  }
  munmap(block, usable + page);
  return result;
}

int Device::Drain() {
  if (kind_ == Kind::kTerminal) return OrErrno(tcdrain(fd_));
  if (kind_ == Kind::kFifo) {
    // In this order, so that a reader that takes the rest and leaves is no failure.
    const bool abandoned = Events(0, 0) & POLLERR;
    int unread;
    if (ioctl(fd_, FIONREAD, &unread) != 0) return -errno;
    return unread == 0 ? 0 : abandoned ? -EPIPE : -EAGAIN;
  }
  const int result = OrErrno(fsync(fd_));
  // EINVAL comes from a driver that has no such call.
  return result == -EINVAL ? 0 : result;
}

}  // namespace nio
