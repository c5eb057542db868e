// Searches of sorted records and lines. lib/addon/search-calls.ts describes each call.
#include <vector>

#include "bindings/export.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "bindings/record_layout.h"
#include "core/search/index.h"
#include "core/search/lines.h"
#include "core/search/records.h"

namespace nio {

namespace {

struct IndexHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d696e6478, 0x7be20c94d1a6f358};

  ~IndexHandle() { TellCollector(0); }

  // The collector must know of a directory, or those of dropped indexes would pile up.
  void TellCollector(size_t bytes) {
    int64_t total;
    if (bytes != told) napi_adjust_external_memory(env, static_cast<int64_t>(bytes) - told, &total);
    told = bytes;
  }

  const napi_env env;
  // The part of the data that holds the items.
  const Range bytes;
  const bool has_sized_file;
  Ref<Index> index;
  size_t told = 0;
};

// An empty array may have no address, which memcmp does not allow.
Bytes ToKey(Napi::Value value) {
  static constexpr uint8_t kNothing = 0;
  const Span<uint8_t> bytes = ToBytes(value);
  return {bytes.length == 0 ? &kNothing : bytes.data, bytes.length};
}

Bytes ToKeyOf(const Format& format, Napi::Value value) {
  const Bytes key = ToKey(value);
  Require(value.Env(), format.TakesKeyOf(key.size), "Wrong key length");
  return key;
}

Ref<Format> ToFormat(Napi::Value value) {
  const auto format = value.As<Napi::Object>();
  if (!format.Has("separator")) return RecordFormat(ToRecordLayout(format));
  return LineFormat(ToEnum<LineOrder>(format.Get("order"), {{"bytes", LineOrder::kBytes},
                                                            {"ignoreCase", LineOrder::kIgnoreCase},
                                                            {"numeric", LineOrder::kNumeric}}),
                    ToKey(format.Get("separator")));
}

Ask ToAsk(Napi::Value name) {
  return ToEnum<Ask>(name, {{"lowerBound", Ask::kLowerBound},
                            {"upperBound", Ask::kUpperBound},
                            {"indexOf", Ask::kIndexOf},
                            {"get", Ask::kGet},
                            {"floor", Ask::kFloor}});
}

const MemoryHandle* ToMemory(Napi::Value data) {
  return data.IsExternal() ? &FromHandle<MemoryHandle>(data) : nullptr;
}

// The items are in `memory`, or if that is null in `array`.
Source ToSource(const IndexHandle& handle, const MemoryHandle* memory, Napi::Value array) {
  Require(handle.env, static_cast<bool>(handle.index), "The index has been released");
  Index& index = *handle.index.get();
  const auto [begin, end] = handle.bytes;
  if (memory == nullptr) {
    const Bytes all = ToKey(array);
    Require(handle.env, end <= all.size, "Items outside the array");
    return {index.format->ItemsIn({all.data + begin, end - begin}), nullptr, -1, &index.file};
  }
  return {index.format->ItemsIn({memory->At(begin, end - begin), end - begin}), memory->region().get(),
          handle.has_sized_file ? memory->file()->fd() : -1, &index.file};
}

Answers ToAnswers(Napi::Object arrays) {
  const Span<double> positions = ToSpan<double>(arrays.Get("positions"), napi_float64_array);
  Require(arrays.Env(), positions.length > 0, "No room for an answer");
  const Napi::Value copies = arrays.Get("copies");
  if (copies.IsUndefined()) return {positions.length, positions.data};
  const auto numbers = [&](const char* name, size_t count) {
    const Span<double> array = ToSpan<double>(arrays.Get(name), napi_float64_array);
    Require(arrays.Env(), array.length == count, "Wrong length of array");
    return array.data;
  };
  const size_t count = positions.length;
  const Span<uint8_t> room = ToBytes(copies);
  return {count,
          positions.data,
          numbers("outcomes", count),
          numbers("starts", count),
          numbers("sizes", count),
          numbers("disorder", 2),
          room.data,
          room.length};
}

