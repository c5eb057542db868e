#include "bindings/worker_end.h"

#include <chrono>
#include <optional>
#include <thread>

#include "bindings/device_loop.h"
#include "bindings/handles.h"

namespace nio {

namespace {

// V8 frees the memory of collected ArrayBuffers on another thread, which needs only to get its turn.
constexpr std::chrono::milliseconds kTimeToFree{20};

// Once a worker is ending, Node refuses every call that could run JavaScript.
bool IsEnding(Napi::Env env) {
  const Napi::HandleScope scope(env);
  bool unused;
  return napi_strict_equals(env, env.Null(), env.Null(), &unused) != napi_ok;
}

// An ending worker turns its event loop once more, and V8 may finish a collection in that turn. Node would no
// longer report what that frees. A `prepare` handle runs earlier in the turn.
class EndWatcher : public LoopSource {
 public:
  static inline thread_local EndWatcher* current = nullptr;

  explicit EndWatcher(napi_env env) : LoopSource(env), views(env), env_(env) {
    uv_prepare_init(loop(), &handle_);
    Adopt(reinterpret_cast<uv_handle_t*>(&handle_));
    uv_prepare_start(&handle_, [](uv_prepare_t*) {
      if (IsEnding(current->env_)) current->views->HoldAll();
    });
  }

  std::optional<ViewList> views;

 private:
  void OnClose() override {
    views.reset();
    current = nullptr;
  }

  const napi_env env_;
  uv_prepare_t handle_;
};

}  // namespace

void WatchWorkerEnd(napi_env env) {
  if (EndWatcher::current == nullptr) EndWatcher::current = new EndWatcher(env);
}

void HoldAtWorkerEnd(napi_value view) {
  if (EndWatcher::current != nullptr) EndWatcher::current->views->Add(view);
}

void AwaitFreeingAtWorkerEnd(napi_env env, void*, void*) {
  thread_local bool has_waited = false;
  if (EndWatcher::current != nullptr && IsEnding(env) && !std::exchange(has_waited, true))
    std::this_thread::sleep_for(kTimeToFree);
}

}  // namespace nio
