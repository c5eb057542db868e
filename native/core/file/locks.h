// The locks of one channel.
//
// To the kernel a lock belongs to an open file description, and all who share one are a single owner: each is
// granted what another holds, and frees it by unlocking. So a channel on a borrowed descriptor opens the file
// anew for its locks. Where it cannot, a table of all owners in the process keeps its threads apart.
#pragma once

#include <cstdint>
#include <map>
#include <utility>

#include "core/file/file.h"

namespace nio {

// A `length` of 0 reaches to the end of the file, however it grows.
struct LockRange {
  int64_t position;
  int64_t length;
  bool shared;
};

// Only its own thread calls an owner, and never for a range that overlaps one that the owner holds.
class LockOwner {
 public:
  // `channel_fd` is the descriptor as the program knows it, and `borrowed` says that the program opened it.
  LockOwner(Ref<File> file, int channel_fd, bool borrowed);
  LockOwner(const LockOwner&) = delete;
  LockOwner& operator=(const LockOwner&) = delete;
  // Unlocks all, since a mapping or another descriptor may keep the description open.
  ~LockOwner();

  // Returns 1 if the lock was set, 0 if another holder is in the way, or the negative errno.
  int TryLock(const LockRange& range);
  // Unlocks the range that was locked at `position`. Returns 0, or the negative errno.
  int Unlock(int64_t position);
  // Replaces `range` by a lock that is in its way, if the kernel knows one.
  bool FindObstacle(LockRange* range) const;

 private:
  using FileId = std::pair<uint64_t, uint64_t>;
  struct Table;

  static Table& table();
  bool IsInTheWayOf(const LockOwner& other, const LockRange& range) const;

  Ref<File> file_;
  const int channel_fd_;
  // Whether another owner may have the same description.
  bool shares_description_;
  std::multimap<FileId, const LockOwner*>::iterator entry_;
  // By position. Other threads read it, so it changes only under the table's mutex.
  std::map<int64_t, LockRange> held_;
};

}  // namespace nio
