// Searches of sorted records. Argument 0 is the memory or an array, and argument 1 the layout.
#include "core/search/search.h"

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"

namespace nio {

namespace {

// The order matches `SearchLayout` in lib/addon/search-calls.ts.
enum LayoutField { kFirstKey, kCount, kStride, kType, kKeyWidth, kSwapped, kFieldCount };

Records ToRecords(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const Span<uint64_t> layout = ToSpan<uint64_t>(info[1], napi_biguint64_array);
  Require(env, layout.length == kFieldCount && layout.data[kType] <= static_cast<uint64_t>(KeyType::kBytes),
          "Bad layout");
  const uint64_t* fields = layout.data;
  Records records{nullptr,           fields[kCount],
                  fields[kStride],   static_cast<KeyType>(fields[kType]),
                  fields[kKeyWidth], fields[kSwapped] != 0};
  const size_t required = RequiredWidth(records.type);
  Require(env,
          records.key_width > 0 && records.stride >= records.key_width &&
              (required == 0 || required == records.key_width),
          "Bad key width");
  if (records.count == 0) return records;

  size_t span;
  Require(env,
          !__builtin_mul_overflow(records.count - 1, records.stride, &span) &&
              !__builtin_add_overflow(span, records.key_width, &span),
          "Too many records");
  const size_t first = fields[kFirstKey];
  if (info[0].IsExternal()) {
    records.first_key = FromHandle<MemoryHandle>(info[0]).At(first, span);
  } else {
    const Span<uint8_t> array = ToBytes(info[0]);
    Require(env, first <= array.length && span <= array.length - first, "Records outside the array");
    records.first_key = array.data + first;
  }
  return records;
}

Napi::Value SearchOne(const Napi::CallbackInfo& info) {
  const Records records = ToRecords(info);
  const Span<uint8_t> key = ToBytes(info[2]);
  Require(info.Env(), key.length == records.key_width, "Wrong key length");
  return FromInteger(info.Env(), Search(records, key.data, ToEnum(info[3], Bound::kExact)));
}

Napi::Value SearchMany(const Napi::CallbackInfo& info) {
  const Records records = ToRecords(info);
  const Span<uint8_t> keys = ToBytes(info[2]);
  const Span<double> results = ToSpan<double>(info[3], napi_float64_array);
  Require(info.Env(), keys.length / records.key_width == results.length, "Keys and results differ in number");
  const auto search = [=] { LowerBounds(records, keys.data, results.length, results.data); };
  if (!ToBoolean(info[4])) {
    search();
    return FromInteger(info.Env(), 0);
  }
  // Only native memory can be held. The two arrays are lib's own copies, which no caller can detach.
  return RunNowOrInBackground(info, [search, region = FromHandle<MemoryHandle>(info[0]).region(),
                                     held_keys = Napi::Persistent(info[2].As<Napi::Object>()),
                                     held_results = Napi::Persistent(info[3].As<Napi::Object>())] {
    search();
    return 0;
  });
}

}  // namespace

void ExportSearch(Napi::Object exports) {
  Export<SearchOne>(exports, "search");
  Export<SearchMany>(exports, "lowerBounds");
}

}  // namespace nio
