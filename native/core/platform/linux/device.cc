// Tells kinds of device apart.
#include "core/platform/device.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <uv.h>

#include <cerrno>
#include <cstdio>
#include <string>

namespace nio {

namespace {

constexpr int kBothOps = kOpRead | kOpWrite;

// All zeros on a failure. Through libuv, since fstat would need glibc 2.33.
uv_stat_t StatusOf(int fd) {
  uv_fs_t request;
  const uv_stat_t status = uv_fs_fstat(nullptr, &request, fd, nullptr) == 0 ? request.statbuf : uv_stat_t{};
  uv_fs_req_cleanup(&request);
  return status;
}

// The name that one of a character device's links in sysfs leads to. Empty where sysfs does not list it.
std::string LinkOf(dev_t number, const char* name) {
  char link[64], target[256];
  std::snprintf(link, sizeof link, "/sys/dev/char/%u:%u/%s", major(number), minor(number), name);
  const ssize_t length = readlink(link, target, sizeof target);
  const std::string path(target, length > 0 ? length : 0);
  return path.substr(path.rfind('/') + 1);
}

// The class of a character device, such as "hidraw".
std::string SubsystemOf(dev_t number) { return LinkOf(number, "subsystem"); }

// The fixed numbers here and below are those of the kernel's Documentation/admin-guide/devices.txt.
bool IsPseudoTerminal(dev_t number) { return major(number) >= 128 && major(number) <= 143; }

bool HasTerminalNumber(dev_t number) {
  const unsigned driver = major(number);
  return IsPseudoTerminal(number) || driver == 4 || driver == 5 || driver == 166 || driver == 188;
}

// Virtual consoles, the terminal that writes to the kernel's log, and a hypervisor's console.
bool IsConsole(dev_t number) {
  return (major(number) == 4 && minor(number) < 64) || number == makedev(5, 3) || major(number) == 229;
}

bool IsUsbPrinter(dev_t number) {
  if (major(number) != 180) return false;
  const std::string driver = LinkOf(number, "device/driver");
  return driver == "usblp" || driver.empty();
}

int NonblockingOpsOf(dev_t number, const std::string& subsystem) {
  const dev_t tun = makedev(10, 200), uinput = makedev(10, 223);
  if (number == tun || number == uinput) return kBothOps;
  // A write to hidraw or evdev can wait for the hardware, whatever the flags say.
  return subsystem == "hidraw" || subsystem == "input" ? kOpRead : 0;
}

DeviceTraits TerminalTraits(int fd, dev_t number, bool is_known) {
  DeviceTraits traits = {DeviceKind::kTerminal, is_known ? kBothOps : 0, is_known};
  // This sees through /dev/tty and /dev/ptmx, but emulators and sandboxes lack it.
  if (!is_known || ioctl(fd, TIOCGDEV, &traits.terminal) != 0) traits.terminal = number;
  traits.holds_output = !IsPseudoTerminal(traits.terminal);
  traits.is_console = IsConsole(traits.terminal);
  return traits;
}

bool HasPoll(int fd) {
  const int set = epoll_create1(EPOLL_CLOEXEC);
  // Out of descriptors. Waiting for more input is safer than reporting an end that may be none.
  if (set < 0) return true;
  epoll_event event = {};
  const bool refused = epoll_ctl(set, EPOLL_CTL_ADD, fd, &event) != 0 && errno == EPERM;
  close(set);
  return !refused;
}

}  // namespace

bool OpensBlocking(uint64_t number) {
  const std::string subsystem = SubsystemOf(number);
  // Without sysfs, only a SCSI tape is known by its number.
  if (subsystem.empty()) return major(number) == 9;
  // A terminal would wait for the carrier, and a sound card for its other user to finish.
  return subsystem != "tty" && subsystem != "sound";
}

DeviceTraits IdentifyDevice(int fd, bool may_wait) {
  const uv_stat_t status = StatusOf(fd);
  if (S_ISFIFO(status.st_mode)) return {DeviceKind::kFifo, kBothOps, true};
  if (S_ISSOCK(status.st_mode)) return {DeviceKind::kPlain, kBothOps, true};
  if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) return {};

  const dev_t number = status.st_rdev;
  const std::string subsystem = SubsystemOf(number);
  if (subsystem == "tty" || HasTerminalNumber(number)) return TerminalTraits(fd, number, true);
  const bool is_emulated = subsystem == "cuse";
  // A driver that merely answers as a terminal does need not honour O_NONBLOCK as one does.
  if (may_wait && (is_emulated || subsystem.empty()) && isatty(fd)) return TerminalTraits(fd, number, false);
  const int ops = NonblockingOpsOf(number, subsystem);
  // Major number 1 is /dev/null and its kin. Every known driver has finished with a write when it returns.
  const bool is_known = ops != 0 || major(number) == 1;
  DeviceTraits traits = {DeviceKind::kDriver, ops, is_known, !is_known, is_emulated};
  // Other drivers withhold POLLOUT for reasons of their own, such as a cable that is out.
  traits.has_sent_when_writable = IsUsbPrinter(number);
  return traits;
}

bool SendsEmptyPackets(int fd, const DeviceTraits& traits) {
  // Without poll a driver has no way to announce more, and one that keeps a position is read like a file.
  if (!HasPoll(fd) || lseek(fd, 0, SEEK_CUR) > 0) return false;
  if (!traits.is_emulated) return true;
  // CUSE always has poll, and gives this answer for a program that has none.
  constexpr short kNoPoll = POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM;
  pollfd entry = {fd, kNoPoll, 0};
  return poll(&entry, 1, 0) <= 0 || entry.revents != kNoPoll;
}

bool IsUnlinked(int fd) {
  const uv_stat_t status = StatusOf(fd);
  return S_ISCHR(status.st_mode) && status.st_nlink == 0;
}

int ClaimTerminal(int fd) {
  // The kernel lets root open a claimed terminal.
  int is_claimed = 0;
  if (ioctl(fd, TIOCGEXCL, &is_claimed) == 0 && is_claimed) return -EBUSY;
  return ioctl(fd, TIOCEXCL) == 0 ? 0 : -errno;
}

int AwaitInput(int fd, std::optional<uint64_t> nanoseconds) {
  pollfd entry = {fd, POLLIN, 0};
  const uint64_t total = nanoseconds.value_or(0);
  const timespec limit = {static_cast<time_t>(total / 1'000'000'000),
                          static_cast<long>(total % 1'000'000'000)};
  const int result = ppoll(&entry, 1, nanoseconds ? &limit : nullptr, nullptr);
  return result < 0 ? -errno : result;
}

}  // namespace nio
