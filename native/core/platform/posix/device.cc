// POSIX can neither tell one driver from another nor aim a timer at one thread, so devices are Linux only.
#include "core/platform/device.h"

#include <cerrno>

namespace nio {

bool HasDevices() { return false; }

bool OpensBlocking(uint64_t) { return false; }
DeviceTraits IdentifyDevice(int, bool) { return {}; }
bool SendsEmptyPackets(int, const DeviceTraits&) { return false; }
bool IsUnlinked(int) { return false; }
int ClaimTerminal(int) { return -ENOSYS; }
int AwaitInput(int, std::optional<uint64_t>) { return -ENOSYS; }
int SetLine(int, const LineSettings&, bool) { return -ENOSYS; }

int InstallAlarms() { return -ENOSYS; }
void BecomeDeviceThread() {}
int NewAlarm() { return -ENOSYS; }
void SetAlarm(int, int) {}
void DeleteAlarm(int) {}

}  // namespace nio
