// Threads of our own, without libuv, which not every runtime exports.
#pragma once

#include <functional>

namespace nio {

// Runs `work` on a new thread that nobody joins and that does not hold up the end of the process. It takes no
// signal but those of its own faults. `work` must own all that it touches. Returns 0 or the negative errno.
int StartThread(std::function<void()> work);

}  // namespace nio
