// Timers and signals go through syscall(), since glibc's wrappers would tie the binary to version 2.34.
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include <cerrno>
#include <initializer_list>

#include "core/platform/device.h"

#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid
#endif

namespace nio {

namespace {

// Programs take real-time signals from the bottom, and debuggers, emulators and the JVM from the very top.
constexpr int kSignalsLeftAtTop = 7;

int ClaimSignal() {
  for (int number = SIGRTMAX - kSignalsLeftAtTop; number >= SIGRTMIN; number--) {
    struct sigaction action = {};
    if (sigaction(number, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) continue;
    // SA_RESTART is left out, so that the signal ends a system call with EINTR.
    action = {};
    action.sa_handler = [](int) {};
    if (sigaction(number, &action, nullptr) == 0) return number;
  }
  return -EBUSY;
}

int Signal() {
  static const int number = ClaimSignal();
  return number;
}

}  // namespace

int InstallAlarms() { return Signal() < 0 ? Signal() : 0; }

void BecomeDeviceThread() {
  prctl(PR_SET_NAME, "nio-device");
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int number : {Signal(), SIGBUS, SIGSEGV, SIGTTIN}) sigdelset(&blocked, number);
  sigprocmask(SIG_SETMASK, &blocked, nullptr);
}

int NewAlarm() {
  sigevent event = {};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = Signal();
  event.sigev_notify_thread_id = static_cast<int>(syscall(SYS_gettid));
  int timer;
  return syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0 ? timer : -errno;
}

void SetAlarm(int alarm, int milliseconds) {
  const timespec period = {milliseconds / 1000, milliseconds % 1000 * 1'000'000};
  const itimerspec schedule = {period, period};
  syscall(SYS_timer_settime, alarm, 0, &schedule, nullptr);
}

void DeleteAlarm(int alarm) { syscall(SYS_timer_delete, alarm); }

}  // namespace nio
