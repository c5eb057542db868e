// Converts arguments. JavaScript has validated them already; these checks keep memory safe if it has not.
#pragma once

#include <napi.h>

#include <algorithm>
#include <climits>
#include <cstdint>
#include <memory>

namespace nio {

constexpr int64_t kMaxSafeInteger = (int64_t{1} << 53) - 1;

inline void Require(Napi::Env env, bool holds, const char* message) {
  if (!holds) throw Napi::RangeError::New(env, message);
}

inline int64_t ToInteger(Napi::Value value, int64_t min, int64_t max) {
  const double number = value.As<Napi::Number>().DoubleValue();
  Require(value.Env(), number >= static_cast<double>(min) && number <= static_cast<double>(max),
          "Number out of range");
  return static_cast<int64_t>(number);
}

inline size_t ToSize(Napi::Value value) {
  return static_cast<size_t>(ToInteger(value, 0, std::min<uint64_t>(kMaxSafeInteger, SIZE_MAX)));
}
inline int64_t ToPosition(Napi::Value value) { return ToInteger(value, 0, kMaxSafeInteger); }
inline int ToDescriptor(Napi::Value value) { return static_cast<int>(ToInteger(value, 0, INT_MAX)); }
inline bool ToBoolean(Napi::Value value) { return value.As<Napi::Boolean>().Value(); }

// For a choice that crosses as its name.
template <typename Enum>
Enum ToEnum(Napi::Value value, std::initializer_list<std::pair<const char*, Enum>> choices) {
  const std::string given = value.As<Napi::String>().Utf8Value();
  for (const auto& [name, choice] : choices) {
    if (given == name) return choice;
  }
  throw Napi::RangeError::New(value.Env(), "Unknown name");
}

// The elements of a typed array. They are valid until JavaScript runs again, which may detach the array.
template <typename Element>
struct Span {
  Element* data;
  size_t length;
};

template <typename Element>
Span<Element> ToSpan(Napi::Value value, napi_typedarray_type expected) {
  napi_typedarray_type type;
  size_t length;
  void* data;
  const napi_status status =
      napi_get_typedarray_info(value.Env(), value, &type, &length, &data, nullptr, nullptr);
  Require(value.Env(), status == napi_ok && type == expected, "Wrong type of array");
  return {static_cast<Element*>(data), length};
}

inline Span<uint8_t> ToBytes(Napi::Value value) { return ToSpan<uint8_t>(value, napi_uint8_array); }

inline Napi::Value FromInteger(Napi::Env env, int64_t value) {
  return Napi::Number::New(env, static_cast<double>(value));
}

// Gives `object` to JavaScript, which deletes it on collection. T has a static `napi_type_tag kTag`.
template <typename T>
Napi::Value ToHandle(Napi::Env env, T* object) {
  // Node refuses to make the handle if its worker is being terminated.
  std::unique_ptr<T> owner(object);
  auto handle = Napi::External<T>::New(env, object, [](Napi::Env, T* collected) { delete collected; });
  static_cast<void>(owner.release());
  handle.TypeTag(&T::kTag);
  return handle;
}

template <typename T>
T& FromHandle(Napi::Value value) {
  const auto handle = value.As<Napi::External<T>>();
  // First, since it refuses all but externals, while testing the tag would coerce.
  T* object = handle.Data();
  Require(value.Env(), handle.CheckTypeTag(&T::kTag), "Wrong type of handle");
  return *object;
}

template <Napi::Value (*kFunction)(const Napi::CallbackInfo&)>
void Export(Napi::Object exports, const char* name) {
  exports.Set(name, Napi::Function::New<kFunction>(exports.Env(), name));
}

}  // namespace nio
