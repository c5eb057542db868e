// How a Device gets its descriptor, and gives it up.
#include <fcntl.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

#include "core/device/device.h"
#include "core/device/device_thread.h"

namespace nio {

namespace {

// 0 on a failure, which open then reports. Through libuv, since stat would need glibc 2.33.
uint64_t TypeOf(const char* path) {
  uv_fs_t request;
  const uint64_t mode = uv_fs_stat(nullptr, &request, path, nullptr) == 0 ? request.statbuf.st_mode : 0;
  uv_fs_req_cleanup(&request);
  return mode & S_IFMT;
}

}  // namespace

Device::~Device() {
  if (fd_ < 0) return;
  Ref<DeviceThread> closer;
  if (traits_.kind == DeviceKind::kFifo || DeviceThread::Start(&closer) != 0) {
    // Or close(2) would wait for it here.
    DropUnsent();
    Close();
    return;
  }
  closer->Submit([fd = Detach()] { return close(fd); }, true);
  closer->Retire();
}

int Device::Open(const char* path, int ops, bool blocking, const DeviceSetup& setup) {
  const uint64_t type = TypeOf(path);
  if (type == S_IFDIR) return -EISDIR;
  if (type == S_IFIFO && setup.line) return -ENOTTY;
  // The writer of a FIFO waits here for a reader. A reader waits for a writer in its first read.
  if (type == S_IFIFO) blocking = ops == kOpWrite;
  // A blocking open of a serial line waits for the carrier.
  if (setup.line) blocking = false;
  const int flags = (ops == kOpRead ? O_RDONLY : ops == kOpWrite ? O_WRONLY : O_RDWR) | O_NOCTTY | O_CLOEXEC;
  int fd = OrErrno(open(path, blocking ? flags : flags | O_NONBLOCK));
  if (fd == -EAGAIN && !blocking) fd = OrErrno(open(path, flags));
  return Take(fd, true, setup);
}

int Device::Duplicate(int fd, const DeviceSetup& setup) {
  const int result = Take(OrErrno(fcntl(fd, F_DUPFD_CLOEXEC, 3)), setup.raw, setup);
  was_blocking_ = result >= 0 && IsBlocking();
  return result;
}

int Device::Take(int fd, bool may_wait, const DeviceSetup& setup) {
  if (fd < 0) return fd;
  fd_ = fd;
  traits_ = IdentifyDevice(fd, may_wait);
  const int error = Prepare(setup);
  if (error != 0) Close();
  return error != 0 ? error : fd;
}

int Device::Prepare(const DeviceSetup& setup) {
  const bool is_terminal = traits_.kind == DeviceKind::kTerminal;
  if (is_terminal) terminal_.Begin(fd_, traits_.terminal);
  // First, so that a line that someone else is using stays as it is.
  if (setup.exclusive) {
    if (flock(fd_, LOCK_EX | LOCK_NB) != 0) return errno == EWOULDBLOCK ? -EBUSY : -errno;
    is_locked_ = true;
    if (const int error = is_terminal ? terminal_.MakeExclusive() : 0) return error;
  }
  if (!is_terminal) return setup.line ? -ENOTTY : 0;
  if (setup.line) {
    if (const int error = SetLine(fd_, *setup.line, true)) return error;
    terminal_.KeepLine();
  }
  if (const int error = setup.raw ? terminal_.MakeRaw() : 0) return error;
  return setup.line ? OrErrno(tcflush(fd_, TCIFLUSH)) : 0;
}

int Device::Detach() {
  terminal_.Release();
  // A mapping or a borrowed descriptor would keep the lock.
  if (std::exchange(is_locked_, false)) flock(fd_, LOCK_UN);
  if (restores_blocking_) SetBlocking(true);
  return std::exchange(fd_, -1);
}

int Device::Close() {
  const int result = OrErrno(close(Detach()));
  // Linux has released the descriptor all the same.
  return result == -EINTR ? 0 : result;
}

int Device::Access() const {
  const int mode = fcntl(fd_, F_GETFL) & O_ACCMODE;
  return (mode == O_WRONLY ? 0 : kOpRead) | (mode == O_RDONLY ? 0 : kOpWrite);
}

bool Device::IsBlocking() const { return (fcntl(fd_, F_GETFL) & O_NONBLOCK) == 0; }

int Device::SetBlocking(bool blocking) {
  restores_blocking_ = was_blocking_ && !blocking;
  int nonblocking = !blocking;
  return OrErrno(ioctl(fd_, FIONBIO, &nonblocking));
}

}  // namespace nio
