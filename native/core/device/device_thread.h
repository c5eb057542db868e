// A thread for system calls that can wait without bound. It runs one job at a time, for one owner.
#pragma once

#include <uv.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>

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

  // The last job must have ended. One that `must_run` runs even if nothing could interrupt it. `afterwards`
  // runs from the job's end until the thread is needed again, and is then interrupted. Its result is ignored.
  void Submit(Job job, bool must_run = false, Job afterwards = {});
  // Whether the job has ended within a moment.
  bool AwaitBriefly();
  bool Await(uint64_t nanoseconds);
  // Signals `wake` when the job has ended.
  void WakeWhenDone(uv_async_t* wake);
  // Ends the job's waiting. A job that has not begun still gets its attempt.
  void Interrupt();
  // A job that has no owner to interrupt it calls this itself.
  void InterruptEvery(int milliseconds);
  // What the last job has returned. It must have ended.
  int64_t result() const { return result_; }
  // Lets the thread end after its job. Nothing is woken any more.
  void Retire();

 private:
  enum class State { kSubmitted, kRunning, kDone };

  DeviceThread();
  void Main();
  bool AwaitJob();
  void RunJob();
  void Ring(bool ringing);

  Budget budget_;
  std::mutex mutex_;
  // std::condition_variable would need a newer glibc.
  uv_cond_t changed_;
  // Atomic for those who spin; the thread changes it under the mutex.
  std::atomic<State> state_{State::kDone};
  DeviceSpinner owner_spinner_;
  DeviceSpinner own_spinner_;
  bool interrupted_ = false;
  bool must_run_ = false;
  bool retired_ = false;
  bool is_in_afterwards_ = false;
  Job job_;
  Job afterwards_;
  int64_t result_ = 0;
  uv_async_t* wake_ = nullptr;
  int alarm_ = -1;
  bool ringing_ = false;
};

}  // namespace nio
