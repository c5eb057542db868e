// Finds keys. With a directory, a key whose page may be cold is found in a copy of a small part of the file.
// Any other is found in memory.
#include <cstring>

#include "core/search/halving.h"
#include "core/search/index.h"

namespace nio {

namespace {

constexpr size_t kSmallRecord = 256;
constexpr size_t kLargestRead = 32 << 10;
// Checking the order costs as much as a search. So it is done for the first misses, and then for a few.
constexpr size_t kFirstMissesChecked = 1024;
constexpr size_t kLaterMissesPerCheck = 64;

bool WantsUpperBound(Ask ask) { return ask == Ask::kUpperBound || ask == Ask::kFloor; }
bool WantsCopy(Ask ask) { return ask == Ask::kGet || ask == Ask::kFloor; }

}  // namespace

void Search::LookUpOne(Ask ask, Bytes key, bool may_touch) {
  const auto& directory = index_.directory;
  Range range;
  if (directory) directory->Locate(&key, 1, WantsUpperBound(ask), &range);
  if (!may_touch) {
    const auto answer = directory ? AnswerByReading(ask, key, range, false) : std::nullopt;
    return answers_.Put(0, answer.value_or(Answer{Outcome::kNotInMemory}));
  }

  Bound bound;
  FindBounds(&key, directory ? &range : nullptr, 1, WantsUpperBound(ask), nullptr, &bound);
  Give(0, ask, key, AnswerAt(ask, key, {items_, 0}, bound, true), nullptr);
  if (items_.size == 0) return;
  // A cut leaves zeros up to the end. If they have misled the search, then it has ended among them.
  const Item item = format_.ItemFrom(items_, bound.position);
  const size_t used = WantsCopy(ask) ? item.size : std::min(item.size, format_.traits.key.end);
  source_.CheckUncutUpTo(std::min(item.data + std::max<size_t>(used, 1), items_.data + items_.size) - 1);
}

void Search::LookUpMany(Ask ask, const KeyList& list) {
  const size_t width = list.bytes.size / list.count;
  const auto end_of = [&](size_t at) { return list.ends == nullptr ? (at + 1) * width : list.ends[at]; };
  index_.coldness.InGroups(list.count, [&](size_t first, size_t lanes, PageRequests* requests) {
    Bytes keys[kColdLanes];
    for (size_t lane = 0, begin = first == 0 ? 0 : end_of(first - 1); lane < lanes; lane++) {
      keys[lane] = {list.bytes.data + begin, end_of(first + lane) - begin};
      begin += keys[lane].size;
    }
    LookUpGroup(ask, keys, first, lanes, source_.IsMapped() ? requests : nullptr);
  });
  if (has_touched_) source_.CheckUncut();
}

// Gives the answers from number `first` on.
void Search::LookUpGroup(Ask ask, Bytes* keys, size_t first, size_t lanes, PageRequests* requests) {
  const bool upper = WantsUpperBound(ask);
  Range ranges[kColdLanes];
  if (index_.directory) index_.directory->Locate(keys, lanes, upper, ranges);

  const bool reads = index_.directory && requests != nullptr && source_.CanRead();
  for (size_t lane = 0; reads && lane < lanes; lane++) {
    const auto [begin, end] = BytesToRead(ranges[lane], 0);
    if (end - begin <= kLargestRead) requests->Add(items_.data + begin, end - begin);
  }
  // The keys that no read answers move to the front, and are then searched for in memory.
  size_t number_of[kColdLanes];
  size_t left = 0;
  for (size_t lane = 0; lane < lanes; lane++) {
    if (const auto answer = reads ? AnswerByReading(ask, keys[lane], ranges[lane], true) : std::nullopt) {
      answers_.Put(first + lane, *answer);
      continue;
    }
    if (reads) {
      keys[left] = keys[lane];
      ranges[left] = ranges[lane];
    }
    number_of[left++] = first + lane;
  }
  if (left == 0) return;

  has_touched_ = true;
  Bound bounds[kColdLanes];
  FindBounds(keys, index_.directory ? ranges : nullptr, left, upper, requests, bounds);
  // The rest of a record may lie in another page, or another cache line, than its key.
  const size_t unit = format_.traits.unit;
  for (size_t at = 0; WantsCopy(ask) && at < left; at++) {
    const size_t offset = (bounds[at].position - (ask == Ask::kFloor && bounds[at].position > 0)) * unit;
    if (offset < items_.size) WillRead(requests, items_.data + offset, std::min(unit, items_.size - offset));
  }
  for (size_t at = 0; at < left; at++)
    Give(number_of[at], ask, keys[at], AnswerAt(ask, keys[at], {items_, 0}, bounds[at], true), requests);
}

// The bytes that hold a range and the item after it. Each attempt reaches further past the range.
Range Search::BytesToRead(Range range, size_t attempt) const {
  const Format::Traits& traits = format_.traits;
  const size_t begin = range.begin * traits.unit;
  // For lines, the margin is meant to hold the rest of the one that the range ends in, and the next.
  const size_t margin = format_.HasFixedSize() ? traits.unit : 2 * (index_.directory->UsualItemSize() + 2);
  size_t end = range.end * traits.unit + (margin << 2 * attempt);
  if (attempt == 0 && format_.HasFixedSize() && traits.unit <= kSmallRecord) {
    // Small records are many, so the one after the range is seldom needed, and is not worth another page.
    const size_t last = (range.end - 1) * traits.unit + traits.key.begin;
    end = std::min(end, last + BytesLeftInPage(items_.data + last));
  }
  return {begin - std::min(begin, traits.lead), std::min(end, items_.size)};
}

// Searches a copy of a range. It gives nothing if the read fails, or if the bound is not where the directory
// has said.
std::optional<Answer> Search::AnswerByReading(Ask ask, Bytes key, Range range, bool may_wait) {
  uint8_t copy[kLargestRead];
  for (size_t attempt = 0;; attempt++) {
    const Range bytes = BytesToRead(range, attempt);
    if (bytes.end - bytes.begin > sizeof copy) return std::nullopt;
    if (!source_.Read(bytes, copy, may_wait)) {
      index_.coldness.NoteColdPage();
      return std::nullopt;
    }
    const Window window = WindowOver(bytes, copy);
    const bool is_last = bytes.end == items_.size;
    if (window.items.end == 0) {
      if (is_last) return std::nullopt;
      continue;
    }
    const Range all{0, window.items.end};
    Bound bound;
    format_.FindBounds(window.items, &key, &all, 1, WantsUpperBound(ask), nullptr, &bound);
    if (bound.position == 0 && window.base > 0) return std::nullopt;
    if (bound.position < all.end || is_last) return AnswerAt(ask, key, window, bound, may_wait);
  }
}

// As Format::FindBounds. Where a range from the directory turns out to be wrong, all items are searched.
void Search::FindBounds(const Bytes* keys, const Range* ranges, size_t lanes, bool upper,
                        PageRequests* requests, Bound* bounds) const {
  if (items_.end == 0) {
    std::fill_n(bounds, lanes, Bound{0, true, false});
    return;
  }
  format_.FindBounds(items_, keys, ranges, lanes, upper, requests, bounds);
  for (size_t lane = 0; lane < lanes; lane++) {
    if (bounds[lane].is_enclosed || bounds[lane].is_too_long) continue;
    const size_t at = bounds[lane].position;
    const size_t before = (std::max<size_t>(at, 1) - 1) * format_.traits.unit;
    WillRead(requests, items_.data + before, std::min(2 * format_.traits.unit, items_.size - before));
    const auto precedes = [&](Bytes item) { return format_.Precedes(item, keys[lane], upper); };
    const bool is_wrong = (at > 0 && !precedes(format_.ItemBefore(items_, at))) ||
                          (at < items_.end && precedes(format_.ItemFrom(items_, at)));
    if (is_wrong) format_.FindBounds(items_, keys + lane, nullptr, 1, upper, requests, bounds + lane);
  }
}

inline Answer Search::AnswerAt(Ask ask, Bytes key, const Window& window, Bound bound, bool may_wait) {
  const size_t at = bound.position;
  if (bound.is_too_long) return {Outcome::kTooLong, at};
  if (ask == Ask::kLowerBound || ask == Ask::kUpperBound) return {Outcome::kFound, window.base + at};

  const bool is_floor = ask == Ask::kFloor;
  if (at == (is_floor ? 0 : window.items.end)) return {Outcome::kMissing};
  const Item item = is_floor ? format_.ItemBefore(window.items, at) : format_.ItemFrom(window.items, at);
  const size_t position = window.base + item.position;
  if (format_.IsTooLong(item)) return {Outcome::kTooLong, position};
  // Even unsorted items never give one with a key that was not asked for.
  if (!(is_floor ? format_.Precedes(item, key, true) : format_.Matches(item, key)))
    return {Outcome::kMissing};
  const Outcome outcome = CheckWhole(window, item, may_wait);
  if (outcome != Outcome::kFound || !WantsCopy(ask)) return {outcome, position};
  if (item.size > answers_.room - copied_) return {Outcome::kNoRoom, position, 0, item.size};
  memcpy(answers_.copies + copied_, item.data, item.size);
  return {Outcome::kFound, position, std::exchange(copied_, copied_ + item.size), item.size};
}

// Puts an answer in its place. A lookup that has not ended on its key may have been misled by items that are
// out of order, so the order is checked then, unless `warm` has checked all of it.
inline void Search::Give(size_t at, Ask ask, Bytes key, const Answer& answer, PageRequests* requests) {
  answers_.Put(at, answer);
  if (index_.directory || answers_.disorder == nullptr || answer.outcome == Outcome::kTooLong) return;
  if ((ask == Ask::kGet || ask == Ask::kIndexOf) && answer.outcome != Outcome::kMissing) return;
  const size_t misses = index_.misses.fetch_add(1, std::memory_order_relaxed);
  const bool is_due = misses < kFirstMissesChecked || misses % kLaterMissesPerCheck == 0;
  if (is_due && items_.end > 0) CheckOrderAround(key, requests);
}

// Halves the items towards a key, and looks whether each that it meets lies between the two that enclose it.
void Search::CheckOrderAround(Bytes key, PageRequests* requests) {
  const size_t unit = format_.traits.unit;
  const auto ask_for = [&](size_t position) {
    WillRead(requests, items_.data + position * unit + format_.traits.key.begin, 1);
    return position;
  };
  const auto is_disorder = [&](const Item& earlier, const Item& later) {
    if (earlier.position >= later.position || format_.MayFollow(later, earlier)) return false;
    source_.CheckUncut();
    answers_.NoteDisorder(earlier.position, later.position);
    return true;
  };
  Item low = format_.ItemFrom(items_, ask_for(0));
  Item high = format_.ItemBefore(items_, ask_for(items_.end - 1) + 1);
  if (format_.IsTooLong(low) || format_.IsTooLong(high) || is_disorder(low, high)) return;
  for (size_t end = high.position; low.next < end;) {
    const size_t middle = low.next + Split(end - low.next);
    const Item item = format_.ItemFrom(items_, ask_for(middle));
    if (format_.IsTooLong(item)) return;
    const bool is_new = item.position < end;
    if (is_new && (is_disorder(low, item) || is_disorder(item, high))) return;
    if (is_new && format_.Precedes(item, key, false)) {
      low = item;
    } else {
      if (is_new) high = item;
      end = middle;
    }
  }
}

}  // namespace nio
