// Searches of text whose lines are in byte order. A line ends at LF, at CRLF or at the end of the text.
// On text that is not sorted, or that changes meanwhile, a search still ends and stays within it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nio {

// The numbers match those in lib/addon/search-calls.ts.
constexpr size_t kMaxLineBytes = 1 << 20;
constexpr int64_t kNoLine = -1;
// A result of `kLongLineAt - offset` says that the byte at `offset` lies in a line above the limit.
constexpr int64_t kLongLineAt = -2;

struct Text {
  const uint8_t* bytes;
  size_t size;
};

// The offset of the first line that is not below `prefix`, which is `text.size` if there is none.
int64_t FindLine(Text text, Text prefix);

struct LineBatch {
  // The prefixes lie back to back, and prefix `i` ends at `prefix_ends[i]`.
  const uint8_t* prefixes;
  const uint32_t* prefix_ends;
  size_t count;
  // The length of the first line that starts with each prefix, or kNoLine.
  double* results;
  // Takes those lines back to back, and skips each that is longer than the room that is left.
  uint8_t* copies;
  size_t room;
};

// `coldness` and the result are as for SearchInGroups.
size_t CopyLines(Text text, const LineBatch& batch, size_t coldness);

// Of the lines that start from `begin` up to `end`, the offset of the first that is below the line before it,
// or kNoLine.
int64_t FirstLineOutOfOrder(Text text, size_t begin, size_t end);

}  // namespace nio
