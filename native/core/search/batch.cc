#include "core/search/batch.h"

#include <cstring>

#include "core/search/directory.h"
#include "core/search/halving.h"
#include "core/search/search_keys.h"

namespace nio {

namespace {

// Halves all records for every lane in turn, so that the wait for one lane's record overlaps the work on the
// others.
template <typename Keys>
void BoundsInAll(const Records records, Keys order, const uint8_t* keys, size_t lanes, PageGate* gate,
                 size_t* bounds) {
  typename Keys::Key wanted[kColdLanes];
  const uint8_t* lows[kColdLanes];
  for (size_t lane = 0; lane < lanes; lane++) {
    wanted[lane] = order.Wanted(keys + lane * records.key_width);
    lows[lane] = records.first_key;
  }
  for (size_t length = records.count;;) {
    const size_t step = Split(length) * records.stride;
    for (size_t lane = 0; gate != nullptr && lane < lanes; lane++)
      gate->Announce(lows[lane] + step, records.key_width);
    if (length == 1) break;
    length -= Split(length);
    const size_t next_step = Split(length) * records.stride;
    for (size_t lane = 0; lane < lanes; lane++) {
      lows[lane] += StepIf(order.Below(lows[lane] + step, wanted[lane]), step);
      __builtin_prefetch(lows[lane] + next_step);
    }
  }
  for (size_t lane = 0; lane < lanes; lane++) {
    bounds[lane] = (lows[lane] - records.first_key) / records.stride + order.Below(lows[lane], wanted[lane]);
  }
}

// As BoundsInAll, with a range for each lane, which makes each step slower.
template <typename Keys>
void BoundsInRanges(const Records records, Keys order, const uint8_t* keys, RecordRange* ranges, size_t lanes,
                    PageGate* gate, size_t* bounds) {
  struct Lane {
    typename Keys::Key wanted;
    size_t low;
    size_t length;
  } all[kColdLanes];
  size_t longest = 0;
  for (size_t at = 0; at < lanes; at++) {
    const auto [begin, end] = ranges[at];
    all[at] = {order.Wanted(keys + at * records.key_width), begin, end - begin};
    longest = std::max(longest, end - begin);
    WillRead(gate, records.KeyAt(begin + Split(end - begin)), records.key_width);
  }
  while (longest > 1 && !MustStop(gate)) {
    longest = 0;
    for (size_t at = 0; at < lanes; at++) {
      Lane& lane = all[at];
      const size_t step = Split(lane.length);
      lane.low += StepIf(order.Below(records.KeyAt(lane.low + step), lane.wanted), step);
      lane.length -= step;
      longest |= lane.length;
      WillRead(gate, records.KeyAt(lane.low + Split(lane.length)), records.key_width);
    }
  }
  if (MustStop(gate)) return;
  for (size_t at = 0; at < lanes; at++) {
    bounds[at] = all[at].low + order.Below(records.KeyAt(all[at].low), all[at].wanted);
  }
}

template <typename Keys>
void LowerBounds(const Records& records, Keys order, const Directory* directory, const uint8_t* keys,
                 size_t lanes, PageGate* gate, size_t* bounds) {
  if (directory == nullptr) return BoundsInAll(records, order, keys, lanes, gate, bounds);
  const size_t width = records.key_width;
  RecordRange ranges[kColdLanes];
  directory->Locate(keys, lanes, false, ranges);
  BoundsInRanges(records, order, keys, ranges, lanes, gate, bounds);
  if (MustStop(gate)) return;

  for (size_t lane = 0; lane < lanes; lane++) {
    // The record outside the range that IsConfirmed reads, if any.
    IsConfirmed(records, ranges[lane], bounds[lane], [&](const uint8_t* stored) {
      WillRead(gate, stored, width);
      return true;
    });
  }
  if (MustStop(gate)) return;
  // Where the directory was wrong, all records are searched. The other lanes get a range that repeats their
  // result.
  bool misled = false;
  for (size_t lane = 0; lane < lanes; lane++) {
    const auto wanted = order.Wanted(keys + lane * width);
    const bool confirmed = IsConfirmed(records, ranges[lane], bounds[lane],
                                       [&](const uint8_t* stored) { return order.Below(stored, wanted); });
    const size_t record = std::min(bounds[lane], records.count - 1);
    ranges[lane] = confirmed ? RecordRange{record, record + 1} : RecordRange{0, records.count};
    misled |= !confirmed;
  }
  if (misled) BoundsInRanges(records, order, keys, ranges, lanes, gate, bounds);
}

template <typename Keys>
void SearchGroup(const Table& table, Keys order, const Directory* directory, const KeyBatch& batch,
                 size_t first, size_t lanes, PageGate* gate) {
  const Records& records = table.records;
  const uint8_t* keys = batch.keys + first * records.key_width;
  double* results = batch.results + first;
  size_t bounds[kColdLanes];
  LowerBounds(records, order, directory, keys, lanes, gate, bounds);
  if (MustStop(gate)) return;
  if (batch.copies == nullptr) {
    for (size_t lane = 0; lane < lanes; lane++) results[lane] = static_cast<int64_t>(bounds[lane]);
    return;
  }

  for (size_t lane = 0; lane < lanes; lane++) {
    const size_t record = bounds[lane];
    const bool found =
        record < records.count && Matches(order, records.KeyAt(record), keys + lane * records.key_width);
    results[lane] = found ? static_cast<int64_t>(record) : -1;
    if (found) WillRead(gate, table.RecordAt(record), table.SizeOf(record));
  }
  for (size_t lane = 0; lane < lanes && !MustStop(gate); lane++) {
    if (results[lane] < 0) continue;
    memcpy(batch.copies + (first + lane) * records.stride, table.RecordAt(bounds[lane]),
           table.SizeOf(bounds[lane]));
  }
}

}  // namespace

size_t SearchBatch(const Table& table, const Directory* directory, const KeyBatch& batch, size_t coldness) {
  if (table.records.count == 0) {
    std::fill_n(batch.results, batch.count, batch.copies == nullptr ? 0.0 : -1.0);
    return coldness;
  }
  return WithKeys(table.records, [&](auto order) {
    return SearchInGroups(batch.count, coldness, [&](size_t first, size_t lanes, PageGate* gate) {
      SearchGroup(table, order, directory, batch, first, lanes, gate);
    });
  });
}

bool SearchBatchInMemory(const Table& table, const Directory& directory, const KeyBatch& batch) {
  PageGate gate(PageGate::Mode::kRefuseColdPages);
  WithKeys(table.records,
           [&](auto order) { SearchGroup(table, order, &directory, batch, 0, batch.count, &gate); });
  return !gate.HasRefused();
}

}  // namespace nio
