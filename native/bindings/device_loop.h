// What the device bindings share: the handle of a device, and a way from the event loop to JavaScript.
#pragma once

#include <napi.h>
#include <uv.h>

#include "bindings/export.h"
#include "core/device/device.h"
#include "core/ref.h"

namespace nio {

struct DeviceHandle {
  static constexpr napi_type_tag kTag = {0x6e696f2d64657669, 0x7be24c19d05f8a63};
  ~DeviceHandle() { device->Abandon(); }

  Device* operator->() const { return device.get(); }
  // Leaves the handle with a device that was never opened.
  Ref<Device> Take() { return std::exchange(device, Ref<Device>(new Device())); }

  Ref<Device> device;
};

// A libuv handle on the environment's own loop that calls a JavaScript listener. It is closed by Close, by
// the collection of its LoopSourceHandle or by the end of the environment, whichever comes first.
class LoopSource : public RefCounted<LoopSource> {
 public:
  virtual ~LoopSource() = default;

  napi_env env() const { return env_; }
  bool IsOpen() const { return open_; }
  void Close();

 protected:
  explicit LoopSource(napi_env env) : env_(env) {}

  uv_loop_t* loop() const;
  // Takes charge of a handle that has just been initialised. Its `data` is this object.
  void Adopt(uv_handle_t* handle);
  // The listener is called once. Until then it is held strongly, and with it whatever waits for it.
  void Listen(Napi::Value listener, bool keep_alive);
  void StopListening();
  void CallListener(int argument);
  virtual void OnClose() = 0;

 private:
  const napi_env env_;
  uv_handle_t* handle_ = nullptr;
  napi_ref listener_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
  bool open_ = false;
};

template <typename Source>
struct LoopSourceHandle {
  static constexpr napi_type_tag kTag = Source::kTag;
  ~LoopSourceHandle() { source->Close(); }

  Source* operator->() const {
    Require(source->env(), source->IsOpen(), "The handle is closed");
    return source.get();
  }

  Ref<Source> source;
};

void ExportDeviceJobs(Napi::Object exports);
void ExportDeviceWatcher(Napi::Object exports);

}  // namespace nio
