#include "core/device/frame_recorder.h"

#include <uv.h>

#include <algorithm>

#include "core/device/device.h"

namespace nio {

namespace {

// The most for one read, and what is recorded while nobody asks. Further input waits in the kernel.
constexpr size_t kRoomBytes = 64 << 10;

}  // namespace

int64_t FrameRecorder::AwaitFrame(Device& device, uint64_t gap_nanoseconds, size_t room, bool has_begun) {
  if (has_begun && !std::exchange(is_in_frame_, true)) last_byte_at_ = uv_hrtime();
  for (;;) {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (has_silence_ || bytes_ >= room) return pieces_.size();
    }
    if (const int64_t result = Record(device, gap_nanoseconds); result <= 0) return result;
  }
}

void FrameRecorder::Listen(Device& device, uint64_t gap_nanoseconds) {
  const auto has_room = [this] {
    const std::lock_guard<std::mutex> lock(mutex_);
    return bytes_ < kRoomBytes;
  };
  while (has_room() && Record(device, gap_nanoseconds) > 0) continue;
}

FrameRecorder::Pieces FrameRecorder::Take() {
  const std::lock_guard<std::mutex> lock(mutex_);
  bytes_ = 0;
  has_silence_ = false;
  return std::exchange(pieces_, {});
}

int64_t FrameRecorder::Record(Device& device, uint64_t gap_nanoseconds) {
  // Only a wait that finds nothing is a silence. The time between two reads may be this thread's own delay.
  const uint64_t passed = std::min(uv_hrtime() - last_byte_at_, gap_nanoseconds);
  int64_t result =
      AwaitInput(device.fd(), is_in_frame_ ? std::optional(gap_nanoseconds - passed) : std::nullopt);
  char room[kRoomBytes];
  if (result > 0) result = device.Read(reinterpret_cast<uint8_t*>(room), sizeof room);
  if (result > 0) last_byte_at_ = uv_hrtime();
  // The end of input or a failure ends a frame too, and the next read meets it again.
  if (result == -EINTR || result == -EAGAIN || (result <= 0 && !is_in_frame_)) return result;
  is_in_frame_ = result > 0;
  Add(std::string(room, is_in_frame_ ? result : 0));
  return 1;
}

void FrameRecorder::Add(std::string piece) {
  const std::lock_guard<std::mutex> lock(mutex_);
  bytes_ += piece.size();
  has_silence_ |= piece.empty();
  pieces_.push_back(std::move(piece));
}

}  // namespace nio
