// Timers and signals go through syscall(), since glibc's wrappers would tie the binary to version 2.34.
#include "core/device/device_alarm.h"

#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include <cerrno>
#include <initializer_list>

#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid
#endif

namespace nio {

namespace {

// Also the delay of the first signal, in which a call that need not wait gets to finish.
constexpr timespec kPeriod = {0, 1'000'000};
// Programs take real-time signals from the bottom, and debuggers, emulators and the JVM from the very top.
constexpr int kSignalsLeftAtTop = 7;

int ClaimSignal() {
  for (int number = SIGRTMAX - kSignalsLeftAtTop; number >= SIGRTMIN; number--) {
    struct sigaction action = {};
    if (sigaction(number, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) continue;
    // Without SA_RESTART, which is the point.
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

int DeviceAlarm::Install() { return Signal() < 0 ? Signal() : 0; }

void DeviceAlarm::Attach() {
  thread_id_ = static_cast<int>(syscall(SYS_gettid));
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int number : {Signal(), SIGBUS, SIGSEGV, SIGTTIN}) sigdelset(&blocked, number);
  sigprocmask(SIG_SETMASK, &blocked, nullptr);
}

bool DeviceAlarm::Ring() {
  if (timer_ >= 0) return true;
  sigevent event = {};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = Signal();
  event.sigev_notify_thread_id = thread_id_;
  const itimerspec schedule = {kPeriod, kPeriod};
  if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer_) == 0 &&
      syscall(SYS_timer_settime, timer_, 0, &schedule, nullptr) == 0) {
    return true;
  }
  Stop();
  syscall(SYS_tgkill, getpid(), thread_id_, Signal());
  return false;
}

void DeviceAlarm::Stop() {
  if (timer_ >= 0) syscall(SYS_timer_delete, timer_);
  timer_ = -1;
}

}  // namespace nio
