#include "core/device/terminal.h"

#include <signal.h>
#include <sys/ioctl.h>
#include <termios.h>

#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "core/platform/device.h"
#include "core/syscall.h"

namespace nio {

namespace {

// What the channels of this process on one terminal share.
struct Terminal {
  std::set<TerminalHold*> holds;
  int raw_holds = 0;
  bool keeps_line = false;
  termios before_raw = {};
};

// The map is never destroyed, since the exit of the process needs it.
std::mutex terminals_mutex;
std::map<unsigned, Terminal>& terminals = *new std::map<unsigned, Terminal>();

// Marks a raw mode that is to be undone. It does nothing without ICANON, and whoever opens the port as a
// serial line clears it, be it another process, serialport or pyserial. The mode is then theirs, and stays.
constexpr tcflag_t kTemporary = ECHOK;

// Does not wait for output, which may be stalled, and blocks the SIGTTOU that would stop a background
// process.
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
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  fd_ = fd;
  terminal_ = terminal;
  terminals[terminal_].holds.insert(this);
}

int TerminalHold::MakeExclusive() {
  const int error = ClaimTerminal(fd_);
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  is_exclusive_ = error == 0;
  return error;
}

int TerminalHold::MakeRaw() {
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  Terminal& terminal = terminals[terminal_];
  termios before;
  if (tcgetattr(fd_, &before) != 0) return -errno;
  termios raw = before, settings = before;
  cfmakeraw(&raw);
  // cfmakeraw leaves flags that drop or change input, and that put XOFF and XON bytes into the output.
  raw.c_iflag = 0;
  raw.c_lflag = kTemporary;
  CopyMode(&settings, raw, terminal.keeps_line);
  if (const int error = Apply(fd_, settings)) return error;
  if (terminal.raw_holds++ == 0 || !(before.c_lflag & kTemporary)) terminal.before_raw = before;
  is_raw_ = true;
  return 0;
}

void TerminalHold::KeepLine() {
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  terminals[terminal_].keeps_line = true;
}

void TerminalHold::Release() {
  if (fd_ < 0) return;
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  Undo();
  fd_ = -1;
  terminals[terminal_].holds.erase(this);
  if (terminals[terminal_].holds.empty()) terminals.erase(terminal_);
}

void TerminalHold::UndoAll() {
  const std::lock_guard<std::mutex> lock(terminals_mutex);
  for (const auto& [number, terminal] : terminals) {
    for (TerminalHold* hold : terminal.holds) hold->Undo();
  }
}

void TerminalHold::Undo() {
  Terminal& terminal = terminals[terminal_];
  // The claim would outlast this descriptor while any other has the terminal open.
  if (std::exchange(is_exclusive_, false)) ioctl(fd_, TIOCNXCL);
  if (!std::exchange(is_raw_, false) || --terminal.raw_holds > 0) return;
  // A failure means that the terminal has hung up, and then it has no settings left to restore.
  termios settings;
  if (tcgetattr(fd_, &settings) != 0 || !(settings.c_lflag & kTemporary)) return;
  CopyMode(&settings, terminal.before_raw, terminal.keeps_line);
  Apply(fd_, settings);
}

int ReadsZeroWhenIdle(int fd) {
  termios settings;
  if (tcgetattr(fd, &settings) != 0) return -errno;
  return (settings.c_lflag & ICANON) == 0;
}

}  // namespace nio
