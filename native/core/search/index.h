// Every question to sorted items is answered in two moves: find a position, then read from it.
#pragma once

#include <optional>

#include "core/search/directory.h"
#include "core/search/source.h"

namespace nio {

// The public call that a lookup serves. Only kGet and kFloor copy an item: the others want a position.
enum class Ask { kLowerBound, kUpperBound, kIndexOf, kGet, kFloor };

enum class Outcome {
  kFound,
  kMissing,
  // The call would have had to wait for the disk.
  kNotInMemory,
  // There was too little room for the copy.
  kNoRoom,
  kTooLong,
  // The last line was half written when the index was made.
  kUnfinished,
};

struct Answer {
  Outcome outcome;
  size_t position = 0;
  // Where the item's copy starts among the copies, and the item's size.
  size_t start = 0;
  size_t size = 0;
};

// The arrays into which a call puts its results, as lib/search/answers.ts describes them. For a call that
// wants only `positions`, all others are null.
struct Answers {
  size_t count;
  double* positions;
  double *outcomes = nullptr, *starts = nullptr, *sizes = nullptr, *disorder = nullptr;
  uint8_t* copies = nullptr;
  size_t room = 0;

  void Put(size_t at, const Answer& answer) const {
    // The processor converts a signed number to a double in one step, but not an unsigned one.
    positions[at] = static_cast<int64_t>(answer.position);
    if (outcomes == nullptr) return;
    outcomes[at] = static_cast<int>(answer.outcome);
    starts[at] = static_cast<int64_t>(answer.start);
    sizes[at] = static_cast<int64_t>(answer.size);
  }

  void NoteDisorder(double earlier, double later) const {
    if (disorder == nullptr) return;
    disorder[0] = earlier;
    disorder[1] = later;
  }
};

// How the piece of a range is copied.
enum class Access {
  // From memory, where a cold page is a page fault.
  kTouch,
  // By a read that gives kNotInMemory in place of a wait.
  kWithoutWaiting,
  // By a read that waits, after asking the disk for the bytes beyond it too.
  kExpectCold,
};

// Keys back to back. Without `ends` they all have one size.
struct KeyList {
  Bytes bytes;
  size_t count;
  const uint32_t* ends;
};

// One end of a range: the lower bound of a key, or its `upper` bound.
struct Limit {
  Bytes key;
  bool upper;
};

// The part of a range that one call reads.
struct Piece {
  std::optional<Limit> low;
  std::optional<Limit> high;
  // The last item that the range has given, or at least its key. Its data is null in the first piece.
  Item previous;
  // The offsets of the bytes to copy.
  Range bytes;
  // Going forward, the position to start from. The bytes start `lead` before it.
  size_t first;
  bool reverse;
  // How many bytes beyond the piece the range is likely to want.
  size_t ahead;
};

// What lasts from one call to the next. Calls on several threads may share it.
struct Index : RefCounted<Index> {
  Ref<Format> format;
  SourceFile file;
  Coldness coldness;
  // Only an index that is made for `warm` has one. Nothing searches that index until it is complete.
  std::optional<Directory> directory;
  // The number of lookups that have not ended on their key.
  std::atomic<size_t> misses{0};
};

// One call. Each method leaves a fault in the region's log if the file has been cut under it.
class Search {
 public:
  Search(Index& index, const Source& source, const Answers& answers)
      : index_(index),
        format_(*index.format.get()),
        source_(source),
        items_(source.items),
        answers_(answers) {
    answers_.NoteDisorder(-1, -1);
  }

  // In lookup.cc.
  // Unless it may touch the memory, it reads the file without waiting, or gives kNotInMemory.
  void LookUpOne(Ask ask, Bytes key, bool may_touch);
  void LookUpMany(Ask ask, const KeyList& keys);

  // In scan.cc.
  // Gives a kFound for each item in the piece, and then says why it stopped: kMissing at the end of the
  // range, kNoRoom with the position at which to go on, or a failure.
  void ReadPiece(const Piece& piece, Access access);
  // Checks the order of the items that start in a range, and adds them to the directory if there is one.
  // Gives kFound, or kTooLong, and returns 0 or the negative errno.
  int Scan(Range range);

 private:
  // Whole items that start at position `base`: a copy of some items, or all of them where they are.
  struct Window {
    Items items;
    size_t base;
  };

  Window WindowOver(Range bytes, const uint8_t* copy) const;
  Outcome CheckWhole(const Window& window, const Item& item, bool may_wait) const;

  void LookUpGroup(Ask ask, Bytes* keys, size_t first, size_t lanes, PageRequests* requests);
  Range BytesToRead(Range range, size_t attempt) const;
  std::optional<Answer> AnswerByReading(Ask ask, Bytes key, Range range, bool may_wait);
  void FindBounds(const Bytes* keys, const Range* ranges, size_t lanes, bool upper, PageRequests* requests,
                  Bound* bounds) const;
  Answer AnswerAt(Ask ask, Bytes key, const Window& window, Bound bound, bool may_wait);
  void Give(size_t at, Ask ask, Bytes key, const Answer& answer, PageRequests* requests);
  void CheckOrderAround(Bytes key, PageRequests* requests);

  Index& index_;
  const Format& format_;
  const Source& source_;
  const Items items_;
  const Answers& answers_;
  size_t copied_ = 0;
  bool has_touched_ = false;
};

inline Search::Window Search::WindowOver(Range bytes, const uint8_t* copy) const {
  const Range whole =
      format_.WholeItemsIn({copy, bytes.end - bytes.begin}, bytes.begin == 0, bytes.end == items_.size);
  return {format_.ItemsIn({copy + whole.begin, whole.end - whole.begin}),
          (bytes.begin + whole.begin) / format_.traits.unit};
}

// Gives kFound if the item can be given out. A last line with no line end may have been half written, and
// only the file can tell, which may wait for the disk.
inline Outcome Search::CheckWhole(const Window& window, const Item& item, bool may_wait) const {
  const bool is_last_line = !format_.HasFixedSize() && window.base + item.next == items_.end;
  if (!is_last_line || window.items.data[window.items.size - 1] == '\n') return Outcome::kFound;
  if (!may_wait) return Outcome::kNotInMemory;
  return source_.HasLastLineGrown() ? Outcome::kUnfinished : Outcome::kFound;
}

}  // namespace nio
