#include "core/chores.h"

#include <unistd.h>

#include <memory>
#include <utility>

#include "core/platform/thread.h"

namespace nio {

void Chores::Add(std::function<void()> chore) {
  auto* entry = new Entry{std::move(chore), nullptr};
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    (first_ == nullptr ? first_ : last_->next) = entry;
    last_ = entry;
    if (std::exchange(running_, true)) return;
  }
  if (StartThread([this] { RunAll(); }) != 0) RunAll();
}

void Chores::RunAll() {
  for (;;) {
    std::unique_ptr<Entry> entry;
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      running_ = first_ != nullptr;
      if (!running_) return;
      entry.reset(std::exchange(first_, first_->next));
    }
    entry->chore();
  }
}

bool Chores::IsRunning() {
  const std::lock_guard<std::mutex> lock(mutex_);
  return running_;
}

bool Chores::Finish() {
  if (!IsRunning()) return false;
  while (IsRunning()) usleep(500);
  return true;
}

Chores& Disposals() {
  static Chores& chores = *new Chores;
  return chores;
}

}  // namespace nio
