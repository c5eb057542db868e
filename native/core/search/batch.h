// Many searches of sorted records at once, so that their waits for memory or for the disk overlap.
#pragma once

#include "core/search/cold_pages.h"
#include "core/search/search.h"

namespace nio {

// Records with the bytes around their keys.
struct Table {
  Records records;
  size_t key_offset;
  // Where the last record ends, which may be before its stride is full.
  const uint8_t* end;

  const uint8_t* RecordAt(size_t record) const { return records.KeyAt(record) - key_offset; }
  size_t SizeOf(size_t record) const { return std::min<size_t>(records.stride, end - RecordAt(record)); }
};

struct KeyBatch {
  // Back to back.
  const uint8_t* keys;
  size_t count;
  double* results;
  // If null, the results are lower bounds. Otherwise each is the first record with the key, or -1, and that
  // record is copied to here, a stride for each key.
  uint8_t* copies;
};

// `directory` may be null. `coldness` and the result are as for SearchInGroups.
size_t SearchBatch(const Table& table, const Directory* directory, const KeyBatch& batch, size_t coldness);

// Searches at most kColdLanes keys, unless that would touch a page that is not in memory.
bool SearchBatchInMemory(const Table& table, const Directory& directory, const KeyBatch& batch);

}  // namespace nio
