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

constexpr tcflag_t kParity = PARENB | PARODD | CMSPAR;
constexpr tcflag_t kSoftwareFlow = IXON | IXOFF | IXANY;

// The flags that a setting decides, and what each of its values makes of them.
constexpr struct Choice {
  const char *name, *value;
  tcflag_t control_mask, control;
  tcflag_t input_mask = 0, input = 0;
} kChoices[] = {
    {"dataBits", "5", CSIZE, CS5},
    {"dataBits", "6", CSIZE, CS6},
    {"dataBits", "7", CSIZE, CS7},
    {"dataBits", "8", CSIZE, CS8},
    {"parity", "none", kParity, 0},
    {"parity", "even", kParity, PARENB},
    {"parity", "odd", kParity, PARENB | PARODD},
    {"parity", "mark", kParity, PARENB | CMSPAR | PARODD},
    {"parity", "space", kParity, PARENB | CMSPAR},
    {"stopBits", "1", CSTOPB, 0},
    {"stopBits", "2", CSTOPB, CSTOPB},
    {"flowControl", "none", CRTSCTS, 0, kSoftwareFlow, 0},
    {"flowControl", "rtscts", CRTSCTS, CRTSCTS, kSoftwareFlow, 0},
    {"flowControl", "xonxoff", CRTSCTS, 0, kSoftwareFlow, IXON | IXOFF},
    {"hangUpOnClose", "false", HUPCL, 0},
    {"hangUpOnClose", "true", HUPCL, HUPCL},
};

const Choice* ChoiceOf(const LineSetting& setting) {
  for (const Choice& choice : kChoices) {
    if (setting.name == choice.name && setting.value == choice.value) return &choice;
  }
  return nullptr;
}

// Nothing that could change a byte is left as the port's last user had it.
void MakeRaw(termios2* line) {
  line->c_iflag = line->c_oflag = line->c_lflag = 0;
  line->c_cflag |= CLOCAL | CREAD;
  line->c_cc[VMIN] = 1;
  line->c_cc[VTIME] = 0;
  line->c_cc[VSTART] = 0x11;
  line->c_cc[VSTOP] = 0x13;
}

void Change(termios2* line, const LineSetting& setting) {
  if (const Choice* choice = ChoiceOf(setting)) {
    line->c_cflag = (line->c_cflag & ~choice->control_mask) | choice->control;
    line->c_iflag = (line->c_iflag & ~choice->input_mask) | choice->input;
  } else if (setting.name == "baudRate") {
    const int32_t rate = std::atoi(setting.value.c_str());
    tcflag_t code = BOTHER;
    for (const auto& named : kNamedRates) code = named.rate == rate ? named.code : code;
    line->c_cflag = (line->c_cflag & ~(CBAUD | CIBAUD)) | code;
    line->c_ispeed = line->c_ospeed = rate;
  }
}

bool Has(const termios2& line, const LineSetting& setting) {
  if (const Choice* choice = ChoiceOf(setting)) {
    return (line.c_cflag & choice->control_mask) == choice->control &&
           (line.c_iflag & choice->input_mask) == choice->input;
  }
  const int64_t wanted = std::atoi(setting.value.c_str());
  int64_t rate = line.c_ospeed;
  for (const auto& named : kNamedRates) rate = named.code == (line.c_cflag & CBAUD) ? named.rate : rate;
  return setting.name == "baudRate" && std::abs(rate - wanted) * 100 <= wanted * kRateTolerancePercent;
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

int SetLine(int fd, const LineSettings& settings, bool is_opening) {
  termios2 before = {}, after = {};
  if (const int error = Get(fd, &before)) return error;
  termios2 wanted = before;
  if (is_opening) MakeRaw(&wanted);
  for (const LineSetting& setting : settings) Change(&wanted, setting);
  if (const int error = Set(fd, wanted)) return error;
  // A driver reports success and keeps what it likes, so only reading back shows a refusal.
  if (const int error = Get(fd, &after)) return error;
  int refusal = kSettingRefused;
  for (const LineSetting& setting : settings) {
    if (!Has(after, setting)) {
      Set(fd, before);
      return refusal;
    }
    refusal--;
  }
  return 0;
}

}  // namespace nio
