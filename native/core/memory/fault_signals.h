// Shares SIGBUS and SIGSEGV with Node and with other addons.
#pragma once

#include <cstdint>

namespace nio {

// Returns whether the fault was ours and the access can resume. It runs in a signal handler.
using FaultHandler = bool (*)(int signal, uintptr_t address);

// Puts `handler` first in line, unless it is there already. What it declines goes to whoever had the signal
// before, as if we were not there. The caller serialises these calls, and always passes the same handler.
void HandleFaultSignals(FaultHandler handler);

}  // namespace nio
