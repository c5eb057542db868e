// The files that a sort writes beside its output. Every call throws SortFailure.
//
// A draft has no name where the system allows that, so that it vanishes however the process ends. Where it
// must have one, it is `.nio-sort-…` and locked: a file of such a name that nobody has locked was left by a
// killed process.
#pragma once

#include <string>

#include "core/file/file.h"

namespace nio {

// A directory, and a name in it.
struct Place {
  Ref<File> directory;
  std::string name;
};

// Where a write to `path` would land: symbolic links are followed, whether or not their target exists.
Place FindPlace(std::string path);

void RemoveAbandonedDrafts(const File& directory);

class Draft {
 public:
  Draft(Ref<File> directory, int mode);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() { DropName(); }

  File& file() const { return *file_.get(); }
  // Removes the draft's name if it has one. It can then no longer be published.
  void DropName();
  // Puts the draft in the place of `name` in one step, and waits until the disk knows.
  void Publish(const std::string& name);

 private:
  friend class NamedDrafts;

  template <typename Create>
  void TakeName(const char* call, Create create);

  const Ref<File> directory_;
  Ref<File> file_;
  // Empty while it has no name.
  char name_[64] = "";
  Draft* next_named_ = nullptr;
};

}  // namespace nio
