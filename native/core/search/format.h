// All that differs between sorted records and sorted lines. Either is called an item.
//
// An item's position is its number for a record, and the offset of its first byte for a line. On data that is
// not sorted, or that changes meanwhile, every call still ends and stays within the data.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/ref.h"
#include "core/search/cold_pages.h"

namespace nio {

// The smallest page that any system has. Searches take a file to be made of these, whatever its real pages
// are.
constexpr size_t kPageBytes = 4096;
constexpr size_t kHugePageBytes = 2 << 20;

inline size_t BytesLeftInPage(const uint8_t* byte) {
  return kPageBytes - reinterpret_cast<uintptr_t>(byte) % kPageBytes;
}

struct Bytes {
  const uint8_t* data;
  size_t size;
};

// Whole items, back to back.
struct Items : Bytes {
  // The position after the last.
  size_t end;
};

// From `begin` up to, and without, `end`.
struct Range {
  size_t begin;
  size_t end;
};

// A record, or a line without its line end.
struct Item : Bytes {
  size_t position;
  size_t next;
};

// The result of a search: the position of the first item that does not precede the key.
struct Bound {
  size_t position;
  // Whether the search has seen the items on both sides of it. If not, it may lie outside the searched range.
  bool is_enclosed;
  // The search has met a line that is too long, at `position`, and has given up.
  bool is_too_long;
};

// An item that must not follow the one at `earlier`, or a line that is too long.
struct Flaw {
  enum class Kind { kNone, kOutOfOrder, kTooLong } kind;
  size_t position;
  size_t earlier;
};

class Format : public RefCounted<Format> {
 public:
  struct Traits {
    // The bytes from one position to the next.
    size_t unit;
    // How many bytes before an item show that it starts there: the LF before a line.
    size_t lead;
    // Where in an item the key starts, and how far it can reach.
    Range key;
    size_t longest_item;
  };

  explicit Format(Traits given) : traits(given) {}
  virtual ~Format() = default;

  Items ItemsIn(Bytes bytes) const { return {bytes, (bytes.size + traits.unit - 1) / traits.unit}; }
  bool HasFixedSize() const { return traits.lead == 0; }
  bool TakesKeyOf(size_t size) const { return !HasFixedSize() || size == traits.key.end - traits.key.begin; }
  bool CanHoldKey(size_t item_size) const { return !HasFixedSize() || item_size >= traits.key.end; }
  bool IsTooLong(Bytes item) const { return item.size > traits.longest_item; }

  // The offsets of the whole items among some bytes of the data, which start `lead` before a position.
  virtual Range WholeItemsIn(Bytes part, bool starts_data, bool ends_data) const = 0;
  // The first item at or after a position. If there is none, it is empty and lies at the end.
  virtual Item ItemFrom(Items items, size_t position) const = 0;
  // The item before the one at `position`, which is not 0.
  virtual Item ItemBefore(Items items, size_t position) const = 0;

  // An item's key in the form in which it would be searched for. That may be put into `scratch`.
  virtual Bytes KeyOf(Bytes item, uint64_t* scratch) const = 0;
  // Negative, 0 or positive, as the item's key is below, equal to or above `key`.
  virtual int Compare(Bytes item, Bytes key) const = 0;
  // Whether `get` of the key would take this item.
  virtual bool Matches(Bytes item, Bytes key) const { return Compare(item, key) == 0; }
  virtual bool MayFollow(Bytes item, Bytes earlier) const {
    uint64_t scratch;
    return Compare(item, KeyOf(earlier, &scratch)) >= 0;
  }
  // Whether the item lies before the key's lower bound, or before its `upper` bound.
  bool Precedes(Bytes item, Bytes key, bool upper) const { return Compare(item, key) < int{upper}; }
  // A key's code is an endless row of bytes, made so that a lower key never has a higher code. This gives
  // eight bytes of the code from `skip` on, as a big-endian number, which is called a rank.
  virtual uint64_t RankOf(Bytes key, size_t skip) const = 0;

  // Searches for up to kColdLanes keys side by side, one in each lane. Each is looked for within its range,
  // or in all items if `ranges` is null. There is at least one item.
  virtual void FindBounds(Items items, const Bytes* keys, const Range* ranges, size_t lanes, bool upper,
                          PageRequests* requests, Bound* bounds) const = 0;
  // The first flaw among the items that start in a range.
  virtual Flaw FindFlaw(Items items, Range range) const = 0;

  const Traits traits;
};

// Eight of these bytes from `skip` on, as a big-endian number. Zeros stand for those past the end.
inline uint64_t EightBytesOf(Bytes bytes, size_t skip) {
  uint64_t number = 0;
  if (skip + sizeof number <= bytes.size) {
    __builtin_memcpy(&number, bytes.data + skip, sizeof number);
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? __builtin_bswap64(number) : number;
  }
  for (size_t at = skip; at < skip + sizeof number; at++) {
    number = number << 8 | (at < bytes.size ? bytes.data[at] : 0);
  }
  return number;
}

}  // namespace nio
