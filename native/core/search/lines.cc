#include "core/search/lines.h"

#include <cstring>
#include <iterator>
#include <vector>

#include "core/search/halving.h"

namespace nio {

namespace {

// The longest line with its CRLF.
constexpr size_t kMaxLineSpan = kMaxLineBytes + 2;
// How much of the text a step of a search is expected to read.
constexpr size_t kProbeBytes = 128;

// What memchr or memmem has found, as an offset of at most `end`. They may point past that if the bytes
// change under them.
size_t OffsetOf(const void* found, const uint8_t* data, size_t end) {
  return found == nullptr ? end : std::min<size_t>(static_cast<const uint8_t*>(found) - data, end);
}

// The offset of the first LF from `begin` up to `end`, or `end`.
size_t FindNewline(Bytes text, size_t begin, size_t end) {
  return OffsetOf(memchr(text.data + begin, '\n', end - begin), text.data, end);
}

// The offset after the last LF from `begin` up to `end`, or `begin`.
size_t AfterLastNewline(Bytes text, size_t begin, size_t end) {
  using Backwards = std::reverse_iterator<const uint8_t*>;
  return std::find(Backwards(text.data + end), Backwards(text.data + begin), '\n').base() - text.data;
}

// The line at `start`. One that is longer than `most` is cut off, but stays longer than `most`.
Item LineAt(Bytes text, size_t start, size_t most = kMaxLineBytes) {
  const size_t end = FindNewline(text, start, std::min(text.size, start + most + 2));
  const size_t size = end - start - (end > start && text.data[end - 1] == '\r');
  return {{text.data + start, size}, start, std::min(end + 1, text.size)};
}

// Where the first line from `position` on starts, or `limit` if that is sooner. It looks no further than the
// longest line reaches, so a result above position + kMaxLineSpan means that the line is too long.
size_t LineStartFrom(Bytes text, size_t position, size_t limit) {
  if (position == 0) return 0;
  return std::min(FindNewline(text, position - 1, std::min(limit, position + kMaxLineSpan)) + 1, limit);
}

// One search, by halving offsets. Every line that starts before `low` precedes the key, and the first that
// starts at or after `high` does not.
struct LineSearch {
  size_t low;
  size_t high;

  bool IsOver() const { return low >= high; }
  size_t Middle() const { return low + Split(high - low); }
};

class Lines final : public Format {
 public:
  Lines(LineOrder order, Bytes separator)
      : Format({1, 1, {0, kMaxLineBytes}, kMaxLineBytes}),
        order_(order),
        separator_(separator.data, separator.data + separator.size) {}

  Range WholeItemsIn(Bytes part, bool starts_data, bool ends_data) const override {
    const size_t begin = starts_data ? 0 : std::min(FindNewline(part, 0, part.size) + 1, part.size);
    return {begin, ends_data ? part.size : AfterLastNewline(part, begin, part.size)};
  }

  Item ItemFrom(Items text, size_t position) const override {
    const size_t start = LineStartFrom(text, position, text.size);
    return LineAt(text, start > position + kMaxLineSpan ? position : start);
  }

  Item ItemBefore(Items text, size_t position) const override {
    return LineAt(text,
                  AfterLastNewline(text, position - std::min(position, kMaxLineSpan + 1), position - 1));
  }

  Bytes KeyOf(Bytes line, uint64_t*) const override {
    if (separator_.empty()) return line;
    const void* end = separator_.size() == 1
                          ? memchr(line.data, separator_[0], line.size)
                          : memmem(line.data, line.size, separator_.data(), separator_.size());
    return {line.data, OffsetOf(end, line.data, line.size)};
  }

  int Compare(Bytes line, Bytes key) const override { return CompareKeys(order_, KeyOf(line, nullptr), key); }

  bool Matches(Bytes line, Bytes key) const override {
    const bool takes_prefix = separator_.empty() && order_ != LineOrder::kNumeric;
    return Compare({line.data, takes_prefix ? std::min(line.size, key.size) : line.size}, key) == 0;
  }

