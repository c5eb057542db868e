// What the bindings for records and for lines share.
#pragma once

#include <napi.h>

#include <array>

namespace nio {

// Keeps the arrays among the arguments from `first` on alive for a background job. They are lib's own, which
// no caller can detach.
inline std::array<Napi::ObjectReference, 4> HoldArrays(const Napi::CallbackInfo& info, size_t first) {
  std::array<Napi::ObjectReference, 4> held;
  if (!info[info.Length() - 1].ToBoolean()) return held;
  for (size_t at = 0; at < held.size(); at++) {
    if (info[first + at].IsTypedArray()) held[at] = Napi::Persistent(info[first + at].As<Napi::Object>());
  }
  return held;
}

void ExportLineSearch(Napi::Object exports);

}  // namespace nio
