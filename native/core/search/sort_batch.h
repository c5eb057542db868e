// Sorts one batch of records in memory. The records stay where they are: what is sorted is a list of their
// numbers, each with 64 bits of its key.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/search/record_layout.h"

namespace nio {

struct __attribute__((packed, aligned(4))) SortEntry {
  // A number that sorts as the key does, or as eight bytes of a longer key do.
  uint64_t word;
  uint32_t record;
};

// What a batch needs for each record beside the record itself: an entry and a spare one.
constexpr size_t kSortBytesPerRecord = 2 * sizeof(SortEntry);

// Fills `entries` with the records in stable order. Both arrays have room for an entry a record.
void SortBatch(const Records& records, SortEntry* entries, SortEntry* spare);

// Copies the records that `entries` name to `target`, back to back.
void GatherRecords(const uint8_t* records, size_t stride, const SortEntry* entries, size_t count,
                   uint8_t* target);

}  // namespace nio
