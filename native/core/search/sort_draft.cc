#include "core/search/sort_draft.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <cstdio>
#include <cstring>
#include <mutex>

#include "core/platform/sort.h"
#include "core/search/sort_failure.h"
#include "core/syscall.h"

namespace nio {

// The drafts that have a name. `process.exit()` runs no finalizer, but it does destroy this list.
class NamedDrafts {
 public:
  ~NamedDrafts() {
    const std::lock_guard<std::mutex> lock(mutex_);
    for (Draft* draft = first_; draft != nullptr; draft = draft->next_named_)
      unlinkat(draft->directory_->fd(), draft->name_, 0);
  }

  void Add(Draft* draft) {
    const std::lock_guard<std::mutex> lock(mutex_);
    draft->next_named_ = std::exchange(first_, draft);
  }

  void Remove(Draft* draft) {
    const std::lock_guard<std::mutex> lock(mutex_);
    Draft** link = &first_;
    while (*link != draft) link = &(*link)->next_named_;
    *link = draft->next_named_;
    draft->name_[0] = '\0';
  }

 private:
  std::mutex mutex_;
  Draft* first_ = nullptr;
};

namespace {

constexpr char kPrefix[] = ".nio-sort-";
// As many as Linux follows.
constexpr int kMostLinks = 40;

NamedDrafts named_drafts;

int OpenAt(int directory, const char* name, int flags, int mode = 0) {
  return Retry([&] { return openat(directory, name, flags | O_CLOEXEC, mode); });
}

int TryToLock(int fd) {
  return Retry([=] { return flock(fd, LOCK_EX | LOCK_NB); });
}

}  // namespace

Place FindPlace(std::string path) {
  Ref<File> directory;
  for (int links = 0; links <= kMostLinks; links++) {
    // With no slash this is 0.
    const size_t name_start = path.rfind('/') + 1;
    const std::string parent = path.substr(0, name_start) + ".";
    const int fd = OpenAt(directory ? directory->fd() : AT_FDCWD, parent.c_str(), O_RDONLY | O_DIRECTORY);
    directory = File::Adopt(Succeeded(fd, "open"));
    const std::string name = path.substr(name_start);
    if (name.empty()) throw SortFailure{-ENOENT, "open"};
    char target[PATH_MAX];
    const ssize_t length = readlinkat(directory->fd(), name.c_str(), target, sizeof target);
    if (length < 0) return {directory, name};
    path.assign(target, length);
  }
  throw SortFailure{-ELOOP, "open"};
}

void RemoveAbandonedDrafts(const File& directory) {
  const int listed = OpenAt(directory.fd(), ".", O_RDONLY | O_DIRECTORY);
  if (listed < 0) return;
  DIR* entries = fdopendir(listed);
  if (entries == nullptr) return static_cast<void>(close(listed));
  while (const dirent* entry = readdir(entries)) {
    if (strncmp(entry->d_name, kPrefix, strlen(kPrefix)) != 0) continue;
    const int fd = OpenAt(listed, entry->d_name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
    if (fd < 0) continue;
    if (TryToLock(fd) == 0) unlinkat(listed, entry->d_name, 0);
    close(fd);
  }
  closedir(entries);
}

// `create` makes the file under a name, and fails with EEXIST to be given another.
template <typename Create>
void Draft::TakeName(const char* call, Create create) {
  char name[sizeof name_];
  int result;
  do {
    const long long now = std::chrono::system_clock::now().time_since_epoch().count();
    snprintf(name, sizeof name, "%s%d-%llx", kPrefix, static_cast<int>(getpid()), now);
    result = create(name);
  } while (result == -EEXIST);
  Succeeded(result, call);
  memcpy(name_, name, sizeof name);
  named_drafts.Add(this);
}

Draft::Draft(Ref<File> directory, int mode) : directory_(std::move(directory)) {
  const int parent = directory_->fd();
  int fd = OpenUnnamed(parent, mode);
  if (fd >= 0) {
    TryToLock(fd);
  } else {
    TakeName("open", [&](const char* name) {
      fd = OpenAt(parent, name, O_RDWR | O_CREAT | O_EXCL, mode);
      if (fd < 0) return fd;
      // Until it is locked, another sort can take it for abandoned, and then removes it.
      const bool is_lost =
          TryToLock(fd) == -EWOULDBLOCK || (faccessat(parent, name, F_OK, 0) != 0 && errno == ENOENT);
      if (is_lost) close(fd);
      return is_lost ? -EEXIST : 0;
    });
  }
  file_ = File::Adopt(fd);
}

void Draft::DropName() {
  if (name_[0] == '\0') return;
  unlinkat(directory_->fd(), name_, 0);
  named_drafts.Remove(this);
}

void Draft::Publish(const std::string& name) {
  const int parent = directory_->fd();
  const auto link = [&](const char* to) { return NameFile(file_->fd(), parent, to); };
  if (name_[0] == '\0') {
    // Only a rename can replace a file, and that needs a name to start from.
    const int result = link(name.c_str());
    if (result == -EEXIST) {
      TakeName("link", link);
    } else {
      Succeeded(result, "link");
    }
  }
  if (name_[0] != '\0') {
    Succeeded(Retry([&] { return renameat(parent, name_, parent, name.c_str()); }), "rename");
    named_drafts.Remove(this);
  }
  flock(file_->fd(), LOCK_UN);
  // The file again, because its count of names has changed.
  Succeeded(file_->Sync(true), "fsync");
  // Some file systems have no way to sync a directory.
  if (const int result = directory_->Sync(true); result != -EINVAL) Succeeded(result, "fsync");
}

}  // namespace nio
