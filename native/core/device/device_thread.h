// A thread for system calls that can wait without bound. It runs one job at a time, for one owner.
#pragma once

#include <uv.h>

#include <atomic>
#include <cstdint>
#include <functional>

#include "core/device/device_spinner.h"
#include "core/memory/budget.h"
#include "core/ref.h"

namespace nio {

// The owner never joins the thread, so a driver that will not let go holds up nothing else.
class DeviceThread : public RefCounted<DeviceThread> {
 public:
  // A job owns all that it touches, and returns when a system call fails with EINTR.
  using Job = std::function<int64_t()>;

  // The result of a job that was not begun, because nothing could have interrupted it. Below every errno.
  static constexpr int64_t kNoAlarm = -4999;

  // How long an interrupted driver gets to let go.
  static constexpr int kGraceMilliseconds = 400;

  // Returns 0 or the negative errno.
  static int Start(Ref<DeviceThread>* thread);
  // Interrupts every job of the process but those that must run, and waits for them to end.
  static void InterruptAll();
  ~DeviceThread();

  bool HasJob() const { return state_ != State::kIdle; }
  // Only while there is no job. One that `must_run` does so even without an alarm. `afterwards` fills
  // the time from the job's end until the thread is needed, when it is interrupted. Its result is ignored.
  void Submit(Job job, bool must_run = false, Job afterwards = {});
  // Whether the job has ended within a moment.
  bool AwaitBriefly();
  bool Await(uint64_t nanoseconds);
  // Has `wake` sent when the job has ended.
  void WakeWhenDone(uv_async_t* wake);
  // Ends the job's waiting. A job that has not begun still gets its attempt.
  void Interrupt();
  // For a job that has no owner to interrupt it, and calls this itself.
  void InterruptEvery(int milliseconds);
  // Only once the job has ended.
  int64_t TakeResult();
  // Lets the thread end after its job. Nothing is woken any more.
  void Retire();

 private:
  enum class State { kIdle, kSubmitted, kRunning, kDone };

  DeviceThread();
  void Main();
  bool AwaitJob();
  void RunJob();
  void Ring(bool ringing);

  Budget budget_;
  uv_mutex_t mutex_;
  uv_cond_t changed_;
  // Atomic for those who spin; the thread changes it under the mutex.
  std::atomic<State> state_{State::kIdle};
  DeviceSpinner owner_spinner_;
  DeviceSpinner own_spinner_;
  bool interrupted_ = false;
  bool must_run_ = false;
  bool retired_ = false;
  bool is_filling_time_ = false;
  Job job_;
  Job afterwards_;
  int64_t result_ = 0;
  uv_async_t* wake_ = nullptr;
  int alarm_ = -1;
  bool ringing_ = false;
};

}  // namespace nio
