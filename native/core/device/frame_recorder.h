// Reads a device's input and notes where it falls silent. A thread does this, since the event loop may be
// late.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

namespace nio {

class Device;

// Take is for any thread. The other calls are for one thread, the same each time.
class FrameRecorder {
 public:
  // What was read, in order. An empty piece stands for a silence, which ends a frame.
  using Pieces = std::vector<std::string>;

  // Records until there is a whole frame or `room` bytes. With `has_begun`, the caller has the start of the
  // frame already. Returns the number of pieces to take, 0 at the end of input, or the negative errno.
  int64_t AwaitFrame(Device& device, uint64_t gap_nanoseconds, size_t room, bool has_begun);
  // Goes on recording until it is interrupted, so that frames stay apart while nobody asks for them.
  void Listen(Device& device, uint64_t gap_nanoseconds);
  // For when the input is going to be read in some other way.
  void ForgetFrame() { is_in_frame_ = false; }
  Pieces Take();

 private:
  // Adds one piece, and returns 1. Otherwise returns 0 at the end of input, or the negative errno.
  int64_t Record(Device& device, uint64_t gap_nanoseconds);
  void Add(std::string piece);

  bool is_in_frame_ = false;
  uint64_t last_byte_at_ = 0;
  // For the three below.
  std::mutex mutex_;
  Pieces pieces_;
  size_t bytes_ = 0;
  bool has_silence_ = false;
};

}  // namespace nio
