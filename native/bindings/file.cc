// Calls on open files. JavaScript keeps a descriptor of its own open while a call on it is under way.
#include "bindings/export.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/file/growth.h"
#include "core/file/locks.h"

namespace nio {

namespace {

Napi::Value TraitsOfFile(Napi::Env env, OpenFile file) {
  Napi::Object result = Napi::Object::New(env);
  result.Set("pageSize", file->traits().page_size);
  result.Set("isLayered", file->traits().is_layered);
  result.Set("hasRegisters", file->traits().has_registers);
  return result;
}

// A thread that ends without closing its channels deletes these, and so gives up its locks.
struct LockHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d6c6f636b, 0x5b8e27d1c90f43a6};
  std::unique_ptr<LockOwner> owner;

  LockOwner& Owner(Napi::Env env) {
    Require(env, owner != nullptr, "The locks have been closed");
    return *owner;
  }
};

Napi::Value FromLockRange(Napi::Env env, const std::optional<LockRange>& range) {
  if (!range) return env.Undefined();
  Napi::Object result = Napi::Object::New(env);
  result.Set("position", range->position);
  result.Set("length", range->length);
  result.Set("shared", range->shared);
  return result;
}

void ExportLocks(Napi::Object exports) {
  Export(exports, "openLocks", [](Napi::Env env, OpenFile file, int channel_fd, bool borrowed) {
    return ToHandle(env, new LockHandle{std::make_unique<LockOwner>(file, channel_fd, borrowed)});
  });
  Export(exports, "closeLocks", [](LockHandle& locks) { locks.owner.reset(); });
  Export(exports, "claimLock",
         [](Napi::Env env, LockHandle& locks, int64_t position, int64_t length, bool shared) {
           return FromLockRange(env, locks.Owner(env).Claim({position, length, shared}));
         });
  Export(exports, "tryLock", [](Napi::Env env, LockHandle& locks, int64_t position) {
    return locks.Owner(env).TryLock(position);
  });
  Export(exports, "dropLock",
         [](Napi::Env env, LockHandle& locks, int64_t position) { return locks.Owner(env).Drop(position); });
  Export(exports, "lockObstacle", [](Napi::Env env, LockHandle& locks, int64_t position) {
    return FromLockRange(env, locks.Owner(env).FindObstacle(position));
  });
  Export(exports, "ownLockObstacle", [](Napi::Env env, LockHandle& locks, int64_t position) {
    return FromLockRange(env, locks.Owner(env).FindObstacleOfThisThread(position));
  });
}

}  // namespace

void ExportFile(Napi::Object exports) {
  Export(exports, "borrowFile",
         [](Napi::Env env, int fd) { return ToHandle(env, new FileHandle{File::Borrow(fd)}); });
  Export(exports, "keepFile", [](OpenFile file) { return file->Keep(); });
  Export(exports, "releaseFile", [](FileHandle& handle) { handle.file = {}; });
  Export(exports, "fileTraits", TraitsOfFile);
  Export(exports, "isSlowToFree", IsSlowToFree);
  Export(exports, "fileSize", FileSize);
  Export(exports, "fileFlags", FileFlags);
  Export(exports, "seek", Seek);
  Export(exports, "tell", Tell);
  Export(exports, "readOrWrite", [](int fd, bool writing, PositionOrOffset position, ArrayPart bytes) {
    return ReadOrWrite(fd, writing, bytes.data, bytes.length, position);
  });
  Export(exports, "readIfCached", [](int fd, int64_t position, ArrayPart bytes) {
    return ReadIfCached(fd, bytes.data, bytes.length, position);
  });
  ExportWaiting(exports, "syncFile", [](OpenFile file, bool metadata) { return file->Sync(metadata); });
  ExportWaiting(exports, "truncate", [](OpenFile file, int64_t size) { return Truncate(file->fd(), size); });
  ExportWaiting(exports, "reserve", [](OpenFile file, int64_t position, int64_t length) {
    return Reserve(file->fd(), position, length);
  });
  ExportWaiting(exports, "awaitGrowth", [](OpenFile file) { return AwaitGrowth(file->fd()); });
  ExportWaiting(exports, "copyFileRange", CopyFileRange);
  ExportWaiting(exports, "sendFile", SendFile);
  ExportLocks(exports);
}

}  // namespace nio
