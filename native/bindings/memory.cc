// Calls on any native memory, allocated or mapped.
#include <cstring>

#include "bindings/export.h"
#include "bindings/exports.h"
#include "bindings/handles.h"
#include "core/memory/atomics.h"

namespace nio {

namespace {

Napi::Value Allocate(Napi::Env env, size_t size, size_t alignment) {
  Require(env, alignment > 0 && (alignment & (alignment - 1)) == 0, "Alignment is not a power of two");
  Sweepable::SweepIfDue();
  Ref<Region> region;
  if (const int error = Region::Allocate(size, alignment, &region)) return FromInteger(env, error);
  auto* memory = new MemoryHandle(env, region, {});
  const Napi::Value handle = ToHandle(env, memory);
  memory->AllowSweeping(handle);
  return handle;
}

// An aligned value gets one access of its own width, as a device's register needs. memmove may make several.
template <bool kIntoMemory, typename Word>
bool CopyAsWord(uint8_t* address, Span<uint8_t> array) {
  if (array.length != sizeof(Word) || reinterpret_cast<uintptr_t>(address) % sizeof(Word) != 0) return false;
  Word word;
  if (kIntoMemory) {
    memcpy(&word, array.data, sizeof word);
    *reinterpret_cast<volatile Word*>(address) = word;
  } else {
    word = *reinterpret_cast<const volatile Word*>(address);
    memcpy(array.data, &word, sizeof word);
  }
  return true;
}

template <bool kIntoMemory>
void Copy(MemoryHandle& memory, size_t offset, ArrayPart array) {
  uint8_t* address = memory.At(offset, array.length);
  if (array.length == 0 || CopyAsWord<kIntoMemory, uint8_t>(address, array) ||
      CopyAsWord<kIntoMemory, uint16_t>(address, array) ||
      CopyAsWord<kIntoMemory, uint32_t>(address, array) ||
      CopyAsWord<kIntoMemory, uint64_t>(address, array)) {
    return;
  }
  memmove(kIntoMemory ? address : array.data, kIntoMemory ? array.data : address, array.length);
}

std::optional<size_t> Find(MemoryHandle& memory, size_t offset, size_t length, Napi::Value array, bool last) {
  const Span<uint8_t> needle = ToBytes(array);
  memory.At(offset, length);
  const auto find = last ? &Region::FindLast : &Region::Find;
  return (memory.region().get()->*find)(needle.data, needle.length, offset, offset + length);
}

// Works on a long for bigints and on an int for numbers. Signed and unsigned values alike become its bits.
template <AtomicOperation kOperation>
Napi::Value Atomic(Napi::Env env, MemoryHandle& memory, size_t offset, bool swapped, Napi::Value value,
                   Napi::Value expected) {
  const auto run = [&](auto word, auto expected_word) -> Napi::Value {
    uint8_t* address = memory.At(offset, sizeof word);
    Require(env, reinterpret_cast<uintptr_t>(address) % sizeof word == 0, "Misaligned address");
    const auto seen =
        RunAtomic(reinterpret_cast<decltype(word)*>(address), kOperation, swapped, word, expected_word);
    if (kOperation == AtomicOperation::kCompareAndSet) return Napi::Boolean::New(env, seen == expected_word);
    if (sizeof word == 4) return Napi::Number::New(env, static_cast<int32_t>(seen));
    return Napi::BigInt::New(env, static_cast<int64_t>(seen));
  };
  if (!value.IsBigInt())
    return run(value.As<Napi::Number>().Uint32Value(), expected.As<Napi::Number>().Uint32Value());
  bool lossless;
  return run(value.As<Napi::BigInt>().Uint64Value(&lossless),
             expected.As<Napi::BigInt>().Uint64Value(&lossless));
}

}  // namespace

void ExportMemory(Napi::Object exports) {
  Export(exports, "allocate", Allocate);
  Export(exports, "view",
         [](MemoryHandle& memory, size_t offset, size_t length) { return memory.NewView(offset, length); });
  Export(exports, "rawView",
         [](MemoryHandle& memory, size_t offset, size_t length, bool lasting, bool in_worker) {
           return memory.NewRawView(offset, length, lasting, in_worker);
         });
  Export(exports, "detachRawViews", [](MemoryHandle& memory) { memory.DetachRawViews(); });
  Export(exports, "isShared", [](MemoryHandle& memory) { return memory.region()->IsShared(); });
  Export(exports, "release",
         [](MemoryHandle& memory, std::optional<bool> is_outgrown) { memory.Release(is_outgrown == true); });
  Export(exports, "address",
         [](MemoryHandle& memory) { return reinterpret_cast<uintptr_t>(memory.At(0, 0)); });
  Export(exports, "copyOut", Copy<false>);
  Export(exports, "copyIn", Copy<true>);
  Export(exports, "find", Find);
  Export(exports, "atomicLoad", Atomic<AtomicOperation::kLoad>);
  Export(exports, "atomicStore", Atomic<AtomicOperation::kStore>);
  Export(exports, "atomicCompareAndSet", Atomic<AtomicOperation::kCompareAndSet>);
  Export(exports, "atomicGetAndAdd", Atomic<AtomicOperation::kGetAndAdd>);
}

}  // namespace nio
