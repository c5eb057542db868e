#include "core/search/records.h"

#include "core/search/record_keys.h"
#include "core/search/record_search.h"

namespace nio {

namespace {

template <typename Keys>
class RecordsOf final : public Format {
 public:
  RecordsOf(const RecordLayout& layout, Keys order)
      : Format({layout.stride, 0, {layout.key_offset, layout.key_offset + layout.key_width}, layout.stride}),
        layout_(layout),
        order_(order) {}

  Range WholeItemsIn(Bytes part, bool, bool ends_data) const override {
    return {0, ends_data ? part.size : part.size - part.size % layout_.stride};
  }

  Item ItemFrom(Items items, size_t position) const override {
    if (position >= items.end) return {{items.data + items.size, 0}, items.end, items.end};
    const size_t offset = position * layout_.stride;
    return {{items.data + offset, std::min(layout_.stride, items.size - offset)}, position, position + 1};
  }

  Item ItemBefore(Items items, size_t position) const override { return ItemFrom(items, position - 1); }

  Bytes KeyOf(Bytes item, uint64_t* scratch) const override {
    const uint8_t* stored = item.data + traits.key.begin;
    if constexpr (std::is_same_v<Keys, ByteKeys>) {
      return {stored, layout_.key_width};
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
    const Records records{layout_, items.data, items.end};
    if (upper) {
      RecordSearch<Keys, true>{records, order_}.Find(keys, ranges, lanes, requests, bounds);
    } else {
      RecordSearch<Keys, false>{records, order_}.Find(keys, ranges, lanes, requests, bounds);
    }
  }

  Flaw FindFlaw(Items items, Range range) const override {
    const Records records{layout_, items.data, items.end};
    for (size_t record = std::max<size_t>(range.begin, 1); record < range.end; record++) {
      if (order_.Compare(records.KeyAt(record), Keys::Stored(records.KeyAt(record - 1))) < 0)
        return {Flaw::Kind::kOutOfOrder, record, record - 1};
    }
    return {};
  }

 private:
  const RecordLayout layout_;
  const Keys order_;
};

}  // namespace

Ref<Format> RecordFormat(const RecordLayout& layout) {
  return WithKeys(layout, [&](auto order) { return Ref<Format>(new RecordsOf(layout, order)); });
}

}  // namespace nio
