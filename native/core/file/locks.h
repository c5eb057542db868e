// The locks that one channel holds or waits for.
//
// To the kernel a lock belongs to an open file description, and all who share one are a single owner: each is
// granted what another holds, and frees it by unlocking. So a channel on a borrowed descriptor opens the file
// anew for its locks. Where it cannot, a table of all owners in the process keeps its threads apart.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <thread>
#include <tuple>

#include "core/file/file.h"

namespace nio {

// A `length` of 0 reaches to the end of the file, however it grows.
struct LockRange {
  int64_t position;
  int64_t length;
  bool shared;
};

// A range is claimed first, and from then on named by its position. Only its own thread calls an owner.
class LockOwner {
 public:
  // `channel_fd` is the descriptor as the program knows it, and `borrowed` says that the program opened it.
  LockOwner(Ref<File> file, int channel_fd, bool borrowed);
  // Unlocks all, since a mapping or another descriptor may keep the description open.
  ~LockOwner();

  // Claims a range, or returns the claim of this thread on the same descriptor that it overlaps. The kernel
  // would merge those two, and unlocking either would then free part of the other.
  std::optional<LockRange> Claim(const LockRange& range);
  // Returns 1 if the lock was set, 0 if another holder is in the way, or the negative errno.
  int TryLock(int64_t position);
  // Ends a claim, and its lock if it has one. Returns 0, or the negative errno.
  int Drop(int64_t position);
  // A lock that is in the way of a claim, if the kernel knows one.
  std::optional<LockRange> FindObstacle(int64_t position);
  std::optional<LockRange> FindObstacleOfThisThread(int64_t position);

 private:
  struct Claimed : LockRange {
    bool held;
  };
  // The device, the inode and the channel's descriptor.
  using Key = std::tuple<uint64_t, uint64_t, int>;
  struct Table;

  static Table& table();
  template <typename Matters>
  std::optional<LockRange> FindOverlap(const LockRange& range, int first_fd, int last_fd,
                                       Matters matters) const;

  Ref<File> file_;
  const int channel_fd_;
  const std::thread::id thread_ = std::this_thread::get_id();
  // Whether another owner may have the same description.
  bool shares_description_;
  std::multimap<Key, const LockOwner*>::iterator entry_;
  // By position. Other threads read it, so it changes only under the table's mutex.
  std::map<int64_t, Claimed> claims_;
};

}  // namespace nio
