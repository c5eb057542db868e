// Reads a device's input and notes where it falls silent. A thread does this, since the event loop may be
// late.
#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <string>

namespace nio {

class Device;

// Take is for any thread. The other calls are for one thread, the same each time.
class FrameRecorder {
 public:
  struct Recording {
    std::string bytes;
    // The offsets in `bytes` at which a frame has ended.
    std::list<size_t> silences;
    // Whether a terminal's Ctrl-D came after the bytes.
    bool has_ended = false;
  };

  // Records until there is a whole frame or `room` bytes. With `has_begun`, the caller has the start of the
  // frame already. Returns 1, or as a read does, 0 at the end of input or the negative errno.
  int64_t AwaitFrame(Device& device, uint64_t gap_nanoseconds, size_t room, bool has_begun);
  // Goes on recording until it is interrupted, so that frames stay apart while nobody asks for them.
  // The input of a descriptor that has been lent is left to the others.
  void Listen(Device& device, uint64_t gap_nanoseconds);
  // For when the input is going to be read in some other way.
  void ForgetFrame() { is_in_frame_ = false; }
  Recording Take();

 private:
  // Records one read or one silence. Returns what AwaitFrame does.
  int64_t Record(Device& device, uint64_t gap_nanoseconds, bool is_awaited);

  bool is_in_frame_ = false;
  bool is_at_ctrl_d_ = false;
  uint64_t last_byte_at_ = 0;
  std::mutex recording_mutex_;
  Recording recording_;
};

}  // namespace nio
