#include "core/search/sort_output.h"

#include <fcntl.h>
#include <unistd.h>

#include <climits>

#include "core/platform/file.h"
#include "core/platform/sort.h"
#include "core/search/sort_failure.h"
#include "core/syscall.h"

namespace nio {

namespace {

// As many as Linux follows.
constexpr int kMostLinks = 40;
constexpr mode_t kAllMayRead = S_IRUSR | S_IRGRP | S_IROTH;
constexpr uid_t kSameUser = -1;
constexpr gid_t kSameGroup = -1;
constexpr char kOtherReaders[] =
    "this process cannot pass on its owner, group, mode and ACL, and that would change who may read it: sort "
    "to a new name";

struct stat StatusOf(const File& file) {
  struct stat status;
  Succeeded(Stat(file.fd(), &status), "fstat");
  return status;
}

bool IsSameFile(const std::optional<struct stat>& left, const struct stat& right) {
  return left && left->st_dev == right.st_dev && left->st_ino == right.st_ino;
}

// Returns the status afterwards, since some file systems refuse every change, and others ignore it.
struct stat TryToChown(const File& file, uid_t user, gid_t group) {
  Retry([&] { return fchown(file.fd(), user, group); });
  return StatusOf(file);
}

}  // namespace

SortOutput::SortOutput(const std::string& path, const File& input, bool was_input) {
  FindPlace(path);
  CheckReplaceable(path);
  const auto old = Occupant();
  if (was_input || IsSameFile(old, StatusOf(input))) in_place_ = StatusOf(input);
  RemoveAbandonedDrafts(*directory_.get());
  draft_.emplace(directory_, old ? 0600 : 0666);
  if (!old) return;
  const uid_t creator = StatusOf(file()).st_uid;
  TakeAccessFrom(*old);
  // The right to give a file away does not include the right to name it, so it stays ours until it has a
  // name.
  TryToChown(file(), creator, kSameGroup);
}

void SortOutput::Publish() {
  if (in_place_ || !draft_->TryToLinkAs(name_)) {
    // Only a rename can replace a file, and that needs a name to start from.
    draft_->EnsureName();
    if (const auto old = Occupant(); old && S_ISREG(old->st_mode)) TakeAccessFrom(*old);
    if (in_place_ && !IsSameFile(Occupant(), *in_place_))
      throw SortFailure::OfInput("was replaced or removed");
    draft_->RenameTo(name_);
  }
  constexpr char kNotDurable[] = "the output is in place, but may not survive a crash";
  // The file is synced again, because its count of names has changed.
  Succeeded(file().Sync(true), "fsync", kNotDurable);
  // Some file systems have no way to sync a directory.
  if (const int result = directory_->Sync(true); result != -EINVAL) Succeeded(result, "fsync", kNotDurable);
}

void SortOutput::FindPlace(std::string path) {
  for (int links = 0; links <= kMostLinks; links++) {
    // If the path has no slash, the name starts at 0.
    const size_t name_start = path.rfind('/') + 1;
    const std::string parent = path.substr(0, name_start) + ".";
    const int fd = OpenAt(directory_ ? directory_->fd() : AT_FDCWD, parent.c_str(), O_RDONLY | O_DIRECTORY);
    directory_ = File::Adopt(Succeeded(fd, "open"));
    name_ = path.substr(name_start);
    if (name_.empty()) throw SortFailure{-ENOENT, "open"};
    char target[PATH_MAX];
    const ssize_t length = readlinkat(directory_->fd(), name_.c_str(), target, sizeof target);
    if (length < 0) return;
    path.assign(target, length);
  }
  throw SortFailure{-ELOOP, "open"};
}

std::optional<struct stat> SortOutput::Occupant() const {
  struct stat status;
  const int result = StatAt(directory_->fd(), name_.c_str(), &status, AT_SYMLINK_NOFOLLOW);
  if (result == -ENOENT) return std::nullopt;
  Succeeded(result, "stat");
  return status;
}

void SortOutput::CheckReplaceable(const std::string& path) const {
  // A link in /proc opens its file even if its text names another, or none. So the file that the path opens
  // must be the one in the output's place, which is looked at twice in case it is being replaced just now.
  const auto before = Occupant();
  struct stat reached;
  if (StatAt(AT_FDCWD, path.c_str(), &reached, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(reached.st_mode) &&
      StatAt(AT_FDCWD, path.c_str(), &reached, 0) == 0 && !IsSameFile(before, reached) &&
      !IsSameFile(Occupant(), reached))
    throw SortFailure{-ENOENT, "realpath",
                      "the path leads to a file that has no name here, so nothing can replace it"};
  if (!before || !S_ISREG(before->st_mode)) return;
  if (IsMountPoint(directory_->fd(), name_.c_str()))
    throw SortFailure{-EBUSY, "rename", "a bind-mounted file cannot be replaced: mount its folder"};
  // Removing it as a directory always fails, but with EPERM if a rename over it would be refused too.
  if (unlinkat(directory_->fd(), name_.c_str(), AT_REMOVEDIR) != 0 && errno == EPERM)
    throw SortFailure{-EPERM, "rename",
                      "it cannot be replaced: it is another user's file in a sticky folder, or is immutable "
                      "or append-only"};
}

// The owner comes last, because a file that has been given away may no longer be ours to change.
void SortOutput::TakeAccessFrom(const struct stat& old) {
  const bool keeps_group = TryToChown(file(), kSameUser, old.st_gid).st_gid == old.st_gid;
  const int copied = CopyAcl(directory_->fd(), name_.c_str(), file().fd());
  if (copied == -ENOENT) {
    // The old file has just been removed. Its mode without its ACL could let in more readers.
    fchmod(file().fd(), 0600);
    return;
  }
  const bool has_acl = Succeeded(copied, "setxattr", kOtherReaders) == 1;
  // What the old group was allowed must not pass to another one.
  const mode_t others_as_group = (old.st_mode & (S_IRWXU | S_IRWXO)) | (old.st_mode & S_IRWXO) << 3;
  fchmod(file().fd(), keeps_group ? old.st_mode & 0777 : others_as_group);
  const struct stat now = TryToChown(file(), old.st_uid, kSameGroup);

  const mode_t readers = old.st_mode & kAllMayRead;
  const bool has_same_readers = (now.st_mode & kAllMayRead) == readers && (keeps_group || !has_acl) &&
                                (now.st_uid == old.st_uid || (readers == kAllMayRead && !has_acl));
  if (!has_same_readers) throw SortFailure{-EPERM, "chown", kOtherReaders};
}

}  // namespace nio
