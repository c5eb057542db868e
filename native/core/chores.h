// Slow work that nobody waits for, such as freeing a removed file, kept off the event loop.
#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <mutex>

namespace nio {

// Runs chores in order on one thread, which exists only while there are some. An instance is never
// destroyed, since the thread may still run while the program ends.
class Chores {
 public:
  // If no thread can be started, the chore runs before this returns.
  void Add(std::function<void()> chore);
  // Blocks until there are none. Returns whether there were any.
  bool Finish();

 private:
  void RunAll();

  std::mutex mutex_;
  std::list<std::function<void()>> waiting_;
  std::atomic<bool> running_{false};
};

// Gives back what is slow to give back: the mappings and descriptors of removed files.
Chores& Disposals();

}  // namespace nio
