// Converts the layout of records, which searching and sorting both take.
#pragma once

#include "bindings/arguments.h"
#include "core/search/record_keys.h"

namespace nio {

inline RecordLayout ToRecordLayout(Napi::Object given) {
  const auto type = ToEnum<KeyType>(given.Get("keyType"), {{"int32", KeyType::kInt32},
                                                           {"uint32", KeyType::kUint32},
                                                           {"int64", KeyType::kInt64},
                                                           {"uint64", KeyType::kUint64},
                                                           {"float64", KeyType::kFloat64},
                                                           {"bytes", KeyType::kBytes}});
  const RecordLayout layout{ToSize(given.Get("stride")), ToSize(given.Get("keyOffset")),
                            ToSize(given.Get("keyWidth")), type, ToBoolean(given.Get("swapped"))};
  const size_t width = WithKeys(layout, [](auto keys) { return keys.width; });
  Require(given.Env(), width > 0 && width == layout.key_width && layout.key_offset + width <= layout.stride,
          "Bad key width");
  return layout;
}

}  // namespace nio
