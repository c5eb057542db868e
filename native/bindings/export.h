// Exports a plain function or lambda. The types of its parameters say how the arguments are converted.
#pragma once

#include <napi.h>

#include <optional>
#include <tuple>
#include <type_traits>

#include "bindings/arguments.h"
#include "bindings/background.h"

namespace nio {

template <typename T>
constexpr bool kIsOptional = false;
template <typename T>
constexpr bool kIsOptional<std::optional<T>> = true;

// Hands out the arguments of a call from left to right.
class Arguments {
 public:
  explicit Arguments(const Napi::CallbackInfo& info) : info_(info) {}

  // A reference is a handle, and an optional is empty for null and undefined. Any other class takes its own
  // arguments, in a constructor from this one.
  template <typename T>
  T Next() {
    if constexpr (std::is_same_v<T, Napi::Env>) {
      return info_.Env();
    } else if constexpr (std::is_same_v<T, Napi::Value>) {
      return info_[next_++];
    } else if constexpr (std::is_same_v<T, bool>) {
      return ToBoolean(info_[next_++]);
    } else if constexpr (std::is_same_v<T, int>) {
      return ToDescriptor(info_[next_++]);
    } else if constexpr (std::is_integral_v<T>) {
      return std::is_signed_v<T> ? ToPosition(info_[next_++]) : ToSize(info_[next_++]);
    } else if constexpr (std::is_reference_v<T>) {
      return FromHandle<std::remove_reference_t<T>>(info_[next_++]);
    } else if constexpr (kIsOptional<T>) {
      const napi_valuetype type = info_[next_].Type();
      if (type != napi_null && type != napi_undefined) return Next<typename T::value_type>();
      next_++;
      return std::nullopt;
    } else {
      return T(*this);
    }
  }

 private:
  const Napi::CallbackInfo& info_;
  size_t next_ = 0;
};

// An array, a start and a length: that part of the array.
struct ArrayPart : Span<uint8_t> {
  explicit ArrayPart(Arguments& arguments) : Span(ToBytes(arguments.Next<Napi::Value>())) {
    const size_t start = arguments.Next<size_t>();
    const size_t count = arguments.Next<size_t>();
    Require(arguments.Next<Napi::Env>(), start <= length && count <= length - start,
            "Range outside the array");
    data += start;
    length = count;
  }
};

template <bool kWaits, typename Result, typename... Parameters>
Napi::Value CallExported(const Napi::CallbackInfo& info) {
  const auto function = reinterpret_cast<Result (*)(Parameters...)>(info.Data());
  Arguments arguments(info);
  // Braces fix the order in which the arguments are taken.
  std::tuple<Parameters...> values{arguments.Next<Parameters>()...};
  if constexpr (kWaits) {
    return RunNowOrInBackground(info, [function, values] { return std::apply(function, values); });
  } else if constexpr (std::is_void_v<Result>) {
    std::apply(function, std::move(values));
    return {};
  } else if constexpr (kIsOptional<Result>) {
    const Result result = std::apply(function, std::move(values));
    return result ? Napi::Value::From(info.Env(), *result) : Napi::Value();
  } else {
    return Napi::Value::From(info.Env(), std::apply(function, std::move(values)));
  }
}

template <bool kWaits, typename Result, typename... Parameters>
void ExportPointer(Napi::Object exports, const char* name, Result (*function)(Parameters...)) {
  exports.Set(name, Napi::Function::New<CallExported<kWaits, Result, Parameters...>>(
                        exports.Env(), name, reinterpret_cast<void*>(function)));
}

template <typename Function>
void Export(Napi::Object exports, const char* name, Function function) {
  ExportPointer<false>(exports, name, +function);
}

// For a function that waits for a disk. JavaScript adds an argument that says whether it runs on the thread
// pool, so its parameters must own all that it touches.
template <typename Function>
void ExportWaiting(Napi::Object exports, const char* name, Function function) {
  ExportPointer<true>(exports, name, +function);
}

}  // namespace nio
