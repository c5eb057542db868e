// Every question to sorted items is answered in two moves: find a position, then read from it.
#pragma once

#include <optional>

#include "core/search/directory.h"
#include "core/search/source.h"

namespace nio {

// The first two want a position, and the others an item.
enum class Ask { kLowerBound, kUpperBound, kFirstMatch, kFloor };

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

// JavaScript reads these two from a Float64Array. `start` and `size` say where the item's copy lies.
struct Answer {
  double outcome;
  double position;
  double start;
  double size;
};
// The positions of two items that a call has met out of order. They are negative if it has met none.
struct Disorder {
  double earlier = -1;
  double later = -1;
};

// Where a call puts its results. Without `copies` it only finds positions.
struct Output {
  Disorder* disorder;
  Answer* answers;
  size_t answer_count;
  uint8_t* copies;
  size_t room;
};

// How a call gets at the items.
enum class Access {
  // In memory, where a cold page is a page fault.
  kTouch,
  // By reads that give kNotInMemory in place of a wait.
  kWithoutWaiting,
  // In the way that suits cold pages best.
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

// Some bytes of a range, which fill the room of the output.
struct Piece {
  size_t offset;
  // Going forward, the position to start from. The bytes start `lead` before it.
  size_t first;
  bool reverse;
  std::optional<Limit> low;
  std::optional<Limit> high;
  // The last item that the range has given, or at least its key. Its data is null in the first piece.
  Item previous;
  // How many bytes beyond it the range is likely to want.
  size_t ahead;
};

// What lasts from one call to the next. Calls on several threads may share it.
struct Index : RefCounted<Index> {
  Ref<Format> format;
  SourceFile file;
  Coldness coldness;
  // Only an index that is made for `warm` has one. Nothing searches that index until it is complete.
  std::optional<Directory> directory;
  std::atomic<size_t> misses{0};
};

// One call. Each method leaves a fault in the region's log if the file has been cut under it.
class Search {
 public:
  Search(Index& index, const Source& source, const Output& output)
      : index_(index), format_(*index.format.get()), source_(source), items_(source.items), output_(output) {
    *output_.disorder = {};
  }

  // In lookup.cc.
  void LookUpOne(Ask ask, Bytes key, Access access);
  // Gives an answer for each key, or if `positions` is not null only those.
  void LookUpMany(Ask ask, const KeyList& keys, double* positions);

  // In scan.cc.
  // Gives a kFound for each item in the piece, and then says why it stopped: kMissing at the end of the
  // range, kNoRoom with the position at which to go on, or a failure.
  void ReadPiece(const Piece& piece, Access access);
  // Checks the order of the items that start in a range, and adds them to the directory if there is one.
  // Gives kFound, or kTooLong, and returns 0 or the negative errno.
  int Scan(Range range);

 private:
  // Whole items that lie at position `base` of all of them: a copy of some, or all where they are.
  struct Window {
    Items items;
    size_t base;
  };

  Window WindowOver(Range bytes, const uint8_t* copy) const;
  bool IsLastLine(size_t next) const { return source_.file->is_open_ended && next == items_.end; }
  void NoteDisorder(size_t earlier, size_t later) const;

  Range BytesToRead(Range range, size_t attempt) const;
  std::optional<Answer> AnswerByReading(Ask ask, Bytes key, Range range, bool may_wait);
  void FindBounds(const Bytes* keys, const Range* ranges, size_t lanes, bool upper, PageRequests* requests,
                  Bound* bounds) const;
  bool IsConfirmed(Bound bound, Bytes key, bool upper, PageRequests* requests) const;
  Answer AnswerAt(Ask ask, Bytes key, const Window& window, Bound bound, bool may_wait);
  void CheckOrderAround(Bytes key, PageRequests* requests);
  template <typename Take>
  void LookUpGroup(Ask ask, Bytes* keys, size_t lanes, PageRequests* requests, Take take);

  Index& index_;
  const Format& format_;
  const Source source_;
  const Items items_;
  const Output output_;
  size_t copied_ = 0;
  bool has_touched_ = false;
};

inline Answer AnswerOf(Outcome outcome, size_t position, size_t start = 0, size_t size = 0) {
  // By way of signed numbers, which the processor converts in one step.
  const auto number = [](size_t value) { return static_cast<double>(static_cast<int64_t>(value)); };
  return {number(static_cast<size_t>(outcome)), number(position), number(start), number(size)};
}

inline Outcome OutcomeOf(const Answer& answer) {
  return static_cast<Outcome>(static_cast<int>(answer.outcome));
}

inline Search::Window Search::WindowOver(Range bytes, const uint8_t* copy) const {
  const Range whole =
      format_.WholeItemsIn({copy, bytes.end - bytes.begin}, bytes.begin == 0, bytes.end == items_.size);
  return {format_.ItemsIn({copy + whole.begin, whole.end - whole.begin}),
          (bytes.begin + whole.begin) / format_.traits.unit};
}

inline void Search::NoteDisorder(size_t earlier, size_t later) const {
  *output_.disorder = {static_cast<double>(earlier), static_cast<double>(later)};
}

}  // namespace nio
