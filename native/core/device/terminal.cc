#include "core/device/terminal.h"

#include <signal.h>
#include <sys/ioctl.h>

#include <cstdlib>
#include <mutex>

#include "core/syscall.h"

namespace nio {

namespace {

std::mutex holders_mutex;
RawMode* holders = nullptr;

// At once, since output may be stalled, and without the SIGTTOU that would stop a background process.
int Apply(int fd, const termios& settings) {
  sigset_t stop, previous;
  sigemptyset(&stop);
  sigaddset(&stop, SIGTTOU);
  sigprocmask(SIG_BLOCK, &stop, &previous);
  const int result = Retry([&] { return tcsetattr(fd, TCSANOW, &settings); });
  sigprocmask(SIG_SETMASK, &previous, nullptr);
  return result;
}

// Only what raw mode changes. Putting back a speed that was set since would garble output that is still
// queued. A failure means that the terminal has hung up, and then it has no settings left to restore.
void Restore(int fd, const termios& saved) {
  constexpr tcflag_t kFraming = CSIZE | PARENB;
  termios settings;
  if (tcgetattr(fd, &settings) != 0) return;
  settings.c_iflag = saved.c_iflag;
  settings.c_oflag = saved.c_oflag;
  settings.c_lflag = saved.c_lflag;
  settings.c_cflag = (settings.c_cflag & ~kFraming) | (saved.c_cflag & kFraming);
  settings.c_cc[VMIN] = saved.c_cc[VMIN];
  settings.c_cc[VTIME] = saved.c_cc[VTIME];
  Apply(fd, settings);
}

}  // namespace

int RawMode::Enter(int fd, unsigned device_number) {
  // process.exit() runs no finalizer.
  [[maybe_unused]] static const int registered = std::atexit(RestoreAll);
  const std::lock_guard<std::mutex> lock(holders_mutex);
  if (tcgetattr(fd, &saved_) != 0) return -errno;
  // This sees through /dev/tty and /dev/ptmx, but emulators and sandboxes lack it.
  if (ioctl(fd, TIOCGDEV, &terminal_) != 0) terminal_ = device_number;
  termios raw = saved_;
  cfmakeraw(&raw);
  // cfmakeraw leaves the kernel free to put XOFF and XON bytes into the output.
  raw.c_iflag &= ~IXOFF;
  if (const int error = Apply(fd, raw)) return error;
  if (const RawMode* earlier = HolderOf(terminal_)) saved_ = earlier->saved_;
  fd_ = fd;
  next_ = holders;
  holders = this;
  return 0;
}

void RawMode::Leave() {
  if (fd_ < 0) return;
  const std::lock_guard<std::mutex> lock(holders_mutex);
  RawMode** link = &holders;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
  if (HolderOf(terminal_) == nullptr) Restore(fd_, saved_);
  fd_ = -1;
}

void RawMode::RestoreAll() {
  const std::lock_guard<std::mutex> lock(holders_mutex);
  for (const RawMode* holder = holders; holder != nullptr; holder = holder->next_)
    Restore(holder->fd_, holder->saved_);
}

const RawMode* RawMode::HolderOf(unsigned terminal) {
  const RawMode* holder = holders;
  while (holder != nullptr && holder->terminal_ != terminal) holder = holder->next_;
  return holder;
}

int ReadsZeroWhenIdle(int fd) {
  termios settings;
  if (tcgetattr(fd, &settings) != 0) return -errno;
  return (settings.c_lflag & ICANON) == 0;
}

}  // namespace nio
