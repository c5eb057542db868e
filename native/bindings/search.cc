// Searches of sorted records and lines. lib/addon/search-calls.ts describes each call.
#include <array>
#include <cstddef>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/search/index.h"
#include "core/search/lines.h"
#include "core/search/records.h"

namespace nio {

namespace {

struct IndexHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d696e6478, 0x7be20c94d1a6f358};

  ~IndexHandle() { TellCollector(0); }

  // So that the directories of dropped indexes do not pile up.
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
  if (format.Has("separator"))
    return LineFormat(ToEnum(format.Get("order"), LineOrder::kNumeric), ToKey(format.Get("separator")));
  const Records shape{nullptr,
                      0,
                      ToSize(format.Get("stride")),
                      ToEnum(format.Get("keyType"), KeyType::kBytes),
                      ToSize(format.Get("width")),
                      ToBoolean(format.Get("swapped"))};
  const size_t key_offset = ToSize(format.Get("keyOffset"));
  const size_t required = RequiredWidth(shape.type);
  Require(value.Env(),
          shape.key_width > 0 && shape.stride >= shape.key_width &&
              shape.stride - shape.key_width >= key_offset && (required == 0 || required == shape.key_width),
          "Bad key width");
  return RecordFormat(shape, key_offset);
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

Output ToOutput(Napi::Value answers, Napi::Value copies) {
  const Span<double> cells = ToSpan<double>(answers, napi_float64_array);
  const size_t bytes = cells.length * sizeof(double);
  Require(answers.Env(), bytes >= sizeof(Disorder) + sizeof(Answer), "No room for an answer");
  auto* disorder = reinterpret_cast<Disorder*>(cells.data);
  const Span<uint8_t> room = copies.IsUndefined() ? Span<uint8_t>{} : ToBytes(copies);
  return {disorder, reinterpret_cast<Answer*>(disorder + 1), (bytes - sizeof(Disorder)) / sizeof(Answer),
          room.data, room.length};
}

// A call whose arguments start with the index, its data, the answers and the copies. On another thread it
// holds all that it touches.
class Job {
 public:
  explicit Job(const Napi::CallbackInfo& info) {
    const IndexHandle& handle = FromHandle<IndexHandle>(info[0]);
    const MemoryHandle* memory = ToMemory(info[1]);
    source = ToSource(handle, memory, info[1]);
    output = ToOutput(info[2], info[3]);
    index = handle.index;
    if (!ToBoolean(info[info.Length() - 1])) return;
    Require(info.Env(), memory != nullptr, "An array cannot be searched in the background");
    region_ = memory->region();
    if (source.fd >= 0) file_ = memory->file();
    for (size_t at = 0; at < arrays_.size(); at++) {
      if (info[2 + at].IsTypedArray()) arrays_[at] = Napi::Persistent(info[2 + at].As<Napi::Object>());
    }
  }

  Search search() const { return {*index.get(), source, output}; }
  const Format& format() const { return *index->format.get(); }
  bool IsSearchable() const { return !index->directory || index->directory->IsComplete(); }

  Ref<Index> index;
  Source source;
  Output output;