// A call whose arguments start with the index, its data and the answers. On another thread it holds all that
// it touches.
class Job {
 public:
  explicit Job(const Napi::CallbackInfo& info) : answers(ToAnswers(info[2].As<Napi::Object>())) {
    const IndexHandle& handle = FromHandle<IndexHandle>(info[0]);
    const MemoryHandle* memory = ToMemory(info[1]);
    source = ToSource(handle, memory, info[1]);
    index = handle.index;
    if (!ToBoolean(info[info.Length() - 1])) return;
    Require(info.Env(), memory != nullptr, "An array cannot be searched in the background");
    region_ = memory->region();
    if (source.fd >= 0) file_ = memory->file();
    for (size_t at = 2; at < info.Length(); at++) {
      if (info[at].IsObject()) arguments_.push_back(Napi::Persistent(info[at].As<Napi::Object>()));
    }
  }

  Search search() const { return {*index.get(), source, answers}; }
  const Format& format() const { return *index->format.get(); }
  bool IsSearchable() const { return !index->directory || index->directory->IsComplete(); }

  Answers answers;
  Ref<Index> index;
  Source source;

 private:
  Ref<Region> region_;
  Ref<File> file_;
  std::vector<Napi::ObjectReference> arguments_;
};

Napi::Value NewIndex(const Napi::CallbackInfo& info) {
  const auto place = info[2].As<Napi::Object>();
  const size_t start = ToSize(place.Get("start")), size = ToSize(place.Get("size"));
  const Ref<Index> index(new Index);
  index->format = ToFormat(info[1]);
  index->file.position = ToPosition(place.Get("filePosition"));
  index->file.is_readable = ToBoolean(place.Get("isReadable"));
  const Format& format = *index->format.get();
  Require(info.Env(),
          start + size >= start && (size == 0 || format.CanHoldKey((size - 1) % format.traits.unit + 1)),
          "The last record lacks its key");

  auto* handle =
      new IndexHandle{info.Env(), {start, start + size}, ToBoolean(place.Get("hasSizedFile")), index};
  const Napi::Value result = ToHandle(info.Env(), handle);
  const Source source = ToSource(*handle, ToMemory(info[0]), info[0]);
  if (ToBoolean(info[3]) && size > 0) index->directory.emplace(format, source.items);
  if (source.CanRead() && ToBoolean(place.Get("ownsDescriptor"))) platform::ExpectRandomReads(source.fd);
  return result;
}

void KeepIndex(IndexHandle& handle) {
  if (handle.index && handle.index->directory) handle.TellCollector(handle.index->directory->bytes());
}

void ReleaseIndex(IndexHandle& handle) {
  handle.TellCollector(0);
  handle.index = {};
}

bool SeemsCold(IndexHandle& handle) { return handle.index && handle.index->coldness.IsCold(); }

// Checking all the arguments costs half as much as a search, so it is done once, here.
Napi::Value NewSearcher(const Napi::CallbackInfo& info) {
  const Job job(info);
  Require(info.Env(), job.IsSearchable(), "The directory is incomplete");
  const IndexHandle* handle = &FromHandle<IndexHandle>(info[0]);
  const MemoryHandle* memory = ToMemory(info[1]);
  const Answers answers = job.answers;
  const Ask ask = ToAsk(info[3]);
  auto searcher = Napi::Function::New(info.Env(), [=](const Napi::CallbackInfo& call) {
    const Source source = ToSource(*handle, memory, call[2]);
    Index& index = *handle->index.get();
    Search(index, source, answers).LookUpOne(ask, ToKeyOf(*index.format.get(), call[0]), ToBoolean(call[1]));
  });
  // Properties that cannot be changed keep the handles and the arrays alive.
  for (uint32_t at = 0; at < 3; at++) {
    searcher.DefineProperty(Napi::PropertyDescriptor::Value(Napi::Symbol::New(info.Env()), info[at]));
  }
  return searcher;
}

Napi::Value LookUpMany(const Napi::CallbackInfo& info) {
  Job job(info);
  KeyList keys{ToKey(info[3]), ToSize(info[5]), nullptr};
  Require(info.Env(), job.IsSearchable() && keys.count > 0 && keys.count <= job.answers.count, "Bad count");
  if (job.format().HasFixedSize()) {
    Require(info.Env(), job.format().TakesKeyOf(keys.bytes.size / keys.count), "Wrong key length");
  } else {
    const auto [ends, count] = ToSpan<uint32_t>(info[4], napi_uint32_array);
    Require(info.Env(),
            count == keys.count && std::is_sorted(ends, ends + count) && ends[count - 1] <= keys.bytes.size,
            "Bad ends of keys");
    keys.ends = ends;
  }
  return RunNowOrInBackground(info, [job = std::move(job), ask = ToAsk(info[6]), keys] {
    job.search().LookUpMany(ask, keys);
    return 0;
  });
}

