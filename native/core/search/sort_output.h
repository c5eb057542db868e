// The output of a sort: where it goes, and what it takes over from the file that it replaces. Every call
// throws SortFailure.
#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>

#include "core/search/sort_draft.h"

namespace nio {

class SortOutput {
 public:
  // Makes the draft, and fails now if it could not be published later. The sort is in place if `path` names
  // the input now, or if it `was_input` before the input was opened, since it may have been replaced
  // meanwhile.
  SortOutput(const std::string& path, const File& input, bool was_input);

  const Ref<File>& directory() const { return directory_; }
  File& file() const { return draft_->file(); }
  // Puts the draft in its place in one step, and waits until the disk knows.
  void Publish();

 private:
  // Follows symbolic links, whether or not their target exists.
  void FindPlace(std::string path);
  // The status of the file that is in the output's place now.
  std::optional<struct stat> Occupant() const;
  void CheckReplaceable(const std::string& path) const;
  void TakeAccessFrom(const struct stat& old);

  Ref<File> directory_;
  std::string name_;
  // The input, if the sort is in place. No other file may then be replaced.
  std::optional<struct stat> in_place_;
  std::optional<Draft> draft_;
};

}  // namespace nio
