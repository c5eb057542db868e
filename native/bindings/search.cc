// Searches of sorted records. Argument 0 is the memory or an array, argument 1 the layout, and argument 2 the
// directory or undefined. lib/addon/search-calls.ts describes each call.
#include "core/search/search.h"

#include <cstring>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "bindings/search_shared.h"
#include "core/search/batch.h"
#include "core/search/directory.h"

namespace nio {

namespace {

// The order matches `TableLayout` in lib/addon/search-calls.ts.
enum LayoutField { kFirstKey, kCount, kStride, kType, kKeyWidth, kSwapped, kKeyOffset, kBytes, kFieldCount };

constexpr double kMaybeCut = 0.5;
// Reading ahead over larger records would fetch more than it saves.
constexpr size_t kLargestLoadedStride = 64 << 10;

struct DirectoryHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d64697265, 0x7be20c94d1a6f358};

  // The collector is told the size, so that the directories of dropped indexes do not pile up.
  DirectoryHandle(napi_env owner, Directory* made) : env(owner), directory(made) { Account(1); }
  ~DirectoryHandle() { Release(); }

  void Release() {
    if (directory) Account(-1);
    directory = {};
  }
  void Account(int64_t sign) const {
    int64_t total;
    napi_adjust_external_memory(env, sign * static_cast<int64_t>(directory->bytes()), &total);
  }

  const napi_env env;
  Ref<Directory> directory;
};

// A checked layout.
struct Shape {
  Records records;
  size_t key_offset;
  // The part of the data that holds the records.
  size_t start;
  size_t bytes;

  Table In(const MemoryHandle& memory) const { return From(memory.At(start, bytes)); }

  Table In(Napi::Value data) const {
    if (data.IsExternal()) return In(FromHandle<MemoryHandle>(data));
    const Span<uint8_t> array = ToBytes(data);
    Require(data.Env(), start <= array.length && bytes <= array.length - start, "Records outside the array");
    return From(array.data + start);
  }

  Table From(const uint8_t* first) const {
    Table table{records, key_offset, first + bytes};
    if (records.count > 0) table.records.first_key = first + key_offset;
    return table;
  }
};

Shape ToShape(Napi::Value value) {
  const Napi::Env env = value.Env();
  const Span<uint64_t> layout = ToSpan<uint64_t>(value, napi_biguint64_array);
  Require(env, layout.length == kFieldCount && layout.data[kType] <= static_cast<uint64_t>(KeyType::kBytes),
          "Bad layout");
  const uint64_t* fields = layout.data;
  const Records records{nullptr,           fields[kCount],
                        fields[kStride],   static_cast<KeyType>(fields[kType]),
                        fields[kKeyWidth], fields[kSwapped] != 0};
  const size_t key_offset = fields[kKeyOffset];
  const size_t required = RequiredWidth(records.type);
  Require(env,
          records.key_width > 0 && records.stride >= records.key_width &&
              records.stride - records.key_width >= key_offset &&
              (required == 0 || required == records.key_width),
          "Bad key width");
  if (records.count == 0) return {records, key_offset, 0, 0};

  const size_t bytes = fields[kBytes];
  const size_t key_end = key_offset + records.key_width;
  size_t last_record;
  Require(env,
          !__builtin_mul_overflow(records.count - 1, records.stride, &last_record) && key_end <= bytes &&
              last_record <= bytes - key_end && key_offset <= fields[kFirstKey],
          "Too many records");
  return {records, key_offset, fields[kFirstKey] - key_offset, bytes};
}

Table ToTable(const Napi::CallbackInfo& info) { return ToShape(info[1]).In(info[0]); }

// Null if there is none, or if it has been released.
Directory* ToDirectory(const Napi::CallbackInfo& info, const Table& table, bool complete = true) {
  if (info[2].IsUndefined()) return nullptr;
  Directory* directory = FromHandle<DirectoryHandle>(info[2]).directory.get();
  Require(info.Env(),
          directory == nullptr || (directory->Fits(table.records) && (!complete || directory->IsComplete())),
          "Wrong directory");
  return directory;
}

// What a job holds to keep the records in place. An array cannot be held, and so is never searched in one.
Ref<Region> RegionOf(const Napi::CallbackInfo& info) {
  if (info[0].IsExternal()) return FromHandle<MemoryHandle>(info[0]).region();
  Require(info.Env(), !ToBoolean(info[info.Length() - 1]), "An array cannot be searched in the background");
  return {};
}

// Reads records `begin` up to `end` in, with read-ahead whatever the advice.
void Load(const Ref<Region>& region, const Table& table, size_t begin, size_t end) {
  if (!region || begin == end || table.records.stride > kLargestLoadedStride) return;
  region->Load(table.RecordAt(begin) - region->data(),
               (end - 1 - begin) * table.records.stride + table.SizeOf(end - 1));
}

