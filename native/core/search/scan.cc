// Reads items in order: a piece of a range, or all of them for `warm` and `verify`.
#include <cstring>

#include "core/search/index.h"

namespace nio {

void Search::ReadPiece(const Piece& piece, Access access) {
  const Range bytes = piece.bytes;
  const size_t length = bytes.end - bytes.begin;
  const bool may_wait = access != Access::kWithoutWaiting;
  if (access == Access::kExpectCold && source_.IsMapped()) {
    const size_t before = piece.reverse ? std::min(piece.ahead, bytes.begin) : 0;
    const size_t after = piece.reverse ? 0 : std::min(piece.ahead, items_.size - bytes.end);
    PageRequests requests;
    requests.Add(items_.data + bytes.begin, length + after);
    requests.Add(items_.data + bytes.begin - before, before);
  }
  if (access == Access::kTouch || !source_.Read(bytes, answers_.copies, may_wait)) {
    if (!may_wait) return answers_.Put(0, {Outcome::kNotInMemory});
    memcpy(answers_.copies, items_.data + bytes.begin, length);
    // A cut leaves zeros up to the end. Look for them in the copy, since the file may have grown again.
    if (answers_.copies[length - 1] == 0) source_.CheckUncut();
  }

  const Window window = WindowOver(bytes, answers_.copies);
  const auto [items, base] = window;
  const size_t last = piece.reverse ? 0 : items.end;
  size_t at = items.end;
  if (!piece.reverse)
    at = format_.ItemFrom(items, std::min(piece.first - std::min(piece.first, base), items.end)).position;
  size_t count = 0;
  Item previous = piece.previous;
  while (at != last && count + 1 < answers_.count) {
    Item item = piece.reverse ? format_.ItemBefore(items, at) : format_.ItemFrom(items, at);
    item.position += base;
    const Item& earlier = piece.reverse ? item : previous;
    const Item& later = piece.reverse ? previous : item;
    const bool follows = previous.data != nullptr && format_.MayFollow(later, earlier);
    if (previous.data != nullptr && !follows) answers_.NoteDisorder(earlier.position, later.position);
    // An item that is in order cannot have passed the limit that the range has started from.
    const bool is_below =
        piece.low && (piece.reverse || !follows) && format_.Precedes(item, piece.low->key, piece.low->upper);
    const bool is_above = piece.high && (!piece.reverse || !follows) &&
                          !format_.Precedes(item, piece.high->key, piece.high->upper);
    if (format_.IsTooLong(item)) return answers_.Put(count, {Outcome::kTooLong, item.position});
    const Outcome outcome = is_below || is_above ? Outcome::kMissing : CheckWhole(window, item, may_wait);
    answers_.Put(count++,
                 {outcome, item.position, static_cast<size_t>(item.data - answers_.copies), item.size});
    if (outcome != Outcome::kFound) return;
    at = piece.reverse ? item.position - base : item.next;
    previous = item;
  }
  answers_.Put(count, {Outcome::kNoRoom, base + at});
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
  if (flaw.kind == Flaw::Kind::kOutOfOrder) answers_.NoteDisorder(flaw.earlier, flaw.position);
  answers_.Put(0, {outcome, flaw.position});
  const bool extends = index_.directory && outcome != Outcome::kTooLong;
  const int error = extends ? index_.directory->Extend(items_, range.end) : 0;
  source_.CheckUncut();
  return error;
}

}  // namespace nio
