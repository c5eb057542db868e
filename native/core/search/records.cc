#include "core/search/records.h"

#include "core/search/record_search.h"
#include "core/search/search_keys.h"

namespace nio {

namespace {

template <typename Keys>
class RecordsOf final : public Format {
 public:
  RecordsOf(const Records& shape, size_t key_offset, Keys order)
      : Format({shape.stride, 0, {key_offset, key_offset + shape.key_width}, shape.stride}),
        shape_(shape),
        order_(order) {}

  Range WholeItemsIn(Bytes part, bool, bool ends_data) const override {
    return {0, ends_data ? part.size : part.size - part.size % shape_.stride};
  }

  Item ItemFrom(Items items, size_t position) const override {
    if (position >= items.end) return {{items.data + items.size, 0}, items.end, items.end};
    const size_t offset = position * shape_.stride;
    return {{items.data + offset, std::min(shape_.stride, items.size - offset)}, position, position + 1};
  }

  Item ItemBefore(Items items, size_t position) const override { return ItemFrom(items, position - 1); }

  Bytes KeyOf(Bytes item, uint64_t* scratch) const override {
    const uint8_t* stored = item.data + traits.key.begin;
    if constexpr (std::is_same_v<Keys, ByteKeys>) {
      return {stored, shape_.key_width};
    } else {
      const auto key = Keys::Stored(stored);
      return {static_cast<uint8_t*>(memcpy(scratch, &key, sizeof key)), sizeof key};
    }
  }

  int Compare(Bytes item, Bytes key) const override {
    return order_.Compare(item.data + traits.key.begin, Keys::Wanted(key.data));
  }

  uint64_t RankOf(Bytes key, size_t skip) const override {
    if constexpr (std::is_same_v<Keys, ByteKeys>) return EightBytesOf(key, skip);
    return order_.Rank(Keys::Wanted(key.data));
  }

  void FindBounds(Items items, const Bytes* keys, const Range* ranges, size_t lanes, bool upper,
                  PageRequests* requests, Bound* bounds) const override {
    const Records records = RecordsIn(items);
    if (upper) {
      RecordSearch<Keys, true>{records, order_}.Find(keys, ranges, lanes, requests, bounds);
    } else {
      RecordSearch<Keys, false>{records, order_}.Find(keys, ranges, lanes, requests, bounds);
    }
  }

  Flaw FindFlaw(Items items, Range range) const override {
    const Records records = RecordsIn(items);
    for (size_t record = std::max<size_t>(range.begin, 1); record < range.end; record++) {
      if (order_.Compare(records.KeyAt(record), Keys::Stored(records.KeyAt(record - 1))) < 0)
        return {Flaw::Kind::kOutOfOrder, record, record - 1};
    }
    return {};
  }

 private:
  Records RecordsIn(Items items) const {
    Records records = shape_;
    records.first_key = items.data + traits.key.begin;
    records.count = items.end;
    return records;
  }

  const Records shape_;
  const Keys order_;
};

}  // namespace

Ref<Format> RecordFormat(const Records& shape, size_t key_offset) {
  return WithKeys(shape, [&](auto order) {
    return Ref<Format>(new RecordsOf<decltype(order)>(shape, key_offset, order));
  });
}

}  // namespace nio
