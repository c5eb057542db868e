// Calls on open files. JavaScript keeps a descriptor open while a call on it is under way.
#include "bindings/arguments.h"
#include "bindings/background.h"
#include "bindings/exports.h"
#include "bindings/handles.h"

namespace nio {

namespace {

// A position, or -1 for the file offset.
int64_t ToPositionOrOffset(Napi::Value value) { return ToInteger(value, -1, kMaxSafeInteger); }

Napi::Value ShareFile(const Napi::CallbackInfo& info) {
  Ref<File> file;
  if (const int error = File::Duplicate(ToDescriptor(info[0]), &file)) return FromInteger(info.Env(), error);
  return ToHandle(info.Env(), new FileHandle{file});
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

Napi::Value SharedDescriptor(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), ToFile(info[0])->fd());
}

Napi::Value SyncFile(const Napi::CallbackInfo& info) {
  return RunNowOrInBackground(
      info, [file = ToFile(info[0]), metadata = ToBoolean(info[1])] { return file->Sync(metadata); });
}

Napi::Value SetLock(const Napi::CallbackInfo& info) {
  FromHandle<FileHandle>(info[0]).has_locked = true;
  return FromInteger(info.Env(), TryLock(ToFile(info[0])->fd(), ToEnum(info[1], LockKind::kExclusive),
                                         ToPosition(info[2]), ToPosition(info[3])));
}

Napi::Value GetSize(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), FileSize(ToDescriptor(info[0])));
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
  Export<ShareFile>(exports, "shareFile");
  Export<ReleaseFile>(exports, "releaseFile");
  Export<SharedDescriptor>(exports, "sharedDescriptor");
  Export<SyncFile>(exports, "syncFile");
  Export<SetLock>(exports, "setLock");
  Export<GetSize>(exports, "fileSize");
  Export<GetFlags>(exports, "fileFlags");
  Export<SeekFile>(exports, "seek");
  Export<MoveNow<false>>(exports, "readNow");
  Export<MoveNow<true>>(exports, "writeNow");
  Export<ReserveRange>(exports, "reserve");
  Export<ExtendFile>(exports, "extend");
  Export<CopyRange>(exports, "copyFileRange");
  Export<SendRange>(exports, "sendFile");
}

}  // namespace nio
