#include "bindings/worker_end.h"

#include <chrono>
#include <thread>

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

thread_local bool is_watched = false;

}  // namespace

void WatchWorkerEnd() { is_watched = true; }

void AwaitFreeingAtWorkerEnd(napi_env env, void*, void*) {
  if (!is_watched || !IsEnding(env)) return;
  is_watched = false;
  std::this_thread::sleep_for(kTimeToFree);
}

}  // namespace nio
