// Raw mode for terminals. Calls that can fail return the negative errno.
#pragma once

#include <termios.h>

namespace nio {

// Holds a terminal in raw mode. The settings come back when its last holder leaves or the process exits.
class RawMode {
 public:
  RawMode() = default;
  RawMode(const RawMode&) = delete;
  RawMode& operator=(const RawMode&) = delete;

  // `device_number` is that of the path that `fd` was opened by.
  int Enter(int fd, unsigned device_number);
  // Must come before the descriptor is closed. Does nothing unless Enter succeeded.
  void Leave();

 private:
  static void RestoreAll();
  static const RawMode* HolderOf(unsigned terminal);

  int fd_ = -1;
  unsigned terminal_ = 0;
  termios saved_ = {};
  RawMode* next_ = nullptr;
};

// Whether a terminal is set to answer a read with 0 when it has no input (VMIN is 0). A hung-up one fails.
int ReadsZeroWhenIdle(int fd);

}  // namespace nio
