// How a Device gets its descriptor.
#include <fcntl.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>
#include <uv.h>

#include "core/device/device.h"

namespace nio {

namespace {

// All zeros on a failure, which open then reports. Through libuv, since stat would need glibc 2.33.
uv_stat_t StatusOf(const char* path) {
  uv_fs_t request;
  const uv_stat_t status = uv_fs_stat(nullptr, &request, path, nullptr) == 0 ? request.statbuf : uv_stat_t{};
  uv_fs_req_cleanup(&request);
  return status;
}

}  // namespace

int Device::Open(const char* path, int ops, std::optional<bool> wants_blocking, const DeviceSetup& setup) {
  const uv_stat_t status = StatusOf(path);
  const uint64_t type = status.st_mode & S_IFMT;
  bool blocking = wants_blocking.value_or(type == S_IFCHR && OpensBlocking(status.st_rdev));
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
  Lend();
  was_blocking_ = result >= 0 && IsBlocking();
  return result;
}

int Device::Take(int fd, bool may_wait, const DeviceSetup& setup) {
  if (fd < 0) return fd;
  fd_ = fd;
  traits_ = IdentifyDevice(fd, may_wait);
  const int error = Prepare(setup);
  if (error != 0) CloseDescriptor();
  return error != 0 ? error : fd;
}

int Device::Prepare(const DeviceSetup& setup) {
  const bool is_terminal = traits_.kind == DeviceKind::kTerminal;
  if (is_terminal) terminal_.Begin(fd_, traits_.terminal);
  // The lock comes before any setting, so that a line that someone else is using stays as it is.
  if (setup.exclusive) {
    if (flock(fd_, LOCK_EX | LOCK_NB) != 0) return errno == EWOULDBLOCK ? -EBUSY : -errno;
    is_locked_ = true;
    if (const int error = is_terminal ? terminal_.MakeExclusive() : 0) return error;
  }
  if (!is_terminal) return setup.line ? -ENOTTY : 0;
  if (!setup.line) return setup.raw ? terminal_.MakeRaw() : 0;
  if (const int error = SetLine(fd_, *setup.line, true)) return error;
  terminal_.KeepLine();
  // The port's last user may have suspended its output.
  tcflow(fd_, TCOON);
  return OrErrno(tcflush(fd_, TCIFLUSH));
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
