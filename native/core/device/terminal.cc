#include "core/device/terminal.h"

#include <signal.h>
#include <sys/ioctl.h>

#include <mutex>
#include <utility>

#include "core/platform/device.h"
#include "core/syscall.h"

namespace nio {

namespace {

std::mutex holders_mutex;
TerminalHold* holders = nullptr;

// Marks a raw mode that is to be undone. It does nothing without ICANON, and whoever opens the port as a
// serial line clears it, be it another process, serialport or pyserial. The mode is then theirs, and stays.
constexpr tcflag_t kTemporary = ECHOK;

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

void CopyBits(tcflag_t* to, tcflag_t from, tcflag_t mask) { *to = (*to & ~mask) | (from & mask); }

// Takes over only what raw mode is about. Putting back a speed would garble output that is still queued.
void CopyMode(termios* to, const termios& from, bool keeps_line) {
  CopyBits(&to->c_iflag, from.c_iflag, keeps_line ? ~tcflag_t{IXON | IXOFF | IXANY} : ~tcflag_t{0});
  CopyBits(&to->c_cflag, from.c_cflag, keeps_line ? 0 : CSIZE | PARENB);
  to->c_oflag = from.c_oflag;
  to->c_lflag = from.c_lflag;
  to->c_cc[VMIN] = from.c_cc[VMIN];
  to->c_cc[VTIME] = from.c_cc[VTIME];
}

}  // namespace

void TerminalHold::Begin(int fd, unsigned terminal) {
  const std::lock_guard<std::mutex> lock(holders_mutex);
  fd_ = fd;
  terminal_ = terminal;
  next_ = std::exchange(holders, this);
}

int TerminalHold::MakeExclusive() {
  const int error = ClaimTerminal(fd_);
  const std::lock_guard<std::mutex> lock(holders_mutex);
  is_exclusive_ = error == 0;
  return error;
}

int TerminalHold::MakeRaw() {
  const std::lock_guard<std::mutex> lock(holders_mutex);
  if (tcgetattr(fd_, &saved_) != 0) return -errno;
  const TerminalHold* earlier = OtherRawHolder();
  for (const TerminalHold* holder = holders; holder != nullptr; holder = holder->next_)
    keeps_line_ |= holder->terminal_ == terminal_ && holder->keeps_line_;
  termios raw = saved_, settings = saved_;
  cfmakeraw(&raw);
  // cfmakeraw leaves flags that drop or change input, and that put XOFF and XON bytes into the output.
  raw.c_iflag = 0;
  raw.c_lflag = kTemporary;
  CopyMode(&settings, raw, keeps_line_);
  if (const int error = Apply(fd_, settings)) return error;
  if (earlier != nullptr) saved_ = earlier->saved_;
  is_raw_ = true;
  return 0;
}

void TerminalHold::KeepLine() {
  const std::lock_guard<std::mutex> lock(holders_mutex);
  keeps_line_ = true;
  for (TerminalHold* holder = holders; holder != nullptr; holder = holder->next_)
    holder->keeps_line_ |= holder->terminal_ == terminal_;
}

void TerminalHold::KeepRaw() {
  KeepLine();
  const std::lock_guard<std::mutex> lock(holders_mutex);
  for (TerminalHold* holder = holders; holder != nullptr; holder = holder->next_)
    holder->is_raw_ &= holder->terminal_ != terminal_;
}

void TerminalHold::Release() {
  if (fd_ < 0) return;
  const std::lock_guard<std::mutex> lock(holders_mutex);
  TerminalHold** link = &holders;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
  Undo(OtherRawHolder() == nullptr);
  fd_ = -1;
  is_exclusive_ = is_raw_ = keeps_line_ = false;
}

void TerminalHold::UndoAll() {
  const std::lock_guard<std::mutex> lock(holders_mutex);
  for (const TerminalHold* holder = holders; holder != nullptr; holder = holder->next_) holder->Undo(true);
}

// A failure means that the terminal has hung up, and then it has no settings left to restore.
void TerminalHold::Undo(bool ends_raw_mode) const {
  // The claim would outlast this descriptor while any other has the terminal open.
  if (is_exclusive_) ioctl(fd_, TIOCNXCL);
  termios settings;
  if (!is_raw_ || !ends_raw_mode || tcgetattr(fd_, &settings) != 0 || !(settings.c_lflag & kTemporary))
    return;
  CopyMode(&settings, saved_, keeps_line_);
  Apply(fd_, settings);
}

TerminalHold* TerminalHold::OtherRawHolder() const {
  for (TerminalHold* holder = holders; holder != nullptr; holder = holder->next_) {
    if (holder != this && holder->is_raw_ && holder->terminal_ == terminal_) return holder;
  }
  return nullptr;
}

int ReadsZeroWhenIdle(int fd) {
  termios settings;
  if (tcgetattr(fd, &settings) != 0) return -errno;
  return (settings.c_lflag & ICANON) == 0;
}

}  // namespace nio
