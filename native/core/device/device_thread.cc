#include "core/device/device_thread.h"

#include <cstdlib>
#include <set>

#include "core/platform/device.h"
#include "core/platform/thread.h"

namespace nio {

namespace {

// The address space of a thread: its stack, and the arena that glibc may reserve at its first allocation.
constexpr size_t kThreadBytes = 65 << 20;
// How often an interruption repeats its signal. The first comes after this time too, so that a call that need
// not wait gets to finish.
constexpr int kRingMilliseconds = 1;

// The set is never destroyed, since threads may still use it while the process exits.
std::mutex threads_mutex;
std::set<DeviceThread*>& threads = *new std::set<DeviceThread*>();

using Lock = std::lock_guard<std::mutex>;

}  // namespace

DeviceThread::DeviceThread() {
  // On Linux this allocates nothing, so it cannot fail.
  if (uv_cond_init(&changed_) != 0) std::abort();
  const Lock lock(threads_mutex);
  threads.insert(this);
}

DeviceThread::~DeviceThread() {
  const Lock lock(threads_mutex);
  threads.erase(this);
  uv_cond_destroy(&changed_);
}

int DeviceThread::Start(Ref<DeviceThread>* thread) {
  if (const int error = InstallAlarms()) return error;
  *thread = Ref<DeviceThread>(new DeviceThread());
  if (const int error = (*thread)->budget_.TakeMapping(kThreadBytes, false)) return error;
  // For the guard page of its stack.
  if (const int error = Budget::TakeSplit()) return error;
  return StartThread([own = *thread] { own->Main(); });
}

void DeviceThread::InterruptAll() {
  const Lock lock(threads_mutex);
  for (DeviceThread* thread : threads) {
    if (!thread->must_run_) thread->Interrupt();
  }
  const uint64_t end = uv_hrtime() + kGraceMilliseconds * uint64_t{1'000'000};
  for (DeviceThread* thread : threads) {
    if (!thread->must_run_) thread->Await(end - std::min(uv_hrtime(), end));
  }
}

void DeviceThread::Submit(Job job, bool must_run, Job afterwards) {
  {
    const Lock lock(mutex_);
    job_ = std::move(job);
    afterwards_ = std::move(afterwards);
    if (is_in_afterwards_) Ring(true);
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
  const Lock lock(mutex_);
  if (state_ != State::kDone && nanoseconds > 0)
    uv_cond_timedwait(&changed_, mutex_.native_handle(), nanoseconds);
  return state_ == State::kDone;
}

void DeviceThread::WakeWhenDone(uv_async_t* wake) {
  const Lock lock(mutex_);
  if (state_ == State::kDone)
    uv_async_send(wake);
  else
    wake_ = wake;
}

void DeviceThread::Interrupt() {
  const Lock lock(mutex_);
  interrupted_ = true;
  if (state_ == State::kRunning || is_in_afterwards_) Ring(true);
}

void DeviceThread::InterruptEvery(int milliseconds) {
  const Lock lock(mutex_);
  if (alarm_ >= 0) SetAlarm(alarm_, milliseconds);
}

void DeviceThread::Retire() {
  const Lock lock(mutex_);
  retired_ = true;
  if (is_in_afterwards_) Ring(true);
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
  const Lock lock(mutex_);
  while (!submitted() && !retired_) uv_cond_wait(&changed_, mutex_.native_handle());
  if (!submitted()) return false;
  if (alarm_ < 0) alarm_ = NewAlarm();
  if (interrupted_) Ring(true);
  state_ = State::kRunning;
  return true;
}

void DeviceThread::Ring(bool ringing) {
  if (alarm_ >= 0 && std::exchange(ringing_, ringing) != ringing)
    SetAlarm(alarm_, ringing ? kRingMilliseconds : 0);
}

void DeviceThread::RunJob() {
  result_ = alarm_ >= 0 || must_run_ ? job_() : kNoAlarm;
  // What the job holds is free by the time that its owner hears of the end.
  job_ = nullptr;
  Job afterwards;
  {
    const Lock lock(mutex_);
    Ring(false);
    afterwards.swap(afterwards_);
    is_in_afterwards_ = afterwards && alarm_ >= 0 && !retired_;
    state_ = State::kDone;
    if (wake_ != nullptr) uv_async_send(wake_);
  }
  uv_cond_signal(&changed_);
  if (!is_in_afterwards_) return;
  afterwards();
  const Lock lock(mutex_);
  is_in_afterwards_ = false;
  Ring(false);
}

}  // namespace nio
