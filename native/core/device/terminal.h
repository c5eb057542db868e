// What a channel changes on a terminal for as long as it is open. Calls that can fail return the negative
// errno.
#pragma once

#include <termios.h>

namespace nio {

// Undoes its changes when it is released or the process exits. Raw mode lasts until its last holder has gone.
class TerminalHold {
 public:
  TerminalHold() = default;
  TerminalHold(const TerminalHold&) = delete;
  TerminalHold& operator=(const TerminalHold&) = delete;

  // `terminal` is as in DeviceTraits. This comes before the other calls.
  void Begin(int fd, unsigned terminal);
  int MakeExclusive();
  int MakeRaw();
  // From now on raw mode leaves framing and flow control alone, since the caller has chosen them.
  void KeepLine();
  // For a line that has been made raw for good. No holder of the terminal undoes that.
  void KeepRaw();
  // Must come before the descriptor is closed.
  void Release();
  // For the exit of the process.
  static void UndoAll();

 private:
  void Undo(bool ends_raw_mode) const;
  TerminalHold* OtherRawHolder() const;

  int fd_ = -1;
  unsigned terminal_ = 0;
  bool is_exclusive_ = false;
  bool is_raw_ = false;
  bool keeps_line_ = false;
  termios saved_ = {};
  TerminalHold* next_ = nullptr;
};

// Whether a terminal is set to answer a read with 0 when it has no input (VMIN is 0). A hung-up one fails.
int ReadsZeroWhenIdle(int fd);

}  // namespace nio
