// Calls on any native memory, allocated or mapped.
#include <cstring>

#include "bindings/arguments.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "bindings/worker_end.h"
#include "core/memory/atomics.h"

namespace nio {

namespace {

MemoryHandle& Memory(const Napi::CallbackInfo& info) { return FromHandle<MemoryHandle>(info[0]); }

Napi::Value Allocate(const Napi::CallbackInfo& info) {
  const size_t alignment = ToSize(info[1]);
  Require(info.Env(), alignment > 0 && (alignment & (alignment - 1)) == 0, "Alignment is not a power of two");
  Sweepable::SweepIfDue();
  Ref<Region> region;
  if (const int error = Region::Allocate(ToSize(info[0]), alignment, &region))
    return FromInteger(info.Env(), error);
  auto* memory = new MemoryHandle(info.Env(), region, {});
  const Napi::Value handle = ToHandle(info.Env(), memory);
  memory->AllowSweeping(handle);
  return handle;
}

Napi::Value View(const Napi::CallbackInfo& info) {
  return Memory(info).NewView(ToSize(info[1]), ToSize(info[2]));
}

Napi::Value RawView(const Napi::CallbackInfo& info) {
  return Memory(info).NewRawView(ToSize(info[1]), ToSize(info[2]), ToBoolean(info[3]), ToBoolean(info[4]));
}

Napi::Value WatchEnd(const Napi::CallbackInfo&) {
  WatchWorkerEnd();
  return {};
}

Napi::Value DetachRawViews(const Napi::CallbackInfo& info) {
  Memory(info).DetachRawViews();
  return {};
}

Napi::Value IsShared(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), Memory(info).region()->IsShared());
}

Napi::Value Release(const Napi::CallbackInfo& info) {
  Memory(info).Release(info[1].IsBoolean() && ToBoolean(info[1]));
  return {};
}

Napi::Value Address(const Napi::CallbackInfo& info) {
  return FromInteger(info.Env(), reinterpret_cast<intptr_t>(Memory(info).region()->data()));
}

template <typename Word>
bool CopyAsWord(uint8_t* target, const uint8_t* source, size_t length, const uint8_t* memory) {
  if (length != sizeof(Word) || reinterpret_cast<uintptr_t>(memory) % sizeof(Word) != 0) return false;
  Word word;
  if (memory == source) {
    word = *reinterpret_cast<const volatile Word*>(source);
    memcpy(target, &word, sizeof word);
  } else {
    memcpy(&word, source, sizeof word);
    *reinterpret_cast<volatile Word*>(target) = word;
  }
  return true;
}

// `memory` is the target or the source. An aligned value there gets one access of its own width, as a
// device's register needs; memmove may make several.
void Copy(uint8_t* target, const uint8_t* source, size_t length, const uint8_t* memory) {
  if (length == 0 || CopyAsWord<uint8_t>(target, source, length, memory) ||
      CopyAsWord<uint16_t>(target, source, length, memory) ||
      CopyAsWord<uint32_t>(target, source, length, memory) ||
      CopyAsWord<uint64_t>(target, source, length, memory)) {
    return;
  }
  memmove(target, source, length);
}

Napi::Value CopyOut(const Napi::CallbackInfo& info) {
  const Span<uint8_t> target = ArrayPart(info);
  const uint8_t* source = Memory(info).At(ToSize(info[1]), target.length);
  Copy(target.data, source, target.length, source);
  return {};
}

Napi::Value CopyIn(const Napi::CallbackInfo& info) {
  const Span<uint8_t> source = ArrayPart(info);
  uint8_t* target = Memory(info).At(ToSize(info[1]), source.length);
  Copy(target, source.data, source.length, target);
  return {};
}

Napi::Value Find(const Napi::CallbackInfo& info) {
  const MemoryHandle& memory = Memory(info);
  const size_t offset = ToSize(info[1]);
  const size_t length = ToSize(info[2]);
  const Span<uint8_t> needle = ToBytes(info[3]);
  memory.At(offset, length);
  const auto find = ToBoolean(info[4]) ? &Region::FindLast : &Region::Find;
  return FromInteger(info.Env(),
                     (memory.region().get()->*find)(needle.data, needle.length, offset, offset + length));
}

// Signed and unsigned values alike become the word's bits.
void ToWord(Napi::Value value, uint32_t* word) { *word = value.As<Napi::Number>().Uint32Value(); }
void ToWord(Napi::Value value, uint64_t* word) {
  bool lossless;
  *word = value.As<Napi::BigInt>().Uint64Value(&lossless);
}
Napi::Value FromWord(Napi::Env env, uint32_t word) {
  return Napi::Number::New(env, static_cast<int32_t>(word));
}
Napi::Value FromWord(Napi::Env env, uint64_t word) {
  return Napi::BigInt::New(env, static_cast<int64_t>(word));
}

template <typename Word>
Napi::Value AtomicOn(const Napi::CallbackInfo& info) {
  uint8_t* address = Memory(info).At(ToSize(info[1]), sizeof(Word));
  if (reinterpret_cast<uintptr_t>(address) % sizeof(Word) != 0) return {};
  const auto operation = ToEnum(info[2], AtomicOperation::kGetAndAdd);
  Word value;
  Word expected;
  ToWord(info[4], &value);
  ToWord(info[5], &expected);
  const Word seen =
      RunAtomic(reinterpret_cast<Word*>(address), operation, ToBoolean(info[3]), value, expected);
  if (operation == AtomicOperation::kCompareAndSet) return Napi::Boolean::New(info.Env(), seen == expected);
  return FromWord(info.Env(), seen);
}

Napi::Value Atomic(const Napi::CallbackInfo& info) {
  return info[4].IsBigInt() ? AtomicOn<uint64_t>(info) : AtomicOn<uint32_t>(info);
}

}  // namespace

void ExportMemory(Napi::Object exports) {
  Export<Allocate>(exports, "allocate");
  Export<View>(exports, "view");
  Export<RawView>(exports, "rawView");
  Export<WatchEnd>(exports, "watchWorkerEnd");
  Export<DetachRawViews>(exports, "detachRawViews");
  Export<IsShared>(exports, "isShared");
  Export<Release>(exports, "release");
  Export<Address>(exports, "address");
  Export<CopyOut>(exports, "copyOut");
  Export<CopyIn>(exports, "copyIn");
  Export<Find>(exports, "find");
  Export<Atomic>(exports, "atomic");
}

}  // namespace nio