// The arguments are the key, the kind of bound, and the array for a copy of the record or undefined.
double SearchOne(const Napi::CallbackInfo& info, const Table& table, const Directory* directory) {
  const Records& records = table.records;
  const Span<uint8_t> key = ToBytes(info[0]);
  Require(info.Env(), key.length == records.key_width, "Wrong key length");
  const Bound kind = ToEnum(info[1], Bound::kExact);
  const size_t bound = FindBound(records, directory, key.data, kind == Bound::kUpper);
  const bool missing = kind == Bound::kExact && !HasKeyAt(records, bound, key.data);
  const double result = missing ? -1 : static_cast<double>(bound);
  if (records.count == 0) return result;

  // The result stands on the records on both sides of the bound.
  const uint8_t* used_end = records.KeyAt(std::min(bound, records.count - 1)) + records.key_width;
  if (kind == Bound::kExact && !missing && !info[2].IsUndefined()) {
    const Span<uint8_t> copy = ToBytes(info[2]);
    Require(info.Env(), copy.length == records.stride, "Wrong record length");
    memcpy(copy.data, table.RecordAt(bound), table.SizeOf(bound));
    used_end = table.RecordAt(bound) + table.SizeOf(bound);
  }
  return IsKnownUncut(used_end - 1, table.end) ? result : result + kMaybeCut;
}

// Checking two handles and a layout costs half as much as a search, so it is done once, here.
Napi::Value NewSearcher(const Napi::CallbackInfo& info) {
  const Shape shape = ToShape(info[1]);
  const MemoryHandle* memory = info[0].IsExternal() ? &FromHandle<MemoryHandle>(info[0]) : nullptr;
  const DirectoryHandle* holder =
      ToDirectory(info, shape.In(info[0])) == nullptr ? nullptr : &FromHandle<DirectoryHandle>(info[2]);
  auto searcher = Napi::Function::New(info.Env(), [=](const Napi::CallbackInfo& call) {
    const Table table = memory != nullptr ? shape.In(*memory) : shape.In(call[3]);
    return Napi::Number::New(call.Env(), SearchOne(call, table, holder ? holder->directory.get() : nullptr));
  });
  // Properties that cannot be changed keep the handles alive.
  searcher.DefineProperty(Napi::PropertyDescriptor::Value("data", info[0]));
  searcher.DefineProperty(Napi::PropertyDescriptor::Value("directory", info[2]));
  return searcher;
}

KeyBatch ToBatch(const Napi::CallbackInfo& info, const Records& records) {
  const Span<uint8_t> keys = ToBytes(info[3]);
  const Span<double> results = ToSpan<double>(info[4], napi_float64_array);
  Require(info.Env(), keys.length / records.key_width >= results.length, "Too few keys");
  if (info[5].IsUndefined()) return {keys.data, results.length, results.data, nullptr};
  const Span<uint8_t> copies = ToBytes(info[5]);
  Require(info.Env(), copies.length / records.stride >= results.length, "No room for the records");
  return {keys.data, results.length, results.data, copies.data};
}

Napi::Value SearchMany(const Napi::CallbackInfo& info) {
  const Table table = ToTable(info);
  return RunNowOrInBackground(
      info, [table, batch = ToBatch(info, table.records), coldness = ToSize(info[6]),
             directory = Ref<Directory>(ToDirectory(info, table)), region = RegionOf(info),
             held = HoldArrays(info, 3)] { return SearchBatch(table, directory.get(), batch, coldness); });
}

Napi::Value SearchInMemory(const Napi::CallbackInfo& info) {
  const Table table = ToTable(info);
  const Directory* directory = ToDirectory(info, table);
  const KeyBatch batch = ToBatch(info, table.records);
  Require(info.Env(), batch.count <= kColdLanes, "Too many keys");
  return Napi::Boolean::New(info.Env(),
                            directory != nullptr && SearchBatchInMemory(table, *directory, batch));
}

Napi::Value CanSeePages(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), platform::CanSeePagesOf(ToDescriptor(info[0])));
}

Napi::Value NewDirectory(const Napi::CallbackInfo& info) {
  const Table table = ToTable(info);
  Require(info.Env(), table.records.count > 0, "No records");
  return ToHandle(info.Env(), new DirectoryHandle(info.Env(), new Directory(table.records)));
}

Napi::Value ReleaseDirectory(const Napi::CallbackInfo& info) {
  FromHandle<DirectoryHandle>(info[0]).Release();
  return info.Env().Undefined();
}

Napi::Value ExtendDirectory(const Napi::CallbackInfo& info) {
  const Table table = ToTable(info);
  const Ref<Directory> directory(ToDirectory(info, table, false));
  const size_t begin = ToSize(info[3]), end = ToSize(info[4]);
  Require(info.Env(), directory && begin <= end && end <= table.records.count, "Bad records");
  return RunNowOrInBackground(info, [=, region = RegionOf(info)] {
    Load(region, table, begin, end);
    return directory->Extend(table.records, end);
  });
}

Napi::Value FindDisorder(const Napi::CallbackInfo& info) {
  const Table table = ToTable(info);
  const size_t begin = ToSize(info[2]), end = ToSize(info[3]);
  Require(info.Env(), begin <= end && end <= table.records.count, "Bad records");
  return RunNowOrInBackground(info, [=, region = RegionOf(info)] {
    Load(region, table, begin, end);
    return FirstOutOfOrder(table.records, begin, end);
  });
}

}  // namespace

void ExportSearch(Napi::Object exports) {
  Export<NewSearcher>(exports, "newSearcher");
  Export<SearchMany>(exports, "searchMany");
  Export<SearchInMemory>(exports, "searchInMemory");
  Export<CanSeePages>(exports, "canSeePages");
  Export<NewDirectory>(exports, "newDirectory");
  Export<ExtendDirectory>(exports, "extendDirectory");
  Export<ReleaseDirectory>(exports, "releaseDirectory");
  Export<FindDisorder>(exports, "findDisorder");
  ExportLineSearch(exports);
}

}  // namespace nio
