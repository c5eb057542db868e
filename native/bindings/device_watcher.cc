// Waits on the event loop for a device to become ready.
#include "bindings/device_loop.h"

namespace nio {

namespace {

class Watcher : public LoopSource {
 public:
  static constexpr napi_type_tag kTag = {0x6e696f2d77617463, 0xc58e03b6712fa94d};

  Watcher(napi_env env, Ref<Device> device) : LoopSource(env), device_(std::move(device)) {}

  bool Open() {
    if (uv_poll_init(loop(), &poll_, device_->fd()) != 0) return false;
    Adopt(reinterpret_cast<uv_handle_t*>(&poll_));
    return true;
  }

  void Watch(int ops, bool keep_alive, Napi::Value listener) {
    if (ops == 0)
      StopListening();
    else
      Listen(listener, keep_alive);
    // Starting again costs two system calls, even for the same events.
    if (std::exchange(ops_, ops) == ops) return;
    uv_poll_start(&poll_, (ops & kOpRead ? UV_READABLE : 0) | (ops & kOpWrite ? UV_WRITABLE : 0), OnReady);
  }

 private:
  static void OnReady(uv_poll_t* poll, int status, int events) {
    auto* self = static_cast<Watcher*>(static_cast<LoopSource*>(poll->data));
    // On POLLERR libuv stops the handle. The next read or write finds out what the error is.
    self->CallListener(status < 0
                           ? std::exchange(self->ops_, 0)
                           : (events & UV_READABLE ? kOpRead : 0) | (events & UV_WRITABLE ? kOpWrite : 0));
  }

  void OnClose() override {
    uv_poll_stop(&poll_);
    device_ = {};
  }

  // Keeps the descriptor open while libuv knows it.
  Ref<Device> device_;
  uv_poll_t poll_;
  int ops_ = 0;
};

using WatcherHandle = LoopSourceHandle<Watcher>;

Napi::Value NewWatcher(Napi::Env env, DeviceHandle& handle) {
  const Ref<Watcher> watcher(new Watcher(env, handle.device));
  return watcher->Open() ? ToHandle(env, new WatcherHandle{watcher}) : Napi::Value();
}

}  // namespace

void ExportDeviceWatcher(Napi::Object exports) {
  Export(exports, "newWatcher", NewWatcher);
  Export(exports, "watch", [](WatcherHandle& watcher, int ops, bool keep_alive, Napi::Value listener) {
    watcher->Watch(ops, keep_alive, listener);
  });
  Export(exports, "closeWatcher", [](WatcherHandle& watcher) { watcher->Close(); });
}

}  // namespace nio
