// Finds keys. With a directory, a key whose page may be cold is found in a copy of a small part of the file.
// Any other is found in memory.
#include <cstring>

#include "core/search/halving.h"
#include "core/search/index.h"

namespace nio {

namespace {

constexpr size_t kPageBytes = 4096;
constexpr size_t kSmallRecord = 256;
constexpr size_t kLargestRead = 32 << 10;
// Checking the order costs as much as a search. So it is done for the first misses, and then for a few.
constexpr size_t kFirstMissesChecked = 1024;
constexpr size_t kLaterMissesPerCheck = 64;

bool WantsUpperBound(Ask ask) { return ask == Ask::kUpperBound || ask == Ask::kFloor; }
bool IsMatch(Ask ask, const Answer& answer) {
  return ask == Ask::kFirstMatch && OutcomeOf(answer) != Outcome::kMissing;
}

}  // namespace

void Search::LookUpOne(Ask ask, Bytes key, Access access) {
  Answer& answer = output_.answers[0];
  const Directory* directory = index_.directory ? &*index_.directory : nullptr;
  Range range;
  if (directory != nullptr) directory->Locate(&key, 1, WantsUpperBound(ask), &range);
  if (access == Access::kWithoutWaiting) {
    const auto read = directory != nullptr ? AnswerByReading(ask, key, range, false) : std::nullopt;
    answer = read.value_or(AnswerOf(Outcome::kNotInMemory, 0));
    return;
  }

  Bound bound;
  FindBounds(&key, directory != nullptr ? &range : nullptr, 1, WantsUpperBound(ask), nullptr, &bound);
  answer = AnswerAt(ask, key, {items_, 0}, bound, true);
  if (!IsMatch(ask, answer) && !bound.is_too_long) CheckOrderAround(key, nullptr);
  if (items_.size > 0) {
    // Zeros where the file was cut can only have led the search too far, so the item at the bound tells.
    const Item item = format_.ItemFrom(items_, bound.position);
    const size_t used = output_.copies == nullptr ? std::min(item.size, format_.traits.key.end) : item.size;
    source_.CheckUncutUpTo(std::min(item.data + std::max<size_t>(used, 1), items_.data + items_.size) - 1);
  }
}

void Search::LookUpMany(Ask ask, const KeyList& list, double* positions) {
  const size_t width = list.count == 0 ? 0 : list.bytes.size / list.count;
  const auto end_of = [&](size_t at) { return list.ends == nullptr ? (at + 1) * width : list.ends[at]; };
  index_.coldness.InGroups(list.count, [&](size_t first, size_t lanes, PageRequests* requests) {
    Bytes keys[kColdLanes];
    for (size_t lane = 0, begin = first == 0 ? 0 : end_of(first - 1); lane < lanes; lane++) {
      keys[lane] = {list.bytes.data + begin, end_of(first + lane) - begin};
      begin += keys[lane].size;
    }
    if (!source_.IsMapped()) requests = nullptr;
    if (positions != nullptr) {
      LookUpGroup(ask, keys, lanes, requests, [&](size_t lane, Bytes, const Answer& answer) {
        positions[first + lane] = answer.position;
      });
      return;
    }
    LookUpGroup(ask, keys, lanes, requests, [&](size_t lane, Bytes key, const Answer& answer) {
      output_.answers[first + lane] = answer;
      if (!IsMatch(ask, answer) && OutcomeOf(answer) != Outcome::kTooLong) CheckOrderAround(key, requests);
    });
  });
  if (has_touched_) source_.CheckUncut();
}

// Calls `take(lane, key, answer)` for each key, in any order.
template <typename Take>
void Search::LookUpGroup(Ask ask, Bytes* keys, size_t lanes, PageRequests* requests, Take take) {
  const bool upper = WantsUpperBound(ask);
  Range ranges[kColdLanes];
  if (index_.directory) index_.directory->Locate(keys, lanes, upper, ranges);

  const bool reads = index_.directory && requests != nullptr && source_.CanRead();
  for (size_t lane = 0; reads && lane < lanes; lane++) {
    const auto [begin, end] = BytesToRead(ranges[lane], 0);
    if (end - begin <= kLargestRead) requests->Add(items_.data + begin, end - begin);
  }
  // The keys that no read answers move to the front.
  size_t lane_of[kColdLanes];
  size_t left = 0;
  for (size_t lane = 0; lane < lanes; lane++) {
    if (const auto answer = reads ? AnswerByReading(ask, keys[lane], ranges[lane], true) : std::nullopt) {
      take(lane, keys[lane], *answer);
      continue;
    }
    if (reads) {
      keys[left] = keys[lane];
      ranges[left] = ranges[lane];
    }
    lane_of[left++] = lane;
  }
  if (left == 0) return;

  has_touched_ = true;
  Bound bounds[kColdLanes];
  FindBounds(keys, index_.directory ? ranges : nullptr, left, upper, requests, bounds);
  // A record is seldom all in the page, or in the cache line, that its key is in.
  const size_t unit = format_.traits.unit;
  for (size_t at = 0; output_.copies != nullptr && at < left; at++) {
    const size_t offset = (bounds[at].position - (ask == Ask::kFloor && bounds[at].position > 0)) * unit;
    if (offset < items_.size) WillRead(requests, items_.data + offset, std::min(unit, items_.size - offset));
  }
  for (size_t at = 0; at < left; at++)
    take(lane_of[at], keys[at], AnswerAt(ask, keys[at], {items_, 0}, bounds[at], true));
}

// The bytes that hold a range and the item after it. Each attempt reaches further past the range.
Range Search::BytesToRead(Range range, size_t attempt) const {
  const Format::Traits& traits = format_.traits;
  const size_t begin = range.begin * traits.unit;
  // For lines, the rest of the one that the range ends in, and the next.
  const size_t margin = format_.HasFixedSize() ? traits.unit : 2 * (index_.directory->UsualItemSize() + 2);
  size_t end = range.end * traits.unit + (margin << 2 * attempt);
  if (attempt == 0 && format_.HasFixedSize() && traits.unit <= kSmallRecord) {
    // Of many records, the last ones are seldom needed, and so are not worth another page.
    const size_t last = (range.end - 1) * traits.unit + traits.key.begin;
    end = std::min(end, last + kPageBytes - reinterpret_cast<uintptr_t>(items_.data + last) % kPageBytes);
  }
  return {begin - std::min(begin, traits.lead), std::min(end, items_.size)};
}

// Empty if the read fails, or if the bound is not where the directory has said.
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
    Bound& bound = bounds[lane];
    if (bound.is_enclosed || bound.is_too_long || IsConfirmed(bound, keys[lane], upper, requests)) continue;
    format_.FindBounds(items_, keys + lane, nullptr, 1, upper, requests, &bound);
  }
}

