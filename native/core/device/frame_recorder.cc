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
      const std::lock_guard<std::mutex> lock(recording_mutex_);
      if (!recording_.silences.empty() || recording_.bytes.size() >= room) return 1;
    }
    if (const int64_t result = Record(device, gap_nanoseconds, true); result <= 0) return result;
  }
}

void FrameRecorder::Listen(Device& device, uint64_t gap_nanoseconds) {
  const auto has_room = [this] {
    const std::lock_guard<std::mutex> lock(recording_mutex_);
    return recording_.bytes.size() < kRoomBytes;
  };
  while (!is_at_ctrl_d_ && has_room() && Record(device, gap_nanoseconds, false) > 0) continue;
}

FrameRecorder::Recording FrameRecorder::Take() {
  const std::lock_guard<std::mutex> lock(recording_mutex_);
  return std::exchange(recording_, {});
}

int64_t FrameRecorder::Record(Device& device, uint64_t gap_nanoseconds, bool is_awaited) {
  // Only a wait that finds nothing is a silence. The time between two reads may be this thread's own delay.
  const uint64_t passed = std::min(uv_hrtime() - last_byte_at_, gap_nanoseconds);
  const int ready =
      AwaitInput(device.fd(), is_in_frame_ ? std::optional(gap_nanoseconds - passed) : std::nullopt);
  // This comes after the wait, since the descriptor may have been lent during it.
  if (ready > 0 && !is_awaited && device.IsLent()) return -EINTR;
  char room[kRoomBytes];
  const int64_t result = ready > 0 ? device.Read(reinterpret_cast<uint8_t*>(room), sizeof room) : ready;
  if (result > 0) last_byte_at_ = uv_hrtime();
  // Any end of input or failure ends a frame too. The next read meets it again, except for a Ctrl-D.
  is_at_ctrl_d_ = ready > 0 && result == 0 && device.traits().kind == DeviceKind::kTerminal;
  if (result == -EINTR || result == -EAGAIN) return result;
  if (result <= 0 && !is_in_frame_ && !is_at_ctrl_d_) return result;
  is_in_frame_ = result > 0;
  const std::lock_guard<std::mutex> lock(recording_mutex_);
  if (is_in_frame_)
    recording_.bytes.append(room, result);
  else
    recording_.silences.push_back(recording_.bytes.size());
  recording_.has_ended |= is_at_ctrl_d_;
  return 1;
}

}  // namespace nio
