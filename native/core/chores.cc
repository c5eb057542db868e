#include "core/chores.h"

#include <unistd.h>

#include <utility>

#include "core/platform/thread.h"

namespace nio {

void Chores::Add(std::function<void()> chore) {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    waiting_.push_back(std::move(chore));
    if (running_.exchange(true)) return;
  }
  if (StartThread([this] { RunAll(); }) != 0) RunAll();
}

void Chores::RunAll() {
  for (;;) {
    std::function<void()> chore;
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      running_ = !waiting_.empty();
      if (!running_) return;
      chore = std::move(waiting_.front());
      waiting_.pop_front();
    }
    chore();
  }
}

bool Chores::Finish() {
  if (!running_) return false;
  while (running_) usleep(500);
  return true;
}

Chores& Disposals() {
  static Chores& chores = *new Chores;
  return chores;
}

}  // namespace nio
