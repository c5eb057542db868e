// Searches of sorted text. Argument 0 is the memory, and arguments 1 and 2 are the offset and size of the
// text. lib/addon/search-calls.ts describes each call.
#include <algorithm>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/handles.h"
#include "bindings/search_shared.h"
#include "core/search/lines.h"

namespace nio {

namespace {

Text ToText(const Napi::CallbackInfo& info) {
  const size_t size = ToSize(info[2]);
  return {FromHandle<MemoryHandle>(info[0]).At(ToSize(info[1]), size), size};
}

// An empty array may have no address, which memcmp does not allow.
Text ToPrefixes(Napi::Value value) {
  static constexpr uint8_t kNothing = 0;
  const Span<uint8_t> bytes = ToBytes(value);
  return {bytes.length == 0 ? &kNothing : bytes.data, bytes.length};
}

Napi::Value FindOneLine(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), FindLine(ToText(info), ToPrefixes(info[3])));
}

Napi::Value CopyManyLines(const Napi::CallbackInfo& info) {
  const Text prefixes = ToPrefixes(info[3]);
  const Span<uint32_t> ends = ToSpan<uint32_t>(info[4], napi_uint32_array);
  const Span<double> results = ToSpan<double>(info[5], napi_float64_array);
  const Span<uint8_t> copies = ToBytes(info[6]);
  Require(info.Env(),
          ends.length > 0 && ends.length == results.length &&
              std::is_sorted(ends.data, ends.data + ends.length) &&
              ends.data[ends.length - 1] <= prefixes.size,
          "Bad prefixes");
  const LineBatch batch{prefixes.bytes, ends.data, ends.length, results.data, copies.data, copies.length};
  return RunNowOrInBackground(info,
                              [text = ToText(info), batch, coldness = ToSize(info[7]),
                               region = FromHandle<MemoryHandle>(info[0]).region(),
                               held = HoldArrays(info, 3)] { return CopyLines(text, batch, coldness); });
}

Napi::Value FindLineDisorder(const Napi::CallbackInfo& info) {
  const Text text = ToText(info);
  const size_t begin = ToSize(info[3]), end = ToSize(info[4]);
  Require(info.Env(), begin < end && end <= text.size, "Range outside the text");
  return RunNowOrInBackground(info, [=, region = FromHandle<MemoryHandle>(info[0]).region()] {
    region->Load(text.bytes + begin - region->data(), end - begin);
    return FirstLineOutOfOrder(text, begin, end);
  });
}

}  // namespace

void ExportLineSearch(Napi::Object exports) {
  Export<FindOneLine>(exports, "findLine");
  Export<CopyManyLines>(exports, "copyLines");
  Export<FindLineDisorder>(exports, "findLineDisorder");
}

}  // namespace nio