bool Search::IsConfirmed(Bound bound, Bytes key, bool upper, PageRequests* requests) const {
  const size_t unit = format_.traits.unit;
  const size_t begin = (std::max<size_t>(bound.position, 1) - 1) * unit;
  WillRead(requests, items_.data + begin, std::min(2 * unit, items_.size - begin));
  return (bound.position == 0 || format_.Precedes(format_.ItemBefore(items_, bound.position), key, upper)) &&
         (bound.position == items_.end ||
          !format_.Precedes(format_.ItemFrom(items_, bound.position), key, upper));
}

inline Answer Search::AnswerAt(Ask ask, Bytes key, const Window& window, Bound bound, bool may_wait) {
  const size_t at = bound.position;
  if (bound.is_too_long) return AnswerOf(Outcome::kTooLong, at);
  if (ask == Ask::kLowerBound || ask == Ask::kUpperBound) return AnswerOf(Outcome::kFound, window.base + at);

  if (at == (ask == Ask::kFloor ? 0 : window.items.end)) return AnswerOf(Outcome::kMissing, 0);
  const Item item =
      ask == Ask::kFloor ? format_.ItemBefore(window.items, at) : format_.ItemFrom(window.items, at);
  const size_t position = window.base + item.position;
  if (format_.IsTooLong(item)) return AnswerOf(Outcome::kTooLong, position);
  // Even unsorted items never give one with a key that was not asked for.
  if (!(ask == Ask::kFloor ? format_.Precedes(item, key, true) : format_.Matches(item, key)))
    return AnswerOf(Outcome::kMissing, 0);
  if (IsLastLine(window.base + item.next)) {
    if (!may_wait) return AnswerOf(Outcome::kNotInMemory, 0);
    if (source_.HasLastLineGrown()) return AnswerOf(Outcome::kUnfinished, position);
  }
  if (output_.copies == nullptr) return AnswerOf(Outcome::kFound, position);
  if (item.size > output_.room - copied_) return AnswerOf(Outcome::kNoRoom, position, 0, item.size);
  memcpy(output_.copies + copied_, item.data, item.size);
  return AnswerOf(Outcome::kFound, position, std::exchange(copied_, copied_ + item.size), item.size);
}

// A miss may mean that the items are not in the order that is searched by. This halves them again, from the
// first and the last on, and looks whether each lies between the two that enclose it. `warm` has looked at
// them all.
void Search::CheckOrderAround(Bytes key, PageRequests* requests) {
  if (index_.directory || items_.end == 0) return;
  const size_t misses = index_.misses.fetch_add(1, std::memory_order_relaxed);
  if (misses >= kFirstMissesChecked && misses % kLaterMissesPerCheck != 0) return;

  const size_t unit = format_.traits.unit;
  const auto ask_for = [&](size_t position) {
    WillRead(requests, items_.data + position * unit + format_.traits.key.begin, 1);
    return position;
  };
  const auto is_disorder = [&](const Item& earlier, const Item& later) {
    if (earlier.position >= later.position || format_.MayFollow(later, earlier)) return false;
    source_.CheckUncut();
    NoteDisorder(earlier.position, later.position);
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
