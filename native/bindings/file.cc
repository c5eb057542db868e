// Calls on open files. JavaScript keeps a descriptor open while a call on it is under way.
#include <cinttypes>
#include <cstdio>
#include <optional>

#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/file/growth.h"
#include "core/file/locks.h"

namespace nio {

namespace {

// A position, or -1 for the file offset.
int64_t ToPositionOrOffset(Napi::Value value) { return ToInteger(value, -1, kMaxSafeInteger); }

Napi::Value BorrowFile(const Napi::CallbackInfo& info) {
  return ToHandle(info.Env(), new FileHandle{File::Borrow(ToDescriptor(info[0]))});
}

Napi::Value ReleaseFile(const Napi::CallbackInfo& info) {
  FromHandle<FileHandle>(info[0]).file = {};
  return {};
}

const Ref<File>& ToFile(Napi::Value value) {
  const Ref<File>& file = FromHandle<FileHandle>(value).file;
  Require(value.Env(), static_cast<bool>(file), "The file has been released");
  return file;
}

Napi::Value KeepFile(const Napi::CallbackInfo& info) {
  const Ref<File>& file = ToFile(info[0]);
  const int error = file->Keep();
  return FromInteger(info.Env(), error != 0 ? error : file->fd());
}

Napi::Value GetTraits(const Napi::CallbackInfo& info) {
  const FileTraits& traits = ToFile(info[0])->traits();
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("pageSize", FromInteger(info.Env(), static_cast<int64_t>(traits.page_size)));
  result.Set("isLayered", traits.is_layered);
  result.Set("hasRegisters", traits.has_registers);
  return result;
}

Napi::Value GetIsSlowToFree(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), IsSlowToFree(ToDescriptor(info[0])));
}

Napi::Value SyncFile(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(
      info, [file = ToFile(info[0]), metadata = ToBoolean(info[1])] { return file->Sync(metadata); });
}

// A thread that ends without closing its channels deletes these, and so gives up its locks.
struct LockHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d6c6f636b, 0x5b8e27d1c90f43a6};
  std::optional<LockOwner> owner;
};

LockOwner& ToLockOwner(Napi::Value value) {
  std::optional<LockOwner>& owner = FromHandle<LockHandle>(value).owner;
  Require(value.Env(), owner.has_value(), "The locks have been closed");
  return *owner;
}

// The range in arguments 1 to 3.
LockRange ToLockRange(const Napi::CallbackInfo& info) {
  return {ToPosition(info[1]), ToPosition(info[2]), ToBoolean(info[3])};
}

Napi::Value OpenLocks(const Napi::CallbackInfo& info) {
  const Napi::Value handle = ToHandle(info.Env(), new LockHandle);
  FromHandle<LockHandle>(handle).owner.emplace(ToFile(info[0]), ToDescriptor(info[1]), ToBoolean(info[2]));
  return handle;
}

Napi::Value CloseLocks(const Napi::CallbackInfo& info) {
  FromHandle<LockHandle>(info[0]).owner.reset();
  return {};
}

Napi::Value TryLockRange(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToLockOwner(info[0]).TryLock(ToLockRange(info)));
}

Napi::Value UnlockRange(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToLockOwner(info[0]).Unlock(ToPosition(info[1])));
}

Napi::Value LockObstacle(const Napi::CallbackInfo& info) {
  LockRange range = ToLockRange(info);
  if (!ToLockOwner(info[0]).FindObstacle(&range)) return {};
  char name[48];
  snprintf(name, sizeof name, "%" PRId64 " %" PRId64 " %d", range.position, range.length, range.shared);
  return Napi::String::New(info.Env(), name);
}

Napi::Value GetSize(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), FileSize(ToDescriptor(info[0])));
}

Napi::Value WaitForGrowth(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [fd = ToDescriptor(info[0])] {
    AwaitGrowth(fd);
    return 0;
  });
}

Napi::Value GetFlags(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), FileFlags(ToDescriptor(info[0])));
}

Napi::Value SeekFile(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), Seek(ToDescriptor(info[0]), ToPositionOrOffset(info[1])));
}

template <bool kWriting>
Napi::Value MoveNow(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ArrayPart(info);
  return FromInteger(info.Env(), ReadOrWrite(ToDescriptor(info[0]), kWriting, bytes.data, bytes.length,
                                             ToPositionOrOffset(info[1])));
}

Napi::Value ReadCached(const Napi::CallbackInfo& info) {
  const Span<uint8_t> bytes = ToBytes(info[2]);
  return FromInteger(info.Env(),
                     ReadIfCached(ToDescriptor(info[0]), bytes.data, bytes.length, ToPosition(info[1])));
}

Napi::Value ReserveRange(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [fd = ToDescriptor(info[0]), position = ToPosition(info[1]),
                                     length = ToPosition(info[2])] { return Reserve(fd, position, length); });
}

Napi::Value ExtendFile(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(
      info, [fd = ToDescriptor(info[0]), size = ToPosition(info[1])] { return Extend(fd, size); });
}

Napi::Value CopyRange(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(
      info, [source = ToDescriptor(info[0]), from = ToPositionOrOffset(info[1]),
             target = ToDescriptor(info[2]), to = ToPositionOrOffset(info[3]),
             count = ToSize(info[4])] { return CopyFileRange(source, from, target, to, count); });
}

Napi::Value SendRange(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(info, [source = ToDescriptor(info[0]), from = ToPositionOrOffset(info[1]),
                                     target = ToDescriptor(info[2]), count = ToSize(info[3])] {
    return SendFile(source, from, target, count);
  });
}

}  // namespace

void ExportFile(Napi::Object exports) {
  Export<BorrowFile>(exports, "borrowFile");
  Export<KeepFile>(exports, "keepFile");
  Export<ReleaseFile>(exports, "releaseFile");
  Export<GetTraits>(exports, "fileTraits");
  Export<GetIsSlowToFree>(exports, "isSlowToFree");
  Export<SyncFile>(exports, "syncFile");
  Export<OpenLocks>(exports, "openLocks");
  Export<CloseLocks>(exports, "closeLocks");
  Export<TryLockRange>(exports, "tryLock");
  Export<UnlockRange>(exports, "unlock");
  Export<LockObstacle>(exports, "lockObstacle");
  Export<GetSize>(exports, "fileSize");
  Export<WaitForGrowth>(exports, "awaitGrowth");
  Export<GetFlags>(exports, "fileFlags");
  Export<SeekFile>(exports, "seek");
  Export<MoveNow<false>>(exports, "readNow");
  Export<MoveNow<true>>(exports, "writeNow");
  Export<ReadCached>(exports, "readIfCached");
  Export<ReserveRange>(exports, "reserve");
  Export<ExtendFile>(exports, "extend");
  Export<CopyRange>(exports, "copyFileRange");
  Export<SendRange>(exports, "sendFile");
}

}  // namespace nio
