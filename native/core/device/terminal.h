// What a channel changes on a terminal for as long as it is open. Calls that can fail return the negative
// errno.
#pragma once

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
  // Must come before the descriptor is closed.
  void Release();
  // Undoes the changes of every hold, since the process is exiting.
  static void UndoAll();

 private:
  void Undo();

  int fd_ = -1;
  unsigned terminal_ = 0;
  bool is_exclusive_ = false;
  bool is_raw_ = false;
};

// Whether a terminal is set to answer a read with 0 when it has no input (VMIN is 0). A hung-up one fails.
int ReadsZeroWhenIdle(int fd);

}  // namespace nio
