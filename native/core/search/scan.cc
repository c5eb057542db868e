// Reads items in order: a piece of a range, or all of them for `warm` and `verify`.
#include <cstring>

#include "core/search/index.h"

namespace nio {

void Search::ReadPiece(const Piece& piece, Access access) {
  const Range bytes{piece.offset, piece.offset + output_.room};
  Answer* answer = output_.answers;
  const bool may_wait = access != Access::kWithoutWaiting;
  if (access == Access::kExpectCold && source_.IsMapped()) {
    const size_t before = piece.reverse ? std::min(piece.ahead, bytes.begin) : 0;
    const size_t after = piece.reverse ? 0 : std::min(piece.ahead, items_.size - bytes.end);
    PageRequests requests;
    requests.Add(items_.data + bytes.begin, output_.room + after);
    requests.Add(items_.data + bytes.begin - before, before);
  }
  if (access == Access::kTouch || !source_.Read(bytes, output_.copies, may_wait)) {
    if (!may_wait) {
      *answer = AnswerOf(Outcome::kNotInMemory, 0);
      return;
    }
    memcpy(output_.copies, items_.data + bytes.begin, output_.room);
    // A cut leaves zeros up to the end. Look for them in the copy, since the file may have grown again.
    if (output_.copies[output_.room - 1] == 0) source_.CheckUncut();
  }

  const auto [items, base] = WindowOver(bytes, output_.copies);
  const size_t last = piece.reverse ? 0 : items.end;
  size_t at = items.end;
  if (!piece.reverse)
    at = format_.ItemFrom(items, std::min(piece.first - std::min(piece.first, base), items.end)).position;
  Outcome outcome = Outcome::kNoRoom;
  Item previous = piece.previous;
  while (at != last && answer + 1 < output_.answers + output_.answer_count) {
    Item item = piece.reverse ? format_.ItemBefore(items, at) : format_.ItemFrom(items, at);
    item.position += base;
    const Item& earlier = piece.reverse ? item : previous;
    const Item& later = piece.reverse ? previous : item;
    const bool follows = previous.data != nullptr && format_.MayFollow(later, earlier);
    if (previous.data != nullptr && !follows) NoteDisorder(earlier.position, later.position);
    // An item that is in order cannot have passed the limit that the range has started from.
    const bool is_below =
        piece.low && (piece.reverse || !follows) && format_.Precedes(item, piece.low->key, piece.low->upper);
    const bool is_above = piece.high && (!piece.reverse || !follows) &&
                          !format_.Precedes(item, piece.high->key, piece.high->upper);
    if (format_.IsTooLong(item)) {
      outcome = Outcome::kTooLong;
    } else if (is_below || is_above) {
      outcome = Outcome::kMissing;
    } else if (IsLastLine(base + item.next)) {
      if (!may_wait) outcome = Outcome::kNotInMemory;
      if (may_wait && source_.HasLastLineGrown()) outcome = Outcome::kUnfinished;
    }
    if (outcome != Outcome::kNoRoom) {
      *answer = AnswerOf(outcome, item.position);
      return;
    }
    *answer++ = AnswerOf(Outcome::kFound, item.position, item.data - output_.copies, item.size);
    at = piece.reverse ? item.position - base : item.next;
    previous = item;
  }
  *answer = AnswerOf(outcome, base + at);
}

int Search::Scan(Range range) {
  // Reading ahead over larger records would fetch more than it saves.
  constexpr size_t kLargestLoadedStride = 64 << 10;
  const size_t unit = format_.traits.unit;
  if (source_.IsMapped() && unit <= kLargestLoadedStride) {
    source_.region->Load(items_.data - source_.region->data() + range.begin * unit,
                         std::min(range.end * unit, items_.size) - range.begin * unit);
  }
  const Flaw flaw = format_.FindFlaw(items_, range);
  const Outcome outcome = flaw.kind == Flaw::Kind::kTooLong ? Outcome::kTooLong : Outcome::kFound;
  if (flaw.kind == Flaw::Kind::kOutOfOrder) NoteDisorder(flaw.earlier, flaw.position);
  output_.answers[0] = AnswerOf(outcome, flaw.position);
  const bool extends = index_.directory && outcome != Outcome::kTooLong;
  const int error = extends ? index_.directory->Extend(items_, range.end) : 0;
  source_.CheckUncut();
  return error;
}

}  // namespace nio
