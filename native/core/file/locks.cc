#include "core/file/locks.h"

#include <climits>
#include <mutex>

#include "core/syscall.h"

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

// These locks are in POSIX since 2024. The older kind is no substitute: it belongs to the whole process, and
// closing any descriptor of the file drops it.
#ifdef F_OFD_SETLK
int Set(int fd, struct flock lock) {
  return Retry([&] { return fcntl(fd, F_OFD_SETLK, &lock); });
}

bool FindInKernel(int fd, struct flock* lock) {
  return fcntl(fd, F_OFD_GETLK, lock) == 0 && lock->l_type != F_UNLCK;
}
#else
int Set(int, struct flock) { return -ENOSYS; }
bool FindInKernel(int, struct flock*) { return false; }
#endif

}  // namespace

struct LockOwner::Table {
  std::mutex mutex;
  std::multimap<Key, const LockOwner*> owners;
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
  entry_ = table().owners.emplace(Key(status.st_dev, status.st_ino, channel_fd), this);
  table().sharing_owners += shares_description_;
}

LockOwner::~LockOwner() {
  // After a failure, the lock goes with the last reference to the description.
  for (const auto& [position, claim] : claims_) {
    if (claim.held) Set(file_->fd(), Describe(claim, true));
  }
  const std::lock_guard<std::mutex> lock(table().mutex);
  table().owners.erase(entry_);
  table().sharing_owners -= shares_description_;
}

// Looks at the claims on this file through the given descriptors. The caller holds the table's mutex.
template <typename Matters>
std::optional<LockRange> LockOwner::FindOverlap(const LockRange& range, int first_fd, int last_fd,
                                                Matters matters) const {
  const auto [device, inode, fd] = entry_->first;
  const auto end = table().owners.upper_bound({device, inode, last_fd});
  for (auto entry = table().owners.lower_bound({device, inode, first_fd}); entry != end; ++entry) {
    const LockOwner& owner = *entry->second;
    // An owner's claims do not overlap, so going down by position also goes down by end.
    for (auto next = owner.claims_.lower_bound(EndOf(range)); next != owner.claims_.begin();) {
      const Claimed& claim = (--next)->second;
      if (EndOf(claim) <= range.position) break;
      if (matters(owner, claim)) return claim;
    }
  }
  return std::nullopt;
}

std::optional<LockRange> LockOwner::Claim(const LockRange& range) {
  const std::lock_guard<std::mutex> lock(table().mutex);
  const auto overlap =
      FindOverlap(range, channel_fd_, channel_fd_,
                  [&](const LockOwner& owner, const Claimed&) { return owner.thread_ == thread_; });
  if (!overlap) claims_.emplace(range.position, Claimed{range, false});
  return overlap;
}

int LockOwner::TryLock(int64_t position) {
  const auto found = claims_.find(position);
  if (found == claims_.end()) return -EINVAL;
  Claimed& wanted = found->second;
  const auto is_hidden_obstacle = [&](const LockOwner& owner, const Claimed& claim) {
    // On one descriptor even shared locks must not overlap: unlocking either would free part of the other.
    return claim.held && (shares_description_ || owner.shares_description_) &&
           (!claim.shared || !wanted.shared || owner.channel_fd_ == channel_fd_);
  };
  // A claim counts as held from before it is locked until after it is unlocked, so that no thread holds the
  // mutex during a system call, which on NFS asks the server.
  std::unique_lock<std::mutex> lock(table().mutex);
  if (table().sharing_owners > 0 && FindOverlap(wanted, 0, INT_MAX, is_hidden_obstacle)) return 0;
  wanted.held = true;
  lock.unlock();
  const int error = Set(file_->fd(), Describe(wanted));
  if (error == 0) return 1;
  lock.lock();
  wanted.held = false;
  return error == -EAGAIN || error == -EACCES ? 0 : error;
}

int LockOwner::Drop(int64_t position) {
  const auto found = claims_.find(position);
  if (found == claims_.end()) return 0;
  if (const int error = found->second.held ? Set(file_->fd(), Describe(found->second, true)) : 0)
    return error;
  const std::lock_guard<std::mutex> lock(table().mutex);
  claims_.erase(found);
  return 0;
}

std::optional<LockRange> LockOwner::FindObstacle(int64_t position) {
  const auto found = claims_.find(position);
  if (found == claims_.end()) return std::nullopt;
  struct flock lock = Describe(found->second);
  if (!FindInKernel(file_->fd(), &lock)) return std::nullopt;
  return LockRange{lock.l_start, lock.l_len, lock.l_type == F_RDLCK};
}

std::optional<LockRange> LockOwner::FindObstacleOfThisThread(int64_t position) {
  const auto found = claims_.find(position);
  if (found == claims_.end()) return std::nullopt;
  const std::lock_guard<std::mutex> lock(table().mutex);
  return FindOverlap(found->second, 0, INT_MAX, [&](const LockOwner& owner, const Claimed& claim) {
    return owner.thread_ == thread_ && claim.held && !(claim.shared && found->second.shared);
  });
}

}  // namespace nio
