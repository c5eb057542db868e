#include "core/search/lines.h"

#include <algorithm>
#include <cstring>

#include "core/search/cold_pages.h"
#include "core/search/halving.h"

namespace nio {

namespace {

// With CRLF.
constexpr size_t kMaxLineSpan = kMaxLineBytes + 2;
// How much of the text a step of a search is expected to read.
constexpr size_t kProbeBytes = 128;

int64_t LongLineAt(size_t offset) { return kLongLineAt - static_cast<int64_t>(offset); }

// The offset of the first LF from `begin` up to `end`, or `end`.
size_t FindNewline(Text text, size_t begin, size_t end) {
  const void* newline = memchr(text.bytes + begin, '\n', end - begin);
  return newline == nullptr ? end : static_cast<const uint8_t*>(newline) - text.bytes;
}

struct Line : Text {
  // The offset of the next line.
  size_t next;
};

// The line at `start`, without its line end. Of a line longer than `most`, it is only some bytes more than
// that.
Line LineAt(Text text, size_t start, size_t most = kMaxLineBytes) {
  const size_t end = FindNewline(text, start, std::min(text.size, start + most + 2));
  const size_t size = end - start - (end > start && text.bytes[end - 1] == '\r');
  return {{text.bytes + start, size}, end + 1};
}

bool IsBelow(Text line, Text other) {
  const int order = memcmp(line.bytes, other.bytes, std::min(line.size, other.size));
  return order != 0 ? order < 0 : line.size < other.size;
}

// One search, by halving offsets. The first line that starts at or after `high_` is not below the prefix, and
// every line that starts before `low_` is.
class LineSearch {
 public:
  LineSearch() = default;
  LineSearch(Text text, Text prefix) : prefix_(prefix), low_(0), high_(text.size), result_(text.size) {}

  bool IsOver() const { return low_ >= high_; }
  int64_t result() const { return result_; }
  Text prefix() const { return prefix_; }
  size_t Middle() const { return low_ + Split(high_ - low_); }

  void PrefetchBothHalves(Text text) const {
    __builtin_prefetch(text.bytes + low_ + Split(Middle() - low_));
    __builtin_prefetch(text.bytes + Middle() + Split(high_ - Middle()));
  }

  void Step(Text text) {
    const size_t middle = Middle();
    const size_t start =
        middle == 0 ? 0 : FindNewline(text, middle - 1, std::min(high_, middle + kMaxLineSpan)) + 1;
    if (start > middle + kMaxLineSpan) return Refuse(middle);
    if (start >= high_) {
      high_ = middle;
    } else if (IsBelow(LineAt(text, start, prefix_.size), prefix_)) {
      low_ = start + 1;
    } else {
      high_ = middle;
      result_ = static_cast<int64_t>(start);
    }
  }

 private:
  void Refuse(size_t offset) {
    result_ = LongLineAt(offset);
    high_ = low_;
  }

  Text prefix_;
  size_t low_;
  size_t high_;
  int64_t result_;
};

void SearchTogether(Text text, LineSearch* searches, size_t lanes, PageGate* gate) {
  for (bool first = true, busy = true; busy; first = false) {
    busy = false;
    for (LineSearch* search = searches; search < searches + lanes; search++) {
      if (!first && !search->IsOver()) search->Step(text);
      if (search->IsOver()) continue;
      busy = true;
      const size_t from = std::max<size_t>(search->Middle(), 1) - 1;
      WillRead(gate, text.bytes + from, std::min(kProbeBytes, text.size - from));
      __builtin_prefetch(text.bytes + from + kProbeBytes / 2);
    }
  }
}

// Returns the search's entry in LineBatch::results.
int64_t CopyLine(Text text, const LineSearch& search, uint8_t** copies, size_t* room) {
  const int64_t start = search.result();
  if (start < 0) return start;
  if (static_cast<size_t>(start) == text.size) return kNoLine;
  const Line line = LineAt(text, start);
  if (line.size > kMaxLineBytes) return LongLineAt(start);
  const Text prefix = search.prefix();
  if (line.size < prefix.size || memcmp(line.bytes, prefix.bytes, prefix.size) != 0) return kNoLine;
  if (line.size <= *room) {
    *copies = std::copy_n(line.bytes, line.size, *copies);
    *room -= line.size;
  }
  return static_cast<int64_t>(line.size);
}

}  // namespace

int64_t FindLine(Text text, Text prefix) {
  LineSearch search(text, prefix);
  while (!search.IsOver()) {
    search.PrefetchBothHalves(text);
    search.Step(text);
  }
  return search.result();
}

size_t CopyLines(Text text, const LineBatch& batch, size_t coldness) {
  uint8_t* copies = batch.copies;
  size_t room = batch.room;
  return SearchInGroups(batch.count, coldness, [&](size_t first, size_t lanes, PageGate* gate) {
    LineSearch searches[kColdLanes];
    for (size_t at = first; at < first + lanes; at++) {
      const size_t begin = at == 0 ? 0 : batch.prefix_ends[at - 1];
      searches[at - first] = LineSearch(text, {batch.prefixes + begin, batch.prefix_ends[at] - begin});
    }
    SearchTogether(text, searches, lanes, gate);
    for (size_t lane = 0; lane < lanes; lane++) {
      batch.results[first + lane] = static_cast<double>(CopyLine(text, searches[lane], &copies, &room));
    }
  });
}

int64_t FirstLineOutOfOrder(Text text, size_t begin, size_t end) {
  // Back to the start of the last line that starts before `begin`.
  size_t start = std::max<size_t>(begin, 1) - 1;
  while (start > 0 && text.bytes[start - 1] != '\n' && begin - start <= kMaxLineSpan) start--;
  for (Text previous{text.bytes, 0}; start < end;) {
    const Line line = LineAt(text, start);
    if (line.size > kMaxLineBytes) return LongLineAt(start);
    if (IsBelow(line, previous)) return static_cast<int64_t>(start);
    previous = line;
    start = line.next;
  }
  return kNoLine;
}

}  // namespace nio
