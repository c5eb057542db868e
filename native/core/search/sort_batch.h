// Sorts one batch of records in memory. The records stay where they are: what is sorted is a list of their
// numbers, each with 64 bits of its key.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/search/search.h"

namespace nio {

struct __attribute__((packed, aligned(4))) SortEntry {
  uint64_t word;
  uint32_t record;
};

// Fills `entries` with the records in stable order. Both arrays have room for an entry a record.
void SortBatch(const Records& records, SortEntry* entries, SortEntry* spare);

// Copies the records that `entries` name to `target`, back to back.
void GatherRecords(const uint8_t* records, size_t stride, const SortEntry* entries, size_t count,
                   uint8_t* target);

// Below, at or above 0, as `left` sorts before, with or after `right`. Both are keys as `layout` stores them.
int CompareKeys(const Records& layout, const uint8_t* left, const uint8_t* right);

}  // namespace nio