 private:
  Ref<Region> region_;
  Ref<File> file_;
  // Every array that a call takes is among the five arguments after the data.
  std::array<Napi::ObjectReference, 5> arrays_;
};

Napi::Value NewIndex(const Napi::CallbackInfo& info) {
  const auto place = info[2].As<Napi::Object>();
  const size_t start = ToSize(place.Get("start")), size = ToSize(place.Get("size"));
  const Ref<Index> index(new Index);
  index->format = ToFormat(info[1]);
  index->file.position = ToPosition(place.Get("filePosition"));
  index->file.is_readable = ToBoolean(place.Get("isReadable"));
  index->file.is_open_ended = ToBoolean(place.Get("isOpenEnded"));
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

Napi::Value KeepIndex(const Napi::CallbackInfo& info) {
  IndexHandle& handle = FromHandle<IndexHandle>(info[0]);
  if (handle.index && handle.index->directory) handle.TellCollector(handle.index->directory->bytes());
  return info.Env().Undefined();
}

Napi::Value ReleaseIndex(const Napi::CallbackInfo& info) {
  IndexHandle& handle = FromHandle<IndexHandle>(info[0]);
  handle.TellCollector(0);
  handle.index = {};
  return info.Env().Undefined();
}

// Checking all the arguments costs half as much as a search, so it is done once, here.
Napi::Value NewSearcher(const Napi::CallbackInfo& info) {
  const Job job(info);
  Require(info.Env(), job.IsSearchable(), "The directory is incomplete");
  const IndexHandle* handle = &FromHandle<IndexHandle>(info[0]);
  const MemoryHandle* memory = ToMemory(info[1]);
  const Output output = job.output;
  const Ask ask = ToEnum(info[4], Ask::kFloor);
  const Access access = ToEnum(info[5], Access::kWithoutWaiting);
  auto searcher = Napi::Function::New(info.Env(), [=](const Napi::CallbackInfo& call) {
    const Source source = ToSource(*handle, memory, call[1]);
    Index& index = *handle->index.get();
    Search(index, source, output).LookUpOne(ask, ToKeyOf(*index.format.get(), call[0]), access);
  });
  // Properties that cannot be changed keep the handles and the arrays alive.
  for (uint32_t at = 0; at < 4; at++) {
    searcher.DefineProperty(Napi::PropertyDescriptor::Value(Napi::Symbol::New(info.Env()), info[at]));
  }
  return searcher;
}

Napi::Value LookUpMany(const Napi::CallbackInfo& info) {
  Job job(info);
  KeyList keys{ToKey(info[4]), ToSize(info[7]), nullptr};
  bool is_valid = job.IsSearchable() && keys.count > 0;
  if (info[5].IsUndefined()) {
    is_valid = is_valid && job.format().TakesKeyOf(keys.bytes.size / keys.count);
  } else {
    const Span<uint32_t> ends = ToSpan<uint32_t>(info[5], napi_uint32_array);
    keys.ends = ends.data;
    is_valid = is_valid && !job.format().HasFixedSize() && ends.length == keys.count &&
               std::is_sorted(ends.data, ends.data + ends.length) &&
               ends.data[ends.length - 1] <= keys.bytes.size;
  }
  const Span<double> positions = info[6].IsUndefined() ? Span<double>{nullptr, job.output.answer_count}
                                                       : ToSpan<double>(info[6], napi_float64_array);
  Require(info.Env(), is_valid && positions.length >= keys.count, "Bad keys");
  return RunNowOrInBackground(info,
                              [job = std::move(job), ask = ToEnum(info[8], Ask::kFloor), keys, positions] {
                                job.search().LookUpMany(ask, keys, positions.data);
                                return job.index->coldness.IsCold();
                              });
}

Napi::Value ReadPiece(const Napi::CallbackInfo& info) {
  Job job(info);
  const auto limit = [&](size_t at) -> std::optional<Limit> {
    if (info[at].IsUndefined()) return std::nullopt;
    return Limit{ToKeyOf(job.format(), info[at]), ToBoolean(info[at + 3])};
  };
  const Item previous = info[6].IsUndefined() ? Item{} : Item{ToKey(info[6]), ToSize(info[9]), 0};
  Require(info.Env(), previous.data == nullptr || job.format().CanHoldKey(previous.size),
          "A record lacks its key");
  const Piece piece{ToSize(info[10]), ToSize(info[11]), ToBoolean(info[12]), limit(4),
                    limit(5),         previous,         ToSize(info[13])};
  const size_t size = job.source.items.size;
  Require(info.Env(),
          job.output.room > 0 && piece.offset <= size && job.output.room <= size - piece.offset &&
              piece.offset % job.format().traits.unit == 0,
          "Piece outside the items");
  return RunNowOrInBackground(info,
                              [job = std::move(job), piece, access = ToEnum(info[14], Access::kExpectCold)] {
                                job.search().ReadPiece(piece, access);
                                return 0;
                              });
}

Napi::Value ScanItems(const Napi::CallbackInfo& info) {
  Job job(info);
  const Range range{ToSize(info[4]), ToSize(info[5])};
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

template <typename Number>
Napi::Object Numbers(Napi::Env env, std::initializer_list<std::pair<const char*, Number>> entries) {
  auto numbers = Napi::Object::New(env);
  for (const auto& [name, number] : entries) numbers.Set(name, static_cast<double>(number));
  return numbers;
}

Napi::Object SearchConstants(Napi::Env env) {
  constexpr size_t kCell = sizeof(double);
  auto constants = Numbers<size_t>(env, {{"maxLineBytes", kMaxLineBytes}});
  constants.Set("keyType", Numbers<KeyType>(env, {{"int32", KeyType::kInt32},
                                                  {"uint32", KeyType::kUint32},
                                                  {"int64", KeyType::kInt64},
                                                  {"uint64", KeyType::kUint64},
                                                  {"float64", KeyType::kFloat64},
                                                  {"bytes", KeyType::kBytes}}));
  constants.Set("lineOrder", Numbers<LineOrder>(env, {{"bytes", LineOrder::kBytes},
                                                      {"ignoreCase", LineOrder::kIgnoreCase},
                                                      {"numeric", LineOrder::kNumeric}}));
  constants.Set("ask", Numbers<Ask>(env, {{"lowerBound", Ask::kLowerBound},
                                          {"upperBound", Ask::kUpperBound},
                                          {"firstMatch", Ask::kFirstMatch},
                                          {"floor", Ask::kFloor}}));
  constants.Set("access", Numbers<Access>(env, {{"touch", Access::kTouch},
                                                {"withoutWaiting", Access::kWithoutWaiting},
                                                {"expectCold", Access::kExpectCold}}));
  constants.Set("outcome", Numbers<Outcome>(env, {{"found", Outcome::kFound},
                                                  {"missing", Outcome::kMissing},
                                                  {"notInMemory", Outcome::kNotInMemory},
                                                  {"noRoom", Outcome::kNoRoom},
                                                  {"tooLong", Outcome::kTooLong},
                                                  {"unfinished", Outcome::kUnfinished}}));
  constants.Set("cell", Numbers<size_t>(env, {{"earlier", offsetof(Disorder, earlier) / kCell},
                                              {"later", offsetof(Disorder, later) / kCell},
                                              {"firstAnswer", sizeof(Disorder) / kCell},
                                              {"perAnswer", sizeof(Answer) / kCell},
                                              {"outcome", offsetof(Answer, outcome) / kCell},
                                              {"position", offsetof(Answer, position) / kCell},
                                              {"start", offsetof(Answer, start) / kCell},
                                              {"size", offsetof(Answer, size) / kCell}}));
  return constants;
}

}  // namespace

void ExportSearch(Napi::Object exports) {
  exports.Set("search", SearchConstants(exports.Env()));
  Export<NewIndex>(exports, "newIndex");
  Export<KeepIndex>(exports, "keepIndex");
  Export<ReleaseIndex>(exports, "releaseIndex");
  Export<NewSearcher>(exports, "newSearcher");
  Export<LookUpMany>(exports, "lookUpMany");
  Export<ReadPiece>(exports, "readPiece");
  Export<ScanItems>(exports, "scanItems");
  Export<FindDisorders>(exports, "findDisorders");
}

}  // namespace nio
