#include "bindings/device_loop.h"

namespace nio {

uv_loop_t* LoopSource::loop() const {
  uv_loop_t* loop = nullptr;
  napi_get_uv_event_loop(env_, &loop);
  return loop;
}

void LoopSource::Adopt(uv_handle_t* handle) {
  handle_ = handle;
  handle_->data = this;
  uv_unref(handle_);
  open_ = true;
  // libuv needs this object until it has closed the handle. The cleanup hook makes Node wait for that too.
  Retain();
  napi_add_async_cleanup_hook(
      env_, [](napi_async_cleanup_hook_handle, void* self) { static_cast<LoopSource*>(self)->Close(); }, this,
      &cleanup_);
}

void LoopSource::Close() {
  if (!std::exchange(open_, false)) return;
  StopListening();
  OnClose();
  uv_close(handle_, [](uv_handle_t* handle) {
    auto* self = static_cast<LoopSource*>(handle->data);
    napi_remove_async_cleanup_hook(self->cleanup_);
    self->Release();
  });
}

void LoopSource::Listen(Napi::Value listener, bool keep_alive) {
  StopListening();
  if (napi_create_reference(env_, listener, 1, &listener_) != napi_ok) throw Napi::Error::New(env_);
  if (keep_alive) uv_ref(handle_);
}

void LoopSource::StopListening() {
  if (listener_ != nullptr) napi_delete_reference(env_, std::exchange(listener_, nullptr));
  uv_unref(handle_);
}

// Failures are ignored here: they mean that the worker thread is being terminated.
void LoopSource::CallListener(int argument) {
  napi_handle_scope scope;
  if (listener_ == nullptr || napi_open_handle_scope(env_, &scope) != napi_ok) return;
  napi_value listener, receiver, value, thrown;
  if (napi_get_reference_value(env_, listener_, &listener) == napi_ok &&
      napi_get_global(env_, &receiver) == napi_ok && napi_create_int32(env_, argument, &value) == napi_ok) {
    StopListening();
    napi_make_callback(env_, nullptr, receiver, listener, 1, &value, nullptr);
  }
  bool threw = false;
  napi_is_exception_pending(env_, &threw);
  if (threw && napi_get_and_clear_last_exception(env_, &thrown) == napi_ok)
    napi_fatal_exception(env_, thrown);
  napi_close_handle_scope(env_, scope);
}

}  // namespace nio
