// Calls that make a mapping, or that only a mapping has.
#include <cstring>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"

namespace nio {

namespace {

// A mapping in argument 0, with a checked range of it in arguments 1 and 2.
struct MappedRange {
  explicit MappedRange(const Napi::CallbackInfo& info) : offset(ToSize(info[1])), length(ToSize(info[2])) {
    const auto& memory = FromHandle<MemoryHandle>(info[0]);
    memory.At(offset, length);
    region = memory.region();
  }

  Ref<Region> region;
  size_t offset;
  size_t length;
};

const Ref<File>& MappedFile(const Napi::CallbackInfo& info) {
  return FromHandle<MemoryHandle>(info[0]).file();
}

// Keeps a thread's counter alive for as long as the signal handler may raise it.
struct CounterHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d636f756e, 0x5c1e84a9f3b7d026};
  Ref<FaultCounter> counter;
  Napi::ObjectReference array;

  ~CounterHandle() { counter->Forget(); }
};

Napi::Value NewFaultCounter(const Napi::CallbackInfo& info) {
  const Span<int32_t> word = ToSpan<int32_t>(info[0], napi_int32_array);
  Require(info.Env(), word.length == 1, "A fault counter is one word");
  return ToHandle(info.Env(), new CounterHandle{Ref<FaultCounter>(new FaultCounter(word.data)),
                                                Napi::Persistent(info[0].As<Napi::Object>())});
}

Napi::Value MapFrom(const Napi::CallbackInfo& info, const Ref<File>& file, Ref<FaultLog> log) {
  Require(info.Env(), static_cast<bool>(file), "The file has been released");
  Ref<Region> region;
  const int error = Region::Map(file->fd(), file->traits(), ToEnum(info[1], MapMode::kPrivate),
                                ToPosition(info[2]), ToPosition(info[3]), std::move(log), &region);
  if (error != 0) return FromInteger(info.Env(), error);
  return ToHandle(info.Env(), new MemoryHandle(info.Env(), region, file));
}

Napi::Value Map(const Napi::CallbackInfo& info) {
  return MapFrom(info, FromHandle<FileHandle>(info[0]).file,
                 FaultLog::First(FromHandle<CounterHandle>(info[4]).counter));
}

Napi::Value MapAgain(const Napi::CallbackInfo& info) {
  const auto& memory = FromHandle<MemoryHandle>(info[0]);
  return MapFrom(info, memory.file(), memory.log().Next());
}

Napi::Value ShareMapping(const Napi::CallbackInfo& info) {
  return ToHandle(info.Env(), FromHandle<MemoryHandle>(info[0]).Share(info[1]));
}

Napi::Value Remap(const Napi::CallbackInfo& info) {
  const auto& memory = FromHandle<MemoryHandle>(info[0]);
  Require(info.Env(), !memory.region()->IsShared(), "The mapping is in use");
  return FromInteger(info.Env(), memory.region()->Remap(memory.file()->fd(), ToPosition(info[1])));
}

Napi::Value MappedDescriptor(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), MappedFile(info)->fd());
}

Napi::Value GetFault(const Napi::CallbackInfo& info) {
  const FaultLog& log = FromHandle<MemoryHandle>(info[0]).log();
  const Fault fault = (ToBoolean(info[1]) ? log.family() : log).fault();
  if (fault.kind == FaultKind::kNone) return {};
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("kind", FromInteger(info.Env(), static_cast<int>(fault.kind)));
  result.Set("position", FromInteger(info.Env(), fault.position));
  return result;
}

Napi::Value RecordFault(const Napi::CallbackInfo& info) {
  FromHandle<MemoryHandle>(info[0]).log().Record({FaultKind::kMissingPage, ToPosition(info[1])});
  return {};
}

Napi::Value ExpectCut(const Napi::CallbackInfo& info) {
  FromHandle<MemoryHandle>(info[0]).log().ExpectCut(ToPosition(info[1]), ToBoolean(info[2]));
  return {};
}

Napi::Value Advise(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  return FromInteger(info.Env(), range.region->Advise(ToEnum(info[3], Advice::kDontNeed), range.offset,
                                                      range.length, MappedFile(info)->fd()));
}

Napi::Value SetLocked(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  return FromInteger(info.Env(), range.region->SetLocked(ToBoolean(info[3]), range.offset, range.length));
}

Napi::Value IsLoaded(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  return FromInteger(info.Env(), range.region->IsLoaded(range.offset, range.length));
}

Napi::Value Load(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [range = MappedRange(info)] {
    range.region->Load(range.offset, range.length);
    return 0;
  });
}

Napi::Value ReadAhead(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  range.region->ReadAhead(range.offset, range.length);
  return {};
}

// Nobody else may have the array, since nothing keeps it from being detached meanwhile.
Napi::Value ReadMapping(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  const Span<uint8_t> target = ToBytes(info[3]);
  Require(info.Env(), range.length > 0 && range.length == target.length, "The array does not fit the range");
  return RunNowOrInBackground(info, [range, target, array = Napi::Persistent(info[3].As<Napi::Object>())] {
    range.region->ReadAhead(range.offset, range.length);
    memcpy(target.data, range.region->data() + range.offset, range.length);
    return 0;
  });
}

Napi::Value SyncMapping(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [range = MappedRange(info), file = MappedFile(info)] {
    // msync also makes the file's size last, but an empty range has no page to call it on.
    if (range.length == 0 && range.region->mode() == MapMode::kReadWrite && !file->traits().has_registers)
      return file->Sync(false);
    const Region::Pages pages = range.region->PagesOf(range.offset, range.length);
    return file->SyncMapped(pages.begin, pages.length);
  });
}

}  // namespace

void ExportMapping(Napi::Object exports) {
  exports.Set("pageSize", FromInteger(exports.Env(), static_cast<int64_t>(PageSize())));
  Export<NewFaultCounter>(exports, "newFaultCounter");
  Export<Map>(exports, "map");
  Export<MapAgain>(exports, "mapAgain");
  Export<ShareMapping>(exports, "shareMapping");
  Export<Remap>(exports, "remap");
  Export<MappedDescriptor>(exports, "mappedDescriptor");
  Export<GetFault>(exports, "fault");
  Export<RecordFault>(exports, "recordFault");
  Export<ExpectCut>(exports, "expectCut");
  Export<Advise>(exports, "advise");
  Export<SetLocked>(exports, "setLocked");
  Export<IsLoaded>(exports, "isLoaded");
  Export<Load>(exports, "load");
  Export<ReadAhead>(exports, "readAhead");
  Export<ReadMapping>(exports, "readMapping");
  Export<SyncMapping>(exports, "syncMapping");
}

}  // namespace nio
