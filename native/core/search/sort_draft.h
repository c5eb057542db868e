// The files that a sort writes beside its output. Every call throws SortFailure.
//
// A draft has no name where the system allows that, so that it vanishes however the process ends. Where it
// must have one, it is `.nio-sort-…` and locked: a file of such a name that nobody has locked was left by a
// killed process.
#pragma once

#include <string>

#include "core/file/file.h"

namespace nio {

int OpenAt(int directory, const char* name, int flags, int mode = 0);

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
  // Publishes a draft that has no name, if nothing has the name `name` yet.
  bool TryToLinkAs(const std::string& name);
  void EnsureName();
  // Publishes a draft that has a name.
  void RenameTo(const std::string& name);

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
