#include "core/file/locks.h"

#include <unistd.h>

#include <cerrno>
#include <mutex>

namespace nio {

namespace {

int64_t EndOf(const LockRange& range) {
  return range.length == 0 ? INT64_MAX : range.position + range.length;
}

struct flock Describe(const LockRange& range, bool unlocking = false) {
  struct flock lock = {};
  lock.l_type = unlocking ? F_UNLCK : range.shared ? F_RDLCK : F_WRLCK;
  lock.l_whence = SEEK_SET;
  lock.l_start = range.position;
  lock.l_len = range.length;
  return lock;
}

int Set(int fd, struct flock lock) { return SetDescriptionLock(fd, &lock); }

}  // namespace

struct LockOwner::Table {
  std::mutex mutex;
  std::multimap<FileId, const LockOwner*> owners;
  // While this is 0, the kernel sees every conflict.
  size_t sharing_owners = 0;
};

LockOwner::Table& LockOwner::table() {
  // Never destroyed, since other threads may still run while the program ends.
  static Table& table = *new Table;
  return table;
}

LockOwner::LockOwner(Ref<File> file, int channel_fd, bool borrowed)
    : file_(std::move(file)), channel_fd_(channel_fd), shares_description_(borrowed) {
  struct stat status = {};
  Stat(file_->fd(), &status);
  // Opening a device can have effects of its own.
  if (borrowed && S_ISREG(status.st_mode)) {
    const int own = Reopen(file_->fd(), FileFlags(file_->fd()) & O_ACCMODE);
    shares_description_ = own < 0;
    if (own >= 0) file_ = File::Adopt(own);
  }
  const std::lock_guard<std::mutex> lock(table().mutex);
  entry_ = table().owners.emplace(FileId(status.st_dev, status.st_ino), this);
  table().sharing_owners += shares_description_;
}

LockOwner::~LockOwner() {
  // After a failure, the lock goes with the last reference to the description.
  for (const auto& [position, range] : held_) Set(file_->fd(), Describe(range, true));
  const std::lock_guard<std::mutex> lock(table().mutex);
  table().owners.erase(entry_);
  table().sharing_owners -= shares_description_;
}

bool LockOwner::IsInTheWayOf(const LockOwner& other, const LockRange& range) const {
  if (&other == this || !(shares_description_ || other.shares_description_)) return false;
  // Held ranges do not overlap, so going down by position also goes down by end.
  for (auto next = held_.lower_bound(EndOf(range)); next != held_.begin();) {
    const LockRange& held = (--next)->second;
    if (EndOf(held) <= range.position) break;
    // On one descriptor even shared locks must not overlap: unlocking either would free part of the other.
    if (!held.shared || !range.shared || channel_fd_ == other.channel_fd_) return true;
  }
  return false;
}

int LockOwner::TryLock(const LockRange& range) {
  // The range is entered before it is locked and removed after it is unlocked, so that no thread holds the
  // mutex during a system call, which on NFS asks the server.
  {
    const std::lock_guard<std::mutex> lock(table().mutex);
    if (table().sharing_owners > 0) {
      for (auto [owner, end] = table().owners.equal_range(entry_->first); owner != end; ++owner)
        if (owner->second->IsInTheWayOf(*this, range)) return 0;
    }
    held_.emplace(range.position, range);
  }
  const int error = Set(file_->fd(), Describe(range));
  if (error == 0) return 1;
  const std::lock_guard<std::mutex> lock(table().mutex);
  held_.erase(range.position);
  return error == -EAGAIN || error == -EACCES ? 0 : error;
}

int LockOwner::Unlock(int64_t position) {
  const auto held = held_.find(position);
  if (held == held_.end()) return 0;
  if (const int error = Set(file_->fd(), Describe(held->second, true))) return error;
  const std::lock_guard<std::mutex> lock(table().mutex);
  held_.erase(held);
  return 0;
}

bool LockOwner::FindObstacle(LockRange* range) const {
  struct flock lock = Describe(*range);
  if (GetDescriptionLock(file_->fd(), &lock) != 0 || lock.l_type == F_UNLCK) return false;
  *range = {lock.l_start, lock.l_len, lock.l_type == F_RDLCK};
  return true;
}

}  // namespace nio
