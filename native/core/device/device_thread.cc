#include "core/device/device_thread.h"

#include <cstdlib>

#include "core/platform/device.h"
#include "core/platform/thread.h"

namespace nio {

namespace {

// The address space of a thread: its stack, and the arena that glibc may reserve at its first allocation.
constexpr size_t kThreadBytes = 65 << 20;

class Lock {
 public:
  explicit Lock(uv_mutex_t* mutex) : mutex_(mutex) { uv_mutex_lock(mutex_); }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() { uv_mutex_unlock(mutex_); }

 private:
  uv_mutex_t* const mutex_;
};

}  // namespace

DeviceThread::DeviceThread() {
  // On Linux neither allocates, so neither fails.
  if (uv_mutex_init(&mutex_) != 0 || uv_cond_init(&changed_) != 0) std::abort();
}

DeviceThread::~DeviceThread() {
  uv_cond_destroy(&changed_);
  uv_mutex_destroy(&mutex_);
}

int DeviceThread::Start(Ref<DeviceThread>* thread) {
  if (const int error = InstallAlarms()) return error;
  *thread = Ref<DeviceThread>(new DeviceThread());
  if (const int error = (*thread)->budget_.TakeMapping(kThreadBytes, false)) return error;
  // For the guard page of its stack.
  if (const int error = Budget::TakeSplit()) return error;
  return StartThread([own = *thread] { own->Main(); });
}

void DeviceThread::Submit(Job job, bool must_run) {
  {
    const Lock lock(&mutex_);
    job_ = std::move(job);
    must_run_ = must_run;
    interrupted_ = false;
    wake_ = nullptr;
    state_ = State::kSubmitted;
  }
  uv_cond_signal(&changed_);
}

bool DeviceThread::AwaitBriefly() {
  return owner_spinner_.Until([this] { return state_ == State::kDone; });
}

bool DeviceThread::Await(uint64_t nanoseconds) {
  if (state_ == State::kDone) return true;
  const Lock lock(&mutex_);
  if (state_ != State::kDone && nanoseconds > 0) uv_cond_timedwait(&changed_, &mutex_, nanoseconds);
  return state_ == State::kDone;
}

void DeviceThread::WakeWhenDone(uv_async_t* wake) {
  const Lock lock(&mutex_);
  if (state_ == State::kDone)
    uv_async_send(wake);
  else
    wake_ = wake;
}

void DeviceThread::Interrupt() {
  const Lock lock(&mutex_);
  interrupted_ = true;
  if (state_ == State::kRunning) Ring(true);
}

int64_t DeviceThread::TakeResult() {
  state_ = State::kIdle;
  return result_;
}

void DeviceThread::Retire() {
  const Lock lock(&mutex_);
  retired_ = true;
  wake_ = nullptr;
  uv_cond_signal(&changed_);
}

void DeviceThread::Main() {
  BecomeDeviceThread();
  while (AwaitJob()) RunJob();
  if (alarm_ >= 0) DeleteAlarm(alarm_);
}

bool DeviceThread::AwaitJob() {
  const auto submitted = [this] { return state_ == State::kSubmitted; };
  if (!submitted()) own_spinner_.Until(submitted);
  const Lock lock(&mutex_);
  while (!submitted() && !retired_) uv_cond_wait(&changed_, &mutex_);
  if (!submitted()) return false;
  if (alarm_ < 0) alarm_ = NewAlarm();
  if (interrupted_) Ring(true);
  state_ = State::kRunning;
  return true;
}

void DeviceThread::Ring(bool ringing) {
  if (alarm_ >= 0 && std::exchange(ringing_, ringing) != ringing) SetAlarm(alarm_, ringing);
}

void DeviceThread::RunJob() {
  result_ = alarm_ >= 0 || must_run_ ? job_() : kNoAlarm;
  // What the job holds is free by the time that its owner hears of the end.
  job_ = nullptr;
  {
    const Lock lock(&mutex_);
    Ring(false);
    state_ = State::kDone;
    if (wake_ != nullptr) uv_async_send(wake_);
  }
  uv_cond_signal(&changed_);
}

}  // namespace nio