Napi::Value ReadPiece(const Napi::CallbackInfo& info) {
  Job job(info);
  const auto limit = [&](size_t at) -> std::optional<Limit> {
    if (info[at].IsUndefined()) return std::nullopt;
    return Limit{ToKeyOf(job.format(), info[at]), ToBoolean(info[at + 1])};
  };
  const Item previous = info[7].IsUndefined() ? Item{} : Item{ToKey(info[7]), ToSize(info[8]), 0};
  Require(info.Env(), previous.data == nullptr || job.format().CanHoldKey(previous.size),
          "A record lacks its key");
  const size_t begin = ToSize(info[9]), end = begin + ToInteger(info[10], 1, job.answers.room);
  Require(info.Env(), end <= job.source.items.size && begin % job.format().traits.unit == 0,
          "Piece outside the items");
  const Piece piece{limit(3),        limit(5), previous, {begin, end}, ToSize(info[11]), ToBoolean(info[12]),
                    ToSize(info[13])};
  const auto access = ToEnum<Access>(info[14], {{"touch", Access::kTouch},
                                                {"withoutWaiting", Access::kWithoutWaiting},
                                                {"expectCold", Access::kExpectCold}});
  return RunNowOrInBackground(info, [job = std::move(job), piece, access] {
    job.search().ReadPiece(piece, access);
    return 0;
  });
}

Napi::Value ScanItems(const Napi::CallbackInfo& info) {
  Job job(info);
  const Range range{ToSize(info[3]), ToSize(info[4])};
  Require(info.Env(), range.begin < range.end && range.end <= job.source.items.end,
          "Range outside the items");
  return RunNowOrInBackground(info, [job = std::move(job), range] { return job.search().Scan(range); });
}

Napi::Value FindDisorders(const Napi::CallbackInfo& info) {
  const Ref<Format> format = ToFormat(info[0]);
  const auto items = info[1].As<Napi::Array>();
  auto disorders = Napi::Array::New(info.Env());
  for (uint32_t at = 1; at < items.Length(); at++) {
    const Bytes earlier = ToKey(items.Get(at - 1)), item = ToKey(items.Get(at));
    Require(info.Env(), format->CanHoldKey(std::min(earlier.size, item.size)), "A record lacks its key");
    if (!format->MayFollow(item, earlier)) disorders.Set(disorders.Length(), at);
  }
  return disorders;
}

Napi::Object OutcomeNumbers(Napi::Env env) {
  auto numbers = Napi::Object::New(env);
  numbers.Set("found", static_cast<int>(Outcome::kFound));
  numbers.Set("missing", static_cast<int>(Outcome::kMissing));
  numbers.Set("notInMemory", static_cast<int>(Outcome::kNotInMemory));
  numbers.Set("noRoom", static_cast<int>(Outcome::kNoRoom));
  numbers.Set("tooLong", static_cast<int>(Outcome::kTooLong));
  numbers.Set("unfinished", static_cast<int>(Outcome::kUnfinished));
  return numbers;
}

}  // namespace

void ExportSearch(Napi::Object exports) {
  exports.Set("maxLineBytes", static_cast<double>(kMaxLineBytes));
  exports.Set("searchOutcomes", OutcomeNumbers(exports.Env()));
  Export<NewIndex>(exports, "newIndex");
  Export(exports, "keepIndex", KeepIndex);
  Export(exports, "releaseIndex", ReleaseIndex);
  Export<NewSearcher>(exports, "newSearcher");
  Export<LookUpMany>(exports, "lookUpMany");
  Export(exports, "seemsCold", SeemsCold);
  Export<ReadPiece>(exports, "readPiece");
  Export<ScanItems>(exports, "scanItems");
  Export<FindDisorders>(exports, "findDisorders");
}

}  // namespace nio
