// Calls that make a mapping, or that only a mapping has.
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
    file = memory.file();
  }

  Ref<Region> region;
  Ref<File> file;
  size_t offset;
  size_t length;
};

// Maps the file of a file handle, or the one that an existing mapping shows.
Napi::Value MapFrom(const Napi::CallbackInfo& info, const Ref<File>& file) {
  const Span<int32_t> counter = ToSpan<int32_t>(info[5], napi_int32_array);
  Require(info.Env(), file && counter.length == 1, "Closed file or no fault counter");
  Ref<Region> region;
  const int error = Region::Map(file->fd(), ToEnum(info[1], MapMode::kPrivate), ToPosition(info[2]),
                                ToSize(info[3]), ToBoolean(info[4]), counter.data, &region);
  if (error != 0) return FromInteger(info.Env(), error);
  return ToHandle(info.Env(), new MemoryHandle(info.Env(), region, file));
}

Napi::Value Map(const Napi::CallbackInfo& info) {
  return MapFrom(info, FromHandle<FileHandle>(info[0]).file);
}

Napi::Value MapAgain(const Napi::CallbackInfo& info) {
  return MapFrom(info, FromHandle<MemoryHandle>(info[0]).file());
}

Napi::Value Remap(const Napi::CallbackInfo& info) {
  const auto& memory = FromHandle<MemoryHandle>(info[0]);
  Require(info.Env(), !memory.region()->IsShared(), "The mapping is in use");
  return FromInteger(info.Env(),
                     memory.region()->Remap(memory.file()->fd(), ToPosition(info[1]), ToBoolean(info[2])));
}

Napi::Value MappedDescriptor(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), FromHandle<MemoryHandle>(info[0]).file()->fd());
}

Napi::Value GetFault(const Napi::CallbackInfo& info) {
  const Fault fault = FromHandle<MemoryHandle>(info[0]).region()->guard().fault();
  if (fault.kind == FaultKind::kNone) return {};
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("kind", FromInteger(info.Env(), static_cast<int>(fault.kind)));
  result.Set("offset", FromInteger(info.Env(), static_cast<int64_t>(fault.offset)));
  return result;
}

Napi::Value RecordFault(const Napi::CallbackInfo& info) {
  FromHandle<MemoryHandle>(info[0]).region()->guard().Record({FaultKind::kMissingPage, ToSize(info[1])});
  return {};
}

Napi::Value Advise(const Napi::CallbackInfo& info) {
  const MappedRange range(info);
  return FromInteger(info.Env(),
                     range.region->Advise(ToEnum(info[3], Advice::kHugePage), range.offset, range.length));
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

Napi::Value SyncMapping(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [range = MappedRange(info)] {
    const Region::Pages pages = range.region->PagesOf(range.offset, range.length);
    return range.file->SyncMapped(pages.begin, pages.length);
  });
}

}  // namespace

void ExportMapping(Napi::Object exports) {
  exports.Set("pageSize", FromInteger(exports.Env(), static_cast<int64_t>(PageSize())));
  Export<Map>(exports, "map");
  Export<MapAgain>(exports, "mapAgain");
  Export<Remap>(exports, "remap");
  Export<MappedDescriptor>(exports, "mappedDescriptor");
  Export<GetFault>(exports, "fault");
  Export<RecordFault>(exports, "recordFault");
  Export<Advise>(exports, "advise");
  Export<IsLoaded>(exports, "isLoaded");
  Export<Load>(exports, "load");
  Export<SyncMapping>(exports, "syncMapping");
}

}  // namespace nio
