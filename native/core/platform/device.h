// What devices need of Linux. POSIX can neither tell one driver from another nor aim a timer at one thread,
// so its variant is built without any device code. Calls that can fail return the negative errno.
#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <string>

namespace nio {

// Bits for access and for readiness. They are Java's OP_READ and OP_WRITE, which are public and fixed.
constexpr int kOpRead = 1;
constexpr int kOpWrite = 4;

// kPlain is a file, a disk or a socket.
enum class DeviceKind { kFifo, kTerminal, kPlain, kDriver };

struct DeviceTraits {
  DeviceKind kind = DeviceKind::kPlain;
  // The directions in which the driver is known to honour O_NONBLOCK.
  int nonblocking_ops = 0;
  // Whether it is known that asking the driver for its readiness never waits.
  bool polls_at_once = false;
  // Whether closing can lose bytes that a write has taken.
  bool holds_output = false;
  // Whether another program plays the driver (CUSE).
  bool is_emulated = false;
  // A number that is the same for every path to one terminal.
  unsigned terminal = 0;
  // Whether a write is done before it returns, however long that takes and whatever the flags say.
  bool is_console = false;
  // Whether the driver sends in the background, and tells that it has finished only by reporting room.
  bool has_sent_when_writable = false;
};

// Whether the character device `number` is best opened without O_NONBLOCK, as most programs open it.
bool OpensBlocking(uint64_t number);
// Calls the driver only if `may_wait`. Without that, an unusual terminal passes for another driver.
DeviceTraits IdentifyDevice(int fd, bool may_wait);
// Whether more can come from a kDriver that has answered a read with 0.
bool SendsEmptyPackets(int fd, const DeviceTraits& traits);
// Whether the device's node has been removed, which is the only sign of an unplug that some drivers give.
bool IsUnlinked(int fd);
// Keeps other openers from a terminal, or fails with EBUSY if another does so already.
int ClaimTerminal(int fd);
// 1 if a read would not wait, or 0 once the time has passed without that.
int AwaitInput(int fd, std::optional<uint64_t> nanoseconds);

// As the public API names it, such as "parity" and "even".
struct LineSetting {
  std::string name, value;
};
// Not a vector, since copying one would need a newer libstdc++.
using LineSettings = std::list<LineSetting>;
// Below every errno. The result for a setting that the driver does not take is this, less its index.
constexpr int kSettingRefused = -5000;

// Makes all of the changes or none. With `is_opening` it also makes the line raw, and ignores the carrier.
int SetLine(int fd, const LineSettings& settings, bool is_opening);

// An alarm ends one thread's blocking system call with EINTR. A single signal could arrive just before the
// call begins, so a ringing alarm repeats it.

// Claims a real-time signal for the process, once.
int InstallAlarms();
// Names the calling thread, and shields it from every other signal that can be blocked safely.
void BecomeDeviceThread();
// An alarm for the calling thread. It has its signal reserved, so ringing it cannot fail.
int NewAlarm();
// Has it ring with this period, or with 0 stops it. When its own thread stops it, no signal stays pending.
void SetAlarm(int alarm, int milliseconds);
void DeleteAlarm(int alarm);

}  // namespace nio
