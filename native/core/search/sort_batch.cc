#include "core/search/sort_batch.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "core/search/record_keys.h"

namespace nio {

namespace {

// Up to this many entries are sorted by insertion.
constexpr size_t kFewEntries = 24;
// More buckets than 2^11 are more places to write to than the cache holds.
constexpr int kMostBucketBits = 11;
// Byte keys that still tie after this many words are compared whole, which bounds the recursion.
constexpr int kMostWords = 16;

void SortByInsertion(SortEntry* entries, size_t count) {
  for (size_t next = 1; next < count; next++) {
    const SortEntry entry = entries[next];
    if (entries[next - 1].word <= entry.word) continue;
    size_t at = next;
    do {
      entries[at] = entries[at - 1];
    } while (--at > 0 && entries[at - 1].word > entry.word);
    entries[at] = entry;
  }
}

int BitWidth(uint64_t value) { return 64 - __builtin_clzll(value); }

// A stable radix sort from the top. Each level spreads the range of words that is really there over its
// buckets, so clusters and unused bits cost nothing.
void SortByWord(SortEntry* entries, SortEntry* spare, size_t count) {
  if (count <= kFewEntries) return SortByInsertion(entries, count);
  uint64_t least = entries[0].word;
  uint64_t most = least;
  bool in_order = true;
  for (size_t i = 1; i < count; i++) {
    const uint64_t word = entries[i].word;
    in_order &= word >= most;
    least = std::min(least, word);
    most = std::max(most, word);
  }
  if (in_order) return;

  const int shift = std::max(0, BitWidth(most - least) - std::min(kMostBucketBits, BitWidth(count) + 1));
  const auto bucket_of = [=](uint64_t word) { return (word - least) >> shift; };
  const size_t buckets = bucket_of(most) + 1;
  // The size of each bucket, then where its next entry goes, and so at last where it ends.
  uint32_t places[1 << kMostBucketBits];
  std::fill_n(places, buckets, 0);
  for (size_t i = 0; i < count; i++) places[bucket_of(entries[i].word)]++;
  uint32_t largest = 0;
  for (uint32_t bucket = 0, start = 0; bucket < buckets; bucket++) {
    const uint32_t size = places[bucket];
    places[bucket] = start;
    start += size;
    largest = std::max(largest, size);
  }
  for (size_t i = 0; i < count; i++) spare[places[bucket_of(entries[i].word)]++] = entries[i];
  std::copy_n(spare, count, entries);

  if (shift == 0) return;
  // If all buckets are small, no entry is far from its place.
  if (largest <= kFewEntries) return SortByInsertion(entries, count);
  for (uint32_t bucket = 0, start = 0; bucket < buckets; start = places[bucket++]) {
    if (places[bucket] - start > 1) SortByWord(entries + start, spare, places[bucket] - start);
  }
}

// Sorts entries whose byte keys are the same before byte `from`.
void SortByBytes(const Records& records, SortEntry* entries, SortEntry* spare, size_t count, size_t from,
                 int words_left) {
  const auto rest_of = [&](const SortEntry& entry) { return records.KeyAt(entry.record) + from; };
  size_t shared = records.key_width - from;
  const uint8_t* first = rest_of(entries[0]);
  for (size_t i = 1; i < count && shared > 0; i++) {
    const uint8_t* key = rest_of(entries[i]);
    if (memcmp(first, key, shared) != 0) shared = std::mismatch(first, first + shared, key).first - first;
  }
  from += shared;
  const ByteKeys rest{records.key_width - from};
  if (rest.width == 0) return;

  if (words_left == 0) {
    return std::sort(entries, entries + count, [&](const SortEntry& left, const SortEntry& right) {
      const int order = memcmp(rest_of(left), rest_of(right), rest.width);
      return order != 0 ? order < 0 : left.record < right.record;
    });
  }
  for (size_t i = 0; i < count; i++) entries[i].word = rest.Rank(rest_of(entries[i]));
  SortByWord(entries, spare, count);
  if (rest.width <= sizeof(uint64_t)) return;
  for (size_t start = 0, end = 1; start < count; start = end++) {
    while (end < count && entries[end].word == entries[start].word) end++;
    if (end - start > 1)
      SortByBytes(records, entries + start, spare, end - start, from + sizeof(uint64_t), words_left - 1);
  }
}

// `Stride` is a constant for the usual sizes, whose copies then need no call.
template <typename Stride>
void Gather(const uint8_t* records, Stride stride, const SortEntry* entries, size_t count, uint8_t* target) {
  constexpr size_t kAhead = 24;
  for (size_t i = 0; i < count; i++) {
    if (i + kAhead < count) __builtin_prefetch(records + entries[i + kAhead].record * stride);
    memcpy(target + i * stride, records + entries[i].record * stride, stride);
  }
}

template <size_t kBytes>
using Fixed = std::integral_constant<size_t, kBytes>;

}  // namespace

void SortBatch(const Records& records, SortEntry* entries, SortEntry* spare) {
  if (records.key_type == KeyType::kBytes) {
    for (uint32_t record = 0; record < records.count; record++) entries[record].record = record;
    return SortByBytes(records, entries, spare, records.count, 0, kMostWords);
  }
  WithKeys(records, [=](auto keys) {
    for (uint32_t record = 0; record < records.count; record++)
      entries[record] = {keys.Rank(keys.Stored(records.KeyAt(record))), record};
  });
  SortByWord(entries, spare, records.count);
}

void GatherRecords(const uint8_t* records, size_t stride, const SortEntry* entries, size_t count,
                   uint8_t* target) {
  switch (stride) {
    case 4:
      return Gather(records, Fixed<4>{}, entries, count, target);
    case 8:
      return Gather(records, Fixed<8>{}, entries, count, target);
    case 16:
      return Gather(records, Fixed<16>{}, entries, count, target);
    default:
      return Gather(records, stride, entries, count, target);
  }
}

}  // namespace nio
