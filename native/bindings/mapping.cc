// Calls that make a mapping, or that only a mapping has.
#include <cstring>

#include "bindings/export.h"
#include "bindings/exports.h"
#include "bindings/handles.h"

namespace nio {

namespace {

// A mapping, an offset and a length: a checked range, which holds its memory.
struct MappedRange {
  explicit MappedRange(Arguments& arguments)
      : memory(arguments.Next<MemoryHandle&>()),
        region(memory.region()),
        offset(arguments.Next<size_t>()),
        length(arguments.Next<size_t>()) {
    memory.At(offset, length);
  }

  // Not for use on the thread pool, since JavaScript may let go of it.
  const MemoryHandle& memory;
  Ref<Region> region;
  size_t offset;
  size_t length;
};

// Keeps a thread's counter alive for as long as the signal handler may raise it.
struct CounterHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d636f756e, 0x5c1e84a9f3b7d026};
  Ref<FaultCounter> counter;
  Napi::ObjectReference array;

  ~CounterHandle() { counter->Forget(); }
};

Napi::Value NewFaultCounter(Napi::Env env, Napi::Value array) {
  const Span<int32_t> word = ToSpan<int32_t>(array, napi_int32_array);
  Require(env, word.length == 1, "A fault counter is one word");
  return ToHandle(env, new CounterHandle{Ref<FaultCounter>(new FaultCounter(word.data)),
                                         Napi::Persistent(array.As<Napi::Object>())});
}

Napi::Value Map(const Ref<File>& file, Ref<FaultLog> log, Napi::Value name, int64_t position, int64_t size) {
  const auto mode = ToEnum<MapMode>(name, {{"READ_ONLY", MapMode::kReadOnly},
                                           {"READ_WRITE", MapMode::kReadWrite},
                                           {"PRIVATE", MapMode::kPrivate}});
  Ref<Region> region;
  const int error = Region::Map(file->fd(), file->traits(), mode, position, size, std::move(log), &region);
  if (error != 0) return FromInteger(name.Env(), error);
  return ToHandle(name.Env(), new MemoryHandle(name.Env(), region, file));
}

int Remap(Napi::Env env, MemoryHandle& memory, int64_t position) {
  Require(env, !memory.region()->IsShared(), "The mapping is in use");
  return memory.region()->Remap(memory.file()->fd(), position);
}

Napi::Value FromFault(Napi::Env env, Fault fault) {
  if (fault.kind == FaultKind::kNone) return env.Undefined();
  Napi::Object result = Napi::Object::New(env);
  result.Set("kind", fault.kind == FaultKind::kMissingPage ? "missingPage"
                     : fault.kind == FaultKind::kCutOff    ? "cutOff"
                                                           : "readOnlyWrite");
  result.Set("position", fault.position);
  return result;
}

int Advise(MappedRange range, Napi::Value name) {
  const auto advice = ToEnum<Advice>(name, {{"normal", Advice::kNormal},
                                            {"random", Advice::kRandom},
                                            {"sequential", Advice::kSequential},
                                            {"willneed", Advice::kWillNeed},
                                            {"hugepage", Advice::kHugePage},
                                            {"dontneed", Advice::kDontNeed}});
  return range.region->Advise(advice, range.offset, range.length, range.memory.file()->fd());
}

// Nobody else may have the array, since nothing keeps it from being detached meanwhile.
Napi::Value ReadMapping(const Napi::CallbackInfo& info) {
  const auto range = Arguments(info).Next<MappedRange>();
  const Span<uint8_t> target = ToBytes(info[3]);
  Require(info.Env(), range.length > 0 && range.length == target.length, "The array does not fit the range");
  return RunNowOrInBackground(info, [range, target, array = Napi::Persistent(info[3].As<Napi::Object>())] {
    range.region->ReadAhead(range.offset, range.length);
    memcpy(target.data, range.region->data() + range.offset, range.length);
    return 0;
  });
}

Napi::Value SyncMapping(const Napi::CallbackInfo& info) {
  const auto range = Arguments(info).Next<MappedRange>();
  return RunNowOrInBackground(info, [range, file = range.memory.file()] {
    // msync also makes the file's size last, but an empty range has no page to call it on.
    if (range.length == 0 && range.region->mode() == MapMode::kReadWrite && !file->traits().has_registers)
      return file->Sync(false);
    const Region::Pages pages = range.region->PagesOf(range.offset, range.length);
    return file->SyncMapped(pages.begin, pages.length);
  });
}

}  // namespace

void ExportMapping(Napi::Object exports) {
  exports.Set("pageSize", PageSize());
  Export(exports, "newFaultCounter", NewFaultCounter);
  Export(exports, "map",
         [](OpenFile file, CounterHandle& faults, Napi::Value mode, int64_t position, int64_t size) {
           return Map(file, FaultLog::First(faults.counter), mode, position, size);
         });
  Export(exports, "mapAgain", [](MemoryHandle& memory, Napi::Value mode, int64_t position, int64_t size) {
    return Map(memory.file(), memory.log().Next(), mode, position, size);
  });
  Export(exports, "shareMapping",
         [](MemoryHandle& memory, Napi::Value view) { return ToHandle(view.Env(), memory.Share(view)); });
  Export(exports, "remap", Remap);
  Export(exports, "mappedDescriptor", [](MemoryHandle& memory) { return memory.file()->fd(); });
  Export(exports, "fault",
         [](Napi::Env env, MemoryHandle& memory) { return FromFault(env, memory.log().fault()); });
  Export(exports, "familyFault",
         [](Napi::Env env, MemoryHandle& memory) { return FromFault(env, memory.log().family().fault()); });
  Export(exports, "recordFault", [](MemoryHandle& memory, int64_t position) {
    memory.log().Record({FaultKind::kMissingPage, position});
  });
  Export(exports, "expectCut", [](MemoryHandle& memory, int64_t position, bool has_views) {
    memory.log().ExpectCut(position, has_views);
  });
  Export(exports, "advise", Advise);
  Export(exports, "setLocked", [](MappedRange range, bool locked) {
    return range.region->SetLocked(locked, range.offset, range.length);
  });
  Export(exports, "isLoaded",
         [](MappedRange range) { return range.region->IsLoaded(range.offset, range.length); });
  Export(exports, "readAhead",
         [](MappedRange range) { range.region->ReadAhead(range.offset, range.length); });
  ExportWaiting(exports, "load", [](MappedRange range) {
    range.region->Load(range.offset, range.length);
    return 0;
  });
  Export<ReadMapping>(exports, "readMapping");
  Export<SyncMapping>(exports, "syncMapping");
}

}  // namespace nio
