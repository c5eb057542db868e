// A serial line's settings. The kernel's own termios2 takes any speed, and cannot share a file with
// termios.h.
#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "core/platform/device.h"

namespace nio {

namespace {

// Older programs, stty among them, know a speed only by its code.
constexpr struct {
  int32_t rate;
  tcflag_t code;
} kNamedRates[] = {
    {50, B50},           {75, B75},           {110, B110},         {134, B134},         {150, B150},
    {200, B200},         {300, B300},         {600, B600},         {1200, B1200},       {1800, B1800},
    {2400, B2400},       {4800, B4800},       {9600, B9600},       {19200, B19200},     {38400, B38400},
    {57600, B57600},     {115200, B115200},   {230400, B230400},   {460800, B460800},   {500000, B500000},
    {576000, B576000},   {921600, B921600},   {1000000, B1000000}, {1152000, B1152000}, {1500000, B1500000},
    {2000000, B2000000}, {2500000, B2500000}, {3000000, B3000000}, {3500000, B3500000}, {4000000, B4000000},
};
// A driver may report the nearest speed that its clock can make. A receiver bears about this much.
constexpr int64_t kRateTolerancePercent = 3;

// The flags that a setting decides, and what it makes of them.
struct Flags {
  tcflag_t control_mask, control;
  tcflag_t input_mask = 0, input = 0;
};

Flags FlagsOf(int setting, int32_t choice) {
  constexpr tcflag_t kSizes[] = {CS5, CS6, CS7, CS8};
  constexpr tcflag_t kParities[] = {0, PARENB, PARENB | PARODD, PARENB | CMSPAR | PARODD, PARENB | CMSPAR};
  constexpr tcflag_t kSoftwareFlow = IXON | IXOFF;
  const auto when = [choice](int32_t wanted, tcflag_t flags) { return choice == wanted ? flags : 0; };
  switch (setting) {
    case kDataBits:
      return {CSIZE, kSizes[choice % 4]};
    case kParity:
      return {PARENB | PARODD | CMSPAR, kParities[choice % 5]};
    case kStopBits:
      return {CSTOPB, when(1, CSTOPB)};
    case kFlowControl:
      return {CRTSCTS, when(1, CRTSCTS), kSoftwareFlow | IXANY, when(2, kSoftwareFlow)};
    default:
      return {HUPCL, when(1, HUPCL)};
  }
}

void Change(termios2* line, int setting, int32_t value) {
  if (setting == kBaudRate) {
    tcflag_t code = BOTHER;
    for (const auto& named : kNamedRates) code = named.rate == value ? named.code : code;
    line->c_cflag = (line->c_cflag & ~(CBAUD | CIBAUD)) | code;
    line->c_ispeed = line->c_ospeed = value;
    return;
  }
  const Flags flags = FlagsOf(setting, value);
  line->c_cflag = (line->c_cflag & ~flags.control_mask) | flags.control;
  line->c_iflag = (line->c_iflag & ~flags.input_mask) | flags.input;
}

bool Has(const termios2& line, int setting, int32_t value) {
  if (setting == kBaudRate) {
    int64_t rate = line.c_ospeed;
    for (const auto& named : kNamedRates) rate = named.code == (line.c_cflag & CBAUD) ? named.rate : rate;
    return std::abs(rate - value) * 100 <= value * kRateTolerancePercent;
  }
  const Flags flags = FlagsOf(setting, value);
  return (line.c_cflag & flags.control_mask) == flags.control &&
         (line.c_iflag & flags.input_mask) == flags.input;
}

// Emulators and sandboxes know only the older request, whose struct is the same without the two speeds.
int Exchange(int fd, unsigned long request, unsigned long older_request, termios2* line) {
  if (syscall(SYS_ioctl, fd, request, line) == 0) return 0;
  if (errno != ENOTTY && errno != ENOSYS) return -errno;
  return syscall(SYS_ioctl, fd, older_request, line) == 0 ? 0 : -errno;
}

int Get(int fd, termios2* line) { return Exchange(fd, TCGETS2, TCGETS, line); }
int Set(int fd, termios2 line) { return Exchange(fd, TCSETS2, TCSETS, &line); }

}  // namespace

int SetLine(int fd, const LineSettings& settings, bool ignore_carrier) {
  termios2 before = {}, after = {};
  if (const int error = Get(fd, &before)) return error;
  termios2 wanted = before;
  if (ignore_carrier) wanted.c_cflag |= CLOCAL | CREAD;
  for (int setting = 0; setting < kLineSettings; setting++) {
    if (settings.values[setting] != kUnchanged) Change(&wanted, setting, settings.values[setting]);
  }
  if (const int error = Set(fd, wanted)) return error;
  // A driver reports success and keeps what it likes, so only reading back shows a refusal.
  if (const int error = Get(fd, &after)) return error;
  for (int setting = 0; setting < kLineSettings; setting++) {
    if (settings.values[setting] == kUnchanged || Has(after, setting, settings.values[setting])) continue;
    Set(fd, before);
    return kSettingRefused - setting;
  }
  return 0;
}

}  // namespace nio
