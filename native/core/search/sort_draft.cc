#include "core/search/sort_draft.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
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

NamedDrafts named_drafts;

int TryToLock(int fd, int kind = LOCK_EX) {
  return Retry([=] { return flock(fd, kind | LOCK_NB); });
}

// A draft has the mode of the output, which may keep even its owner from reading it.
int OpenWhateverItsMode(int directory, const char* name) {
  const auto open = [=] { return OpenAt(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY); };
  int fd = open();
  struct stat status;
  if (fd != -EACCES || StatAt(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0) return fd;
  const mode_t mode = status.st_mode & 0777;
  if (fchmodat(directory, name, mode | S_IRUSR, AT_SYMLINK_NOFOLLOW) == 0 && (fd = open()) >= 0)
    fchmod(fd, mode);
  return fd;
}

}  // namespace

int OpenAt(int directory, const char* name, int flags, int mode) {
  return Retry([&] { return openat(directory, name, flags | O_CLOEXEC, mode); });
}

void RemoveAbandonedDrafts(const File& directory) {
  const int listed = OpenAt(directory.fd(), ".", O_RDONLY | O_DIRECTORY);
  if (listed < 0) return;
  DIR* entries = fdopendir(listed);
  if (entries == nullptr) return static_cast<void>(close(listed));
  while (const dirent* entry = readdir(entries)) {
    if (strncmp(entry->d_name, kPrefix, strlen(kPrefix)) != 0) continue;
    const int fd = OpenWhateverItsMode(listed, entry->d_name);
    if (fd < 0) continue;
    // On NFS, only a shared lock can be had without opening the file for writing.
    if (TryToLock(fd, LOCK_SH) == 0) unlinkat(listed, entry->d_name, 0);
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

bool Draft::TryToLinkAs(const std::string& name) {
  if (name_[0] != '\0') return false;
  const int result = NameFile(file_->fd(), directory_->fd(), name.c_str());
  if (result == -EEXIST) return false;
  Succeeded(result, "link");
  flock(file_->fd(), LOCK_UN);
  return true;
}

void Draft::EnsureName() {
  if (name_[0] != '\0') return;
  TakeName("link", [&](const char* name) { return NameFile(file_->fd(), directory_->fd(), name); });
}

void Draft::RenameTo(const std::string& name) {
  const int parent = directory_->fd();
  Succeeded(Retry([&] { return renameat(parent, name_, parent, name.c_str()); }), "rename");
  named_drafts.Remove(this);
  flock(file_->fd(), LOCK_UN);
}

}  // namespace nio
