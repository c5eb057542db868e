// Ends a thread's blocking system call with EINTR.
#pragma once

namespace nio {

// One signal can arrive just before the call begins, and be lost. So a kernel timer repeats it until Stop.
// The owner serialises Ring and Stop.
class DeviceAlarm {
 public:
  // Claims a real-time signal for the process, once. Returns 0 or the negative errno.
  static int Install();

  // Makes the calling thread the target, and shields it from every other signal that can be blocked safely.
  void Attach();
  // Returns false if there was no timer to be had, and a single signal was sent instead.
  bool Ring();
  // Called by the target, which then has no signal pending.
  void Stop();

 private:
  int thread_id_ = 0;
  int timer_ = -1;
};

}  // namespace nio