  // A byte-order mark belongs at the start of a file. Sorting moves it with its line, and hides that line's
  // key.
  bool MayFollow(Bytes line, Bytes earlier) const override {
    const bool has_mark = line.size >= 3 && memcmp(line.data, "\xef\xbb\xbf", 3) == 0;
    return !has_mark && Compare(line, KeyOf(earlier, nullptr)) >= 0;
  }

  uint64_t RankOf(Bytes key, size_t skip) const override { return RankOfKey(order_, key, skip); }

  void FindBounds(Items text, const Bytes* keys, const Range* ranges, size_t lanes, bool upper,
                  PageRequests* requests, Bound* bounds) const override {
    LineSearch searches[kColdLanes];
    for (size_t lane = 0; lane < lanes; lane++) {
      const Range range = ranges == nullptr ? Range{0, text.size} : ranges[lane];
      searches[lane] = {range.begin, range.end};
      bounds[lane] = {range.end, true, false};
      Announce(text, searches[lane], lanes, requests);
    }
    for (bool is_busy = true; is_busy;) {
      is_busy = false;
      for (size_t lane = 0; lane < lanes; lane++) {
        if (searches[lane].IsOver()) continue;
        is_busy = true;
        Step(text, keys[lane], upper, &searches[lane], &bounds[lane]);
        Announce(text, searches[lane], lanes, requests);
      }
    }
    for (size_t lane = 0; ranges != nullptr && lane < lanes; lane++) {
      Bound& bound = bounds[lane];
      bound.is_enclosed = searches[lane].low > ranges[lane].begin && bound.position < ranges[lane].end;
      if (bound.position < ranges[lane].end) continue;
      // A range may end in the middle of a line.
      WillRead(requests, text.data + bound.position - 1, std::min(kProbeBytes, text.size - bound.position));
      const Item line = ItemFrom(text, bound.position);
      bound = {line.position, false, IsTooLong(line)};
    }
  }

  __attribute__((flatten)) Flaw FindFlaw(Items text, Range range) const override {
    Item line = ItemFrom(text, range.begin);
    Item earlier = line.position == 0 ? line : ItemBefore(text, line.position);
    for (; line.position < range.end; earlier = line, line = LineAt(text, line.next)) {
      if (IsTooLong(line)) return {Flaw::Kind::kTooLong, line.position, 0};
      if (line.position > 0 && !MayFollow(line, earlier))
        return {Flaw::Kind::kOutOfOrder, line.position, earlier.position};
    }
    return {};
  }

 private:
  // Starts loading the text that the next step of a search will read.
  static void Announce(Bytes text, const LineSearch& search, size_t lanes, PageRequests* requests) {
    if (search.IsOver()) return;
    const size_t middle = search.Middle();
    const size_t from = std::max<size_t>(middle, 1) - 1;
    WillRead(requests, text.data + from, std::min(kProbeBytes, text.size - from));
    __builtin_prefetch(text.data + std::min(from + kProbeBytes / 2, text.size));
    if (lanes > 1) return;
    // With no other lanes to work on meanwhile, load what either outcome of the step would want.
    __builtin_prefetch(text.data + LineSearch{search.low, middle}.Middle());
    __builtin_prefetch(text.data + LineSearch{middle, search.high}.Middle());
  }

  void Step(Bytes text, Bytes key, bool upper, LineSearch* search, Bound* bound) const {
    const size_t middle = search->Middle();
    const size_t start = LineStartFrom(text, middle, search->high);
    // No more of a line than this is needed to compare it with the key.
    const size_t most = order_ == LineOrder::kNumeric ? kMaxLineBytes : key.size + separator_.size();
    if (start > middle + kMaxLineSpan) {
      *bound = {middle, false, true};
      search->high = search->low;
    } else if (start == search->high) {
      search->high = middle;
    } else if (Compare(LineAt(text, start, most), key) < int{upper}) {
      search->low = start + 1;
    } else {
      search->high = middle;
      bound->position = start;
    }
  }

  const LineOrder order_;
  const std::vector<uint8_t> separator_;
};

}  // namespace

Ref<Format> LineFormat(LineOrder order, Bytes separator) { return Ref<Format>(new Lines(order, separator)); }

}  // namespace nio
