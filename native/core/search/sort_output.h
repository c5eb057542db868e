// The output of a sort: where it goes, and what it takes over from the file that it replaces. Every call
// throws SortFailure.
#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>

#include "core/search/sort_draft.h"

namespace nio {

// A name in a folder.
struct Place {
  Ref<File> directory;
  std::string name;
};

class SortOutput {
 public:
  // Makes the draft, and fails now if it could not be published later.
  SortOutput(const std::string& path, const std::string& input_path, const File& input);

  const Ref<File>& directory() const { return place_.directory; }
  File& file() const { return draft_->file(); }
  // Puts the draft in its place in one step, and waits until the disk knows.
  void Publish();

 private:
  // The status of the file that is in the output's place now.
  std::optional<struct stat> Occupant() const;
  void CheckReplaceable(const std::string& path) const;
  void TakeAccessFrom(const struct stat& old);

  const Place place_;
  // The input, if the sort is in place. No other file may then be replaced.
  std::optional<struct stat> in_place_;
  std::optional<Draft> draft_;
};

}  // namespace nio
